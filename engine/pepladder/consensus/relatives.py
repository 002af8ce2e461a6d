"""The peptides that a sample is likely to hold beside one that it does."""

from collections.abc import Iterator

import numpy as np

from pepladder.chemistry.enzymes import cut_of
from pepladder.sequencing.candidates.buffer import LONGEST_PEPTIDE
from pepladder.sequencing.graph.residues import FIRST, INNER, LAST
from pepladder.sequencing.tables import SearchTables

Residues = tuple[int, ...]

# How a peptide comes from an established one: it is the same; it has one modification more or less;
# the enzyme cut once more or less; it is any other piece; it is two of them, uncut.
SAME, MODIFIED, CLEAVED, PIECE, JOINED = range(5)

_SHORTEST_PIECE = 6  # residues; a shorter peptide is read as well alone
_MOST_ADDED = 2  # kinds of residue, the commonest of those at which the enzyme cuts


class Relatives:
    def __init__(self, tables: SearchTables) -> None:
        residues, prior = tables.residues, tables.table.prior
        self._cuts_after, letters = cut_of(tables.settings.enzyme)
        self._is_cut = [each.letter in letters for each in residues]
        # By place and residue: the other forms of its letter there, and its own form there.
        self._others: list[list[list[int]]] = []
        self._at: list[list[int]] = []
        for place in (FIRST, INNER, LAST):
            ranked = np.argsort(-prior[place], kind="stable")[: np.isfinite(prior[place]).sum()]
            forms = [
                [n for n in ranked.tolist() if residues[n].letter == r.letter] for r in residues
            ]
            self._others.append([[n for n in own if n != at] for at, own in enumerate(forms)])
            alike = [
                [n for n in own if residues[n].modifications == residue.modifications]
                for residue, own in zip(residues, forms, strict=True)
            ]
            self._at.append([at if at in own else own[0] for at, own in enumerate(alike)])
            if place == INNER:
                self._added = [n for n in ranked.tolist() if self._is_cut[n]][:_MOST_ADDED]
        mass, inner = tables.table.mass, self._at[INNER][0]
        # What fixed labels add to the two ends of any peptide.
        self.terminal_mass = float(mass[list(self.placed((inner, inner)))].sum() - 2 * mass[inner])

    def of(self, residues: Residues) -> Iterator[tuple[int, Residues]]:
        for at, residue in enumerate(residues):
            place = FIRST if at == 0 else LAST if at == len(residues) - 1 else INNER
            for other in self._others[place][residue]:
                yield MODIFIED, (*residues[:at], other, *residues[at + 1 :])
            kind = CLEAVED if self._is_cut[residues[at - self._cuts_after]] else PIECE
            for piece in (residues[:at], residues[at:]) if at else ():
                if len(piece) >= _SHORTEST_PIECE:
                    yield kind, self.placed(piece)
        for residue in self._added if len(residues) < LONGEST_PEPTIDE else ():
            yield CLEAVED, self.placed((residue, *residues))
            yield CLEAVED, self.placed((*residues, residue))

    def placed(self, residues: Residues) -> Residues:
        """With terminal modifications on the ends, and only there."""
        first, inner, last = self._at
        return first[residues[0]], *map(inner.__getitem__, residues[1:-1]), last[residues[-1]]
