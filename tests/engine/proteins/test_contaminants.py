"""Contaminants, and the warning that proteins do not suit a run."""

import pytest

import pepladder
from pepladder.proteins.index_cache import index_files
from pepladder.settings import Settings
from tests.shared_data import shared_file

ALBUMIN, YEAST = "thermo/BSA_min_21.raw", "thermo/SmallCalibratible_Yeast.raw"


def proteins(name):
    return [shared_file(f"proteins/{name}.fasta.gz")] if name else []


def flags(index):
    return {index.accession(n): index.is_contaminant(n) for n in range(len(index))}


def test_the_usual_marks_are_known_and_their_look_alikes_are_not(tmp_path):
    marked = ["CON__P1", "sp|Cont_P2|A_PIG", "contam_sp|P3|A_PIG", "sp|cRAP004|P4|A_PIG"]
    plain = ["cont_5", "contig_6", "sp|P7|CON_CANEN", "CRAP8", "DECON_9"]
    (fasta := tmp_path / "all.fasta").write_text("".join(f">{x}\nMEEK\n" for x in marked + plain))
    assert list(flags(index_files([fasta])).values()) == [True] * 4 + [False] * 5


def test_a_list_flags_the_fastas_own_copy_and_an_older_sequence_is_no_fault(tmp_path):
    (own := tmp_path / "own.fasta").write_text(">a\nPEPTIDEK\n>b\nSAMPLER\n>c\nLEVELR\n")
    (listed := tmp_path / "listed.fasta").write_text(">a\nPEPTIDEK\n>b\nSIMPLER\n")
    assert not any(flags(index_files([own, listed])).values())
    index = index_files([own], [listed])
    assert flags(index) == {"a": True, "b": False, "c": False, "CON__b": True}
    assert not index.renamed


def test_a_list_alone_flags_an_albumin_standard():
    settings = Settings(contaminants=proteins("whole/maxquant-contaminants"))
    rows = list(pepladder.sequence(shared_file(ALBUMIN), settings, workers=1))
    assert sum("P02769" in row.proteins and row.q_value <= 0.05 for row in rows) > 20
    assert all(row.contaminant == bool(row.proteins) for row in rows)


@pytest.mark.parametrize(
    ("run", "fasta", "contaminants", "is_warned"),
    [
        (ALBUMIN, "whole/human", "", True),
        (ALBUMIN, "whole/human", "whole/crap", False),
        (YEAST, "whole/human", "", True),
        (YEAST, "yeast", "", False),
        (YEAST, "", "whole/crap", False),
    ],
)
def test_only_proteins_that_do_not_suit_the_run_are_warned_of(run, fasta, contaminants, is_warned):
    settings = Settings(fasta=proteins(fasta), contaminants=proteins(contaminants))
    warnings = pepladder.survey_file(shared_file(run), settings).warnings
    assert any("right organism, and are contaminants" in each for each in warnings) == is_warned
    assert any("right organism" in each for each in warnings) == is_warned
