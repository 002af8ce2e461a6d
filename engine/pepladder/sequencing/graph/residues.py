"""The alphabet as arrays, with what is known of each residue before any spectrum is seen."""

import math
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.enzymes import cut_of
from pepladder.chemistry.masses import (
    CARBON_MONOXIDE,
    LETTERS,
    METHANESULFENIC_ACID,
    PHOSPHORIC_ACID,
    PROTON,
)
from pepladder.chemistry.modifications import Modification
from pepladder.chemistry.peptide import Residue
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import leaf
from pepladder.settings import Settings

FIRST, INNER, LAST = 0, 1, 2

# A model has parameters for each kind: the letters, and oxidised M, which fragments in its own
# way. Every other modified residue borrows those of its letter.
OXIDISED_M = len(LETTERS)
KINDS = len(LETTERS) + 1
ARGININE, LYSINE, HISTIDINE, METHIONINE, SERINE, THREONINE, PROLINE = map(LETTERS.index, "RKHMSTP")

# What a residue's side chain, or the peptide's amine, carries that changes how it fragments.
BARE, BLOCKED, TAGGED = range(3)
_ISOBARIC_TAGS = (144.1, 224.15, 225.16, 229.16, 304.2)

_PHOSPHO = 79.966331
_OXYGEN = 15.994915

_SPECIFIC_SHARE = 0.93  # of peptides end as the enzyme would have them
_MISSED_CLEAVAGE = 0.25  # of an enzyme's residues are left uncut
_VARIABLE_ODDS = {"oxidised M": 0.5, "residue": 0.08, "terminus": 0.03}


class ResidueTable(NamedTuple):
    mass: Masses
    kind: Ints
    letter: Ints  # index into LETTERS
    prior: Floats  # [FIRST/INNER/LAST, residue] log probability; minus infinity where forbidden
    loss: Masses  # the neutral loss of fragments that hold it, or 0
    immonium: Masses  # m/z
    side_chain: Ints  # BARE, BLOCKED or TAGGED; only K and C are ever other than bare
    amine: Ints  # the same for the N terminus
    is_tagged: bool  # every peptide begins with an isobaric tag
    is_tryptic: bool


def residue_table(
    settings: Settings, frequencies: Floats
) -> tuple[tuple[Residue, ...], ResidueTable]:
    """`frequencies` are the letters' shares in proteins."""
    placed = build_residues(settings.fixed_mod, settings.variable_mod)
    residues = tuple(residue for residue, _ in placed)
    letter = np.array([LETTERS.index(residue.letter) for residue in residues], np.int32)
    letter_prior = _enzyme_prior(settings.enzyme, frequencies)
    always = build_residues(settings.fixed_mod, ())
    prior = np.full((3, len(residues)), -np.inf, np.float32)
    for place in (FIRST, INNER, LAST):
        usual = {residue.letter: residue for residue, fits in always if fits[place]}
        for i, (residue, fits) in enumerate(placed):
            if fits[place]:
                odds = _variable_odds(residue, usual[residue.letter])
                prior[place, i] = math.log(letter_prior[place, letter[i]] * odds)
    kinds, losses = zip(*map(_kind_and_loss, residues), strict=True)
    bare = [Residue(residue.letter, residue.modifications).mass for residue in residues]
    amine = np.array([_cover(residue.n_term) for residue in residues], np.int32)
    return residues, ResidueTable(
        mass=np.array([residue.mass for residue in residues]),
        kind=np.array(kinds, np.int32),
        letter=letter,
        prior=prior,
        loss=np.array(losses),
        immonium=np.array(bare) - CARBON_MONOXIDE + PROTON,
        side_chain=np.array(
            [_cover(each.modifications * (each.letter in "KC")) for each in residues], np.int32
        ),
        amine=amine,
        is_tagged=bool((amine[np.isfinite(prior[FIRST])] == TAGGED).all()),
        is_tryptic=cut_of(settings.enzyme) == cut_of("trypsin"),
    )


def _cover(modifications: tuple[Modification, ...]) -> int:
    """Heavy isotopes and methyl groups leave a group as basic as it was."""
    shift = sum(modification.mass for modification in modifications)
    if any(abs(shift - tag) < 0.05 for tag in _ISOBARIC_TAGS):
        return TAGGED
    return BLOCKED if shift > 40 or shift < -15 else BARE


def _enzyme_prior(enzyme: str, frequencies: Floats) -> Masses:
    prior = np.tile(frequencies.astype(np.float64), (3, 1))
    is_after, letters = cut_of(enzyme)
    if letters:
        end = LAST if is_after else FIRST
        cut = np.array([letter in letters for letter in LETTERS])
        prior[:, cut] *= _MISSED_CLEAVAGE
        prior[end, cut] *= _SPECIFIC_SHARE / prior[end, cut].sum()
        prior[end, ~cut] *= (1 - _SPECIFIC_SHARE) / prior[end, ~cut].sum()
    prior /= prior.sum(axis=1, keepdims=True)
    return prior


def _variable_odds(residue: Residue, usual: Residue) -> float:
    odds = 1.0
    if residue.modifications != usual.modifications:
        is_oxidised_m = _kind_and_loss(residue)[0] == OXIDISED_M
        odds *= _VARIABLE_ODDS["oxidised M" if is_oxidised_m else "residue"]
    if (residue.n_term, residue.c_term) != (usual.n_term, usual.c_term):
        odds *= _VARIABLE_ODDS["terminus"]
    return odds


def _kind_and_loss(residue: Residue) -> tuple[int, float]:
    shift = sum(modification.mass for modification in residue.modifications)
    return shifted_residue(LETTERS.index(residue.letter), float(shift))


@leaf
def shifted_residue(letter: int, shift: float) -> tuple[int, float]:
    """The kind and the neutral loss of a residue that carries this mass."""
    if letter == METHIONINE and abs(shift - _OXYGEN) < 0.01:
        return OXIDISED_M, METHANESULFENIC_ACID
    if letter in (SERINE, THREONINE) and abs(shift - _PHOSPHO) < 0.01:
        return int(letter), PHOSPHORIC_ACID
    return int(letter), 0.0
