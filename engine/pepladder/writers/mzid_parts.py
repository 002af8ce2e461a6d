"""The parts of an mzIdentML 1.2 document, each as text."""

from collections.abc import Collection, Iterator, Sequence
from urllib.parse import quote

from pepladder.chemistry.enzymes import cut_of
from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.proteins.places import Site, substitution
from pepladder.results.rows import Row
from pepladder.version import __version__
from pepladder.writers.cells import (
    LATER_COLUMNS,
    UNMAPPED_COLUMNS,
    calculated_mz,
    located_modifications,
    own_value,
)
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.mzid_tags import cv, tag, user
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
_OWN_COLUMNS = ("peptidoform", *UNMAPPED_COLUMNS, *LATER_COLUMNS, "residue_confidence")
_ENZYMES = {
    "trypsin": Term("MS:1001251", "Trypsin"),
    "lysc": Term("MS:1001309", "Lys-C"),
    "argc": Term("MS:1001303", "Arg-C"),
    "gluc": Term("MS:1001917", "glutamyl endopeptidase"),
    "chymotrypsin": Term("MS:1001306", "Chymotrypsin"),
    "elastase": Term("MS:1001915", "leukocyte elastase"),
    "pepsin": Term("MS:1001311", "PepsinA"),
    "aspn": Term("MS:1001304", "Asp-N"),
    "lysn": Term("MS:1003093", "Lys-N"),
    "none": Term("MS:1001956", "unspecific cleavage"),
}
_PSM_FDR = Term("MS:1002260", "PSM:FDR threshold")
_PROTEIN_FDR = Term("MS:1001447", "prot:FDR threshold")


