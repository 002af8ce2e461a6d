"""Spell feasible solutions as residues, shortest first.

An edge of the graph has the errors of two peaks in it, so a path only suggests a peptide. The
search lays down residues with their exact masses. Like Compute-M it works from both ends inwards:
each peak in turn must fit the growing b ion, the growing y ion, or the complement of either.

It is deepened one residue at a time, and pruned by table N with counts in place of truth values.
For ends at x_i and y_j, with m = max(i, j) + 1 and c the fewest residues on an edge,

    F(i, j) = min(c(x_i, x_m) + F(m, j), c(y_m, y_j) + F(i, m)),    or c(x_i, y_j) if m > k.
"""

import math
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from typing import NamedTuple

from pepladder.chemistry.masses import WATER
from pepladder.sequencing.exact.residues import Residues, Spelling, Window
from pepladder.sequencing.exact.solutions import Peak, Shortlist, Solution
from pepladder.solvers.mass_array import NO_SUM

MAX_STEPS = 300_000  # of about a microsecond each
MAX_RANKED = 256  # solutions that are gathered to be ranked by mass error

_MODIFIED = -1  # holds the place of the modified residue until the rest is spelt

Edge = tuple[int, int]


class _End(NamedTuple):
    """The b or the y ion so far. Its mass is exact unless it holds the modification."""

    spelling: Spelling
    low: float
    high: float
    pair: int


class _EnoughError(Exception):
    """The steps or the room for solutions have run out."""


