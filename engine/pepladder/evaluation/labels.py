"""Hold labels against their precursors, and add the fixed modifications that they leave out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pepladder.chemistry.masses import ISOTOPE_STEP, neutral_mass
from pepladder.chemistry.modifications import C_TERM, N_TERM, ModificationRule
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.results.survey import Survey
from pepladder.spectra.spectrum import Spectrum

_FIELDS = {None: "modifications", N_TERM: "n_term", C_TERM: "c_term"}


class CheckedLabels(NamedTuple):
    labelled: list[tuple[Spectrum, Peptide]]  # all of them
    completed: int  # labels that were given the fixed modifications
    misfits: int  # labels that have not their precursor's mass, with those or without


def check_labels(labelled: Sequence[tuple[Spectrum, Peptide]], survey: Survey) -> CheckedLabels:
    rules = [ModificationRule.parse(text) for text in survey.settings.fixed_mod]
    checked, completed, misfits = [], 0, 0
    for spectrum, label in labelled:
        group = survey.group_of(spectrum)
        tolerance = Tolerance.parse(str(group.settings.precursor_tol))
        corrected = group.recalibration.apply(spectrum)
        if spectrum.precursor_mz and not _fits(label, corrected, tolerance):
            if _fits(whole := _with_fixed(label, rules), corrected, tolerance):
                label, completed = whole, completed + 1
            else:
                misfits += 1
        checked.append((spectrum, label))
    return CheckedLabels(checked, completed, misfits)


def _fits(label: Peptide, spectrum: Spectrum, tolerance: Tolerance) -> bool:
    mass, stated = label.mass, (spectrum.precursor_mz or 0.0, spectrum.charges)
    return any(
        abs(neutral_mass(mz, charge) - steps * ISOTOPE_STEP - mass) <= 2 * tolerance.at(mass)
        for mz, charges in (stated, *spectrum.other_precursors)
        for charge in charges or range(1, 7)
        for steps in range(-1, 4)
    )


def _with_fixed(label: Peptide, rules: Sequence[ModificationRule]) -> Peptide:
    residues = list(label.residues)
    places = {None: range(len(residues)), N_TERM: [0], C_TERM: [len(residues) - 1]}
    for rule in rules:
        field = _FIELDS[rule.terminus]
        for at in places[rule.terminus]:
            if residues[at].letter in (rule.letters or residues[at].letter) and not getattr(
                residues[at], field
            ):
                changes: dict[str, Any] = {field: (rule.modification,)}
                residues[at] = replace(residues[at], **changes)
    return Peptide(tuple(residues))
