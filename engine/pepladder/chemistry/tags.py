"""The part of a peptide that the evidence supports, in ProForma with mass gaps."""

from collections.abc import Sequence
from itertools import groupby

TAG_CONFIDENCE = 0.8


def write_tag(
    spellings: Sequence[str], masses: Sequence[float], confidences: Sequence[float]
) -> str:
    """Each segment of doubtful residues becomes `X[+mass]`, so the whole keeps its mass."""
    parts = []
    for is_sure, group in groupby(range(len(masses)), lambda i: confidences[i] >= TAG_CONFIDENCE):
        if is_sure:
            parts += [spellings[i] for i in group]
        else:
            parts.append(f"X[+{sum(masses[i] for i in group):.4f}]")
    return "".join(parts)
