"""Keep one spectrum on which the engine fails from ending a long run."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Protocol

from pepladder.results.rows import Row, skipped_row
from pepladder.spectra.spectrum import Spectrum


class AnySequencer(Protocol):
    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]: ...


def sequence_isolating_errors(
    sequencer: AnySequencer,
    spectra: list[Spectrum],
    file: str,
    on_error: Callable[[Spectrum, Exception], None] = lambda *_: None,
) -> list[Row]:
    """Such a spectrum is skipped."""
    try:
        return sequencer.sequence_all(spectra, file)
    except Exception as error:
        if len(spectra) == 1:
            on_error(spectra[0], error)
            problem = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            return [skipped_row(spectra[0], file, f"internal error: {problem}")]
    singly = (sequence_isolating_errors(sequencer, [each], file, on_error) for each in spectra)
    return list(chain.from_iterable(singly))
