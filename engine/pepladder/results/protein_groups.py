"""The fewest proteins that explain the matched peptides."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pepladder.proteins.places import moved, places_in
from pepladder.results.peptides import DistinctPeptide, PeptideList, grouped_q_values

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

LEAST_CONFIDENCE = 0.5  # of a peptide that speaks for a protein


class Covering(NamedTuple):
    peptide: DistinctPeptide
    start: int  # residues of the protein before it


@dataclass(slots=True)
class ProteinGroup:
    """Proteins that hold the very same peptides. The first in the FASTA stands for them."""

    accession: str
    description: str
    sequence: str
    others: list[str]
    coverings: list[Covering]  # of all its peptides, shared or not, by their start
    peptides: list[DistinctPeptide]  # those that no better group has taken
    unique_peptides: int = 0  # in no other group
    q_value: float = 1.0

    @property
    def confidence(self) -> float:
        return round(1 - math.prod(1 - each.confidence for each in self.peptides), 6)

    @property
    def spectra(self) -> Counter[str]:
        return sum((each.spectra for each in self.peptides), Counter())

    @property
    def coverage(self) -> float:
        covered = {
            start + i
            for peptide, start in self.coverings
            for i in range(len(peptide.best.sequence))
        }
        return round(len(covered) / len(self.sequence), 4)

    @property
    def variants(self) -> list[str]:
        """Counted from the protein's first residue."""
        found = {
            moved(each.best.variant, start) for each, start in self.coverings if each.best.variant
        }
        return [spelling for _, spelling in sorted(found)]


@dataclass(slots=True)
class _Protein:
    index: "ProteinIndex"
    number: int
    starts: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # by peptide


def group_proteins(
    listed: PeptideList, indexes: Mapping[str, "ProteinIndex"]
) -> list[ProteinGroup]:
    """The most confident first. `indexes` has the proteins of each file that was given some."""
    peptides = [
        each
        for each in listed.peptides
        if each.best.proteins and each.best.file in indexes and each.confidence >= LEAST_CONFIDENCE
    ]
    proteins: dict[tuple[str, int], _Protein] = {}
    for number, peptide in enumerate(peptides):
        index = indexes[peptide.best.file]
        for protein, start in places_in(index, peptide.best.sequence, peptide.best.variant):
            # Runs with different FASTA files may share a protein.
            key = index.accession(protein), hash(index.sequence(protein))
            proteins.setdefault(key, _Protein(index, protein)).starts[number].append(start)
    alike: dict[frozenset[int], list[_Protein]] = defaultdict(list)
    for each in sorted(proteins.values(), key=lambda each: each.number):
        alike[frozenset(each.starts)].append(each)
    chosen = _cover(list(alike), [each.confidence for each in peptides])
    holders = Counter(number for held, _ in chosen for number in held)
    groups = []
    for held, taken in chosen:
        first, *others = alike[held]
        coverings = [Covering(peptides[n], start) for n in held for start in first.starts[n]]
        groups.append(
            ProteinGroup(
                accession=first.index.accession(first.number),
                description=first.index.description(first.number),
                sequence=first.index.sequence(first.number),
                others=[each.index.accession(each.number) for each in others],
                coverings=sorted(
                    coverings, key=lambda each: (each.start, each.peptide.best.sequence)
                ),
                peptides=[peptides[number] for number in sorted(taken)],
                unique_peptides=sum(holders[number] == 1 for number in held),
            )
        )
    groups.sort(key=lambda group: (-group.confidence, -len(group.peptides)))
    matched = sum(
        (listed.confidences.get(kind, Counter()) for kind in ("exact", "variant")), Counter()
    )
    q_values = grouped_q_values([group.confidence for group in groups], matched)
    for group, q_value in zip(groups, q_values, strict=True):
        group.q_value = q_value
    return groups


def _cover(
    sets: list[frozenset[int]], weights: list[float]
) -> list[tuple[frozenset[int], frozenset[int]]]:
    """Greedily, the set that adds most; each with what it added."""

    def entry(number: int, left: frozenset[int]) -> tuple[float, int, int]:
        return -math.fsum(weights[each] for each in left), -len(sets[number]), number

    queue = sorted(entry(number, held) for number, held in enumerate(sets))
    taken: set[int] = set()
    chosen = []
    while queue:
        was = heapq.heappop(queue)
        left = sets[was[2]] - taken
        if left and (now := entry(was[2], left)) != was:
            heapq.heappush(queue, now)
        elif left:
            chosen.append((sets[was[2]], left))
            taken |= left
    return chosen
