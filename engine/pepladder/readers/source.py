"""A file as a stream of text: unpacked, decoded and held to the size limits."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from io import BufferedIOBase, BufferedReader
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from isal import igzip, isal_zlib

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers import limits

_BLOCK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']"""
    rb"((?:windows-|cp)125\d|iso-8859-(?:[2-9]|1[03-6])|shift_jis|euc-[jk][pr]|gb2312|gbk|big5)"
    rb"""["']""",
    re.IGNORECASE,
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(0x80, 0x100)}


def with_windows_letters(text: str) -> str:
    """`text` was decoded with surrogateescape."""
    has_stray_bytes = not text.isascii() and _STRAY_BYTE.search(text)
    return text.translate(_WINDOWS_1252) if has_stray_bytes else text


def decode(data: bytes) -> str:
    """Decode a small file, such as a settings file, in the way that spectra are."""
    return "".join(_decoded([data], _encoding(data)))


class _Block(NamedTuple):
    data: bytes
    position: int  # in the file on disk, just after it


class Watch:
    """What readers tell their source. This one sets no limits."""

    def spectrum_ended(self) -> None:
        pass

    def count_markup(self, count: int) -> None:
        pass


class HeldText(Watch):
    """Text that is in memory already."""

    def __init__(self, parts: Iterable[str]) -> None:
        self._parts = parts

    def text(self) -> Iterator[str]:
        return iter(self._parts)


class Source(Watch):
    """Read once, from start to end."""

    def __init__(self, file: BufferedReader) -> None:
        self.path = Path(file.name)
        self.is_packed = file.peek(2).startswith(_GZIP_MAGIC)
        self.position = 0  # on disk, of the text handed over so far
        self._file = file
        self._unpacked = 0
        self._last_spectrum = 0
        self._markup = 0
        self._blocks = self._read_blocks()

    def spectrum_ended(self) -> None:
        """Readers call this for every MS level, so that endless filler is refused early."""
        self._last_spectrum, self._markup = self._unpacked, 0

    def count_markup(self, count: int) -> None:
        """A tag or a line costs far more time than its few bytes suggest."""
        self._markup += count
        if self._markup > limits.MAX_MARKUP_PER_SPECTRUM:
            raise InputError(
                f"runs on for more than the limit of {limits.MAX_MARKUP_PER_SPECTRUM:,} lines "
                "or XML tags without ending a spectrum"
            )

    def head(self, size: int) -> bytes:
        """The first unpacked bytes, fewer if the file is shorter. They stay in the stream."""
        head, taken = bytearray(), []
        try:
            while len(head) < size and (block := next(self._blocks, None)):
                head += block.data
                taken.append(block)
        except TruncatedInputError as error:
            if not head:
                raise
            self._blocks = _raising(error)
        self._blocks = chain(taken, self._blocks)
        return bytes(head)

    def text(self) -> Iterator[str]:
        return _decoded(self._consume(), _encoding(self.head(_BLOCK_BYTES)))

    def unpacked(self) -> Iterator[bytes]:
        """For a binary format, in which no spectrum's end can be seen."""
        for data in self._consume():
            self.spectrum_ended()
            yield data

    def _consume(self) -> Iterator[bytes]:
        for block in self._blocks:
            self.position = block.position
            yield block.data

    def _read_blocks(self) -> Iterator[_Block]:
        try:
            for block in _inflated(self._file) if self.is_packed else _blocks_of(self._file):
                self._unpacked += len(block)
                self._check_size()
                yield _Block(block, self._file.tell())
        except EOFError:
            raise TruncatedInputError("is cut short: its gzip stream breaks off") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise TruncatedInputError(f"is a damaged gzip file ({error})") from None

    def _check_size(self) -> None:
        if self._unpacked > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 1e9:g} GB; "
                "split the run into several files"
            )
        if self._unpacked - self._last_spectrum > limits.MAX_BYTES_PER_SPECTRUM:
            raise InputError(
                f"runs on for more than the limit of {limits.MAX_BYTES_PER_SPECTRUM / 1e6:g} MB "
                "without ending a spectrum"
            )


def _blocks_of(stream: BufferedIOBase) -> Iterator[bytes]:
    # read1, because read would throw away what it had when the stream breaks off.
    return iter(partial(stream.read1, _BLOCK_BYTES), b"")


def _inflated(file: BufferedReader) -> Iterator[bytes]:
    """ISA-L is three times as quick. Of a damaged file, zlib saves more, and says what is wrong."""
    given = 0
    with suppress(EOFError, OSError, isal_zlib.error):  # type: ignore[arg-type]
        for block in _blocks_of(igzip.IGzipFile(fileobj=file)):  # type: ignore[no-untyped-call]
            given += len(block)
            yield block
        return
    file.seek(0)
    for block in _blocks_of(gzip.GzipFile(fileobj=file)):
        if rest := block[given:]:
            yield rest
        given = max(given - len(block), 0)


def _raising(error: Exception) -> Iterator[_Block]:
    yield from ()
    raise error


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    declared = _DECLARED_ENCODING.match(start)
    return declared[1].decode().lower() if declared else "utf-8"


def _decoded(blocks: Iterable[bytes], encoding: str) -> Iterator[str]:
    """A byte that is not UTF-8 is read as Windows-1252, which also covers Latin-1."""
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    for block in chain(blocks, [b""]):
        yield with_windows_letters(decoder.decode(block, final=not block))
