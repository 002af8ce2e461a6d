"""The peptide-level FDR of 1, 3 and 100 runs, against labels. The table of docs/accuracy.md.

    python -m bench.many_runs ../shared

Runs that differ are simulated: each has the set's real spectra with other noise, weak peaks lost,
and a fifth of the spectra missing.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from bench.accuracy import Labelled, read_set
from pepladder.evaluation.grading import Grade, grade_spectra
from pepladder.inference.peptides import list_peptides
from pepladder.runs.survey import Sampler, Survey, survey
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum

COUNTS = (1, 3, 100)


def recorded_again(labelled: Labelled, seed: int) -> Labelled:
    rng = np.random.default_rng(seed)

    def again(spectrum: Spectrum) -> Spectrum:
        count = len(spectrum.mz)
        heights = spectrum.intensity * np.exp(rng.normal(0, 0.4, count)).astype(np.float32)
        kept = np.sort(np.argsort(-heights)[: max(int(count * rng.uniform(0.5, 1)), 20)])
        mz = spectrum.mz * (1 + rng.normal(0, 2e-6, count))
        return replace(spectrum, mz=mz[kept], intensity=heights[kept])

    return [(again(spectrum), label) for spectrum, label in labelled if rng.random() < 0.8]


def differing_runs(labelled: Labelled, outcome: Survey, count: int) -> list[list[Grade]]:
    """The first is the real one."""
    runs = [labelled, *(recorded_again(labelled, seed) for seed in range(1, count))]
    return [grade_spectra(each, outcome) for each in runs]


def listed(runs: Sequence[Iterable[Grade]], max_q: float = 0.05) -> tuple[int, int]:
    """The wrong and the kept peptides. One is right if any of its spectra is labelled as it."""
    right = {each.row.sequence for each in chain.from_iterable(runs) if each.is_right}
    rows = (each.row._replace(file=str(n)) for n, run in enumerate(runs) for each in run)
    kept = [each.sequence for each in list_peptides(rows) if each.q_value <= max_q]
    return sum(each not in right for each in kept), len(kept)


def main() -> None:
    print(f"| Wrong of kept at 5% | {' | '.join(map(str, COUNTS))} |")
    for name in ("hcd-dev", "bacteria-dev"):
        labelled = read_set(Path(sys.argv[1]), name)
        outcome = survey(Settings(), Sampler.of(spectrum for spectrum, _ in labelled))
        runs = differing_runs(labelled, outcome, max(COUNTS))
        for title, own in (("copies", runs[:1] * max(COUNTS)), ("runs that differ", runs)):
            cells = ("{} of {}".format(*listed(own[:count])) for count in COUNTS)
            print(f"| {name}, {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
