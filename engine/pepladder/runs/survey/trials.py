"""Sequence the sample under a hypothesis, and compare two hypotheses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import Row
from pepladder.runs.error_isolation import sequence_isolating_errors
from pepladder.runs.survey.threads import in_batches
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.recalibration import Recalibration
from pepladder.spectra.spectrum import Spectrum

FEWEST_PSMS = 5  # nothing is concluded from fewer
# A PSM need not be right to serve: with this confidence, most of its residues are.
_USABLE_CONFIDENCE = 0.2


@dataclass(frozen=True)
class Psm:
    """A spectrum of the sample, and the peptide that it was read as."""

    spectrum: Spectrum  # as recorded
    row: Row  # of the recalibrated spectrum

    @property
    def confidence(self) -> float:
        return self.row.confidence or 0.0

    @cached_property
    def peptide(self) -> Peptide:
        return Peptide.parse(self.row.peptidoform)


@dataclass(frozen=True)
class Trial:
    psms: list[Psm]  # one for each spectrum

    @property
    def expected(self) -> float:
        """How many of the PSMs should be right."""
        return math.fsum(psm.confidence for psm in self.psms)

    @cached_property
    def usable(self) -> list[Psm]:
        return [each for each in self.psms if each.confidence >= _USABLE_CONFIDENCE]

    @cached_property
    def distinct(self) -> list[Psm]:
        """The usable ones, so that a peptide that was fragmented many times has one vote."""
        return list({each.row.peptidoform: each for each in self.usable}.values())

    def beats(self, other: "Trial", by: float) -> bool:
        """It reads a share `by` more of the same spectra, and not through a few lucky ones."""
        pairs = zip(self.psms, other.psms, strict=True)
        chance = math.hypot(*(ours.confidence - theirs.confidence for ours, theirs in pairs))
        return self.expected - other.expected > max(by * other.expected, 2 * chance, 1.5)


@dataclass(frozen=True)
class TrialSpectra:
    """Some spectra, ready to be tried."""

    spectra: Sequence[Spectrum]
    recalibration: Recalibration
    own_model: Model | None

    def run(self, settings: Settings) -> Trial:
        if not self.spectra:
            return Trial([])
        model = self.own_model
        if model is None or model.instrument != settings.instrument:
            model = shipped_model(settings.instrument)
        sequencer = Sequencer(settings, model)

        def rows_of(batch: Sequence[Spectrum]) -> list[Row]:
            corrected = list(map(self.recalibration.apply, batch))
            return sequence_isolating_errors(sequencer, corrected, "")

        rows = in_batches(rows_of, self.spectra)
        return Trial([Psm(*pair) for pair in zip(self.spectra, rows, strict=True)])


def trial_settings(instrument: str) -> Settings:
    """Whatever the user's method and effort, a file gets one survey."""
    return with_defaults(Settings(instrument=instrument, effort="fast"))
