"""The peptides that a run has established, and their relatives, by mass."""

import heapq
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import PROTON, WATER
from pepladder.consensus.notes import Consensus
from pepladder.consensus.relatives import JOINED, SAME, Relatives, Residues
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf, with_fixed_types
from pepladder.proteins.index import Bytes
from pepladder.sequencing.answers import Answer, Key
from pepladder.sequencing.candidates.buffer import LONGEST_PEPTIDE, NO_SHIFT, Spelt
from pepladder.sequencing.candidates.gap_filling import make_room
from pepladder.sequencing.graph.evidence import peak_strength
from pepladder.sequencing.graph.precursor import Precursors
from pepladder.sequencing.graph.residues import FIRST, LAST
from pepladder.sequencing.lookup.spans import mass_window
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.tables import SearchTables
from pepladder.spectra.cleaning import Peaks

ESTABLISHED_FROM = 0.2  # confidence; a less likely peptide would seldom win where it is offered

# For each kind of relative, about what share of a run's spectra is of one.
_SHARES = (0.1, 0.02, 0.02, 0.02, 0.01)
_PSEUDOCOUNT = 50  # peptides of each kind, so that a small library is not trusted the more
# The surest are kept, so that memory is bounded.
_MOST_CLUSTERS = 60_000
_MOST_FORMS = 600_000
_OFFERED = 3  # peptides to one spectrum
_END = 4  # residues by which an established peptide is known as one end of a longer one
_LEAST_SUPPORT = 0.12  # mean strength of the ions of a peptide that is worth ranking


class Offer(NamedTuple):
    answer: Answer  # with the probability that what it comes from was read right
    log_prior: float  # that a spectrum of the run is of this peptide


class _Forms(NamedTuple):
    """The established peptides and their relatives, by ascending mass."""

    mass: Masses
    start: Ints  # in `residues`
    length: Ints
    source: Ints  # the peptide that it comes from
    kind: Bytes
    residues: Bytes


