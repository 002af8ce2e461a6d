"""FASTA files that other tools' users have had trouble with. Real spectra, made-up proteins."""

import csv
import io
import os
import threading

import pytest

import pepladder
from pepladder.errors import InputError
from pepladder.proteins.index_cache import index_files
from pepladder.readers.reading import read_spectra
from tests.service.runs import local_tsv
from tests.shared_data import shared_file


def case(name):
    return shared_file(f"cases/proteins/{name}")


def proteins(name):
    text = local_tsv(case("few.mgf"), "--fasta", case(name), "--format", "proteins")
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))


def psm_lines(name):
    text = local_tsv(case("few.mgf"), "--fasta", case(name), "--format", "mztab")
    lines = [line for line in text.splitlines() if line.startswith("PS")]
    return [each for each in csv.DictReader(lines, delimiter="\t") if each["accession"] != "null"]


def sequences(name):
    index = index_files([case(name)])
    return {index.accession(n): index.sequence(n) for n in range(len(index))}


def test_decoys_are_a_family_with_one_mark():
    index = index_files([case("decoy-suffix.fasta")])
    assert (len(index), index.decoy_marks, index.renamed) == (6, ["_rev"], 0)
    assert len(sequences("not-decoys.fasta")) == 6


def test_a_dot_is_a_stop():
    assert sequences("stop-dot.fasta") == sequences("stop-star.fasta")


def test_windows_letters_are_kept():
    index = index_files([case("windows-1252.fasta")])
    headers = "".join(index.accession(n) + index.description(n) for n in range(len(index)))
    assert not headers.isascii()
    assert "\ufffd" not in headers


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    content = b">sp|P1|ALBU_BOVIN Albumin OS=Bos taurus OX=9913 GN=ALB PE=1\nPEPTIDEKSAMPLER\n"
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert index_files([pipe]).names(0) == ("ALBU_BOVIN", "ALB", "Bos taurus")


def test_a_fasta_given_as_a_run_is_told_of_the_flag():
    with pytest.raises(InputError, match="each file needs its own --fasta"):
        list(read_spectra(case("clean.fasta")))


def test_a_repeated_accession_is_warned_of(tmp_path):
    (fasta := tmp_path / "twice.fasta").write_text(">a\nPEPTIDEKSAMPLER\n>a\nSAMPLERPEPTIDEK\n")
    found = pepladder.survey_file(case("few.mgf"), pepladder.Settings(fasta=str(fasta)))
    assert any("repeat an accession" in each for each in found.warnings)


def test_proteins_that_the_enzyme_can_cut_come_first():
    leaders = {each["accession"] for each in proteins("uncleavable.fasta")}
    assert leaders >= {"tryptic0", "tryptic1", "tryptic2"}
    sites = [each for each in psm_lines("uncleavable.fasta") if each["accession"] == "two_sites"]
    assert sites
    assert all(each["pre"] in "KR" for each in sites)


def test_an_mztab_line_is_spelt_as_its_own_protein():
    own, lines = sequences("i-for-l.fasta"), psm_lines("i-for-l.fasta")
    assert len(lines) > 10
    for each in lines:
        if each["opt_global_match"] == "exact":
            assert each["sequence"] in own[each["accession"]]


def test_no_break_spaces_part_a_headers_fields(tmp_path):
    header = ">sp|P1|ONE_HUMAN One OS=Homo sapiens OX=9606 GN=ONE".replace(" ", "\xa0")
    (fasta := tmp_path / "pasted.fasta").write_text(f"{header}\nPEPTIDEKSAMPLER\n")
    assert index_files([fasta]).names(0) == ("ONE_HUMAN", "ONE", "Homo sapiens")
