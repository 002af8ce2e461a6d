"""Where in the proteins a row's peptide stands."""

import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # the writers of results use this, and do not load numba
    from pepladder.proteins.index import Place, ProteinIndex

MOST_PROTEINS = 50  # that one row names

_SUBSTITUTION = re.compile(r"([A-Z])(\d+)[A-Z]")
_POSITION = re.compile(r"[A-Z](\d+)")


class Site(NamedTuple):
    accession: str
    start: int  # from 1
    end: int
    before: str  # the residues beside it, or - at an end of the protein
    after: str


def places_in(index: "ProteinIndex", sequence: str, variant: str) -> "list[Place]":
    """`sequence` and `variant` are a row's columns."""
    if changed := _SUBSTITUTION.fullmatch(variant):
        at = int(changed[2]) - 1
        sequence = sequence[:at] + changed[1] + sequence[at + 1 :]
    return index.find(sequence)


def sites_of(index: "ProteinIndex", sequence: str, variant: str) -> list[Site]:
    """The first in each protein."""
    sites = []
    for place in first_places(places_in(index, sequence, variant)):
        beside = index.spelling(place._replace(start=place.start - 1), len(sequence) + 2)
        ends = (letter if letter.isalpha() else "-" for letter in (beside[0], beside[-1]))
        accession = index.accession(place.protein)
        sites.append(Site(accession, place.start + 1, place.start + len(sequence), *ends))
    return sites


def first_places(places: "list[Place]") -> "list[Place]":
    first: dict[int, Place] = {}
    for place in places:
        first.setdefault(place.protein, place)
    return list(first.values())[:MOST_PROTEINS]


def moved(variant: str, start: int) -> tuple[int, str]:
    """A row's variant as it is in a protein, in which the peptide has `start` residues before it.

    Gives its position there, from 1, and its spelling.
    """
    found = _POSITION.match(variant)
    assert found
    position = start + int(found[1])
    return position, f"{variant[0]}{position}{variant[found.end() :]}"
