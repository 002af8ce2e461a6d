"""The peptide-level FDR.

Right PSMs repeat a peptide, while wrong ones scatter over its near misses: peptides of its mass
with a few residues swapped. The more runs, the more of those reach a high confidence by luck. So a
peptide is as likely as its best PSM only if no near miss of it is better supported. Otherwise its
odds fall with the ratio of their supports, which copies of a run leave as it is.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from pepladder.chemistry.masses import RESIDUE_MASSES

_TAG = 3  # residues that a near miss has in common with a peptide, at the same mass from its start
_SHARED = 0.4  # of its cleavages, it has in common too
_ISOMER_RARITY = 5.0  # a near miss with as much support is this much likelier to be a misreading
_NOMINAL = {letter: round(mass) for letter, mass in RESIDUE_MASSES.items()}
_NOMINAL["I"] = _NOMINAL["L"]


class Support(NamedTuple):
    sequence: str
    mass: int  # nominal
    confidence: float  # by its own PSMs
    support: int  # the sum of its PSMs' confidences, in their steps
    is_in_protein: bool  # then it is no near miss, whatever else was read


def across_runs(confidences: Collection[float]) -> float:
    """From its best PSM in each run. The best of all would rise by luck alone as runs are added."""
    # So steep that a weak run takes little from a sure one.
    weights = [each**12 / math.sqrt(1.001 - each) for each in confidences]
    return round(math.fsum(map(mul, weights, confidences)) / math.fsum(weights), 4)


def peptide_probabilities(peptides: Sequence[Support]) -> list[float]:
    by_mass = defaultdict(list)
    for number, each in enumerate(peptides):
        by_mass[each.mass].append(number)
    probabilities = [each.confidence for each in peptides]
    for numbers in by_mass.values():
        for number, ratio in _outweighed(numbers, peptides) if len(numbers) > 1 else ():
            own = peptides[number].confidence
            probabilities[number] = round(own / (own + (1 - own) * (1 + _ISOMER_RARITY * ratio)), 4)
    return probabilities


def _outweighed(numbers: list[int], peptides: Sequence[Support]) -> Iterator[tuple[int, float]]:
    """Each near miss of a better supported peptide, with how many times as much that one has."""
    leaders: dict[tuple[int, str], list[tuple[int, set[int]]]] = defaultdict(list)
    for number in sorted(numbers, key=lambda n: (-peptides[n].support, peptides[n].sequence)):
        own = peptides[number]
        letters = own.sequence.replace("I", "L")
        prefixes = list(accumulate(map(_NOMINAL.__getitem__, letters), initial=0))
        tags = [(prefixes[at], letters[at : at + _TAG]) for at in range(len(letters) - _TAG + 1)]
        cleavages = set(prefixes[1:-1])
        rivals = (
            support
            for tag in tags
            for support, theirs in leaders.get(tag, ())
            if len(cleavages & theirs) >= _SHARED * len(cleavages)
        )
        if not own.is_in_protein and (best := max(rivals, default=0)):
            yield number, best / own.support
        else:
            for tag in tags:
                leaders[tag].append((own.support, cleavages))


def q_values_of(groups: Sequence[float], parts: Sequence[float] = ()) -> list[float]:
    """From the falling probabilities of a list's entries.

    Where an entry is made of `parts`, as a protein is of peptides, each wrong part above the cut
    counts as one wrong entry: right ones gather, and wrong ones scatter.
    """
    waiting, wrong_parts, wrong, rates = sorted(Counter(parts).items()), 0.0, 0.0, {}
    for kept, probability in enumerate(groups, 1):
        while waiting and waiting[-1][0] >= probability:
            each, count = waiting.pop()
            wrong_parts += count * (1 - each)
        wrong += 1 - probability
        rates[probability] = min(max(wrong_parts, wrong) / kept, 1.0)
    lowest = 1.0
    for probability in reversed(rates):
        lowest = rates[probability] = min(lowest, rates[probability])
    return [round(rates[probability], 5) for probability in groups]
