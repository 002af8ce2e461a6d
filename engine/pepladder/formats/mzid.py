"""mzIdentML 1.2, the first version with room for peptides that come from no protein."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from tempfile import TemporaryFile
from xml.sax.saxutils import quoteattr

from pepladder.formats.cells import calculated_mz, identified, joined, located_modifications
from pepladder.formats.provenance import PROBABILITY, PROFORMA, Q_VALUE, SOFTWARE, RunInfo, Term
from pepladder.modifications import C_TERM, N_TERM, Modification
from pepladder.peptide import Peptide
from pepladder.rows import Row
from pepladder.tolerance import Tolerance
from pepladder.version import __version__

_NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
_VOCABULARIES = {
    "PSI-MS": "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo",
    "UNIMOD": "http://www.unimod.org/obo/unimod.obo",
    "UO": "http://purl.obolibrary.org/obo/uo.obo",
}
_SECOND = Term("UO:0000010", "second")
_PPM = Term("UO:0000169", "parts per million")
_DALTON = Term("UO:0000221", "dalton")
_TERMINI = {
    N_TERM: Term("MS:1001189", "modification specificity peptide N-term"),
    C_TERM: Term("MS:1001190", "modification specificity peptide C-term"),
}
_OWN_COLUMNS = (
    "mass_error_ppm",
    "method",
    "tag",
    "isotope_error",
    "mass_shift",
    "mass_shift_site",
    "mass_shift_names",
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_REMEMBERED_PEPTIDES = 250_000  # beyond these a peptide may be listed twice, so memory is bounded


def write_mzid(rows: Iterable[Row], runs: Sequence[RunInfo]) -> Iterator[str]:
    """The peptides must all come before the results, which meanwhile wait on disk."""
    yield from _opening(runs)
    numbered = {run.file: (number, run) for number, run in enumerate(runs, 1)}
    peptide_ids: dict[str, str] = {}
    listed: list[int] = []
    count = 0
    with TemporaryFile("w+", encoding="utf-8", newline="") as results:
        for file, of_file in groupby(identified(rows), lambda pair: pair[0].file):
            number, run = numbered[file]
            if not listed:
                yield "<SequenceCollection>\n"
            listed.append(number)
            results.write(f'<SpectrumIdentificationList id="list_{number}">\n')
            for _, candidates in groupby(of_file, lambda pair: pair[0].index):
                items = []
                for row, peptide in candidates:
                    count += 1
                    if len(peptide_ids) == _REMEMBERED_PEPTIDES:
                        peptide_ids.clear()
                    if row.peptidoform not in peptide_ids:
                        peptide_ids[row.peptidoform] = f"peptide_{count}"
                        yield _peptide(peptide, f"peptide_{count}")
                    items.append(_item(row, peptide, count, peptide_ids[row.peptidoform]))
                results.write(_result(row, items, number, run))
            results.write("</SpectrumIdentificationList>\n")
        if listed:
            yield "</SequenceCollection>\n"
        else:
            listed.append(1)
            results.write('<SpectrumIdentificationList id="list_1"/>\n')
        yield from _analysis(runs, listed)
        results.seek(0)
        yield from results
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def _opening(runs: Sequence[RunInfo]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield (
        f'<MzIdentML xmlns="{_NAMESPACE}" id="pepladder" version="1.2.0" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xsi:schemaLocation="{_NAMESPACE} http://www.psidev.info/files/mzIdentML1.2.0.xsd">\n'
    )
    yield _tag("cvList", *(_tag("cv", id=n, fullName=n, uri=u) for n, u in _VOCABULARIES.items()))
    name = _tag("SoftwareName", _cv(SOFTWARE, "pepladder"))
    version = runs[0].version if runs else __version__
    software = _tag("AnalysisSoftware", name, id="pepladder", name="pepladder", version=version)
    yield _tag("AnalysisSoftwareList", software)


def _analysis(runs: Sequence[RunInfo], listed: list[int]) -> Iterator[str]:
    yield _tag("AnalysisCollection", *map(_identification, listed))
    yield _tag("AnalysisProtocolCollection", *(_protocol(n, run) for n, run in enumerate(runs, 1)))
    # The schema demands a database even of a de novo search.
    no_database = _tag("DatabaseName", _user("no database", None))
    yield "<DataCollection>\n"
    yield _tag(
        "Inputs",
        _tag("SearchDatabase", no_database, id="no_database", location=""),
        *(_spectra_data(number, run) for number, run in enumerate(runs, 1)),
    )
    yield "<AnalysisData>\n"


def _identification(number: int) -> str:
    return _tag(
        "SpectrumIdentification",
        _tag("InputSpectra", spectraData_ref=f"run_{number}"),
        _tag("SearchDatabaseRef", searchDatabase_ref="no_database"),
        id=f"identification_{number}",
        spectrumIdentificationProtocol_ref=f"protocol_{number}",
        spectrumIdentificationList_ref=f"list_{number}",
    )


def _spectra_data(number: int, run: RunInfo) -> str:
    return _tag(
        "SpectraData",
        _tag("FileFormat", _cv(run.format_term)),
        _tag("SpectrumIDFormat", _cv(run.id_term)),
        id=f"run_{number}",
        name=run.file,
        location=run.location,
    )


def _protocol(number: int, run: RunInfo) -> str:
    searched = [*_searched_modifications(run, True), *_searched_modifications(run, False)]
    return _tag(
        "SpectrumIdentificationProtocol",
        _tag("SearchType", _cv(Term("MS:1001010", "de novo search"))),
        _tag(
            "AdditionalSearchParams",
            _cv(Term("MS:1001211", "parent mass type mono")),
            _cv(Term("MS:1001256", "fragment mass type mono")),
            _cv(Term("MS:1002495", "no special processing")),
            *(_user(f"pepladder:{name}", value) for name, value in run.record().items()),
        ),
        _tag("ModificationParams", *searched) if searched else "",
        _tolerance("FragmentTolerance", run.settings.fragment_tol),
        _tolerance("ParentTolerance", run.settings.precursor_tol),
        _tag("Threshold", _cv(Term("MS:1001494", "no threshold"))),
        id=f"protocol_{number}",
        analysisSoftware_ref="pepladder",
    )


def _searched_modifications(run: RunInfo, is_fixed: bool) -> Iterator[str]:
    for rule in run.rules(is_fixed):
        yield _tag(
            "SearchModification",
            _tag("SpecificityRules", _cv(_TERMINI[rule.terminus])) if rule.terminus else "",
            _modification_term(rule.modification),
            fixedMod=str(is_fixed).lower(),
            massDelta=rule.modification.mass,
            residues=" ".join(rule.letters) or ".",
        )


def _tolerance(tag: str, text: str | None) -> str:
    if text is None:
        return ""
    tolerance = Tolerance.parse(text)
    size, unit = (tolerance.ppm, _PPM) if tolerance.ppm else (tolerance.daltons, _DALTON)
    plus = _cv(Term("MS:1001412", "search tolerance plus value"), size, unit)
    return _tag(tag, plus, _cv(Term("MS:1001413", "search tolerance minus value"), size, unit))


def _peptide(peptide: Peptide, peptide_id: str) -> str:
    modifications = (
        _tag("Modification", _modification_term(each), location=at, monoisotopicMassDelta=each.mass)
        for at, each in located_modifications(peptide)
    )
    sequence = f"<PeptideSequence>{peptide.sequence}</PeptideSequence>\n"
    return _tag("Peptide", sequence, *modifications, id=peptide_id)


def _modification_term(modification: Modification) -> str:
    if modification.name and modification.accession:
        return _cv(Term(f"UNIMOD:{modification.accession}", modification.name))
    return _cv(Term("MS:1001460", "unknown modification"), modification)


def _item(row: Row, peptide: Peptide, number: int, peptide_id: str) -> str:
    own = {name: getattr(row, name) for name in _OWN_COLUMNS}
    own["residue_confidence"] = joined(row.residue_confidence)
    return _tag(
        "SpectrumIdentificationItem",
        _cv(PROBABILITY, row.confidence) if row.confidence is not None else "",
        _cv(Q_VALUE, row.q_value) if row.q_value is not None else "",
        _cv(PROFORMA, row.peptidoform),
        *(_user(f"pepladder:{name}", each) for name, each in own.items() if each not in (None, "")),
        id=f"item_{number}",
        peptide_ref=peptide_id,
        rank=row.rank,
        chargeState=row.charge,
        experimentalMassToCharge=row.precursor_mz,
        calculatedMassToCharge=calculated_mz(row, peptide),
        passThreshold="true",
    )


def _result(row: Row, items: list[str], number: int, run: RunInfo) -> str:
    time, has_title = row.retention_time, run.format == "mgf" and row.spectrum_id
    return _tag(
        "SpectrumIdentificationResult",
        *items,
        _cv(Term("MS:1000796", "spectrum title"), row.spectrum_id) if has_title else "",
        _cv(Term("MS:1000797", "peak list scans"), row.scan) if row.scan else "",
        _cv(Term("MS:1000016", "scan start time"), time, _SECOND) if time is not None else "",
        id=f"result_{number}_{row.index}",
        spectrumID=run.native_id(row),
        spectraData_ref=f"run_{number}",
    )


def _cv(term: Term, value: object = None, unit: Term | None = None) -> str:
    vocabulary = "UNIMOD" if term.accession.startswith("UNIMOD") else "PSI-MS"
    units = {"unitCvRef": "UO", "unitAccession": unit[0], "unitName": unit[1]} if unit else {}
    return _tag(
        "cvParam", cvRef=vocabulary, accession=term.accession, name=term.name, value=value, **units
    )


def _user(name: str, value: object) -> str:
    return _tag("userParam", name=name, value=value)


def _tag(tag: str, /, *children: str, **attributes: object) -> str:
    spelt = "".join(
        f" {name}={quoteattr(_NOT_XML.sub(' ', str(value)))}"
        for name, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{spelt}>\n{''.join(children)}</{tag}>\n" if children else f"<{tag}{spelt}/>\n"
