"""mzTab 1.0, as a Summary/Identification file with one PSM line for each candidate and protein."""

from collections.abc import Iterable, Iterator, Sequence
from tempfile import TemporaryFile
from typing import NamedTuple

from pepladder.chemistry.modifications import Modification, ModificationRule
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.proteins.places import Site, spelt_as
from pepladder.results.rows import Row
from pepladder.version import __version__
from pepladder.writers.cells import (
    LATER_COLUMNS,
    UNMAPPED_COLUMNS,
    calculated_mz,
    identified,
    joined,
    located_modifications,
    one_field,
    own_value,
    spreadsheet_text,
)
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.grouping import copied_to, groups_of, is_crowded, rows_in, unnamed_leaders
from pepladder.writers.provenance import PROBABILITY, PROFORMA, Q_VALUE, SOFTWARE, RunInfo, Term

_NO_MODIFICATIONS = {
    "fixed_mod": Term("MS:1002453", "No fixed modifications searched"),
    "variable_mod": Term("MS:1002454", "No variable modifications searched"),
}
_OWN_COLUMNS = ("rank", *UNMAPPED_COLUMNS, "peptidoform", *LATER_COLUMNS)
# PDV throws on most other names, but takes any mass.
_NAMES_FOR_PDV = {"C": "Carbamidomethyl", "M": "Oxidation"}
_COLUMNS = (
    "sequence",
    "PSM_ID",
    "accession",
    "unique",
    "database",
    "database_version",
    "search_engine",
    "search_engine_score[1]",
    "search_engine_score[2]",
    "modifications",
    "retention_time",
    "charge",
    "exp_mass_to_charge",
    "calc_mass_to_charge",
    "spectra_ref",
    "pre",
    "post",
    "start",
    "end",
    "opt_global_aa_scores",
    f"opt_global_cv_{PROFORMA.accession}_{PROFORMA.name.replace(' ', '_')}",
    *(f"opt_global_{name}" for name in ("spectrum_id", "scan", *_OWN_COLUMNS)),
)


class _Psm(NamedTuple):
    id: int
    row: Row
    peptide: Peptide
    run_number: int
    run: RunInfo


def write_mztab(rows: Iterable[Row], runs: Sequence[RunInfo], wanted: RowFilter) -> Iterator[str]:
    """`rows` are all: the protein groups rest on those too that are not `wanted`."""
    # PDV stumbles over blank and comment lines, so there are none.
    software = _param(SOFTWARE, f"pepladder {runs[0].version if runs else __version__}")
    for key, value in _metadata(runs, software):
        yield _line("MTD", key, value)
    yield _line("PSH", *_COLUMNS)
    has_crowded = False
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}

    def psms(rows: Iterable[Row]) -> Iterator[_Psm]:
        for psm_id, (row, peptide) in enumerate(identified(wanted.apply(rows)), 1):
            yield _Psm(psm_id, row, peptide, *numbered[row.file])

    with TemporaryFile() as copy:
        for psm in psms(copied_to(copy, rows) if any(run.proteins for run in runs) else rows):
            has_crowded |= is_crowded(psm.row)
            sites = psm.run.sites(psm.row)
            for site in [*sites] or (None,):
                yield _psm_line(psm, site, len(sites) == 1, software)
        if has_crowded:  # only now is it known which of a peptide's many proteins lead a group
            leaders = {group.accession for group in groups_of(rows_in(copy), runs)}
            for psm in psms(rows_in(copy)):
                for site in unnamed_leaders(psm.row, psm.run, leaders):
                    yield _psm_line(psm, site, False, software)


