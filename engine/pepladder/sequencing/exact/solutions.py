"""Check and rank whole solutions, and name the residue that carries an open modification."""

from bisect import bisect_left
from itertools import accumulate
from statistics import median
from typing import NamedTuple

from pepladder.chemistry.masses import WATER
from pepladder.sequencing.exact.residues import Residues, Spelling, Window

MAX_SHIFT = 500.0


class Solution(NamedTuple):
    residues: Spelling
    shift: float | None = None  # of the open modification
    segment: tuple[int, int] | None = None  # first and last position that may carry it, from 0


class Peak(NamedTuple):
    mass: float  # m/z less the proton
    tolerance: float
    pair: int  # its nodes are x_pair and y_pair
    is_heavy: bool  # heavier than its complement


class Shortlist:
    """The solutions whose own mass fits the precursor, and whose own ions fit every peak."""

    def __init__(self, residues: Residues, peaks: list[Peak], total: Window) -> None:
        self._residues, self._peaks = residues, peaks
        self._mass, self._tolerance = (total[0] + total[1]) / 2, (total[1] - total[0]) / 2
        self._ranks: dict[Solution, tuple[float, ...]] = {}

    def __len__(self) -> int:
        return len(self._ranks)

    def best(self, limit: int) -> tuple[Solution, ...]:
        return tuple(sorted(self._ranks, key=self._ranks.__getitem__)[:limit])

    def offer(self, solution: Solution, site: int = 0, is_unknown: bool = False) -> None:
        """`site` carries the shift. An unknown shift counts as one more residue."""
        if solution in self._ranks:
            return
        masses = [self._residues.masses[index] for index in solution.residues]
        masses[site] += solution.shift or 0
        *prefixes, whole = accumulate(masses)
        whole += WATER
        ions = sorted([*prefixes, *(whole - prefix for prefix in prefixes)])
        misfit = ((whole - self._mass) / self._tolerance) ** 2
        for mass, tolerance, _, _ in self._peaks:
            place = bisect_left(ions, mass)
            error = min(abs(ion - mass) for ion in ions[max(place - 1, 0) : place + 1])
            if error > tolerance:
                return
            misfit += (error / tolerance) ** 2
        length = len(masses) + is_unknown
        self._ranks[solution] = length, is_unknown, round(misfit, 3), abs(solution.shift or 0)

    def offer_modified(self, head: Spelling, tail: Spelling, total: Window, spare: int) -> None:
        """Between the two, put a residue with a known shift.

        With a residue to spare, also try that beside a plain residue, and an unknown shift.
        """
        residues, site = self._residues, len(head)
        around = WATER + sum(residues.masses[index] for index in head + tail)
        low, high = total[0] - around, total[1] - around
        alone = residues.allowed[not head, not tail]
        for index, shift in residues.known_between(low, high):
            if index in alone:
                self.offer(Solution((*head, index, *tail), shift, (site, site)), site)
        if not spare:
            return
        paired = residues.allowed[not head, False], residues.allowed[False, not tail]
        for offset in (0, 1):
            for other in paired[1 - offset]:
                beside = residues.masses[other]
                for index, shift in residues.known_between(low - beside, high - beside):
                    if index in paired[offset]:
                        spelling = head + ((other, index) if offset else (index, other)) + tail
                        self.offer(Solution(spelling, shift, (site, site + 1)), site + offset)
        gap = self._estimate_mass(head, tail, total) - around
        for index in alone:
            shift = round(gap - residues.masses[index], 6)
            if gap > WATER and shift <= MAX_SHIFT:
                solution = Solution((*head, index, *tail), shift, (site, site))
                self.offer(solution, site, is_unknown=True)

    def _estimate_mass(self, head: Spelling, tail: Spelling, total: Window) -> float:
        """The ions that hold an unknown shift may weigh the peptide better than the precursor."""
        masses = self._residues.masses
        unshifted = [
            *accumulate(masses[index] for index in head),
            *(WATER + mass for mass in accumulate(masses[index] for index in reversed(tail))),
        ]
        sums = [
            ion + mass
            for mass, tolerance, _, _ in self._peaks
            for ion in unshifted
            if total[0] - tolerance <= ion + mass <= total[1] + tolerance
        ]
        inset = min(1e-6, (total[1] - total[0]) / 2)  # the shift is yet to be rounded
        return min(max(median(sums or [self._mass]), total[0] + inset), total[1] - inset)
