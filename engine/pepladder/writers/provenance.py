"""Where an export's rows came from, for the formats that have room to say so."""

import json
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from pepladder.chemistry.modifications import ModificationRule
from pepladder.proteins.places import Site, sites_of
from pepladder.readers.sniff import InputFormat
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.settings import Settings
from pepladder.version import ENGINE_VERSION, __version__

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex


class Term(NamedTuple):
    """A term of the PSI-MS vocabulary."""

    accession: str
    name: str


SOFTWARE = Term("MS:1000799", "custom unreleased software tool")
PROBABILITY = Term("MS:1002357", "PSM-level probability")
Q_VALUE = Term("MS:1002354", "PSM-level q-value")
PROFORMA = Term("MS:1003169", "proforma peptidoform sequence")

_BY_POSITION = Term("MS:1000774", "multiple peak list nativeID format")
_BY_SCAN = Term("MS:1000776", "scan number only nativeID format")
_BY_ID = Term("MS:1001530", "mzML unique identifier")
_TERMS: dict[InputFormat, tuple[Term, Term]] = {
    "mgf": (Term("MS:1001062", "Mascot MGF format"), _BY_POSITION),
    "mzml": (Term("MS:1000584", "mzML format"), _BY_ID),
    "mzxml": (Term("MS:1000566", "ISB mzXML format"), _BY_SCAN),
    "ms2": (Term("MS:1001466", "MS2 format"), _BY_POSITION),
    "dta": (Term("MS:1000613", "DTA format"), _BY_POSITION),
    "pkl": (Term("MS:1000565", "Micromass PKL format"), _BY_POSITION),
    "raw": (Term("MS:1000563", "Thermo RAW format"), Term("MS:1000768", "Thermo nativeID format")),
}


@dataclass(frozen=True, slots=True)
class RunInfo:
    """One input file, and how it was sequenced."""

    file: str  # as in its rows
    format: InputFormat
    settings: Settings  # resolved
    model_digest: str = ""
    engine_version: int = ENGINE_VERSION
    version: str = __version__
    uri: str = ""  # of the file, where its place is known
    survey: Survey | None = None
    proteins: "ProteinIndex | None" = None  # of the settings' FASTA files
    caveats: tuple[str, ...] = ()  # for a reader of the report, such as that it lacks rows

    @property
    def location(self) -> str:
        return self.uri or f"file:///{quote(self.file)}"

    @property
    def format_term(self) -> Term:
        return _TERMS[self.format][0]

    @property
    def id_term(self) -> Term:
        return _TERMS[self.format][1]

    def native_id(self, row: Row) -> str:
        """What finds the row's spectrum in the file, spelt as `id_term` says."""
        if self.id_term == _BY_POSITION or not row.spectrum_id:
            return f"index={row.index}"
        return row.spectrum_id

    @property
    def database(self) -> str:
        return "; ".join(PurePath(each).name for each in self.settings.protein_files)

    def sites(self, row: Row) -> list[Site]:
        """Where the row's peptide stands in each protein that it names."""
        return (
            sites_of(self.proteins, row.sequence, row.variant, self.settings.enzyme)
            if self.proteins and row.proteins
            else []
        )

    def rules(self, is_fixed: bool) -> list[ModificationRule]:
        texts = self.settings.fixed_mod if is_fixed else self.settings.variable_mod
        return [ModificationRule.parse(text) for text in texts]

    def record(self) -> dict[str, str]:
        """Every setting and version, and what the survey said, as text."""
        values = self.settings.model_dump() | {
            "model_digest": self.model_digest,
            "engine_version": self.engine_version,
        }
        for name in ("fasta", "contaminants"):
            values[name] = values[name] or None
        if self.survey:
            values["fasta_digest"] = self.survey.proteins and self.survey.proteins.digest
            for kind, lines in (
                ("finding", self.survey.findings),
                ("warning", self.survey.warnings),
            ):
                values |= {f"survey_{kind}_{n}": line for n, line in enumerate(lines, 1)}
        return {name: _text(value) for name, value in values.items() if value not in (None, "")}


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return "; ".join(value) or "none"
    return value if isinstance(value, str) else json.dumps(value)
