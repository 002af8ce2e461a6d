"""Monoisotopic masses, in daltons."""

_H = 1.00782503207
_C = 12.0
_N = 14.0030740048
_O = 15.99491461956
_S = 31.972071

PROTON = 1.00727646677
WATER = 2 * _H + _O
AMMONIA = 3 * _H + _N
CARBON_MONOXIDE = _C + _O
PHOSPHORIC_ACID = 97.976896  # lost from phosphorylated S and T
METHANESULFENIC_ACID = 63.998286  # lost from oxidised M
ISOTOPE_STEP = 1.0033548378  # 13C less 12C
NOMINAL_SPACING = 1.0005  # peptide masses cluster at whole multiples of this

# Atoms of C, H, N, O and S in each residue.
_FORMULAS = {
    "G": (2, 3, 1, 1, 0),
    "A": (3, 5, 1, 1, 0),
    "S": (3, 5, 1, 2, 0),
    "P": (5, 7, 1, 1, 0),
    "V": (5, 9, 1, 1, 0),
    "T": (4, 7, 1, 2, 0),
    "C": (3, 5, 1, 1, 1),
    "L": (6, 11, 1, 1, 0),
    "N": (4, 6, 2, 2, 0),
    "D": (4, 5, 1, 3, 0),
    "Q": (5, 8, 2, 2, 0),
    "K": (6, 12, 2, 1, 0),
    "E": (5, 7, 1, 3, 0),
    "M": (5, 9, 1, 1, 1),
    "H": (6, 7, 3, 1, 0),
    "F": (9, 9, 1, 1, 0),
    "R": (6, 12, 4, 1, 0),
    "Y": (9, 9, 1, 2, 0),
    "W": (11, 10, 2, 1, 0),
}

# L stands for I too: no b or y ion tells them apart.
RESIDUE_MASSES = {
    letter: c * _C + h * _H + n * _N + o * _O + s * _S
    for letter, (c, h, n, o, s) in _FORMULAS.items()
}
LETTERS = "".join(RESIDUE_MASSES)


def neutral_mass(mz: float, charge: int) -> float:
    return (mz - PROTON) * charge


def mass_to_mz(mass: float, charge: int) -> float:
    return mass / charge + PROTON