class Search:
    def __init__(
        self,
        residues: Residues,
        peaks: list[Peak],
        total: Window,
        fewest: Mapping[Edge, int],
        links: Set[Edge],
    ) -> None:
        """`peaks` are ordered by pair. A solution uses one of `links`, if there are any."""
        self._residues, self._peaks, self._total = residues, peaks, total
        self._fewest, self._links = fewest, links
        self._k = peaks[-1].pair
        self._shortlist = Shortlist(residues, peaks, total)
        self._bounds: dict[tuple[int, int, bool], float] = {}
        self._dead_ends: set[tuple[float, ...]] = set()
        self._steps, self._room = 0, MAX_RANKED
        self._wants_more = True  # a branch was cut for want of residues

    def best_solutions(self, limit: int) -> tuple[Solution, ...]:
        self._room = max(MAX_RANKED, limit)
        ends = _End((), 0.0, 0.0, 0), _End((), WATER, WATER, 0)
        length = int(min(self._bound(0, 0, bool(self._links)), NO_SUM))
        with suppress(_EnoughError):
            while self._wants_more and len(self._shortlist) < limit:
                self._wants_more = False
                self._dead_ends.clear()
                self._walk(0, ends, self._total, length, bool(self._links))
                length += 1
        return self._shortlist.best(limit)

    @property
    def gave_up(self) -> bool:
        return self._steps > MAX_STEPS

    def _bound(self, i: int, j: int, needs_link: bool) -> float:
        """F(i, j), with one link of one residue among its edges if that is still needed."""
        if (i, j, needs_link) not in self._bounds:
            m, last = max(i, j) + 1, 2 * self._k + 1
            moves = [((i, m), m, j), ((last - m, last - j), i, m)]
            options = [math.inf]
            if m > self._k and i == j:
                options.append(1)  # one pair may stand for two cleavages, with no edge between
            elif m > self._k and needs_link:
                options.append(1 if (i, last - j) in self._links else math.inf)
            elif m > self._k:
                options.append(self._fewest.get((i, last - j), math.inf))
            else:
                for edge, x, y in moves:
                    if edge in self._fewest:
                        options.append(self._fewest[edge] + self._bound(x, y, needs_link))
                    if needs_link and edge in self._links:
                        options.append(1 + self._bound(x, y, False))
            self._bounds[i, j, needs_link] = min(options)
        return self._bounds[i, j, needs_link]

    def _walk(
        self, done: int, ends: tuple[_End, _End], total: Window, left: int, needs_link: bool
    ) -> bool:
        """Explain the peaks from `done` on with `left` residues. Says if the ends ever met."""
        self._spend(8)
        if done == len(self._peaks):
            return self._join(ends, total, left, needs_link)
        # Anagrams reach the same state, and would each fail in the same way.
        masses = (round(mass, 6) for mass in (*ends[0][1:], *ends[1][1:], *total))
        state = (done, left, needs_link, *masses)
        if state in self._dead_ends:
            return False
        peak, is_joined = self._peaks[done], False
        fits = [_fit(peak, end, total) if end.pair == peak.pair else None for end in ends]
        if total in fits:
            return self._walk(done + 1, ends, total, left, needs_link)
        for side, end in enumerate(ends):
            if narrowed := fits[side]:
                is_joined |= self._walk(done + 1, ends, narrowed, left, needs_link)
            if end.pair == peak.pair:
                continue
            for moved, still_needs in self._moves(peak, ends, side, total, left, needs_link):
                if narrowed := _fit(peak, moved, total):
                    after = (ends[0], moved) if side else (moved, ends[1])
                    rest = left - len(moved.spelling) + len(end.spelling)
                    is_joined |= self._walk(done + 1, after, narrowed, rest, still_needs)
        if not is_joined:
            self._dead_ends.add(state)
        return is_joined

    def _moves(
        self, peak: Peak, ends: tuple[_End, _End], side: int, total: Window, left: int, link: bool
    ) -> Iterator[tuple[_End, bool]]:
        """The ways to grow one end up to the peak, and whether each still needs the link."""
        end, last = ends[side], 2 * self._k + 1
        low, high = (total[0] - peak.mass, total[1] - peak.mass) if peak.is_heavy else peak[:1] * 2
        low, high = low - peak.tolerance, high + peak.tolerance
        i, j = (ends[0].pair, peak.pair) if side else (peak.pair, ends[1].pair)
        edge = (last - peak.pair, last - end.pair) if side else (end.pair, peak.pair)
        if edge in self._fewest and self._affords(
            left, self._fewest[edge] + self._bound(i, j, link)
        ):
            most = left - int(self._bound(i, j, link))
            places = not (side or end.spelling), bool(side and not end.spelling)
            for piece, mass in self._fill(low - end.high, high - end.low, most, *places):
                spelling = piece + end.spelling if side else end.spelling + piece
                grown = max(end.low + mass, low), min(end.high + mass, high)
                yield _End(spelling, *grown, peak.pair), link
        if link and edge in self._links and self._affords(left, 1 + self._bound(i, j, False)):
            spelling = (_MODIFIED, *end.spelling) if side else (*end.spelling, _MODIFIED)
            yield _End(spelling, low, high, peak.pair), False

    def _affords(self, left: int, needed: float) -> bool:
        self._wants_more |= left < needed < NO_SUM
        return needed <= left

    def _fill(
        self, low: float, high: float, most: int, is_first: bool, is_last: bool
    ) -> Iterator[tuple[Spelling, float]]:
        """Every string of up to `most` residues whose mass lies in the window."""
        residues, masses = self._residues, self._residues.masses
        self._spend(4)
        for index in residues.allowed[is_first, is_last]:
            if low <= masses[index] <= high:
                yield (index,), masses[index]
        for index in residues.allowed[is_first, False]:
            mass = masses[index]
            if mass >= high or (most == 1 and self._wants_more):
                break
            self._spend(1)
            if self._affords(most, 1 + residues.fewest(low - mass, high - mass, is_last)):
                for rest, more in self._fill(low - mass, high - mass, most - 1, False, is_last):
                    yield (index, *rest), mass + more

    def _join(self, ends: tuple[_End, _End], total: Window, left: int, needs_link: bool) -> bool:
        b, y = ends
        pieces: Iterator[tuple[Spelling, float]] = iter([((_MODIFIED,), 0.0)])
        if not needs_link:
            low, high = total[0] - b.high - y.high, total[1] - b.low - y.low
            pieces = self._fill(low, high, left, not b.spelling, not y.spelling)
        is_joined = False
        for piece, _ in pieces:
            spelling, is_joined = b.spelling + piece + y.spelling, True
            if self._links:
                site, spare = spelling.index(_MODIFIED), left - len(piece)
                self._wants_more |= not spare
                self._spend(len(self._peaks) * (40 if spare else 2))
                self._shortlist.offer_modified(spelling[:site], spelling[site + 1 :], total, spare)
            else:
                self._spend(len(self._peaks))
                self._shortlist.offer(Solution(spelling))
            if len(self._shortlist) >= self._room:
                raise _EnoughError
        return is_joined

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self.gave_up:
            raise _EnoughError


def _fit(peak: Peak, end: _End, total: Window) -> Window | None:
    """The peptide masses at which the peak is the end's ion or its complement."""
    if end.low - peak.tolerance <= peak.mass <= end.high + peak.tolerance:
        return total
    low = max(total[0], end.low + peak.mass - peak.tolerance)
    high = min(total[1], end.high + peak.mass + peak.tolerance)
    return (low, high) if low <= high else None
