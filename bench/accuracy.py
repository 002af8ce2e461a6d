"""The tables of docs/accuracy.md, from real spectra that the shipped models were not fitted on.

python -m bench.accuracy ../shared [--only recall|yields|altered|compnovo]...
"""

import argparse
import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import get_args

import numpy as np

import pepladder
from bench.compnovo import run_compnovo
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.evaluation import figures
from pepladder.evaluation.grading import Grade, grade, grade_spectra
from pepladder.readers.labels import labelled_spectra
from pepladder.results.rows import skipped_row
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Effort, Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.spectrum import Spectrum

Labelled = list[tuple[Spectrum, Peptide]]

SETS = (
    "bacteria-dev", "hcd-dev", "hla-dev", "tmt-dev", "tripletof-dev", "tof-dev", "cid-dev",
    "raw-trap-dev",
)  # fmt: skip
RUNS = (
    "velos-hcd-human.mzML.gz", "exploris-hcd-human.mzML.gz", "qtof-human.mgf.gz",
    "iontrap-ecoli.mgf.gz", "orbitrap-some-without-precursor.mgf.gz",
)  # fmt: skip


def read_set(data: Path, name: str) -> Labelled:
    (path,) = data.glob(f"spectra/**/{name}.mgf.gz")
    return labelled_spectra(path)[0]


def graded(labelled: Labelled, **settings: object) -> list[Grade]:
    """As a user would run them: the survey settles all that is not given."""
    sampler = Sampler.of(spectrum for spectrum, _ in labelled)
    return grade_spectra(labelled, survey(Settings(**settings), sampler))


def with_defaults_of(labelled: Labelled, instrument: str, **settings: object) -> list[Grade]:
    """For altered spectra, in which a survey might find a way round the alteration."""
    return grade_spectra(labelled, with_defaults(Settings(instrument=instrument, **settings)))


