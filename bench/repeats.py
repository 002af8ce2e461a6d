"""Real runs with many repeats, read alone and together. The table of docs/accuracy.md.

    python -m bench.repeats ../shared

Two of the runs are labelled by Comet, if Debian's comet-ms is installed.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.accuracy import Labelled, cut
from bench.other_engines import comet
from bench.proteins import with_hidden_decoys
from pepladder import survey_file
from pepladder.evaluation import figures
from pepladder.evaluation.grading import grade_spectra
from pepladder.readers.labels import read_labels
from pepladder.readers.reading import read_spectra
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum


class Measured(NamedTuple):
    recall: float
    right_peptides: int
    wrong_peptides: int
    cut: figures.Cut  # at 5%, among the labelled spectra


def elite(data: Path) -> tuple[Labelled, list[Spectrum]]:
    labels = read_labels(data / "runs/elite-human-repeats.mgf.gz")
    return labels.labelled, labels.others


def by_comet(data: Path, name: str, organism: str) -> tuple[Labelled, list[Spectrum]] | None:
    run = data / f"runs/{name}.mgf.gz"
    with tempfile.TemporaryDirectory() as folder:
        fasta = with_hidden_decoys(data, organism, Path(folder))
        labels = comet(run, fasta, survey_file(run).settings, Path(folder))
    if labels is None:
        return None
    spectra = list(read_spectra(run))
    others = [each for each in spectra if each.index not in labels]
    return [(each, labels[each.index]) for each in spectra if each.index in labels], others


def measure(labelled: Labelled, others: list[Spectrum], consensus: bool) -> Measured:
    spectra = sorted([*others, *(each for each, _ in labelled)], key=lambda each: each.index)
    outcome = survey(Settings(consensus=consensus), Sampler.of(spectra))
    grades = grade_spectra(labelled, outcome, unlabelled=others)
    answered = [each for each in grades if each.row.sequence]
    right, wrong = (
        len({each.row.sequence for each in answered if each.is_right == is_right})
        for is_right in (True, False)
    )
    recall = figures.accuracy(grades).peptide_recall
    return Measured(recall, right, wrong, cut(grades, "q_value <= 0.05"))


def main() -> None:
    data = Path(sys.argv[1]).resolve()
    runs = {
        "elite-human-repeats": elite(data),
        "qtof-human": by_comet(data, "qtof-human", "whole/human"),
        "iontrap-ecoli": by_comet(data, "iontrap-ecoli", "ecoli"),
    }
    print(
        "| Run | Labelled | Read | Right | Distinct peptides: right, wrong | Wrong of kept at 5% |"
    )
    for name, run in runs.items():
        for title, consensus in (("alone", False), ("together", True)) if run else ():
            found = measure(*run, consensus)
            cells = (
                name, len(run[0]), title, f"{found.recall:.3f}",
                f"{found.right_peptides}, {found.wrong_peptides}",
                f"{found.cut.wrong} of {found.cut.kept}",
            )  # fmt: skip
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