def opening(runs: Sequence[RunInfo]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield (
        f'<MzIdentML xmlns="{_NAMESPACE}" id="pepladder" version="1.2.0" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xsi:schemaLocation="{_NAMESPACE} http://www.psidev.info/files/mzIdentML1.2.0.xsd">\n'
    )
    yield tag("cvList", *(tag("cv", id=n, fullName=n, uri=u) for n, u in _VOCABULARIES.items()))
    name = tag("SoftwareName", cv(SOFTWARE, "pepladder"))
    version = runs[0].version if runs else __version__
    software = tag("AnalysisSoftware", name, id="pepladder", name="pepladder", version=version)
    yield tag("AnalysisSoftwareList", software)


def analysis(
    runs: Sequence[RunInfo], listed: list[int], chimeric: Collection[int], wanted: RowFilter
) -> Iterator[str]:
    """`listed` are the numbers of the runs that have results, `chimeric` with second peptides."""
    has_proteins = any(run.proteins for run in runs)
    yield tag(
        "AnalysisCollection",
        *(_identification(n, runs[n - 1 : n], _spectra_ids(n, chimeric)) for n in listed),
        _detection(listed) if has_proteins else "",
    )
    yield tag(
        "AnalysisProtocolCollection",
        *(_protocol(number, run, wanted) for number, run in enumerate(runs, 1)),
        _detection_protocol(wanted) if has_proteins else "",
    )
    # The schema demands a database even of a de novo search.
    no_database = tag("DatabaseName", user("no database", "no database"))
    no_format = tag("FileFormat", cv(Term("MS:1001347", "database file formats")))
    yield "<DataCollection>\n"
    yield tag(
        "Inputs",
        tag("SearchDatabase", no_format, no_database, id="no_database", location=""),
        *map(_database, {database_id(run): run for run in runs if run.proteins}.values()),
        *(
            _spectra_data(name, run)
            for number, run in enumerate(runs, 1)
            for name in _spectra_ids(number, chimeric)
        ),
    )
    yield "<AnalysisData>\n"


def database_id(run: RunInfo) -> str:
    return f"fasta_{run.proteins.digest}" if run.proteins else "no_database"


def _database(run: RunInfo) -> str:
    return tag(
        "SearchDatabase",
        tag("FileFormat", cv(Term("MS:1001348", "FASTA format"))),
        tag("DatabaseName", user(run.database, run.database)),
        id=database_id(run),
        location=quote(run.database),
    )


def _spectra_id(number: int, component: int) -> str:
    """OpenMS gives a result one m/z, so a second peptide needs a result of its own. A spectrum of
    one SpectraData may have only one, so the file is named a second time.
    """
    return f"run_{number}" + "_second" * (component > 1)


def _spectra_ids(number: int, chimeric: Collection[int]) -> list[str]:
    return [_spectra_id(number, each) for each in ((1, 2) if number in chimeric else (1,))]


def _identification(number: int, runs: Sequence[RunInfo], spectra: list[str]) -> str:
    databases = dict.fromkeys(["no_database", *map(database_id, runs)])
    return tag(
        "SpectrumIdentification",
        *(tag("InputSpectra", spectraData_ref=each) for each in spectra),
        *(tag("SearchDatabaseRef", searchDatabase_ref=each) for each in databases),
        id=f"identification_{number}",
        spectrumIdentificationProtocol_ref=f"protocol_{number}",
        spectrumIdentificationList_ref=f"list_{number}",
    )


def _detection(listed: list[int]) -> str:
    return tag(
        "ProteinDetection",
        *(
            tag("InputSpectrumIdentifications", spectrumIdentificationList_ref=f"list_{number}")
            for number in listed
        ),
        id="detection",
        proteinDetectionList_ref="groups",
        proteinDetectionProtocol_ref="parsimony",
    )


def _detection_protocol(wanted: RowFilter) -> str:
    threshold = _threshold(wanted, _PROTEIN_FDR)
    return tag(
        "ProteinDetectionProtocol", threshold, id="parsimony", analysisSoftware_ref="pepladder"
    )


def _threshold(wanted: RowFilter, fdr: Term) -> str:
    bounds = []
    if wanted.max_q is not None:
        bounds.append(cv(fdr, wanted.max_q))
    if wanted.min_confidence is not None:
        bounds.append(cv(_SCORE, wanted.min_confidence))
    return tag("Threshold", *bounds or [cv(Term("MS:1001494", "no threshold"))])


def _enzymes(enzyme: str, number: int) -> str:
    """It is only a prior, so no limit of missed cleavages is stated."""
    if enzyme == "auto":
        return ""
    is_after, letters = cut_of(enzyme)
    sites = f"(?{'<' * is_after}=[{letters.replace('L', 'IL')}])"
    rule = f"<SiteRegexp><![CDATA[{sites}]]></SiteRegexp>\n" if letters else ""
    name = cv(_ENZYMES[enzyme]) if enzyme in _ENZYMES else user(enzyme, None)
    return tag("Enzymes", tag("Enzyme", rule, tag("EnzymeName", name), id=f"enzyme_{number}"))


def _spectra_data(name: str, run: RunInfo) -> str:
    return tag(
        "SpectraData",
        tag("FileFormat", cv(run.format_term)),
        tag("SpectrumIDFormat", cv(run.id_term)),
        id=name,
        name=run.file,
        location=run.location,
    )


def _protocol(number: int, run: RunInfo, wanted: RowFilter) -> str:
    searched = [*_searched_modifications(run, True), *_searched_modifications(run, False)]
    return tag(
        "SpectrumIdentificationProtocol",
        tag("SearchType", cv(Term("MS:1001010", "de novo search"))),
        tag(
            "AdditionalSearchParams",
            cv(Term("MS:1001211", "parent mass type mono")),
            cv(Term("MS:1001256", "fragment mass type mono")),
            cv(Term("MS:1002495", "no special processing")),
            *(user(f"pepladder:{name}", value) for name, value in run.record().items()),
        ),
        tag("ModificationParams", *searched) if searched else "",
        _enzymes(run.settings.enzyme, number),
        _tolerance("FragmentTolerance", run.settings.fragment_tol),
        _tolerance("ParentTolerance", run.settings.precursor_tol),
        _threshold(wanted, _PSM_FDR),
        id=f"protocol_{number}",
        analysisSoftware_ref="pepladder",
    )


def _searched_modifications(run: RunInfo, is_fixed: bool) -> Iterator[str]:
    for rule in run.rules(is_fixed):
        yield tag(
            "SearchModification",
            tag("SpecificityRules", cv(_TERMINI[rule.terminus])) if rule.terminus else "",
            _modification_term(rule.modification),
            fixedMod=is_fixed,
            massDelta=rule.modification.mass,
            residues=" ".join(rule.letters) or ".",
        )


def _tolerance(element: str, text: str | None) -> str:
    if text is None:
        return ""
    tolerance = Tolerance.parse(text)
    size, unit = (tolerance.ppm, _PPM) if tolerance.ppm else (tolerance.daltons, _DALTON)
    plus = cv(Term("MS:1001412", "search tolerance plus value"), size, unit)
    return tag(element, plus, cv(Term("MS:1001413", "search tolerance minus value"), size, unit))


def placeholder_protein() -> str:
    """The schema lets a de novo peptide go without a protein, but psm_utils does not."""
    return tag("DBSequence", id="de_novo", accession="de_novo", searchDatabase_ref="no_database")


def protein(name: str, site: Site, run: RunInfo) -> str:
    assert run.proteins
    description = run.proteins.description(site.protein)
    return tag(
        "DBSequence",
        *[cv(Term("MS:1001088", "protein description"), description)] * bool(description),
        id=name,
        accession=site.accession,
        length=len(run.proteins.sequence(site.protein)),
        searchDatabase_ref=database_id(run),
    )


def evidence(name: str, peptide: int, protein: str, site: Site | None) -> str:
    place = (
        {"start": site.start, "end": site.end, "pre": site.before, "post": site.after}
        if site
        else {}
    )
    return tag(
        "PeptideEvidence",
        id=name,
        peptide_ref=f"peptide_{peptide}",
        dBSequence_ref=protein,
        isDecoy="false",
        **place,
    )


def peptide_entry(row: Row, peptide: Peptide, number: int) -> str:
    """The standard gives a variant the protein's letters, and names the substitution."""
    modifications = (
        tag(
            "Modification",
            _modification_term(each),
            location=at,
            monoisotopicMassDelta=_delta(each, at),
        )
        for at, each in located_modifications(peptide)
    )
    letters, change = row.sequence, ""
    if changed := substitution(row.variant):
        at, original = changed
        masses = [RESIDUE_MASSES[each.replace("I", "L")] for each in (original, letters[at])]
        change = tag(
            "SubstitutionModification",
            originalResidue=original,
            replacementResidue=letters[at],
            location=at + 1,
            monoisotopicMassDelta=round(masses[1] - masses[0], 6),
        )
        letters = letters[:at] + original + letters[at + 1 :]
    sequence = f"<PeptideSequence>{letters}</PeptideSequence>\n"
    return tag("Peptide", sequence, *modifications, change, id=f"peptide_{number}")


def _delta(modification: Modification, at: int) -> str:
    """OpenMS takes a mass with no sign for the whole residue's, but signs the N-terminus's."""
    return f"{modification.mass:+}" if at else f"{modification.mass}"


def _modification_term(modification: Modification) -> str:
    if modification.name and modification.accession:
        return cv(Term(f"UNIMOD:{modification.accession}", modification.name))
    return cv(Term("MS:1001460", "unknown modification"))


def item(row: Row, peptide: Peptide, number: int, peptide_number: int, evidence: list[str]) -> str:
    own = {name: own_value(row, name) for name in _OWN_COLUMNS}
    return tag(
        "SpectrumIdentificationItem",
        *(tag("PeptideEvidenceRef", peptideEvidence_ref=each) for each in evidence),
        cv(PROBABILITY, row.confidence),
        cv(_SCORE, row.confidence),
        # OpenMS drops a candidate that has no q-value. No cut-off under 1 keeps a lower rank.
        cv(Q_VALUE, 1.0 if row.q_value is None else row.q_value),
        *(user(f"pepladder:{name}", each) for name, each in own.items() if each not in (None, "")),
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
    return tag(
        "SpectrumIdentificationResult",
        *items,
        cv(Term("MS:1000796", "spectrum title"), row.spectrum_id) if has_title else "",
        cv(Term("MS:1000797", "peak list scans"), row.scan) if row.scan else "",
        cv(Term("MS:1000016", "scan start time"), time, _SECOND) if time is not None else "",
        id=f"result_{number}_{row.index}" + "_second" * (row.component > 1),
        spectrumID=run.native_id(row),
        spectraData_ref=_spectra_id(number, row.component),
    )
