"""Keep one spectrum on which the engine fails from ending a long run."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Protocol, TypeVar

from pepladder.results.rows import Row, skipped_row
from pepladder.spectra.spectrum import Spectrum

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
OnError = Callable[[int, Exception], None]  # is told the spectrum's index


class AnySequencer(Protocol):
    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]: ...


def ignore(index: int, error: Exception) -> None:
    """The row says what happened."""


def isolating_errors(
    work: Callable[[list[Item]], list[Outcome]],
    items: list[Item],
    instead: Callable[[Item, Exception], Outcome],
) -> list[Outcome]:
    """All at once, or if that fails, one by one."""
    try:
        return work(items)
    except Exception as error:
        if len(items) == 1:
            return [instead(items[0], error)]
    return list(chain.from_iterable(isolating_errors(work, [each], instead) for each in items))


def failed_row(spectrum: Spectrum, file: str, error: Exception, on_error: OnError) -> Row:
    on_error(spectrum.index, error)
    problem = " ".join(f"{type(error).__name__}: {error}".split())[:200]
    return skipped_row(spectrum, file, f"internal error: {problem}")


def sequence_isolating_errors(
    sequencer: AnySequencer, spectra: list[Spectrum], file: str, on_error: OnError = ignore
) -> list[Row]:
    """Such a spectrum is skipped."""
    return isolating_errors(
        lambda some: sequencer.sequence_all(some, file),
        spectra,
        lambda spectrum, error: failed_row(spectrum, file, error, on_error),
    )