def casanovo(data: Path, labelled: Labelled) -> list[Grade]:
    """Its published answers for bacteria-dev, graded as ours are."""
    with (data / "spectra/sources/bacteria-dev.casanovo.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    # It writes a modified N-terminus without the hyphen.
    answers = {
        row["title"]: re.sub(r"^(\[.*?\])(?=[A-Z])", r"\1-", row["peptidoform"]) for row in rows
    }
    return [_given(*pair, answers.get(pair[0].spectrum_id, ""), 0.02) for pair in labelled]


def _given(spectrum: Spectrum, label: Peptide, answer: str, fragment_da: float) -> Grade:
    row = skipped_row(spectrum, "", "no answer")
    row = row._replace(status="sequenced", peptidoform=answer) if answer else row
    return grade(spectrum, label, [row], Tolerance(fragment_da))


def changed(labelled: Labelled, change: Callable[[Spectrum], Spectrum]) -> Labelled:
    return [(change(spectrum), peptide) for spectrum, peptide in labelled]


def with_moved_precursors(labelled: Labelled) -> Labelled:
    return changed(
        labelled,
        lambda each: replace(each, precursor_mz=(each.precursor_mz or 0) + 11 / each.charges[0]),
    )


def with_random_peaks(labelled: Labelled) -> Labelled:
    rng = np.random.default_rng(0)
    return changed(
        labelled,
        lambda each: replace(each, mz=rng.uniform(each.mz.min(), each.mz.max(), len(each.mz))),
    )


def share_confident(grades: list[Grade]) -> float:
    return sum((each.row.confidence or 0) >= 0.5 for each in grades) / len(grades)


def _shifted(peptide: Peptide, letters: str, mass: float) -> list[int]:
    return [
        position
        for position, residue in enumerate(peptide.residues)
        if residue.letter in letters
        and any(abs(each.mass - mass) < 0.005 for each in residue.modifications)
    ]


def with_one_oxidation(labelled: Labelled) -> Labelled:
    return [pair for pair in labelled if len(_shifted(pair[1], "M", 15.995)) == 1]


def unmodified(labelled: Labelled) -> Labelled:
    return [pair for pair in labelled if "[" not in str(pair[1]).replace("C[+57.0215]", "C")]


def share_with_oxidation_found(grades: list[Grade]) -> float:
    """Whole, and with the shift on the M: the metric alone would take F for oxidised M."""
    found = [
        each.is_right
        and _shifted(Peptide.parse(each.row.peptidoform), "M", 15.995)
        == _shifted(each.label, "M", 15.995)
        for each in grades
    ]
    return sum(found) / len(found)


def recalls(grades: list[Grade]) -> str:
    accuracy = figures.accuracy(grades)
    return f"{accuracy.peptide_recall:.3f} / {accuracy.residue_recall:.3f}"


def cut(grades: list[Grade], name: str) -> figures.Cut:
    return next(each for each in figures.cuts(grades) if each.name == name)


def _print(title: str, cells: Iterable[object]) -> None:
    print(f"| {title} | {' | '.join(map(str, cells))} |", flush=True)


def recall(data: Path) -> None:
    sets = [read_set(data, name) for name in SETS]
    print("| Set | Spectra | `fast` | `normal` | `thorough` | Residues, `normal` | Alone |")
    by_set, alone = [], [graded(each, consensus=False) for each in sets]
    for name, labelled, singly in zip(SETS, sets, alone, strict=True):
        by_set.append([graded(labelled, effort=effort) for effort in get_args(Effort)])
        found = list(map(figures.accuracy, by_set[-1]))
        shares = [*(each.peptide_recall for each in found), found[1].residue_recall]
        shares.append(figures.accuracy(singly).peptide_recall)
        _print(name, [len(labelled), *(f"{share:.3f}" for share in shares)])

    print("\n| bacteria-dev | Spectra | Alone | `normal` | `thorough` | Casanovo |")
    sides = [alone[0], *by_set[0][1:], casanovo(data, sets[0])]
    _print("All", [len(sets[0]), *map(recalls, sides)])
    tables = list(map(figures.breakdown, sides))
    for grouping in ("charge", "length", "unseen cleavages"):
        for band, ours in tables[0][grouping].items():
            shares = (table[grouping].get(band, ours).peptide_recall for table in tables)
            _print(f"{grouping} {band}", [ours.spectra, *(f"{share:.2f}" for share in shares)])

    names = ("q_value <= 0.01", "q_value <= 0.05", "confidence >= 0.9")
    print(f"\n| Wrong of kept | {' | '.join(names)} | Calibration error |")
    groups = {name: [each[1]] for name, each in zip(SETS, by_set, strict=True)}
    for at, effort in enumerate(get_args(Effort)):
        groups[f"All, `{effort}`"] = [each[at] for each in by_set]
    groups["All, `normal`, alone"] = alone
    for title, of_sets in groups.items():
        cuts = [[cut(grades, name) for grades in of_sets] for name in names]
        sums = [(sum(c.wrong for c in each), sum(c.kept for c in each)) for each in cuts]
        pooled = list(chain.from_iterable(of_sets))
        errors = (
            figures.calibration(outcomes(pooled)).error
            for outcomes in (figures.peptide_outcomes, figures.residue_outcomes)
        )
        _print(
            title,
            [*(f"{wrong} of {kept}" for wrong, kept in sums), "{:.3f} / {:.3f}".format(*errors)],
        )


def yields(data: Path) -> None:
    print("| Run | Spectra | At 5% error | Share |")
    for name in RUNS:
        rows = list(pepladder.sequence(data / "runs" / name))
        passing = sum(row.q_value is not None and row.q_value <= 0.05 for row in rows)
        _print(name, [len(rows), passing, f"{passing / len(rows):.1%}"])


def altered(data: Path) -> None:
    sets = {name: read_set(data, f"{name}-dev") for name in ("hcd", "cid")}
    _print("", ("hcd-dev", "cid-dev"))

    def row(title: str, figure: Callable, change: Callable = list, **settings: object) -> None:
        found = (with_defaults_of(change(sets[name]), name, **settings) for name in sets)
        _print(title, map(figure, found))

    def confident(grades: list[Grade]) -> str:
        return f"{share_confident(grades):.3f}"

    row("As they are", recalls)
    row("Charges hidden", recalls, lambda each: changed(each, lambda s: replace(s, charges=())))
    row("`--enzyme none`", recalls, enzyme="none")
    row("`--open-mod`", recalls, open_mod=True)
    row("Reach 0.5, precursor moved by 11 Da", confident, with_moved_precursors)
    row("The same, alone", confident, with_moved_precursors, consensus=False)
    row("Reach 0.5, random peaks", confident, with_random_peaks)
    oxidised = with_defaults_of(
        with_one_oxidation(sets["hcd"]), "hcd", variable_mod="none", open_mod=True
    )
    print(
        f"Oxidised M, found openly: {share_with_oxidation_found(oxidised):.3f} of {len(oxidised)}"
    )


def compnovo(data: Path) -> None:
    """On every fourth spectrum, as it is slow."""
    print("| | Spectra | CompNovoCID | pepladder |")
    for name, fragment_da, precursor_da in (("hcd-dev", 0.02, 0.05), ("cid-dev", 0.4, 1.5)):
        labelled = read_set(data, name)
        some = labelled[::4]
        answers = run_compnovo([spectrum for spectrum, _ in some], fragment_da, precursor_da)
        pairs = zip(some, answers.peptidoforms, strict=True)
        theirs = [_given(*pair, answer, fragment_da) for pair, answer in pairs]
        _print(name, [len(some), recalls(theirs), recalls(graded(labelled)[::4])])


def main() -> None:
    tables = {each.__name__: each for each in (recall, yields, altered, compnovo)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", action="append", choices=tables)
    arguments = parser.parse_args()
    for name in arguments.only or ("recall", "yields", "altered"):
        tables[name](arguments.data)
        print()


if __name__ == "__main__":
    main()
