"""The standard formats, as readers that we did not write see them."""

import gzip
import io
import os
import re
import shutil
import subprocess
from dataclasses import replace
from importlib.resources import files

import pytest
from lxml import etree
from psims.controlled_vocabulary import obo_cache
from psims.controlled_vocabulary.unimod import Unimod
from psm_utils.io.mzid import MzidReader
from pyteomics import mztab, proforma

import pepladder
from pepladder.chemistry.peptide import Peptide
from pepladder.results.survey import Survey
from pepladder.spectra.simulate import write_example
from pepladder.writers import mzid
from pepladder.writers.writing import export
from tests.engine.writers.made_up import (
    IDENTIFIED,
    PEPTIDOFORMS,
    ROWS,
    RUNS,
    SETTINGS,
    exported,
    sequenced,
)

VOCABULARIES = files("psims") / "controlled_vocabulary/vendor"
PROFORMA_COLUMN = "opt_global_cv_MS:1003169_proforma_peptidoform_sequence"


@pytest.fixture(scope="module", autouse=True)
def bundled_vocabularies():
    """Left alone, psims would try to download them."""
    unimod = Unimod(None, io.BytesIO(unpacked("unimod_tables.xml.gz")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(obo_cache, "use_remote", False)
        patch.setitem(obo_cache.resolvers, "http://www.unimod.org/obo/unimod.obo", lambda _: unimod)
        yield
    unimod.session.close()


def unpacked(name):
    return gzip.decompress((VOCABULARIES / name).read_bytes())


@pytest.mark.parametrize("text", PEPTIDOFORMS)
def test_pyteomics_gives_each_proforma_string_our_mass(text):
    peptide = Peptide.parse(text)
    assert proforma.ProForma.parse(str(peptide)).mass == pytest.approx(peptide.mass, abs=1e-4)


def test_pyteomics_agrees_on_the_mass_of_what_the_engine_writes(tmp_path):
    write_example(tmp_path / "run.mgf", 10, 1)
    settings = pepladder.Settings(
        fixed_mod=("TMT6plex@N-term", "+8.0142@K"), variable_mod="Phospho@ST", open_mod=True, top=3
    )
    rows = [row for row in pepladder.sequence(tmp_path / "run.mgf", settings) if row.rank]
    assert len(rows) > 10
    for row in rows:
        mass = pytest.approx(Peptide.parse(row.peptidoform).mass, abs=1e-3)
        assert proforma.ProForma.parse(row.peptidoform).mass == mass
        assert proforma.ProForma.parse(row.tag).mass == mass


def test_pyteomics_reads_the_mztab():
    document = mztab.MzTab(io.StringIO(exported("mztab")), table_format="dict")
    assert (document.version, document.mode) == ("1.0.0", "Summary")
    psms = document.spectrum_match_table["rows"]
    assert [psm["opt_global_peptidoform"] for psm in psms] == [r.peptidoform for r in IDENTIFIED]
    for psm, row in zip(psms, IDENTIFIED, strict=True):
        mass = pytest.approx(Peptide.parse(row.peptidoform).mass, abs=1e-4)
        assert proforma.ProForma.parse(psm[PROFORMA_COLUMN]).mass == mass
    names = re.findall(r"\[([A-Za-z][^\]]*)\]", "".join(psm[PROFORMA_COLUMN] for psm in psms))
    assert set(names) == {"Carbamidomethyl", "Oxidation"}  # PDV throws on most others
    assert [psm["modifications"] for psm in psms[:6]] == [
        None,
        "3-UNIMOD:35,4-UNIMOD:4",
        "0-UNIMOD:1,1-UNIMOD:35",
        "8-UNIMOD:2",
        "2-UNIMOD:4,2-CHEMMOD:+14.0157,3-CHEMMOD:+79.9663",
        "0-CHEMMOD:-17.0265,3-UNIMOD:952,4-UNIMOD:259",
    ]
    assert [psms[n]["spectra_ref"] for n in (0, -1)] == ["ms_run[1]:index=0", "ms_run[2]:scan=12"]
    for psm, row in zip(psms, IDENTIFIED, strict=True):
        assert psm["calc_mass_to_charge"] == pytest.approx(row.precursor_mz, abs=1e-4)
        assert psm["search_engine_score[1]"] == row.confidence
        assert len(psm["opt_global_aa_scores"].split(",")) == len(psm["sequence"])


def test_the_mztab_is_laid_out_as_pdv_needs_and_records_the_settings():
    lines = [line.split("\t") for line in exported("mztab").splitlines()]
    assert {line[0] for line in lines} == {"MTD", "PSH", "PSM"}
    assert all(all(line) for line in lines)
    assert len({len(line) for line in lines if line[0] != "MTD"}) == 1
    metadata = {line[1]: line[2] for line in lines if line[0] == "MTD"}
    assert [key for key in metadata if key.startswith("ms_run[1]")][-1] == "ms_run[1]-location"
    assert {
        "ms_run[1] instrument = hcd",
        "ms_run[2] instrument = cid",
        "ms_run[1] model_digest = 0123456789abcdef",
    } <= set(metadata.values())


@pytest.mark.parametrize("rows", [ROWS, ROWS[-2:]], ids=["all", "second file only"])
def test_the_mzidentml_is_valid_against_the_schema(rows, monkeypatch):
    monkeypatch.setattr(mzid, "_REMEMBERED_PEPTIDES", 3)
    xsd = (files("psims") / "validation/xsd/mzIdentML1.2.0.xsd").read_bytes()
    document = etree.fromstring(exported("mzid", rows).encode())
    etree.XMLSchema(etree.fromstring(xsd)).assertValid(document)
    assert document.find(".//{*}SearchType/{*}cvParam").get("name") == "de novo search"
    assert document.find(".//{*}userParam[@name='pepladder:enzyme']").get("value") == "trypsin"


def test_an_mzidentml_with_no_peptides_is_well_formed_and_invents_none():
    document = etree.fromstring(exported("mzid", []).encode())
    assert [len(each) for each in document.iter("{*}SpectrumIdentificationList")] == [0]


def test_psm_utils_reads_the_mzidentml(saved):
    psms = list(MzidReader(saved(exported("mzid"), "out.mzid")))
    assert len(psms) == len(IDENTIFIED)
    for psm, row in zip(psms, IDENTIFIED, strict=True):
        assert psm.peptidoform.sequence == row.sequence
        mass = Peptide.parse(row.peptidoform).mass
        assert psm.peptidoform.theoretical_mass == pytest.approx(mass, abs=1e-4)
        assert (psm.score, psm.qvalue, psm.rank) == (row.confidence, row.q_value or 1, row.rank)
        assert (psm.retention_time, psm.is_decoy) == (row.retention_time, False)
        assert psm.spectrum_id == (row.spectrum_id or f"index={row.index}")


def test_openms_reads_every_rank_and_gives_each_peptide_our_mass(tmp_path):
    if not (shutil.which("IDFileConverter") or os.environ.get("CI")):
        pytest.skip("OpenMS (Debian's topp) is not installed")
    peptidoforms = [
        "PEM[Oxidation]S[+79.9663]K",
        "[+42.0106]-PEM[-17.0265]K",
        "[TMTpro]-PEK[TMTpro]",
    ]
    rows = [
        sequenced(0, text, "one", rank=rank, q_value=0.01 if rank == 1 else None)
        for rank, text in enumerate(peptidoforms, 1)
    ]
    (tmp_path / "ours.mzid").write_text(exported("mzid", rows), encoding="utf-8")
    quiet = os.environ | {"OPENMS_DISABLE_UPDATE_CHECK": "ON", "OPENMS_HOME_PATH": str(tmp_path)}
    for command in (
        "IDFileConverter -in ours.mzid -out theirs.idXML",
        "IDFileConverter -in theirs.idXML -out theirs.pepXML",
    ):
        subprocess.run(command.split(), cwd=tmp_path, env=quiet, check=True, capture_output=True)
    (found,) = etree.parse(tmp_path / "theirs.idXML").iter("PeptideIdentification")
    assert found.get("score_type") == "q-value"
    assert [float(hit.get("score")) for hit in found.iter("PeptideHit")] == [0.01, 1, 1]
    hits = etree.parse(tmp_path / "theirs.pepXML").iter("{*}search_hit")
    assert [float(hit.get("calc_neutral_pep_mass")) for hit in hits] == pytest.approx(
        [Peptide.parse(text).mass for text in peptidoforms], abs=1e-3
    )


def test_the_exports_record_what_the_survey_said():
    survey = Survey.neutral(SETTINGS).model_copy(
        update={"findings": ("a <b>",), "warnings": ("c",)}
    )
    runs = [replace(RUNS[0], survey=survey)]
    mztab_text, mzid_text = (b"".join(export(ROWS[:1], runs, name)) for name in ("mztab", "mzid"))
    assert b"ms_run[1] survey_finding_1 = a <b>\n" in mztab_text
    warning = etree.fromstring(mzid_text).find(".//*[@name='pepladder:survey_warning_1']")
    assert warning.get("value") == "c"


def test_every_psi_ms_term_that_we_write_has_its_right_name():
    names = dict(re.findall(r"\nid: (MS:\d+)\nname: (.*)", unpacked("psi-ms.obo.gz").decode()))
    in_mzid = re.findall(r'accession="(MS:\d+)" name="([^"]*)"', exported("mzid"))
    in_mztab = re.findall(r"\[MS, (MS:\d+), ([^,]*),", exported("mztab"))
    assert in_mzid and in_mztab
    assert [term for term in (*in_mzid, *in_mztab) if names[term[0]] != term[1]] == []


def test_a_title_that_looks_like_an_mztab_param_is_still_read():
    rows = [sequenced(0, "PEMK", title) for title in ("[sample 1]", "[a]|[b]", "null")]
    document = mztab.MzTab(io.StringIO(exported("mztab", rows)), table_format="dict")
    assert "[sample 1]" in document.spectrum_match_table["rows"][0]["opt_global_spectrum_id"]
