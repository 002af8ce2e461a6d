"""The ions of isobaric labels."""

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, PROTON
from pepladder.chemistry.peptide import Residue
from pepladder.kernels.arrays import Masses

# The mass of an isobaric label, and its lightest reporter ion and their number.
_REPORTERS = {
    224.1525: (126.1277, 2),
    225.1558: (126.1277, 2),
    229.1629: (126.1277, 6),
    304.2071: (126.1277, 10),
    144.1021: (114.1107, 4),
    304.2054: (113.1073, 9),
}


def reporter_ions(residues: tuple[Residue, ...]) -> Masses:
    """The tall peaks of TMT and iTRAQ labels, which say nothing of the sequence."""
    masses = {
        each.mass for residue in residues for each in (*residue.modifications, *residue.n_term)
    }
    ions = []
    for label, (lightest, count) in _REPORTERS.items():
        if any(abs(mass - label) < 8e-4 for mass in masses):
            ions += [label + PROTON, *(lightest + step * ISOTOPE_STEP for step in range(count))]
    return np.array(ions)
