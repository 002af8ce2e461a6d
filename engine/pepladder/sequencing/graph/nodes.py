"""The nodes of the NC-spectrum graph, two a peak, and the network that reads their evidence."""

from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import NOMINAL_SPACING, PROTON, WATER
from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.layers import layer_shapes
from pepladder.kernels.ordering import ascending, descending
from pepladder.sequencing.graph.evidence import EVIDENCE, PREFIX, PREFIX_LOSS, SUFFIX, SUFFIX_LOSS
from pepladder.sequencing.graph.residues import KINDS
from pepladder.spectra.cleaning import CHARGE, IS_ISOTOPE, LEVEL, Peaks

# Columns of the network's output for a node.
IS_CLEAVAGE = 0  # logit, by the node's evidence alone
PATH_SCORE = 1
LEAVING = 2  # by the length of the edge that leaves: one residue, two, or more
ARRIVING = LEAVING + 3
GAP_MASS_AFTER = ARRIVING + 3
GAP_MASS_BEFORE = GAP_MASS_AFTER + 1
NEXT_KIND = GAP_MASS_BEFORE + 1
PREVIOUS_KIND = NEXT_KIND + KINDS
OUTPUTS = PREVIOUS_KIND + KINDS
SHAPES = layer_shapes("nodes", EVIDENCE, 64, 48, OUTPUTS)

# Which end a node's mass was measured from. The two differ by the error of the precursor mass.
FROM_N, FROM_C = 0, 1

_MOST_PEAKS = 110
_LIGHTEST_PREFIX = 39.0


class Nodes(NamedTuple):
    """In rising order of mass, so that node n and node `len - 1 - n` are complementary."""

    sites: Masses  # [node, 4], as evidence.py describes
    frame: Ints


@kernel
def propose_nodes(peaks: Peaks, mass: float, charge: int, loss: float) -> Nodes:
    """Read each good peak as a b and as a y ion, at each charge that it may have.

    `loss` is a neutral loss that a fragment may have suffered, or 0.
    """
    mz, traits, _, accuracy = peaks
    levels = np.empty(len(mz) - 1)
    for i in range(len(levels)):
        levels[i] = traits[i, LEVEL] - 0.4 * traits[i, IS_ISOTOPE]
    order = descending(levels)[:_MOST_PEAKS]
    lighter, priority = np.empty(4 * len(order)), np.empty(4 * len(order))
    frames = np.empty(4 * len(order), np.int32)
    count = 0
    for rank in range(len(order)):
        peak = order[rank]
        known = int(traits[peak, CHARGE])
        if traits[peak, IS_ISOTOPE] and not accuracy.is_low:
            continue
        for reading in range(4 if loss and rank < 40 else 3):
            z = max(known, 1) if reading == 3 else reading + 1
            if z > charge or not _worth_trying(z, known, rank, charge, accuracy.is_low):
                continue
            neutral = (mz[peak] - PROTON) * z + (loss if reading == 3 else 0.0)
            if accuracy.is_low:
                # Whole masses keep the errors of successive edges from adding up to a dalton.
                neutral = round(neutral / NOMINAL_SPACING) * NOMINAL_SPACING
            if min(neutral, mass - neutral) >= _LIGHTEST_PREFIX:
                lighter[count] = min(neutral, mass - neutral)
                frames[count] = FROM_N if neutral < mass - neutral else FROM_C
                # Light ions are measured best, and singly charged ones are the surest.
                priority[count] = levels[peak] - 0.3 * reading + 0.3 * (frames[count] == FROM_N)
                count += 1
    kept = _merge(lighter[:count], priority, accuracy.spread + accuracy.spread_slope * mass / 2)
    last = 2 * len(kept) + 1
    sites, frame = np.zeros((last + 1, 4)), np.empty(last + 1, np.int32)
    sites[last, PREFIX], frame[0], frame[last] = mass - WATER, FROM_N, FROM_C
    for pair in range(1, len(kept) + 1):
        sites[pair, PREFIX] = lighter[kept[pair - 1]]
        sites[last - pair, PREFIX] = mass - lighter[kept[pair - 1]]
        frame[pair] = frames[kept[pair - 1]]
        frame[last - pair] = 1 - frame[pair]
    for node in range(last + 1):
        sites[node, SUFFIX] = mass - WATER - sites[node, PREFIX]
        sites[node, PREFIX_LOSS] = sites[node, SUFFIX_LOSS] = loss
    return Nodes(sites, frame)


@leaf
def _worth_trying(z: int, known: int, rank: int, charge: int, is_low: bool) -> bool:
    if known and not is_low:
        return z == known or (z == 1 and rank < 40)
    if z == 1:
        return True
    if z == 2:
        return rank < (50 if charge > 2 else 12)
    return charge > 3 and rank < 20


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
    kept = Nodes(np.empty((count, 4)), np.empty(count, np.int32))
    kept_outputs = np.empty((count, OUTPUTS), np.float32)
    for place in range(count):
        node = chosen[place]
        kept.frame[place] = nodes.frame[node]
        for column in range(4):
            kept.sites[place, column] = nodes.sites[node, column]
        for column in range(OUTPUTS):
            kept_outputs[place, column] = outputs[node, column]
    return chosen[:count], kept, kept_outputs
