"""Proteins from a FASTA file, as people have them."""

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import IO, NamedTuple

from pepladder.errors import InputError
from pepladder.readers.source import with_windows_letters

MAX_RESIDUES = 250_000_000  # of all the files of one run together
MAX_LINE_LENGTH = 10_000_000
_LONGEST_HEADER = 1000
_JUDGED_RESIDUES = 20_000  # these tell proteins from DNA

_DECOY_FAMILY = 0.3  # of a file's entries bear one mark, if it is the mark of decoys

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|(.*)")
_DECOY = re.compile(
    r"(?:^|\|)(?:(?:decoy|rev|reversed?|random|shuffled?|xxx)[_:-]|##|rr\|)"
    r"|[_-](?:decoy|rev|reversed?|random|shuffled)(?:$|\|)",
    re.IGNORECASE,
)
# MaxQuant's, the Hao lab's, FragPipe's, OpenMS's, and cRAP's. By case: cont_1 may be a contig.
_CONTAMINANT = re.compile(r"(?:^|\|)(?:CON_|Cont_|(?i:contam(?:inant)?_)|cRAP)")
_LAYOUT = re.compile(r"[\s\d\x1a-]+")  # spacing, numbering, and an alignment's gaps
_NO_RESIDUE = re.compile(r"[^A-Z*]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\x85\xa0\u2028\u2029\ufffe\uffff]")


class Protein(NamedTuple):
    accession: str
    description: str
    sequence: str  # upper case. No peptide is matched across *, X, U, B, Z or O.
    decoy_mark: str = ""  # by which it is known as a decoy
    entry_name: str = ""  # UniProt's, such as ALBU_BOVIN
    is_contaminant: bool = False


def read_fasta(file: IO[bytes], name: str, are_contaminants: bool = False) -> Iterator[Protein]:
    """Raises InputError, which names the file and the cause."""
    try:
        marks = _decoy_marks(_lines(file))
        file.seek(0)
        for each in _judged(_records(_lines(file))):
            if each.decoy_mark and each.decoy_mark not in marks:
                each = each._replace(decoy_mark="")
            yield each._replace(is_contaminant=True) if are_contaminants else each
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name} is a damaged or unfinished gzip file; fetch it again") from None


def _decoy_marks(lines: Iterator[str]) -> set[str]:
    """Decoys come as a large family. A target such as Rev-erb only looks like one."""
    headers = (line.partition(">")[2] for line in lines if ">" in line and line[0] not in ";#")
    marks = Counter(_protein(header, [], 0).decoy_mark for header in headers)
    return {mark for mark, count in marks.items() if count >= _DECOY_FAMILY * marks.total()}


def _lines(file: IO[bytes]) -> Iterator[str]:
    is_packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    stream: IO[bytes] = gzip.open(file) if is_packed else file  # type: ignore[assignment]  # noqa: SIM115
    head = stream.read(4)
    stream.seek(0)
    if head[:2] == b"PK" or head[:3] in (b"BZh", b"\xfd7z"):
        raise InputError("is an archive; unpack it, or pack it with gzip")
    is_wide = head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding, errors = ("utf-16", "replace") if is_wide else ("utf-8-sig", "surrogateescape")
    text = io.TextIOWrapper(stream, encoding, errors)
    try:
        while line := text.readline(MAX_LINE_LENGTH):
            if len(line) == MAX_LINE_LENGTH:
                raise InputError(f"has a line of over {MAX_LINE_LENGTH:,} characters")
            # Files that were joined may each bring a BOM.
            yield with_windows_letters(line).lstrip("\ufeff \t")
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
        sequence = _LAYOUT.sub("", sequence).replace(".", "*")  # some translators' stop
    if odd := _NO_RESIDUE.search(sequence := sequence.upper()):
        raise InputError(f"has {odd[0]!r} in the sequence of {words[0]}, which is no residue")
    uniprot = _UNIPROT.fullmatch(words[0])
    accession = (uniprot[1] if uniprot else words[0]).replace(";", ",")  # ; joins them in a column
    # UniProt's own entry names may begin with REV_, as that of the Rev protein does.
    mark = _DECOY.search(f"{accession}|x{uniprot[2]}" if uniprot else words[0])
    return Protein(
        accession,
        description="".join(words[1:]).strip(),
        sequence=sequence.rstrip("*"),
        decoy_mark=mark[0] if mark else "",
        entry_name=uniprot[2].rpartition("|")[2] if uniprot else "",  # cRAP has a field more
        is_contaminant=bool(_CONTAMINANT.search(accession)),
    )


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
