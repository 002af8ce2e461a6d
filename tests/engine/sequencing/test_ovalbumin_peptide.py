"""The paper's experiment, on simulated spectra: whole-number masses, isotopes, water, noise."""

from dataclasses import replace
from itertools import accumulate, combinations_with_replacement

import numpy as np

from pepladder.chemistry.masses import PROTON, RESIDUE_MASSES
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.solvers.compute_q import best_paths
from pepladder.solvers.edge_order import GAINS_WATER, LOSES_WATER, PLAIN
from pepladder.spectra.cleaning import merge_isotopes
from pepladder.spectra.mass_error import fragment_accuracy
from pepladder.spectra.simulate import ION_TRAP, simulate


def whole(mass):
    return np.round(np.divide(mass, 1.0005)).astype(int).tolist()


PEPTIDE = Peptide.parse("GGLEPINFQTAADQAR")
MASS = whole(PEPTIDE.mass)
LADDER = list(accumulate(whole(residue.mass) for residue in PEPTIDE.residues))
CONDITIONS = replace(ION_TRAP, missing=0, water_losses=0.4, noise_peaks=40)

ONE = set(whole(list(RESIDUE_MASSES.values())))
TWO = set(map(sum, combinations_with_replacement(ONE, 2))) - ONE
# Length, kind, and the price of what the edge takes for granted.
EDGES = [
    *((length, PLAIN, 0.15) for length in ONE),
    *((length, PLAIN, 0.4) for length in TWO),
    *((length - 18, LOSES_WATER, 0.5) for length in ONE),
    *((length + 18, GAINS_WATER, 0.5) for length in ONE),
    (18, GAINS_WATER, 0.5),
]


def read_ladder(mz, intensity, use_water=True):
    """The best path's prefix masses with lost water put back, and its kinds of edge."""
    accuracy = fragment_accuracy(Tolerance(0.5))
    merged, _, is_isotope = merge_isotopes(mz, intensity.astype(np.float64), 3, accuracy)
    evidence = {}
    for mass, height in zip(whole(mz[~is_isotope] - PROTON), merged[~is_isotope], strict=True):
        if 18 < (lighter := min(mass, MASS - mass)) < MASS / 2:
            evidence[lighter] = evidence.get(lighter, 0) + np.sqrt(height / merged.max())
    nodes = [0, *sorted([*evidence, *(MASS - mass for mass in evidence)]), MASS - 18]
    number = {mass: node for node, mass in enumerate(nodes)}
    edges = [
        (number[end - length], number[end], evidence.get(min(end, MASS - end), 0) - price, kind)
        for end in nodes
        for length, kind, price in EDGES
        if end - length in number and (use_water or kind == PLAIN)
    ]
    types = np.int32, np.int32, np.float32, np.int8
    source, target, score, kind = map(np.array, zip(*edges, strict=True), types)
    paths = best_paths(len(nodes), source, target, score, kind, False, 1, 0.0)
    path = paths.edges[0, : paths.lengths[0]]
    lost = np.cumsum((kind[path] == LOSES_WATER).astype(int) - (kind[path] == GAINS_WATER))
    return sorted(set((np.array(nodes)[target[path]] + 18 * lost).tolist())), set(kind[path])


def test_the_whole_ladder_is_read_at_one_dalton():
    spectra = [simulate(PEPTIDE, 2, CONDITIONS, seed) for seed in range(20)]
    ladders = [read_ladder(spectrum.mz, spectrum.intensity)[0] for spectrum in spectra]
    assert ladders.count(LADDER) >= 15
    # GG weighs the same as N, and b13 can pass for an isotope of y12 less water.
    assert all(set(LADDER) - set(ladder) <= {LADDER[0], LADDER[12]} for ladder in ladders)


def test_cleavages_that_show_only_less_water_need_the_water_edges():
    spectrum = simulate(PEPTIDE, 2, replace(CONDITIONS, water_losses=0))
    mz, masses = spectrum.mz.copy(), np.array(whole(spectrum.mz - PROTON))
    hidden = np.add.outer(LADDER[9:12], [0, 1, 2])  # b10 to b12, with their isotopes
    mz[np.isin(masses, hidden)] -= 18.0106
    kept = np.flatnonzero(~np.isin(masses, MASS + 2 - hidden))
    kept = kept[np.argsort(mz[kept])]
    ladder, kinds = read_ladder(mz[kept], spectrum.intensity[kept])
    assert ladder in (LADDER, LADDER[1:])
    assert kinds == {PLAIN, LOSES_WATER, GAINS_WATER}
    assert not set(LADDER[9:12]) & set(read_ladder(mz[kept], spectrum.intensity[kept], False)[0])
