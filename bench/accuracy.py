"""The tables of docs/accuracy.md, from real spectra that the shipped models were not fitted on.

python -m bench.accuracy ../shared [--compnovo]
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.compnovo import run_compnovo
from pepladder.chemistry.masses import ISOTOPE_STEP, neutral_mass
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.evaluation import figures
from pepladder.evaluation.grading import Grade, grade, grade_spectra
from pepladder.readers.labels import labelled_spectra
from pepladder.results.rows import skipped_row
from pepladder.runs import instrument
from pepladder.settings import MAX_TOP, Settings
from pepladder.spectra.spectrum import Spectrum

Labelled = list[tuple[Spectrum, Peptide]]

SETS = ("hcd-dev", "cid-dev", "tof-dev")


def read_set(data: Path, name: str) -> Labelled:
    return labelled_spectra(data / f"spectra/{name}.mgf.gz")[0]


def graded(labelled: Labelled, **settings: object) -> list[Grade]:
    sample = [spectrum for spectrum, _ in labelled[: instrument.SAMPLE_SIZE]]
    return grade_spectra(labelled, instrument.resolve(Settings(**settings), sample))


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


def _cause(each: Grade) -> str:
    if each.is_right:
        return "right"
    if each.right_rank:
        return "outranked"
    has_mass = (
        each.row.peptidoform
        and abs(Peptide.parse(each.row.peptidoform).mass - each.label.mass) < 0.5
    )
    return "not among the candidates" if has_mass else "wrong precursor"


def recalls(grades: list[Grade]) -> str:
    accuracy = figures.accuracy(grades)
    return f"{accuracy.peptide_recall:.3f} / {accuracy.residue_recall:.3f}"


def _cut(grades: list[Grade], name: str) -> str:
    cut = next(each for each in figures.cuts(grades) if each.name == name)
    return f"{cut.kept} kept, {cut.wrong} wrong"


def _ece(outcomes: list[tuple[float, bool]]) -> str:
    return f"{figures.calibration(outcomes).error:.3f}"


def _on_monoisotopic_peak(pair: tuple[Spectrum, Peptide]) -> bool:
    spectrum, peptide = pair
    return (
        neutral_mass(spectrum.precursor_mz or 0, spectrum.charges[0])
        < peptide.mass + ISOTOPE_STEP / 2
    )


def _compare(labelled: Labelled, ours: list[Grade], fragment_da: float, precursor_da: float) -> str:
    """Every fourth spectrum, as CompNovoCID is slow."""
    some = labelled[::4]
    theirs = []
    answers = run_compnovo([spectrum for spectrum, _ in some], fragment_da, precursor_da)
    for (spectrum, label), answer in zip(some, answers.peptidoforms, strict=True):
        row = skipped_row(spectrum, "", "no answer")
        row = row._replace(status="sequenced", peptidoform=answer) if answer else row
        theirs.append(grade(spectrum, label, [row], Tolerance(fragment_da)))
    return f"{len(some)} | {recalls(theirs)} | {recalls(ours[::4])}"


def _print(title: str, cells: Iterable[object]) -> None:
    print(f"| {title} | {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--compnovo", action="store_true", help="also run CompNovoCID (minutes)")
    arguments = parser.parse_args()
    sets = [read_set(arguments.data, name) for name in SETS]
    grades = [graded(each, top=MAX_TOP) for each in sets]
    _print("", SETS)
    _print("Spectra", map(len, sets))
    for field in figures.Accuracy._fields[2:]:
        values = (f"{getattr(figures.accuracy(each), field):.3f}" for each in grades)
        _print(field.replace("_", " ").capitalize(), values)
    for cause in ("not among the candidates", "outranked", "wrong precursor"):
        _print(
            cause.capitalize(),
            (f"{Counter(map(_cause, each))[cause] / len(each):.3f}" for each in grades),
        )
    for band in figures.breakdown(grades[0])["unseen cleavages"]:
        groups = (figures.breakdown(each)["unseen cleavages"].get(band) for each in grades)
        _print(f"{band} unseen", (g and f"{g.peptide_recall:.2f} of {g.spectra}" for g in groups))
    _print("Calibration error, peptides", (_ece(figures.peptide_outcomes(each)) for each in grades))
    _print("Calibration error, residues", (_ece(figures.residue_outcomes(each)) for each in grades))
    for cut in figures.cuts(grades[0]):
        _print(f"`{cut.name}`", (_cut(each, cut.name) for each in grades))
    for title, spoil in (
        ("Precursor moved by 11 Da", with_moved_precursors),
        ("Random peaks", with_random_peaks),
    ):
        shares = (
            share_confident(graded(spoil(each), instrument=name[:3]))
            for name, each in zip(SETS, sets, strict=True)
        )
        _print(f"{title}: share at 0.5 or more", (f"{share:.3f}" for share in shares))
    _print(
        "Charge hidden",
        (recalls(graded(changed(each, lambda s: replace(s, charges=())))) for each in sets),
    )
    _print("`--enzyme none`", (recalls(graded(each, enzyme="none")) for each in sets))
    _print("`--open-mod`", (recalls(graded(each, open_mod=True)) for each in sets))

    hcd, plain = sets[0], unmodified(sets[0])
    oxidised = graded(with_one_oxidation(hcd), instrument="hcd", variable_mod="none", open_mod=True)
    found = share_with_oxidation_found(oxidised)
    print(f"\nOne oxidised M, found openly: {found:.3f} of {len(oxidised)}")
    without, with_flag = (recalls(graded(plain, open_mod=flag)) for flag in (False, True))
    print(f"{len(plain)} unmodified: {without} without --open-mod, {with_flag} with it")
    on_13c = [
        each for each, pair in zip(grades[0], hcd, strict=True) if not _on_monoisotopic_peak(pair)
    ]
    print(f"{len(on_13c)} with a 13C precursor: {recalls(on_13c)}")
    if arguments.compnovo:
        print("\n| | Spectra | CompNovoCID | pepladder |")
        _print("hcd-dev", [_compare(hcd, grades[0], 0.02, 0.05)])
        _print("cid-dev", [_compare(sets[1], grades[1], 0.4, 1.5)])


if __name__ == "__main__":
    main()
