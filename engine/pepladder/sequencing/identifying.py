"""From an assessed spectrum to its PSMs, with the proteins' help if there are any."""

from typing import NamedTuple

from pepladder.results.rows import Row, skipped_row
from pepladder.sequencing.lookup.matcher import Matcher, Proteins
from pepladder.sequencing.lookup.naming import named
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.psm_rows import PsmRows
from pepladder.sequencing.tables import SearchTables


class Identified(NamedTuple):
    search: Search  # of the first peptide
    rows: list[Row]


class Identifier:
    def __init__(self, tables: SearchTables, proteins: Proteins | None) -> None:
        self._rows, self._enzyme = PsmRows(tables), tables.settings.enzyme
        self.matcher = Matcher(tables, proteins) if proteins else None

    def identify(self, search: Search, file: str) -> list[Row]:
        if search.reason:
            return [skipped_row(search.spectrum, file, search.reason)]
        de_novo = ""
        if self.matcher:
            de_novo = next(self._rows.of(search, file)).peptidoform
            self.matcher.answer(search)
        return self.rows(search, file, de_novo)

    def rows(self, search: Search, file: str, de_novo: str) -> list[Row]:
        """Of the candidates as they are assessed now."""
        rows = self._rows.of(search, file)
        if not self.matcher:
            return list(rows)
        origins = map(search.origins.get, search.assessment.candidate.tolist())
        index = self.matcher.proteins.index
        return [
            named(*pair, index, self._enzyme, de_novo) for pair in zip(rows, origins, strict=True)
        ]