def _psm_line(psm: _Psm, site: Site | None, is_unique: bool, software: str) -> str:
    psm_id, row, peptide, number, run = psm
    database = (_free_text(run.database), run.proteins.digest) if run.proteins else (None, None)
    named = (_free_text(site.accession), int(is_unique)) if site else (None, None)
    place = (site.before, site.after, site.start, site.end) if site else (None,) * 4
    sequence = spelt_as(row.sequence, site.spelling) if site else row.sequence
    return _line(
        "PSM",
        *(sequence, psm_id, *named, *database, software),
        *(row.confidence, row.q_value, _modifications(peptide), row.retention_time),
        *(row.charge, row.precursor_mz, calculated_mz(row, peptide)),
        *(f"ms_run[{number}]:{run.native_id(row)}", *place),
        *(joined(row.residue_confidence), _with_masses(peptide, sequence)),
        _free_text(row.spectrum_id),
        _free_text(row.scan),
        *(own_value(row, name) for name in _OWN_COLUMNS),
    )


def _metadata(runs: Sequence[RunInfo], software: str) -> Iterator[tuple[str, str]]:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Identification"
    yield "description", "De novo peptide sequences read by pepladder"
    yield "software[1]", software
    settings = (
        f"ms_run[{number}] {name} = {value}"
        for number, run in enumerate(runs, 1)
        for name, value in run.record().items()
    )
    for number, setting in enumerate(settings, 1):
        yield f"software[1]-setting[{number}]", setting
    yield "psm_search_engine_score[1]", _param(PROBABILITY)
    yield "psm_search_engine_score[2]", _param(Q_VALUE)
    for key in _NO_MODIFICATIONS:
        rules = dict.fromkeys(rule for run in runs for rule in run.rules(key == "fixed_mod"))
        yield from _searched_modifications(key, rules)
    for number, run in enumerate(runs, 1):
        yield f"ms_run[{number}]-format", _param(run.format_term)
        yield f"ms_run[{number}]-id_format", _param(run.id_term)
        yield f"ms_run[{number}]-location", run.location  # PDV wants it last


def _searched_modifications(
    key: str, rules: Iterable[ModificationRule]
) -> Iterator[tuple[str, str]]:
    sites = [(rule, site) for rule in rules for site in rule.letters or [rule.terminus or ""]]
    if not sites:
        yield f"{key}[1]", _param(_NO_MODIFICATIONS[key])
    for number, (rule, site) in enumerate(sites, 1):
        accession, name = _accession(rule.modification), rule.modification.name or ""
        name = f'"{name}"' if "," in name else name
        yield f"{key}[{number}]", f"[{accession.partition(':')[0]}, {accession}, {name}, ]"
        yield f"{key}[{number}]-site", site
        yield f"{key}[{number}]-position", f"Any {rule.terminus}" if rule.terminus else "Anywhere"


def _with_masses(peptide: Peptide, sequence: str) -> str:
    def bare(group: tuple[Modification, ...], kept: str = "") -> tuple[Modification, ...]:
        return tuple(each if each.name == kept else Modification(each.mass) for each in group)

    spelt = []
    for letter, each in zip(sequence, peptide.residues, strict=True):
        own = bare(each.modifications, _NAMES_FOR_PDV.get(each.letter, ""))
        spelt.append(str(Residue(letter, own, bare(each.n_term), bare(each.c_term))))
    return "".join(spelt)


def _modifications(peptide: Peptide) -> str:
    return ",".join(f"{at}-{_accession(each)}" for at, each in located_modifications(peptide))


def _accession(modification: Modification) -> str:
    if modification.accession:
        return f"UNIMOD:{modification.accession}"
    return f"CHEMMOD:{modification}"


def _param(term: Term, value: str = "") -> str:
    return f"[MS, {term.accession}, {term.name}, {value}]"


def _free_text(text: str) -> str:
    # mzTab has no quoting, but its readers take a leading quote or bracket for their own syntax.
    return f"'{text}" if text.startswith(('"', "[")) else spreadsheet_text(text)


def _line(*values: object) -> str:
    cells = ("null" if value in (None, "") else one_field(str(value)) for value in values)
    return "\t".join(cells) + "\n"
