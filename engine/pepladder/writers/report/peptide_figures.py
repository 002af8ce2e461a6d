"""What the report draws from a list of peptides: lengths, motifs and the runs' overlap."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

from pepladder.inference.peptides import DistinctPeptide

MOST_OVERLAPPING = 24  # runs
MOTIF_LENGTHS = range(7, 26)  # those that HLA molecules of either class bind
FEWEST_FOR_MOTIF = 10  # peptides


def lengths(peptides: Sequence[DistinctPeptide]) -> dict[str, Any] | None:
    counts = Counter(len(each.sequence) for each in peptides)
    if not counts:
        return None
    span = range(min(counts), max(counts) + 1)
    edges = [length - 0.5 for length in (*span, span.stop)]
    return {"edges": edges, "counts": [counts[length] for length in span]}


def motifs(peptides: Sequence[DistinctPeptide]) -> list[dict[str, Any]]:
    """For each length, the count of each residue at each place.

    I counts as L, as only a protein tells them apart.
    """
    by_length = defaultdict(list)
    for each in peptides:
        if not each.contaminant:
            by_length[len(each.sequence)].append(each.sequence.replace("I", "L"))
    return [
        {"peptides": len(own), "places": [Counter(letters) for letters in zip(*own, strict=True)]}
        for length in MOTIF_LENGTHS
        if len(own := by_length[length]) >= FEWEST_FOR_MOTIF
    ]


def overlap(peptides: Sequence[DistinctPeptide], files: Sequence[str]) -> dict[str, Any]:
    """The peptides that each two runs share, and how many are in one run, in two, and so on."""
    places = {file: place for place, file in enumerate(files[:MOST_OVERLAPPING])}
    shared = [[0] * len(places) for _ in places]
    in_runs = [0] * len(files)
    for holders, count in Counter(frozenset(each.spectra) for each in peptides).items():
        in_runs[len(holders) - 1] += count
        for one, other in product([places[file] for file in holders if file in places], repeat=2):
            shared[one][other] += count
    return {"shared": shared, "in_runs": in_runs}
