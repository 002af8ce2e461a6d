"""From a peak list to solutions, or to the reason why there are none.

The linear-time solver says whether the NC-spectrum graph has a feasible solution, and the search
spells the shortest. Failing that, tables M and N say where one modification could be.
"""

from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pepladder.chemistry.masses import PROTON, WATER
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Ints, Masses
from pepladder.sequencing.exact.residues import Residues
from pepladder.sequencing.exact.solutions import Peak, Solution
from pepladder.sequencing.exact.spelling import Edge, Search
from pepladder.solvers.compute_m import adjacency, compute_m
from pepladder.solvers.compute_n import find_modifications
from pepladder.solvers.graph import Graph, Nodes, build_edges, build_nodes
from pepladder.solvers.lce_dia import feasible_paths
from pepladder.solvers.mass_array import MAX_MASS

_ROUNDING = 1e-9  # daltons; a peak right on the edge of the tolerance still fits


class Outcome(NamedTuple):
    solutions: tuple[Solution, ...] = ()  # best first
    reason: str = ""  # why there are none, as "cause: detail"


class ExactSolver:
    """Builds its mass arrays once, so keep it for as long as the settings hold."""

    def __init__(
        self,
        masses: Sequence[float],
        places: Sequence[tuple[bool, bool, bool]],
        fragment_tol: Tolerance,
        precursor_tol: Tolerance,
        known_shifts: Sequence[tuple[int, float]] = (),
    ) -> None:
        """`places` says whether each residue may stand first, in the middle and last.

        Peaks give only the mass of a modified residue, not which residue it was. An open
        modification is therefore read as one of `known_shifts`, each a residue's index and a
        mass, where one fits, and otherwise as the residue that needs the smallest shift.
        """
        self._fragment_tol, self._precursor_tol = fragment_tol, precursor_tol
        self._residues = Residues(masses, places, known_shifts, fragment_tol.at(500))

    def solve(
        self, mz: ArrayLike, peptide_mass: float, open_mod: bool = False, limit: int = 1
    ) -> Outcome:
        """`mz` are singly charged monoisotopic peaks, and `peptide_mass` is neutral.

        Solutions of equal length are ranked by mass error. The search is bounded by a count of
        steps and not by the clock, so it gives the same answer on every machine.
        """
        if not WATER < peptide_mass <= MAX_MASS:
            return _infeasible(f"{peptide_mass:.1f} Da is not a peptide of up to {MAX_MASS:g} Da")
        peaks = self._without_precursor(np.asarray(mz, np.float64), peptide_mass)
        if not len(peaks):
            return _infeasible("the spectrum has no fragment peaks")
        fits = np.minimum(peaks - PROTON, peptide_mass - (peaks - PROTON)) > WATER
        if not fits.all():
            return _infeasible(
                f"the peak at m/z {peaks[~fits][0]:.4f} cannot be a b or y ion of a peptide "
                f"of {peptide_mass:.4f} Da"
            )
        if len(peaks) > 4 * self._residues.most_in(peptide_mass):
            return _infeasible(
                f"{len(peaks)} peaks are more than the b and y ions of a peptide of "
                f"{peptide_mass:.0f} Da, and the exact method must explain every peak"
            )
        nodes = build_nodes(peaks, peptide_mass, self._fragment_tol, self._precursor_tol)
        graph, fewest = build_edges(nodes, self._residues.inner, self._residues.outer)
        is_feasible = len(feasible_paths(graph, 1)) > 0
        outcome = self._read(nodes, graph, fewest, set(), limit) if is_feasible else None
        if open_mod and not (outcome and outcome.solutions):
            links = set(find_modifications(graph))
            if is_feasible:  # an edge may have fitted only loosely, as F does oxidised M
                links.update(_edges(graph))
            if links:
                outcome = self._read(nodes, graph, fewest, links, limit)
        return outcome or _infeasible(self._find_break(nodes, graph))

    def _without_precursor(self, mz: Masses, peptide_mass: float) -> Masses:
        """The whole peptide, with or without its water, stands for the ends of every path."""
        slack = self._fragment_tol.at(peptide_mass) + self._precursor_tol.at(peptide_mass)
        lost = peptide_mass + PROTON - mz
        return np.unique(mz[~((np.abs(lost) <= slack) | (np.abs(lost - WATER) <= slack))])

    def _read(
        self, nodes: Nodes, graph: Graph, fewest: Ints, links: Set[Edge], limit: int
    ) -> Outcome:
        starts, masses, tolerances, is_y = (column.tolist() for column in nodes[:4])
        peaks = [
            Peak(masses[each], tolerances[each] + _ROUNDING, pair, is_y[each])
            for pair in range(1, len(starts) // 2)
            for each in range(starts[pair], starts[pair + 1])
        ]
        # A light peak fixes its ion without the precursor's error, so it goes first.
        peaks.sort(key=lambda peak: (peak.pair, peak.is_heavy))
        slack = nodes.peptide_tolerance + _ROUNDING
        total = nodes.peptide_mass - slack, nodes.peptide_mass + slack
        counts = dict(zip(_edges(graph), fewest.tolist(), strict=True))
        search = Search(self._residues, peaks, total, counts, links)
        if solutions := search.best_solutions(limit):
            return Outcome(solutions)
        if search.gave_up:
            return Outcome(
                reason="too many feasible paths: none of the shortest spells a peptide that fits; "
                "try tighter tolerances or the scored method"
            )
        return _infeasible(
            "the peaks lie whole residues apart, but no one peptide fits them all and the "
            "precursor mass within the tolerances"
        )

    def _find_break(self, nodes: Nodes, graph: Graph) -> str:
        m = compute_m(adjacency(graph))
        broken = np.flatnonzero(~np.tril(m | m.T).any(axis=1))
        if not len(broken):
            return (
                "the ladders from the two ends do not meet; the precursor mass may be wrong, a "
                f"modification unlisted, or over {self._residues.max_gap:.0f} Da without a peak"
            )
        mz = nodes.ion_mass[nodes.starts[broken[0]]] + PROTON
        return (
            f"the b and y ladders break at the peak at m/z {mz:.4f}; it or one before it may be "
            "noise or another kind of ion, or a modification may be unlisted"
        )


def _edges(graph: Graph) -> list[Edge]:
    return list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))


def _infeasible(detail: str) -> Outcome:
    return Outcome(reason=f"no feasible path: {detail}")
