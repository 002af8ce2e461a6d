"""The tables of docs/accuracy.md on second peptides.

python -m bench.chimeric ../shared [mixtures] [runs] [cost]
"""

import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bench.accuracy import Labelled, read_set
from bench.other_engines import is_decoy
from bench.proteins import with_hidden_decoys
from pepladder.chemistry.tolerance import Tolerance
from pepladder.evaluation.grading import grade
from pepladder.inference.peptides import list_peptides
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.proteins.index import ProteinIndex
from pepladder.proteins.index_cache import index_files
from pepladder.readers.reading import read_spectra
from pepladder.results.rows import Row, by_spectrum
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.data.mixtures import mixed

RUNS = {
    "runs/velos-hcd-human.mzML.gz": "human-partial",
    "runs/exploris-hcd-human.mzML.gz": "human-partial",
    "runs/orbitrap-some-without-precursor.mgf.gz": "human-partial",
    "runs/qtof-human.mgf.gz": "human-partial",
    "thermo/SmallCalibratible_Yeast.raw": "yeast",
    "spectra/hcd-dev.mgf.gz": "human-partial",
    "spectra/sources/tripletof-dev.mgf.gz": "human-partial",
}
RATIO, NEAR = 3.0, 0.8
MOST_PAIRS = 600


class Mixed(NamedTuple):
    pairs: int
    first_without: int  # right, without the flag
    first_with: int
    second: int
    confident: int  # second peptides at 0.9 or more
    confident_right: int


def rows_of(spectra: Sequence[Spectrum], index: ProteinIndex | None = None, **given) -> list[Row]:
    outcome = survey(Settings(**given), Sampler.of(spectra), None, index)
    return QValuesByList.filled(RunSequencer(outcome, None, index).sequence_all(spectra))


def _is_right(row: Row, pair) -> bool:
    return grade(*pair, [row._replace(component=1)], Tolerance(0.02)).is_right


def pairs_of(labelled: Labelled, only_good: bool) -> list[tuple]:
    """A good spectrum is one that is read right by itself."""
    if only_good:
        rows = rows_of([spectrum for spectrum, _ in labelled])
        labelled = [pair for pair, row in zip(labelled, rows, strict=True) if _is_right(row, pair)]
    pairs = [
        (one, other)
        for one in labelled
        for other in labelled
        if abs(one[0].precursor_mz - other[0].precursor_mz) <= NEAR
        and one[1].sequence != other[1].sequence
    ]
    return pairs[:: len(pairs) // MOST_PAIRS + 1]


def mix(pairs: Sequence[tuple], is_stated: bool = False) -> Mixed:
    spectra = []
    for index, ((one, _), (other, _)) in enumerate(pairs):
        stated = ((other.precursor_mz, other.charges),) * is_stated
        spectra.append(replace(mixed(one, other, RATIO), index=index, other_precursors=stated))
    plain, found = rows_of(spectra), by_spectrum(rows_of(spectra, chimeric=True))
    seconds = [
        # Where both are stated, either may come first.
        (rows[1].confidence, any(_is_right(rows[1], each) for each in pair[1 - is_stated :]))
        for rows, pair in zip(found, pairs, strict=True)
        if len(rows) > 1
    ]
    without, with_flag = (
        sum(
            any(_is_right(row, each) for each in pair[: 1 + is_stated])
            for row, pair in zip(firsts, pairs, strict=True)
        )
        for firsts in (plain, [rows[0] for rows in found])
    )
    confident = [is_right for confidence, is_right in seconds if confidence >= 0.9]
    right = sum(is_right for _, is_right in seconds)
    return Mixed(len(pairs), without, with_flag, right, len(confident), sum(confident))


def mixtures(data: Path) -> None:
    print("| Simulated mixtures | Pairs | Second right | Right at 0.9 | First right | Without |")
    for name, only_good, is_stated in (
        ("hcd-dev", True, False),
        ("hcd-dev", True, True),
        ("hcd-dev", False, False),
        ("bacteria-dev", True, False),
    ):
        found = mix(pairs_of(read_set(data, name), only_good), is_stated)
        title = f"{name}, {'good' if only_good else 'all'}{', both stated' * is_stated}"
        second, first, without = (
            f"{count / found.pairs:.3f}"
            for count in (found.second, found.first_with, found.first_without)
        )
        sure = f"{found.confident_right} of {found.confident}"
        print(f"| {title} | {found.pairs} | {second} | {sure} | {first} | {without} |", flush=True)


def passing(rows: Iterable[Row], component: int) -> list[Row]:
    return [
        row
        for row in rows
        if row.component == component and row.q_value is not None and row.q_value <= 0.05
    ]


def _distinct(rows: Iterable[Row]) -> int:
    return sum(each.q_value <= 0.05 for each in list_peptides(rows))


def _found(rows: Sequence[Row], index: ProteinIndex) -> str:
    """Of those too long to be there by chance."""
    sequences = [row.sequence for row in rows if len(row.sequence) >= 7]
    return f"{sum(bool(index.find(each)) for each in sequences)} of {len(sequences)}"


def runs(data: Path) -> None:
    """With proteins, their reversals are among them under a name that hides this."""
    print("| Run | Distinct | Seconds in the proteins | Firsts | With them: distinct | Decoys |")
    for name, organism in RUNS.items():
        spectra = list(read_spectra(data / name))
        index = index_files([data / f"proteins/{organism}.fasta.gz"])
        plain, found = rows_of(spectra), rows_of(spectra, chimeric=True)
        cells = [f"{_distinct(plain)} to {_distinct(found)}"]
        cells += [_found(passing(found, component), index) for component in (2, 1)]
        with tempfile.TemporaryDirectory() as folder:
            both = index_files([with_hidden_decoys(data, organism, Path(folder))])
        plain, found = rows_of(spectra, both), rows_of(spectra, both, chimeric=True)
        matched = [row for row in passing(found, 2) if row.match != "none"]
        decoys = sum(is_decoy(row.proteins.split(";")) for row in matched)
        cells += [f"{_distinct(plain)} to {_distinct(found)}", f"{decoys} of {len(matched)}"]
        print(f"| {Path(name).name} | {' | '.join(cells)} |", flush=True)


def cost(data: Path) -> None:
    for name in [*list(RUNS)[:4], "spectra/hcd-dev.mgf.gz", "spectra/sources/bacteria-dev.mgf.gz"]:
        spectra, seconds = list(read_spectra(data / name)), [0.0, 0.0]
        sides = [
            RunSequencer(survey(Settings(chimeric=flag), Sampler.of(spectra)))
            for flag in (False, True)
        ]
        for sequencer in sides:  # loads the kernels
            sequencer.sequence_all(spectra[:64])
        for start in range(0, len(spectra), 64):
            for side, sequencer in enumerate(sides):
                started = time.process_time()
                sequencer.sequence_all(spectra[start : start + 64])
                seconds[side] += time.process_time() - started
        print(f"{name}: {seconds[1] / seconds[0]:.2f} times the time", flush=True)


def main() -> None:
    tables = {each.__name__: each for each in (mixtures, runs, cost)}
    for name in sys.argv[2:] or tables:
        tables[name](Path(sys.argv[1]).resolve())
        print()


if __name__ == "__main__":
    main()
