"""The parts of an mzIdentML 1.2 document, each as text."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.proteins.places import Site
from pepladder.results.rows import Row
from pepladder.version import __version__
from pepladder.writers.cells import (
    LATER_COLUMNS,
    UNMAPPED_COLUMNS,
    calculated_mz,
    joined,
    located_modifications,
)
from pepladder.writers.provenance import PROBABILITY, Q_VALUE, SOFTWARE, RunInfo, Term

_NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
_VOCABULARIES = {
    "PSI-MS": "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo",
    "UNIMOD": "http://www.unimod.org/obo/unimod.obo",
    "UO": "http://purl.obolibrary.org/obo/uo.obo",
}
_SCORE = Term("MS:1001153", "search engine specific score")  # the name that psm_utils looks for
_SECOND = Term("UO:0000010", "second")
_PPM = Term("UO:0000169", "parts per million")
_DALTON = Term("UO:0000221", "dalton")
_TERMINI = {
    N_TERM: Term("MS:1001189", "modification specificity peptide N-term"),
    C_TERM: Term("MS:1001190", "modification specificity peptide C-term"),
}
# The peptidoform is not given as its PSI-MS term, which OpenMS would take for a score.
_OWN_COLUMNS = ("peptidoform", *UNMAPPED_COLUMNS, *LATER_COLUMNS)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def opening(runs: Sequence[RunInfo]) -> Iterator[str]:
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


def analysis(runs: Sequence[RunInfo], listed: list[int]) -> Iterator[str]:
    yield _tag("AnalysisCollection", *(_identification(n, runs[n - 1 : n]) for n in listed))
    yield _tag("AnalysisProtocolCollection", *(_protocol(n, run) for n, run in enumerate(runs, 1)))
    # The schema demands a database even of a de novo search.
    no_database = _tag("DatabaseName", _user("no database", "no database"))
    no_format = _tag("FileFormat", _cv(Term("MS:1001347", "database file formats")))
    yield "<DataCollection>\n"
    yield _tag(
        "Inputs",
        _tag("SearchDatabase", no_format, no_database, id="no_database", location=""),
        *map(_database, {database_id(run): run for run in runs if run.proteins}.values()),
        *(_spectra_data(number, run) for number, run in enumerate(runs, 1)),
    )
    yield "<AnalysisData>\n"


def database_id(run: RunInfo) -> str:
    return f"fasta_{run.proteins.digest}" if run.proteins else "no_database"


def _database(run: RunInfo) -> str:
    return _tag(
        "SearchDatabase",
        _tag("FileFormat", _cv(Term("MS:1001348", "FASTA format"))),
        _tag("DatabaseName", _user(run.database, run.database)),
        id=database_id(run),
        location=quote(run.database),
    )


def _identification(number: int, runs: Sequence[RunInfo]) -> str:
    databases = dict.fromkeys(["no_database", *map(database_id, runs)])
    return _tag(
        "SpectrumIdentification",
        _tag("InputSpectra", spectraData_ref=f"run_{number}"),
        *(_tag("SearchDatabaseRef", searchDatabase_ref=each) for each in databases),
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


def placeholder_protein() -> str:
    """The schema lets a de novo peptide go without a protein, but psm_utils does not."""
    return protein("de_novo", "de_novo", "no_database")


def protein(name: str, accession: str, database: str) -> str:
    return _tag("DBSequence", id=name, accession=accession, searchDatabase_ref=database)


def evidence(name: str, peptide: int, protein: str, site: Site | None) -> str:
    place = (
        {"start": site.start, "end": site.end, "pre": site.before, "post": site.after}
        if site
        else {}
    )
    return _tag(
        "PeptideEvidence",
        id=name,
        peptide_ref=f"peptide_{peptide}",
        dBSequence_ref=protein,
        isDecoy="false",
        **place,
    )


def peptide_entry(peptide: Peptide, letters: str, number: int) -> str:
    modifications = (
        _tag(
            "Modification",
            _modification_term(each),
            location=at,
            monoisotopicMassDelta=_delta(each, at),
        )
        for at, each in located_modifications(peptide)
    )
    sequence = f"<PeptideSequence>{letters}</PeptideSequence>\n"
    return _tag("Peptide", sequence, *modifications, id=f"peptide_{number}")


def _delta(modification: Modification, at: int) -> str:
    """OpenMS takes a mass with no sign for the whole residue's, but signs the N-terminus's."""
    return f"{modification.mass:+}" if at else f"{modification.mass}"


def _modification_term(modification: Modification) -> str:
    if modification.name and modification.accession:
        return _cv(Term(f"UNIMOD:{modification.accession}", modification.name))
    return _cv(Term("MS:1001460", "unknown modification"))


def item(row: Row, peptide: Peptide, number: int, peptide_number: int, evidence: list[str]) -> str:
    own = {name: getattr(row, name) for name in _OWN_COLUMNS}
    own["residue_confidence"] = joined(row.residue_confidence)
    return _tag(
        "SpectrumIdentificationItem",
        *(_tag("PeptideEvidenceRef", peptideEvidence_ref=each) for each in evidence),
        _cv(PROBABILITY, row.confidence),
        _cv(_SCORE, row.confidence),
        # OpenMS drops a candidate that has no q-value. No cut-off under 1 keeps a lower rank.
        _cv(Q_VALUE, 1.0 if row.q_value is None else row.q_value),
        *(_user(f"pepladder:{name}", each) for name, each in own.items() if each not in (None, "")),
        id=f"item_{number}",
        peptide_ref=f"peptide_{peptide_number}",
        rank=row.rank,
        chargeState=row.charge,
        experimentalMassToCharge=row.precursor_mz,
        calculatedMassToCharge=calculated_mz(row, peptide),
        passThreshold="true",
    )


def result(row: Row, items: list[str], number: int, run: RunInfo) -> str:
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
