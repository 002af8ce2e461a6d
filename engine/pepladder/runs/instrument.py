"""Settings from a file's first spectra, for callers that do not yet survey the whole of it."""

from collections.abc import Sequence

from pepladder.sequencing.model import Model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.spectrum import Spectrum

SAMPLE_SIZE = 500


def resolve(settings: Settings, sample: Sequence[Spectrum], model: Model | None = None) -> Settings:
    if settings.instrument != "auto":
        return with_defaults(settings)
    from pepladder.runs.survey import Sampler, survey

    return survey(settings, Sampler.of(sample), model).settings
