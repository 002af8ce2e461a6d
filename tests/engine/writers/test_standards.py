"""The standard formats, as readers that we did not write see them."""

import io
import re
from dataclasses import replace

import pytest
from lxml import etree
from psm_utils.io.mzid import MzidReader
from pyteomics import mztab, proforma

import pepladder
from pepladder.chemistry.enzymes import CUTS
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.shifts import usual_shifts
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
from tests.engine.writers.outside import misnamed, read_by_openms, valid_mzid

PROFORMA_COLUMN = "opt_global_cv_MS:1003169_proforma_peptidoform_sequence"

pytestmark = pytest.mark.usefixtures("bundled_vocabularies")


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
    document = valid_mzid(exported("mzid", rows))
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
    peptidoforms = [
        "PEM[Oxidation]S[+79.9663]K",
        "[+42.0106]-PEM[-17.0265]K",
        "[TMTpro]-PEK[TMTpro]",
    ]
    rows = [
        sequenced(0, text, "one", rank=rank, q_value=0.01 if rank == 1 else None)
        for rank, text in enumerate(peptidoforms, 1)
    ]
    ids, spectra = read_by_openms(exported("mzid", rows), tmp_path)
    (found,) = ids.iter("PeptideIdentification")
    assert found.get("score_type") == "q-value"
    assert [float(hit.get("score")) for hit in found.iter("PeptideHit")] == [0.01, 1, 1]
    hits = spectra.iter("{*}search_hit")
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
    in_mzid = re.findall(r'accession="(MS:\d+)" name="([^"]*)"', exported("mzid"))
    in_mztab = re.findall(r"\[MS, (MS:\d+), ([^,]*),", exported("mztab"))
    assert in_mzid and in_mztab
    assert misnamed([*in_mzid, *in_mztab]) == []


def test_a_title_that_looks_like_an_mztab_param_is_still_read():
    rows = [sequenced(0, "PEMK", title) for title in ("[sample 1]", "[a]|[b]", "null")]
    document = mztab.MzTab(io.StringIO(exported("mztab", rows)), table_format="dict")
    assert "[sample 1]" in document.spectrum_match_table["rows"][0]["opt_global_spectrum_id"]


def test_every_enzyme_is_named_with_its_sites():
    runs = [
        replace(RUNS[0], file=name, settings=SETTINGS.replace(enzyme=name))
        for name in (*CUTS, "before:DE")
    ]
    rows = [sequenced(0, "PEMK", "one", "trypsin")]
    document = valid_mzid(b"".join(export(rows, runs, "mzid")).decode())
    terms = document.findall(".//{*}EnzymeName/{*}cvParam")
    assert misnamed((each.get("accession"), each.get("name")) for each in terms) == []
    sites = [each.text for each in document.iter("{*}SiteRegexp")]
    assert (len(sites), sites[0], sites[-1]) == (len(CUTS), "(?<=[KR])", "(?=[DE])")


def test_the_modifications_that_a_match_may_bear_unasked_are_read_with_our_mass(saved, tmp_path):
    peptidoforms = [
        f"[{name}]-{letter or 'A'}PEK" if terminus else f"AP{letter}[{name}]EK"
        for name, _, letter, terminus in usual_shifts()
        if "Fe" not in name  # OpenMS 2.6 takes iron for its lightest isotope
    ]
    peptidoforms += ["Q[Gln->pyro-Glu]PEK", "C[Carbamidomethyl][Ammonia-loss]PEK"]
    rows = [sequenced(n, text, "x", confidence=0.9) for n, text in enumerate(peptidoforms)]
    masses = pytest.approx([Peptide.parse(text).mass for text in peptidoforms], abs=1e-3)
    valid_mzid(text := exported("mzid", rows))
    assert [x.peptidoform.theoretical_mass for x in MzidReader(saved(text, "out.mzid"))] == masses
    hits = read_by_openms(text, tmp_path)[1].iter("{*}search_hit")
    assert [float(hit.get("calc_neutral_pep_mass")) for hit in hits] == masses


def test_the_amounts_and_the_contaminants_flag_are_in_both():
    amounts = {"contaminant": True, "precursor_area": 2.5, "reporter_intensities": (1.0, 0.5)}
    rows = [sequenced(0, "PEMK", "one", **amounts)]
    header, line = (each.split("\t") for each in exported("mztab", rows).splitlines()[-2:])
    document = valid_mzid(exported("mzid", rows))
    for name, text in zip(amounts, ("true", "2.5", "1.0,0.5"), strict=True):
        assert line[header.index(f"opt_global_{name}")] == text
        assert document.find(f".//*[@name='pepladder:{name}']").get("value") == text
