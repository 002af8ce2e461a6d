"""The residues that the exact method spells with, and the masses that they can make."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import product

import numpy as np

from pepladder.solvers.mass_array import MIN_STEP, NO_SUM, build_mass_array

MAX_GAP = 800.0  # the paper's h: daltons between two cleavages that show

Spelling = tuple[int, ...]  # indices of residues, N to C
Window = tuple[float, float]  # lowest and highest mass


class Residues:
    def __init__(
        self,
        masses: Sequence[float],
        places: Sequence[tuple[bool, bool, bool]],
        known_shifts: Sequence[tuple[int, float]],
        tolerance: float,
    ) -> None:
        self.masses = list(masses)
        self.max_gap = max(MAX_GAP, 2 * max(masses) + 1)
        # By (is first, is last): the residues that may stand there, lightest first.
        self.allowed = {
            (is_first, is_last): [
                index
                for index in sorted(range(len(masses)), key=masses.__getitem__)
                if (places[index][0] or not is_first)
                and (places[index][2] or not is_last)
                and (places[index][1] or is_first or is_last)
            ]
            for is_first, is_last in product((False, True), repeat=2)
        }
        step = min(max(tolerance / 4, MIN_STEP), 0.02)
        inside = [masses[index] for index in self.allowed[False, False]]
        self.inner = self.outer = build_mass_array(
            inside, np.zeros(len(inside)), self.max_gap, step
        )
        if len(inside) < len(masses):
            self.outer = build_mass_array(masses, np.zeros(len(masses)), self.max_gap, step)
        self._fewest = self.inner.fewest.tobytes(), self.outer.fewest.tobytes()
        self._known = sorted((masses[index] + shift, index, shift) for index, shift in known_shifts)

    def most_in(self, peptide_mass: float) -> int:
        return int(peptide_mass / min(self.masses)) + 1

    def fewest(self, low: float, high: float, is_last: bool) -> int:
        """As `mass_array.fewest_residues`, without the cost of calling a kernel from Python."""
        step = self.inner.step
        start, stop = max(int(low / step + 0.5), 1), max(int(high / step + 1.5), 0)
        return min(self._fewest[is_last][start:stop], default=NO_SUM)

    def known_between(self, low: float, high: float) -> list[tuple[int, float]]:
        """The residues and known shifts that together weigh this much."""
        start, stop = bisect_left(self._known, (low,)), bisect_left(self._known, (high,))
        return [(index, shift) for _, index, shift in self._known[start:stop]]
