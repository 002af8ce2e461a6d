"""The standard formats of a real run with a FASTA, as readers that we did not write see them."""

import io
import re
from dataclasses import replace

import pytest
from psm_utils.io.mzid import MzidReader
from pyteomics import mztab

import pepladder
from pepladder.chemistry.peptide import Peptide
from pepladder.proteins.index_cache import index_files, index_of
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export
from tests.engine.writers.made_up import RUNS, sequenced
from tests.engine.writers.outside import misnamed, read_by_openms, valid_mzid
from tests.shared_data import shared_file

pytestmark = pytest.mark.usefixtures("bundled_vocabularies")


def exporter(rows, run):
    return lambda name, **bounds: b"".join(
        export(iter(rows), [run], name, RowFilter(**bounds))
    ).decode()


def sequenced_run(name, kind, settings):
    rows = list(pepladder.sequence(shared_file(name), settings, workers=1))
    run = RunInfo(rows[0].file, kind, settings, proteins=index_of(settings))
    return [row for row in rows if row.rank], exporter(rows, run)


@pytest.fixture(scope="module")
def yeast():
    settings = RUNS[0].settings.replace(
        enzyme="trypsin",
        variable_mod="Oxidation@M",
        chimeric=True,
        fasta=shared_file("proteins/yeast.fasta.gz"),
        contaminants=shared_file("proteins/whole/crap.fasta.gz"),
    )
    return sequenced_run("thermo/SmallCalibratible_Yeast.raw", "raw", settings)


def psm_lines(text):
    return mztab.MzTab(io.StringIO(text), table_format="dict").spectrum_match_table["rows"]


def values(element):
    return {each.get("name"): each.get("value") for each in element.findall("*[@name]")}


def test_the_groups_are_those_of_the_protein_list_and_rest_on_their_own_items(yeast):
    rows, exported = yeast
    document = valid_mzid(text := exported("mzid", max_q=0.01))
    assert misnamed(re.findall(r'accession="(MS:\d+)" name="([^"]*)"', text)) == []
    assert values(document.find(".//{*}Threshold")) == {"PSM:FDR threshold": "0.01"}
    assert values(document.find(".//{*}EnzymeName")) == {"Trypsin": None}
    by_id = {each.get("id"): each for each in document.iterfind(".//*[@id]")}
    found = {}
    for group in document.iter("{*}ProteinAmbiguityGroup"):
        if values(group)["protein group passes threshold"] == "true":
            leader = by_id[group[0].get("dBSequence_ref")].get("accession")
            found[leader] = values(group)["protein group-level q-value"]
    lines = [line.split("\t") for line in exported("proteins", max_q=0.01).splitlines()[1:]]
    assert len(lines) > 30
    named = {name for row in rows if row.q_value <= 0.01 for name in row.proteins.split(";")}
    assert found == {line[0]: line[3] for line in lines if line[0] in named}
    for peptide in document.iter("{*}PeptideHypothesis"):
        evidence = peptide.get("peptideEvidence_ref")
        assert by_id[evidence].get("dBSequence_ref") == peptide.getparent().get("dBSequence_ref")
        for each in peptide:
            item = by_id[each.get("spectrumIdentificationItem_ref")]
            assert evidence in [ref.get("peptideEvidence_ref") for ref in item]


def test_openms_gives_each_peptide_of_a_spectrum_its_own_mz_and_our_mass(yeast, tmp_path):
    rows, exported = yeast
    assert sum(row.component == 2 for row in rows) > 10
    ids, hits = read_by_openms(exported("mzid"), tmp_path)
    found = list(ids.iter("PeptideIdentification"))
    assert [float(x.get("MZ")) for x in found] == pytest.approx([x.precursor_mz for x in rows])
    masses = [float(hit.get("calc_neutral_pep_mass")) for hit in hits.iter("{*}search_hit")]
    assert masses == pytest.approx([Peptide.parse(x.peptidoform).mass for x in rows], abs=1e-3)


def test_psm_utils_reads_each_peptide_with_its_mz_and_proteins(yeast, saved):
    rows, exported = yeast
    for psm, row in zip(MzidReader(saved(exported("mzid"), "out.mzid")), rows, strict=True):
        assert (psm.precursor_mz, psm.spectrum_id) == (row.precursor_mz, row.spectrum_id)
        assert psm.protein_list == (row.proteins or "de_novo").split(";")
        assert psm.metadata["pepladder:contaminant"] == str(row.contaminant).lower()
        if not row.variant:  # it knows nothing of substitutions
            mass = Peptide.parse(row.peptidoform).mass
            assert psm.peptidoform.theoretical_mass == pytest.approx(mass, abs=1e-3)


def test_pyteomics_reads_each_peptide_with_its_proteins_and_area(yeast):
    rows, exported = yeast
    lines = psm_lines(exported("mztab"))
    assert [(x["accession"] or "", x["opt_global_precursor_area"]) for x in lines] == [
        (name, row.precursor_area) for row in rows for name in row.proteins.split(";")
    ]


def test_a_peptide_of_sixty_strains_names_the_protein_that_the_list_gives_it_to():
    fasta = shared_file("cases/proteins/sixty-strains.fasta")
    settings = RUNS[0].settings.replace(enzyme="trypsin", fasta=fasta)
    _, exported = sequenced_run("cases/proteins/few.mgf", "mgf", settings)
    listed = [line.split("\t") for line in exported("proteins").splitlines()[1:]]
    lines, document = psm_lines(exported("mztab")), valid_mzid(exported("mzid"))
    assert len(lines) > 50
    for accession, _, _, _, peptides, *_ in listed:
        assert len({x["sequence"] for x in lines if x["accession"] == accession}) >= int(peptides)
        protein = document.find(f".//*[@accession='{accession}']").get("id")
        own = document.find(f".//{{*}}ProteinDetectionHypothesis[@dBSequence_ref='{protein}']")
        assert len(own.findall("{*}PeptideHypothesis")) >= int(peptides)


def test_a_variant_is_the_proteins_sequence_with_a_substitution(tmp_path):
    (fasta := tmp_path / "one.fasta").write_text(">one\nMKIEPTADEMKR\n")
    peptidoforms = {"A5C": "IEPTC[Carbamidomethyl]DEM[Oxidation]K", "I1V": "VEPTADEMK"}
    rows = [
        sequenced(n, text, "x", match="variant", proteins="one", variant=variant)
        for n, (variant, text) in enumerate(peptidoforms.items())
    ]
    text = exporter(rows, replace(RUNS[0], proteins=index_files([fasta])))("mzid")
    document = valid_mzid(text)
    assert document.findall(".//{*}PeptideSequence")[1].text == "IEPTADEMK"
    assert dict(document.findall(".//{*}SubstitutionModification")[1].attrib) == {
        "originalResidue": "I",
        "replacementResidue": "V",
        "location": "1",
        "monoisotopicMassDelta": "-14.01565",
    }
    hits = read_by_openms(text, tmp_path)[1].iter("{*}search_hit")
    assert [float(hit.get("calc_neutral_pep_mass")) for hit in hits] == pytest.approx(
        [Peptide.parse(each).mass for each in peptidoforms.values()], abs=1e-3
    )
