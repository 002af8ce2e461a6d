"""What can span the mass between two nodes: one residue, two, or a longer gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepladder.chemistry.masses import WATER
from pepladder.kernels.arrays import Ints, Masses
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST, ResidueTable
from pepladder.solvers.edge_order import GAINS_WATER, LOSES_WATER, PLAIN
from pepladder.solvers.mass_array import build_mass_array
from pepladder.spectra.mass_error import Accuracy

NO_RESIDUE = -1
BINS_PER_DALTON = 10  # of the index into the links; a bin holds only a few
MAX_GAP_MASS = 1600.0  # Da; it bounds the gap tables
# A gap's log weight is kept in a byte: the tables are read at random, and must fit a cache.
LOG_WEIGHT_UNIT = -0.125
IMPOSSIBLE = 255

_WATER_PRIOR = -5.0  # for each of the two edges around a node that is seen only less a water


class Link(NamedTuple):
    first: int
    second: int = NO_RESIDUE
    kind: int = PLAIN
    prior: float = 0.0  # log odds beyond those of the residues
    shift: float = 0.0  # of an open modification
    shift_on: int = 0  # 0 for the first residue, 1 for the second
    first_only: bool = False  # it fits at the N terminus alone


class Links(NamedTuple):
    """The fields of Link as arrays, by rising mass."""

    mass: Masses  # then one infinite sentinel
    bins: Ints  # the first link at or above each 1 / BINS_PER_DALTON of mass
    residues: Ints  # [link, first / second / shift_on / first_only]
    kind: NDArray[np.int8]
    prior: Masses
    shift: Masses


class Gaps(NamedTuple):
    """The log prior weight of all residue strings of about a given mass, in bins of `step`."""

    step: float
    long: NDArray[np.uint8]  # [FIRST/INNER/LAST gap of the peptide, bin]: three residues or more
    rest: NDArray[np.uint8]  # [whether it ends the peptide, bin]: one residue or more


def plain_links(table: ResidueTable, with_water: bool) -> list[Link]:
    fits = np.isfinite(table.prior)
    everything = range(len(table.mass))
    links = [Link(residue) for residue in everything]
    links += [
        Link(first, second)
        for first in everything
        for second in everything
        if (fits[FIRST, first] and fits[INNER, second])
        or (fits[INNER, first] and (fits[INNER, second] or fits[LAST, second]))
    ]
    if with_water:
        for kind in (LOSES_WATER, GAINS_WATER):
            links += [Link(residue, kind=kind, prior=_WATER_PRIOR) for residue in everything]
    return links


def pack_links(table: ResidueTable, links: list[Link]) -> Links:
    first, second, kind, prior, shift, shift_on, first_only = map(
        np.array, zip(*links, strict=True)
    )
    mass = table.mass[first] + np.where(second == NO_RESIDUE, 0, table.mass[second]) + shift
    mass += WATER * (kind == GAINS_WATER) - WATER * (kind == LOSES_WATER)
    order = np.argsort(mass, kind="stable")
    starts = np.arange(int(mass.max() * BINS_PER_DALTON) + 2) / BINS_PER_DALTON
    return Links(
        mass=np.append(mass[order], np.inf),
        bins=np.searchsorted(mass[order], starts).astype(np.int32),
        residues=np.stack([first, second, shift_on, first_only], axis=1)[order].astype(np.int32),
        kind=kind[order].astype(np.int8),
        prior=prior[order],
        shift=shift[order],
    )


def build_gaps(table: ResidueTable, accuracy: Accuracy) -> Gaps:
    step = 0.1 if accuracy.is_low else accuracy.spread * 4
    inner = np.isfinite(table.prior[INNER])
    array = build_mass_array(table.mass[inner], table.prior[INNER, inner], MAX_GAP_MASS, step)
    # In doubles: numpy's float32 exp and log differ between processors, enough to change a byte.
    strings = np.exp(array.log_weight, dtype=np.float64)  # of any length, the empty one too

    def extended(weights: Masses, place: int) -> Masses:
        longer = np.zeros_like(weights)
        for mass, prior in zip(
            table.mass, np.exp(table.prior[place], dtype=np.float64), strict=True
        ):
            jump = round(mass / step)
            if prior and jump < len(weights):
                longer[jump:] += prior * weights[: len(weights) - jump]
        return longer

    one_or_more = extended(strings, INNER)
    two_or_more = extended(one_or_more, INNER)
    long = [extended(two_or_more, place) for place in (FIRST, INNER, LAST)]
    rest = [one_or_more, extended(strings, LAST)]
    offsets = np.arange(-4, 5) if accuracy.is_low else np.arange(-5, 6)
    blur = 1 / (1 + (offsets / (4 if accuracy.is_low else 1.5)) ** 2)

    def blurred_logs(tables: list[Masses]) -> NDArray[np.uint8]:
        blurred = np.stack([np.convolve(each, blur, "same") for each in tables])
        units = np.log(np.maximum(blurred, 1e-30)) / LOG_WEIGHT_UNIT
        return np.asarray(np.clip(units + 0.5, 0, IMPOSSIBLE), np.uint8)

    return Gaps(step, blurred_logs(long), blurred_logs(rest))
