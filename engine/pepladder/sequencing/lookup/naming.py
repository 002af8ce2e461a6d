"""A row with its proteins named, and its I and L spelt as the first of them has them."""

import re

from pepladder.proteins.index import ProteinIndex
from pepladder.proteins.places import first_places, places_in
from pepladder.results.rows import Row
from pepladder.sequencing.lookup.matcher import Origin
from pepladder.sequencing.lookup.matches import SHIFTED, SUBSTITUTED

_RESIDUE_OR_TAG = re.compile(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|[A-Z]")


def named(row: Row, origin: Origin | None, index: ProteinIndex, de_novo: str) -> Row:
    """A de novo peptide may be in a protein too, though the look-up did not come upon it."""
    variant, places = "", [] if row.mass_shift else index.find(row.sequence)
    if origin and not places:
        at = origin.changed_at
        if origin.kind == SUBSTITUTED:
            variant = f"{origin.original}{at + 1}{row.sequence[at]}"
        elif origin.kind == SHIFTED:
            variant = f"{origin.original}{at + 1}[{row.mass_shift:+.4f}]"
        places = places_in(index, row.sequence, variant)
    if not places:
        return row._replace(match="none", de_novo=de_novo)
    own = index.spelling(places[0], len(row.sequence))
    row = row._replace(
        match="variant" if variant else "exact",
        proteins=";".join(index.accession(place.protein) for place in first_places(places)),
        variant=own[origin.changed_at] + variant[1:] if origin and variant else "",
        de_novo=de_novo,
    )
    if "I" not in own:
        return row
    sequence = "".join(
        "I" if pair == ("L", "I") else pair[0] for pair in zip(row.sequence, own, strict=True)
    )
    letters = iter(sequence)
    peptidoform = _RESIDUE_OR_TAG.sub(
        lambda found: next(letters) if len(found[0]) == 1 else found[0], row.peptidoform
    )
    return row._replace(sequence=sequence, peptidoform=peptidoform)
