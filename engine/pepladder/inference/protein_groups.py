"""The fewest proteins that explain the matched peptides."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from pepladder.inference.amounts import Amount, total
from pepladder.inference.peptide_fdr import q_values_of
from pepladder.inference.peptides import DistinctPeptide
from pepladder.inference.random_matches import genuine_probabilities
from pepladder.proteins.places import by_fit, moved, places_in

if TYPE_CHECKING:
    from pepladder.proteins.index import Names, ProteinIndex

LEAST_CONFIDENCE = 0.5  # of a peptide that speaks for a protein

Numbers = tuple[int, ...]  # of peptides, ascending


class Covering(NamedTuple):
    peptide: DistinctPeptide
    start: int  # residues of the protein before it


@dataclass(slots=True)
class ProteinGroup:
    """Proteins that hold the very same peptides. The first in the FASTA stands for them."""

    accession: str
    description: str
    names: "Names"
    sequence: str
    others: list[str]
    coverings: list[Covering]  # of all its peptides, shared or not, by their start
    peptides: list[DistinctPeptide]  # those that no better group has taken
    confidence: float  # that one of those is right, and not in it by chance
    unique_peptides: int = 0  # in no other group
    q_value: float = 1.0
    contaminant: bool = False  # one of its proteins is

    @property
    def spectra(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for each in self.peptides:
            for file, count in each.spectra.items():
                counts[file] += count
        return counts

    @property
    def amounts(self) -> dict[str, Amount]:
        """By file: the sum over `peptides`, so that one which is shared counts once."""
        parts = defaultdict(list)
        for each in self.peptides:
            for file, amount in each.amounts.items():
                parts[file].append(amount)
        return {file: total(own) for file, own in parts.items()}

    @property
    def coverage(self) -> float:
        covered = bytearray(len(self.sequence))
        for peptide, start in self.coverings:
            covered[start : start + len(peptide.sequence)] = b"\1" * len(peptide.sequence)
        return round(covered.count(1) / len(self.sequence), 4)

    def variants(self, keeps: Callable[[DistinctPeptide], bool]) -> list[str]:
        """Those of the peptides that pass, counted from the protein's first residue."""
        changed = (each for each in self.coverings if each.peptide.variant and keeps(each.peptide))
        found = {moved(each.variant, start) for each, start in changed}
        return [spelling for _, spelling in sorted(found)]


@dataclass(slots=True)
class _Protein:
    index: "ProteinIndex"
    number: int
    # For each place of a peptide in it. Sets and dicts would take 100 MB more on a long run.
    peptides: list[int] = field(default_factory=list)  # ascending
    starts: list[int] = field(default_factory=list)


def group_proteins(
    listed: Sequence[DistinctPeptide],
    indexes: Mapping[str, "ProteinIndex"],
    enzymes: Mapping[str, str],
) -> list[ProteinGroup]:
    """The most confident first. Both mappings are by file, of those that were given proteins."""
    peptides, weights = _witnesses(listed, indexes)
    proteins: dict[tuple[str, int], _Protein] = {}

    @cache
    def protein_at(index: "ProteinIndex", number: int) -> _Protein:
        # Runs with different FASTA files may share a protein.
        key = index.accession(number), hash(index.sequence(number))
        return proteins.setdefault(key, _Protein(index, number))

    for number, peptide in enumerate(peptides):
        index = indexes[peptide.file]
        places = places_in(index, peptide.sequence, peptide.variant)
        fitting = by_fit(index, places, len(peptide.sequence), enzymes[peptide.file])
        for protein, start in next(fitting, []):
            holder = protein_at(index, protein)
            holder.peptides.append(number)
            holder.starts.append(start)
    alike: dict[Numbers, list[_Protein]] = defaultdict(list)
    for each in sorted(proteins.values(), key=lambda each: each.number):
        alike[tuple(dict.fromkeys(each.peptides))].append(each)
    chosen = _cover(list(alike), weights)
    holders = Counter(number for held, _ in chosen for number in held)
    groups = []
    for held, taken in chosen:
        first, *others = alike[held]
        coverings = list(map(Covering, (peptides[n] for n in first.peptides), first.starts))
        groups.append(
            ProteinGroup(
                accession=first.index.accession(first.number),
                description=first.index.description(first.number),
                names=first.index.names(first.number),
                sequence=first.index.sequence(first.number),
                others=[each.index.accession(each.number) for each in others],
                coverings=sorted(coverings, key=lambda each: (each.start, each.peptide.sequence)),
                peptides=[peptides[number] for number in taken],
                confidence=round(1 - math.prod(1 - weights[number] for number in taken), 6),
                unique_peptides=sum(holders[number] == 1 for number in held),
                contaminant=any(each.index.is_contaminant(each.number) for each in alike[held]),
            )
        )
    groups.sort(key=lambda group: (-group.confidence, -len(group.peptides)))
    q_values = q_values_of([group.confidence for group in groups], weights)
    for group, q_value in zip(groups, q_values, strict=True):
        group.q_value = q_value
    return groups


def _witnesses(
    listed: Sequence[DistinctPeptide], indexes: Mapping[str, "ProteinIndex"]
) -> tuple[list[DistinctPeptide], list[float]]:
    """The matched peptides, and for each the probability that it came from one of its proteins."""
    credible = [
        each
        for each in listed
        if each.match and each.file in indexes and each.confidence >= LEAST_CONFIDENCE
    ]
    genuine = genuine_probabilities(credible, indexes)[[bool(each.proteins) for each in credible]]
    matched = [each for each in credible if each.proteins]
    return matched, (genuine * [each.confidence for each in matched]).round(6).tolist()


def _cover(sets: list[Numbers], weights: list[float]) -> list[tuple[Numbers, Numbers]]:
    """Greedily, the set that adds most; each with what it added."""

    def entry(number: int, left: Numbers) -> tuple[float, int, int]:
        return -math.fsum(weights[each] for each in left), -len(sets[number]), number

    queue = sorted(entry(number, held) for number, held in enumerate(sets))
    taken: set[int] = set()
    chosen = []
    while queue:
        was = heapq.heappop(queue)
        left = tuple(each for each in sets[was[2]] if each not in taken)
        if left and (now := entry(was[2], left)) != was:
            heapq.heappush(queue, now)
        elif left:
            chosen.append((sets[was[2]], left))
            taken.update(left)
    return chosen
