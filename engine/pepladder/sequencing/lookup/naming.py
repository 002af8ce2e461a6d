"""A row with its proteins named, and its I and L spelt as the first of them has them."""

import re
from collections.abc import Iterator
from itertools import compress

from pepladder.chemistry.tags import TAG_CONFIDENCE
from pepladder.proteins.index import ProteinIndex
from pepladder.proteins.places import best_places, holds_contaminant, places_in, spelt_as
from pepladder.results.rows import Row
from pepladder.sequencing.answers import MODIFIED, SHIFTED, SUBSTITUTED, Origin

_RESIDUE_OR_TAG = re.compile(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|[A-WYZ]")  # X is a gap


def named(row: Row, origin: Origin | None, index: ProteinIndex, enzyme: str, de_novo: str) -> Row:
    """A de novo peptide may be in a protein too, though the look-up did not come upon it."""
    is_explained = not row.mass_shift or (origin and origin.kind == MODIFIED)
    variant, places = "", index.find(row.sequence) if is_explained else []
    if origin and not places:
        at = origin.changed_at
        if origin.kind == SUBSTITUTED:
            variant = f"{origin.original}{at + 1}{row.sequence[at]}"
            row = row._replace(mass_shift_names=origin.name)
        elif origin.kind == SHIFTED:
            variant = f"{origin.original}{at + 1}[{row.mass_shift:+.4f}]"
        places = places_in(index, row.sequence, variant)
    if not places:
        return row._replace(match="none", de_novo=de_novo)
    is_contaminant = holds_contaminant(index, places, len(row.sequence), enzyme)
    places = best_places(index, places, len(row.sequence), enzyme)
    own = index.spelling(places[0], len(row.sequence))
    row = row._replace(
        match="variant" if variant else "exact",
        proteins=";".join(index.accession(place.protein) for place in places),
        variant=own[origin.changed_at] + variant[1:] if origin and variant else "",
        de_novo=de_novo,
        contaminant=is_contaminant,
    )
    if "I" not in own:
        return row
    sequence = spelt_as(row.sequence, own)
    in_tag = compress(sequence, (each >= TAG_CONFIDENCE for each in row.residue_confidence))
    return row._replace(
        sequence=sequence,
        peptidoform=_respelt(row.peptidoform, iter(sequence)),
        tag=_respelt(row.tag, in_tag),
    )


def _respelt(proforma: str, letters: Iterator[str]) -> str:
    return _RESIDUE_OR_TAG.sub(
        lambda found: next(letters) if len(found[0]) == 1 else found[0], proforma
    )
