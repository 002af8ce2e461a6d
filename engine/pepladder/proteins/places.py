"""Where in the proteins a row's peptide stands."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pepladder.chemistry.enzymes import cut_of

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
    spelling: str  # the protein's own, with its I and L
    protein: int  # in the index


def substitution(variant: str) -> tuple[int, str] | None:
    """Its place in the peptide, from 0, and the protein's residue; None for any other `variant`."""
    changed = _SUBSTITUTION.fullmatch(variant)
    return (int(changed[2]) - 1, changed[1]) if changed else None


def places_in(index: "ProteinIndex", sequence: str, variant: str) -> "list[Place]":
    """`sequence` and `variant` are a row's columns."""
    if changed := substitution(variant):
        at, original = changed
        sequence = sequence[:at] + original + sequence[at + 1 :]
    return index.find(sequence)


def by_fit(
    index: "ProteinIndex", places: "list[Place]", length: int, enzyme: str
) -> "Iterator[list[Place]]":
    """Those at which the enzyme makes both ends of the peptide, then one, then neither."""
    if len(places) == 1:
        yield places
        return
    is_after, letters = cut_of(enzyme)

    def misfits(place: "Place") -> int:
        around = index.spelling(place._replace(start=place.start - 1), length + 2).replace("I", "L")
        begins_protein = not around[0].isalpha() or (place.start == 1 and around[0] == "M")
        is_first_cut = begins_protein or around[0 if is_after else 1] in letters
        is_last_cut = not around[-1].isalpha() or around[-2 if is_after else -1] in letters
        return 2 - is_first_cut - is_last_cut if letters else 0

    classes: list[list[Place]] = [[], [], []]
    for place in places:
        classes[misfits(place)].append(place)
    yield from filter(None, classes)


def sites_of(
    index: "ProteinIndex",
    sequence: str,
    variant: str,
    enzyme: str,
    most: int | None = MOST_PROTEINS,
) -> list[Site]:
    """The best in each protein."""
    sites, places = [], places_in(index, sequence, variant)
    for place in best_places(index, places, len(sequence), enzyme, most):
        beside = index.spelling(place._replace(start=place.start - 1), len(sequence) + 2)
        before, after = (letter if letter.isalpha() else "-" for letter in (beside[0], beside[-1]))
        accession = index.accession(place.protein)
        start, end = place.start + 1, place.start + len(sequence)
        sites.append(Site(accession, start, end, before, after, beside[1:-1], place.protein))
    return sites


def best_places(
    index: "ProteinIndex",
    places: "list[Place]",
    length: int,
    enzyme: str,
    most: int | None = MOST_PROTEINS,
) -> "list[Place]":
    """One in each protein, those first that fit the enzyme."""
    best: dict[int, Place] = {}
    for alike in by_fit(index, places, length, enzyme):
        for place in alike:
            best.setdefault(place.protein, place)
    return list(best.values())[:most]


def holds_contaminant(
    index: "ProteinIndex", places: "list[Place]", length: int, enzyme: str
) -> bool:
    """Among the proteins that fit the enzyme best, though a row may not have room to name it."""
    if not index.contaminants:
        return False
    fitting = next(by_fit(index, places, length, enzyme))
    return any(index.is_contaminant(place.protein) for place in fitting)


def spelt_as(sequence: str, own: str) -> str:
    """With the I and L of a protein's `own` letters."""
    pairs = zip(sequence, own, strict=True)
    return "".join(theirs if {ours, theirs} == {"I", "L"} else ours for ours, theirs in pairs)


def moved(variant: str, start: int) -> tuple[int, str]:
    """A row's variant as it is in a protein, in which the peptide has `start` residues before it.

    Gives its position there, from 1, and its spelling.
    """
    found = _POSITION.match(variant)
    assert found
    position = start + int(found[1])
    return position, f"{variant[0]}{position}{variant[found.end() :]}"