class Library:
    def __init__(self, established: Iterable[Consensus], tables: SearchTables) -> None:
        """The same for any order of `established`."""
        self._table, self._relatives = tables.table, Relatives(tables)
        self._masses: list[float] = tables.table.mass.tolist()
        by_peptide: dict[Key, list[Consensus]] = defaultdict(list)
        for each in heapq.nsmallest(
            _MOST_CLUSTERS, established, lambda each: (-each.answers[0].probability, each.cluster)
        ):
            by_peptide[each.answers[0].key].append(each)
        # Two sources of each, as a spectrum is not offered what it helped to establish.
        self._sources = [each[:2] for each in by_peptide.values()]
        self._by_end: dict[tuple[int, Residues], int] = {}
        self._forms = self._list_forms()
        counts = np.bincount(self._forms.kind, minlength=len(_SHARES)).tolist()
        counts[JOINED] = counts[SAME] ** 2
        self._log_priors = [
            math.log(share / (count + _PSEUDOCOUNT))
            for share, count in zip(_SHARES, counts, strict=True)
        ]

    def offers(self, search: Search, so_far: Sequence[Answer], cluster: int) -> list[Offer]:
        """For a prepared search, the few peptides whose b and y ions it has most of."""
        forms, offers = self._forms, []
        for form in _best_supported(forms, self._table.mass, search.peaks, search.precursors):
            if source := self._source(forms.source.item(form), cluster):
                start, kind = forms.start.item(form), forms.kind.item(form)
                residues = tuple(forms.residues[start : start + forms.length.item(form)].tolist())
                answer = source if kind == SAME else Answer(Spelt(residues), source.probability)
                offers.append(Offer(answer, self._log_priors[kind]))
        joined = next(self._joined(search.precursors, so_far, cluster), None)
        return offers[:_OFFERED] + ([Offer(joined, self._log_priors[JOINED])] if joined else [])

    def _list_forms(self) -> _Forms:
        mass, letters = array("d"), bytearray()
        start, length, source, kind = array("i"), array("i"), array("i"), array("B")
        for number, (best, *_) in enumerate(self._sources):
            peptide = best.answers[0].peptide
            forms = [(SAME, peptide.residues)]
            if len(mass) < _MOST_FORMS and peptide.shift_at == NO_SHIFT:
                forms += self._relatives.of(peptide.residues)
                self._by_end.setdefault((FIRST, peptide.residues[:_END]), number)
                self._by_end.setdefault((LAST, peptide.residues[-_END:]), number)
            for how, residues in forms:
                mass.append(self._mass(residues) + peptide.shift)
                start.append(len(letters))
                length.append(len(residues))
                source.append(number)
                kind.append(how)
                letters += bytes(residues)
        order = np.argsort(mass, kind="stable")
        columns = [np.asarray(each)[order] for each in (mass, start, length, source, kind)]
        return _Forms._make([*columns, np.array(letters, np.uint8)])

    def _source(self, number: int, cluster: int) -> Answer | None:
        others = (each for each in self._sources[number] if each.cluster != cluster)
        return next((each.answers[0] for each in others), None)

    def _mass(self, residues: Residues) -> float:
        return WATER + sum(map(self._masses.__getitem__, residues))

    def _joined(
        self, precursors: Precursors, so_far: Sequence[Answer], cluster: int
    ) -> Iterator[Answer]:
        """Two peptides with a missed cleavage between them, of which one ends as an answer does."""
        forms, which = self._forms, precursors.log_probability.argmax()
        whole = precursors.mass[which] + WATER + self._relatives.terminal_mass
        reach = min(precursors.tolerance[which], 0.5)
        for end, part in ((LAST, slice(-_END, None)), (FIRST, slice(_END))):
            numbers = (self._by_end.get((end, each.peptide.residues[part])) for each in so_far)
            for number in dict.fromkeys(numbers):
                if number is None or not (known := self._source(number, cluster)):
                    continue
                rest = whole - self._mass(known.peptide.residues)
                low, high = np.searchsorted(forms.mass, (rest - reach, rest + reach)).tolist()
                for source in np.sort(forms.source[low:high][forms.kind[low:high] == SAME]):
                    other = self._source(source, cluster)
                    if other and other.peptide.shift_at == NO_SHIFT:
                        head, tail = (known, other) if end == FIRST else (other, known)
                        both = self._relatives.placed(head.peptide.residues + tail.peptide.residues)
                        if len(both) <= LONGEST_PEPTIDE:
                            yield Answer(Spelt(both), known.probability * other.probability)


@kernel
def best_supported(forms: _Forms, masses: Masses, peaks: Peaks, precursors: Precursors) -> Ints:
    """Among the forms that have a precursor's mass."""
    best, merits = np.zeros((2 * _OFFERED, 1), np.int32), np.full(2 * _OFFERED, -np.inf)
    for which in range(len(precursors.mass)):
        centre, reach = mass_window(precursors, which)
        form, high = 0, len(forms.mass)
        while form < high:
            middle = (form + high) // 2
            is_light = forms.mass[middle] < centre - reach
            form, high = (middle + 1, high) if is_light else (form, middle)
        while form < len(forms.mass) and forms.mass[form] <= centre + reach:
            length = forms.length[form]
            support = _support(forms, form, masses, peaks, precursors.charge[which] > 2)
            if support > _LEAST_SUPPORT * min(length - 1, 10):
                merit = support / math.sqrt(length) + 0.2 * (forms.kind[form] == SAME)
                slot = make_room(merits, best, merit)
                if slot >= 0:
                    best[slot, 0] = form
            form += 1
    count = 0
    while count < len(merits) and merits[count] > -np.inf:
        count += 1
    return best.ravel()[:count]


@leaf
def _support(forms: _Forms, form: int, masses: Masses, peaks: Peaks, doubly: bool) -> float:
    """The sum over its cleavages of the best b or y ion."""
    support, prefix = 0.0, 0.0
    for i in range(forms.length[form] - 1):
        prefix += masses[forms.residues[forms.start[form] + i]]
        b, y = prefix + PROTON, forms.mass[form] - prefix + PROTON
        seen = max(peak_strength(peaks, b), peak_strength(peaks, y))
        for ion in (b, y):
            seen = max(seen, peak_strength(peaks, (ion + PROTON) / 2) if doubly else 0.0)
        support += seen
    return support


_best_supported = with_fixed_types(best_supported)
