import gzip
import io

import pytest

from pepladder.errors import InputError
from pepladder.proteins.fasta import read_fasta

PLAIN = ">sp|P02769|ALBU_BOVIN Albumin OS=Bos taurus\nMKWVTFISLL\nLLFSSAYSR\n>lcl|two\nPEPTIDEXUK\n"
EXPECTED = [
    ("P02769", "Albumin OS=Bos taurus", "MKWVTFISLLLLFSSAYSR"),
    ("lcl|two", "", "PEPTIDEXUK"),
]


def read(content):
    return list(
        read_fasta(io.BytesIO(content.encode() if isinstance(content, str) else content), "a.fa")
    )


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("SLL\n", "SLL").rstrip(),
        PLAIN.replace("MKWVTFISLL", "mkwvt fisll 10"),
        PLAIN.replace("SAYSR", "SAY-SR*"),
        "; a comment\n\n" + PLAIN.replace("\n>", "\n\n>"),
        PLAIN.replace("SR\n>", "SR>"),
    ],
    ids=[
        "plain",
        "gzip",
        "crlf",
        "cr",
        "utf16",
        "bom",
        "unwrapped",
        "numbered",
        "stop",
        "comment",
        "joined",
    ],
)
def test_a_file_is_read_however_it_was_saved(content):
    assert [each[:3] for each in read(content)] == EXPECTED


@pytest.mark.parametrize(
    ("header", "is_decoy"),
    [
        ("DECOY_sp|P1|A_HUMAN", True),
        ("rev_sp|P1|A_HUMAN", True),
        ("REV__P1", True),
        ("sp|P1_REVERSED|A_HUMAN", True),
        ("XXX_P1", True),
        ("sp|P04618|REV_HV1H2", False),
        ("REV1 a polymerase", False),
    ],
)
def test_decoys_are_known_by_their_names(header, is_decoy):
    assert bool(read(f">{header}\nPEPTIDEK\n")[0].decoy_mark) == is_decoy


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (">gene\n" + "ATGGCCATTGTAATGGGCCGC" * 3, "holds DNA or RNA"),
        ("", "holds no protein"),
        (">only a header\n", "holds no protein"),
        ("BEGIN IONS\n", "is not FASTA"),
        (">a\nPEP[+80]K\n", r"has '\[' in the sequence of a"),
        (gzip.compress(PLAIN.encode())[:-12], "is a damaged or unfinished gzip"),
        (b"PK\x03\x04", "is an archive"),
    ],
    ids=["dna", "empty", "header", "mgf", "odd", "cut", "zip"],
)
def test_what_is_no_proteins_is_refused_with_the_cause(content, cause):
    with pytest.raises(InputError, match=f"a.fa {cause}"):
        read(content)
