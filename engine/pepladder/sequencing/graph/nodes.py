"""The nodes of the NC-spectrum graph, two a peak, and the network that reads their evidence."""

from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, NOMINAL_SPACING, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.columns import Columns
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import layer_shapes
from pepladder.kernels.ordering import ascending, descending
from pepladder.sequencing.graph.evidence import (
    EVIDENCE,
    PRECURSOR_CHARGE,
    PRECURSOR_STEPS,
    PREFIX,
    PREFIX_LOSS,
    SITE,
    SUFFIX,
    SUFFIX_LOSS,
)
from pepladder.sequencing.graph.residues import KINDS
from pepladder.spectra.cleaning import CHARGE, IS_ISOTOPE, LADDER_ABOVE, LADDER_BELOW, LEVEL, Peaks

# Columns of the network's output for a node.
_column = Columns()
IS_CLEAVAGE = _column()  # logit, by the node's evidence alone
PATH_SCORE = _column()
LEAVING = _column(3)  # by the length of the edge that leaves: one residue, two, or more
ARRIVING = _column(3)
GAP_MASS_AFTER = _column()
GAP_MASS_BEFORE = _column()
NEXT_KIND = _column(KINDS)
PREVIOUS_KIND = _column(KINDS)
OUTPUTS = _column.count

SHAPES = layer_shapes("nodes", EVIDENCE, 96, 64, OUTPUTS)

# Which end a node's mass was measured from. The two differ by the error of the precursor mass.
FROM_N, FROM_C = 0, 1

_READINGS = 6  # of a peak: at four charges, as a neutral loss, and as a 13C peak
_AS_LOSS, _AS_13C = 4, 5
_LIGHTEST_PREFIX = 39.0  # Da, a little under the lightest residue that settings allow


class Nodes(NamedTuple):
    """In rising order of mass, so that node n and node `len - 1 - n` are complementary."""

    sites: Masses  # [node, SITE], as evidence.py describes
    frame: Ints


@kernel
def propose_nodes(
    peaks: Peaks, mass: float, charge: int, steps: int, loss: float, most_peaks: int
) -> Nodes:
    """Read each good peak as a b and as a y ion, at each charge that it may have.

    `loss` is a neutral loss that a fragment may have suffered, or 0.
    """
    mz, traits, _, accuracy = peaks
    levels = np.empty(len(mz) - 1)
    for i in range(len(levels)):
        levels[i] = traits[i, LEVEL] - 0.4 * traits[i, IS_ISOTOPE]
        levels[i] += (0.05 if accuracy.is_low else 0.2) * (
            traits[i, LADDER_BELOW] + traits[i, LADDER_ABOVE]
        )
    order = descending(levels)[:most_peaks]
    lighter, priority = np.empty(_READINGS * len(order)), np.empty(_READINGS * len(order))
    frames = np.empty(_READINGS * len(order), np.int32)
    count = 0
    for rank in range(len(order)):
        peak = order[rank]
        known = int(traits[peak, CHARGE])
        if traits[peak, IS_ISOTOPE] and not accuracy.is_low:
            continue
        place = rank / most_peaks
        for reading in range(_READINGS):
            z = reading + 1 if reading < _AS_LOSS else max(known, 1)
            neutral = (mz[peak] - PROTON) * z
            if reading == _AS_LOSS:
                is_wanted, neutral = loss > 0 and place < 0.36, neutral + loss
            elif reading == _AS_13C:
                # A heavy fragment's monoisotopic peak may be too weak to be seen.
                is_wanted = not accuracy.is_low and neutral > (1300 if steps > 0 else 2200)
                neutral -= ISOTOPE_STEP
            else:
                is_wanted = _worth_trying(z, known, place, charge, accuracy.is_low)
            if z > charge or not is_wanted:
                continue
            if accuracy.is_low:
                # Whole masses keep the errors of successive edges from adding up to a dalton.
                neutral = round(neutral / NOMINAL_SPACING) * NOMINAL_SPACING
            if min(neutral, mass - neutral) >= _LIGHTEST_PREFIX:
                lighter[count] = min(neutral, mass - neutral)
                frames[count] = FROM_N if neutral < mass - neutral else FROM_C
                # Light ions are measured best, and singly charged ones are the surest.
                priority[count] = (
                    levels[peak] - 0.3 * min(reading, 3) + 0.3 * (frames[count] == FROM_N)
                )
                count += 1
    kept = _merge(lighter[:count], priority, accuracy.spread + accuracy.spread_slope * mass / 2)
    last = 2 * len(kept) + 1
    sites, frame = np.zeros((last + 1, SITE)), np.empty(last + 1, np.int32)
    sites[last, PREFIX], frame[0], frame[last] = mass - WATER, FROM_N, FROM_C
    for pair in range(1, len(kept) + 1):
        sites[pair, PREFIX] = lighter[kept[pair - 1]]
        sites[last - pair, PREFIX] = mass - lighter[kept[pair - 1]]
        frame[pair] = frames[kept[pair - 1]]
        frame[last - pair] = 1 - frame[pair]
    for node in range(last + 1):
        sites[node, SUFFIX] = mass - WATER - sites[node, PREFIX]
        sites[node, PREFIX_LOSS] = sites[node, SUFFIX_LOSS] = loss
        sites[node, PRECURSOR_CHARGE], sites[node, PRECURSOR_STEPS] = charge, steps
    return Nodes(sites, frame)


