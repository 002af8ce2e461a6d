"""A variant's other readings: the protein's own peptide, with a modification of that mass."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.modifications import C_TERM, N_TERM
from pepladder.chemistry.shifts import PROTEIN_N_TERM, Shift, unimod_shifts
from pepladder.inference.shift_rates import Change, Rates
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import MatchShares
from pepladder.sequencing.answers import MODIFIED, SHIFTED, Origin, unseen_segment
from pepladder.sequencing.candidates.buffer import LENGTH, MASS, PRECURSOR, SHIFT, Candidates
from pepladder.sequencing.graph.precursor import COARSE_FROM, Precursors
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST
from pepladder.sequencing.lookup.forms import Forms
from pepladder.sequencing.lookup.matches import variant_choices
from pepladder.sequencing.tables import SearchTables

_PLACED = 0.97  # for each residue beside the site that no ion parts from it
_FALSE_FIRST_CLEAVAGE = 0.1  # b1 is rare, so what shows that cleavage is often another ion
_ON_A_STEP = 0.9  # if the precursor is taken for a 13C peak, the change may be a dalton heavier


class Changed(NamedTuple):
    change: Change
    origins: dict[Shift, Origin]  # of each of its readings
    placed: float  # the chance that the change is one, and on this residue, if the span is right


class ChangeReader:
    def __init__(
        self, tables: SearchTables, forms: Forms, index: ProteinIndex, shares: MatchShares
    ) -> None:
        self._tables, self._forms, self._index = tables, forms, index
        self._shifts = sorted(
            {*unimod_shifts(), *Rates(shares).known}, key=lambda each: (each.mass, each)
        )
        self._held, self._outside_held = set(shares.held_proteins), shares.outside_held
        self._masses = [each.mass for each in self._shifts]

    def read(
        self, precursors: Precursors, candidates: Candidates, which: int, origin: Origin,
        is_seen: Sequence[bool], odds: float,
    ) -> Changed:  # fmt: skip
        """The candidate is a variant with these odds; `is_seen` tells of each of its cleavages."""
        table, at = self._tables.table, origin.changed_at
        length, precursor = candidates.facts[which, [LENGTH, PRECURSOR]].tolist()
        residues = candidates.residues[which, :length].tolist()
        place = FIRST if at == 0 else LAST if at == length - 1 else INNER
        usual = self._forms.residues.item(place, LETTERS.index(origin.original), 0)
        own = candidates.values.item(which, SHIFT) + table.mass[residues[at]] - table.mass[usual]
        residues[at] = usual
        span = "".join(LETTERS[table.letter[each]] for each in residues)
        tolerance = precursors.tolerance.item(precursor)
        is_coarse = tolerance >= COARSE_FROM
        observed = (precursors.mass if is_coarse else precursors.stated).item(precursor)
        mass = float(observed - candidates.values.item(which, MASS) + own)
        reach = 0.55 if is_coarse else tolerance
        places = self._index.find(span)
        is_held = any(each.protein in self._held for each in places)
        odds *= 1.0 if is_held else self._outside_held
        first, last = unseen_segment(is_seen[: length - 1], at)
        ends = {N_TERM: 0} if first <= 1 else {}
        if ends and any(self._begins_protein(*each) for each in places):
            ends[PROTEIN_N_TERM] = 0
        ends |= {C_TERM: last} if last == length - 1 else {}
        nearest = sorted(range(first, last + 1), key=lambda each: abs(each - at))
        # A modification is one named change, where a variant is one of very many.
        named = odds * variant_choices(origin.kind, length, self._tables.accuracy.is_low)
        own_error = 0.0 if origin.kind == SHIFTED else own - mass
        readings, origins = {}, {}
        low, high = (
            bisect_left(self._masses, mass - reach),
            bisect_right(self._masses, mass + reach),
        )
        for shift in self._shifts[low:high]:
            allowed = nearest if not shift.terminus else [ends.get(shift.terminus, -1)]
            sites = (each for each in allowed if each >= 0 and shift.letter in ("", span[each]))
            if (site := next(sites, None)) is not None:
                misfit = ((shift.mass - mass) ** 2 - own_error**2) / (reach / 2) ** 2
                readings[shift] = named * math.exp(-misfit / 2)
                readings[shift] *= _FALSE_FIRST_CLEAVAGE if site < first else 1.0
                origins[shift] = Origin(MODIFIED, at, origin.original, usual, site, *shift)
        sites_allowed = (*[N_TERM] * (first == 0), *dict.fromkeys(span[each] for each in nearest))
        protein = places[0].protein if places else -1
        change = Change(odds, span, protein, mass, reach, sites_allowed, readings)
        placed = _PLACED ** (last - first) * (_ON_A_STEP if precursors.steps[precursor] else 1.0)
        return Changed(change, origins, placed)

    def _begins_protein(self, protein: int, start: int) -> bool:
        return start == 0 or (start == 1 and self._index.sequence(protein)[0] == "M")
