"""Proteins from a FASTA file, as people have them."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from pepladder.errors import InputError

MAX_RESIDUES = 250_000_000  # of all the files of one run together
MAX_LINE_LENGTH = 10_000_000
_LONGEST_HEADER = 1000
_JUDGED_RESIDUES = 20_000  # these tell proteins from DNA

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|.*")
_DECOY = re.compile(
    r"(?:^|\|)(?:(?:decoy|rev|reversed?|random|shuffled?|xxx)[_:-]|##|rr\|)"
    r"|[_-](?:decoy|reversed|random|shuffled)(?:$|\|)",
    re.IGNORECASE,
)
_LAYOUT = re.compile(r"[\s\d.\x1a-]+")  # spacing, numbering, and an alignment's gaps
_NO_RESIDUE = re.compile(r"[^A-Z*]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\x85\u2028\u2029\ufffe\uffff]")


class Protein(NamedTuple):
    accession: str
    description: str
    sequence: str  # upper case. No peptide is matched across *, X, U, B, Z or O.
    is_decoy: bool


def read_fasta(file: IO[bytes], name: str) -> Iterator[Protein]:
    """Raises InputError, which names the file and the cause."""
    try:
        yield from _judged(_records(_lines(file)))
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name} is a damaged or unfinished gzip file; fetch it again") from None


def _lines(file: IO[bytes]) -> Iterator[str]:
    is_packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    stream: IO[bytes] = gzip.open(file) if is_packed else file  # type: ignore[assignment]  # noqa: SIM115
    head = stream.read(4)
    stream.seek(0)
    if head[:2] == b"PK" or head[:3] in (b"BZh", b"\xfd7z"):
        raise InputError("is an archive; unpack it, or pack it with gzip")
    is_wide = head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = io.TextIOWrapper(stream, "utf-16" if is_wide else "utf-8-sig", errors="replace")
    try:
        while line := text.readline(MAX_LINE_LENGTH):
            if len(line) == MAX_LINE_LENGTH:
                raise InputError(f"has a line of over {MAX_LINE_LENGTH:,} characters")
            yield line.lstrip("\ufeff \t")  # files that were joined may each bring a BOM
    finally:
        if not file.closed:
            text.detach()


def _records(lines: Iterator[str]) -> Iterator[Protein]:
    header, count, residues = None, 0, 0
    parts: list[str] = []
    for line in lines:
        if line.startswith((";", "#")) or not line.strip():
            continue
        # Joined without a final line break, one file's last line holds the next one's header.
        before, mark, after = line.partition(">")
        if header is None and before:
            raise InputError("is not FASTA: it should begin with a line such as >P02769 albumin")
        parts.append(before)
        if (residues := residues + len(before)) > 1.2 * MAX_RESIDUES:
            raise InputError(f"holds over {MAX_RESIDUES:,} residues, which is the limit")
        if mark:
            if header is not None:
                yield _protein(header, parts, count)
            header, parts, count = after, [], count + 1
    if header is not None:
        yield _protein(header, parts, count)


def _protein(header: str, parts: list[str], number: int) -> Protein:
    words = _UNPRINTABLE.sub(" ", header[:_LONGEST_HEADER]).split(None, 1) or [f"protein{number}"]
    sequence = "".join(parts).replace("\n", "")
    if not sequence.isalpha():
        sequence = _LAYOUT.sub("", sequence)
    if odd := _NO_RESIDUE.search(sequence := sequence.upper()):
        raise InputError(f"has {odd[0]!r} in the sequence of {words[0]}, which is no residue")
    uniprot = _UNIPROT.fullmatch(words[0])
    accession = (uniprot[1] if uniprot else words[0]).replace(";", ",")  # ; joins them in a column
    # UniProt's own entry names may begin with REV_, as that of the Rev protein does.
    is_decoy = bool(_DECOY.search(accession if uniprot else words[0]))
    is_decoy |= words[0].upper().endswith(("_REVERSED", "_DECOY"))
    return Protein(accession, "".join(words[1:]).strip(), sequence.rstrip("*"), is_decoy)


def _judged(proteins: Iterator[Protein]) -> Iterator[Protein]:
    first: list[Protein] = []
    letters = ""
    for protein in proteins:
        first.append(protein)
        if len(letters := letters + protein.sequence[:_JUDGED_RESIDUES]) >= _JUDGED_RESIDUES:
            break
    if not letters:
        raise InputError("holds no protein sequence")
    if len(letters) >= 20 and sum(map(letters.count, "ACGTUN")) > 0.95 * len(letters):
        raise InputError("holds DNA or RNA, not proteins; translate it first")
    yield from (each for each in first if each.sequence)
    yield from (each for each in proteins if each.sequence)