@leaf
def _worth_trying(z: int, known: int, place: float, charge: int, is_low: bool) -> bool:
    """`place` runs from 0 for the best peak to 1 for the last that is read."""
    if known and not is_low:
        return z == known or (z == 1 and place < 0.36)
    if z == 1:
        return True
    if z == 2:
        return place < (0.6 if charge > 2 else 0.11)
    return z == 3 and charge > 3 and place < 0.2


@kernel
def _merge(masses: Masses, priority: Masses, spread: float) -> Ints:
    """Complementary peaks give the same pair of nodes: keep the better of each such group."""
    kept = np.empty(len(masses), np.int32)
    count = 0
    for i in ascending(masses):
        if count and masses[i] - masses[kept[count - 1]] < 2.5 * spread:
            if priority[i] > priority[kept[count - 1]]:
                kept[count - 1] = i
        else:
            kept[count] = i
            count += 1
    return kept[:count]


@kernel
def best_nodes(
    nodes: Nodes, outputs: Floats, most_pairs: int, floor: float
) -> tuple[Ints, Nodes, Floats]:
    """The two ends and the likeliest complementary pairs: their places, them, and their outputs."""
    last = len(outputs) - 1
    logits = np.empty(last // 2)
    for pair in range(1, last // 2 + 1):
        logits[pair - 1] = max(outputs[pair, IS_CLEAVAGE], outputs[last - pair, IS_CLEAVAGE])
    wanted = np.zeros(last + 1, np.bool_)
    wanted[0] = wanted[last] = True
    order = descending(logits)
    for rank in range(min(most_pairs, len(order))):
        if rank < 12 or logits[order[rank]] > floor:
            wanted[order[rank] + 1] = wanted[last - 1 - order[rank]] = True
    chosen = np.empty(last + 1, np.int32)
    count = 0
    for node in range(last + 1):
        if wanted[node]:
            chosen[count] = node
            count += 1
    kept = Nodes(np.empty((count, SITE)), np.empty(count, np.int32))
    kept_outputs = np.empty((count, OUTPUTS), np.float32)
    for place in range(count):
        node = chosen[place]
        kept.frame[place] = nodes.frame[node]
        for column in range(SITE):
            kept.sites[place, column] = nodes.sites[node, column]
        for column in range(OUTPUTS):
            kept_outputs[place, column] = outputs[node, column]
    return chosen[:count], kept, kept_outputs
