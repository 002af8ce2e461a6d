"""How many spectra, peptides and proteins pass at the two usual error rates."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pepladder.inference.peptides import DistinctPeptide
    from pepladder.inference.protein_groups import ProteinGroup

PERCENTS = (1, 5)

Passing = dict[str, int]  # passing_1_percent and passing_5_percent


def passing(entries: "Iterable[DistinctPeptide | ProteinGroup]") -> Passing:
    q_values = [each.q_value for each in entries]
    return {
        f"passing_{percent}_percent": sum(each <= percent / 100 for each in q_values)
        for percent in PERCENTS
    }
