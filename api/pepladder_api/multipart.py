"""A multipart body as a stream of pieces. Starlette's form reader would spool a second copy."""

import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from urllib.parse import unquote_to_bytes

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from pepladder_api.bodies import read_blocks
from pepladder_api.problems import ProblemError

# For boundaries, part headers, and whatever stands before the first part or after the last.
MAX_FRAMING_BYTES = 64 * 1024
_PARAMETER = re.compile(rb';\s*([\w*]+)\s*=\s*("(?:\\.|[^"\\])*"|[^;]*)')


@dataclass(frozen=True, slots=True)
class PartStart:
    name: str
    file_name: str | None


class PartEnd:
    pass


Piece = PartStart | bytes | PartEnd


class _Collector:
    """Turns the parser's callbacks into a list of pieces."""

    def __init__(self, boundary: bytes) -> None:
        self.pieces: list[Piece] = []
        self.is_finished = False
        self._name, self._value, self._disposition = b"", b"", b""
        self.parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._on_header_field,
                "on_header_value": self._on_header_value,
                "on_header_end": self._on_header_end,
                "on_headers_finished": self._on_headers_finished,
                "on_part_data": lambda data, start, end: self.pieces.append(data[start:end]),
                "on_part_end": lambda: self.pieces.append(PartEnd()),
                "on_end": self._on_end,
            },
        )

    def _on_header_field(self, data: bytes, start: int, end: int) -> None:
        self._name += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        if self._name.lower() == b"content-disposition":
            self._disposition = self._value
        self._name, self._value = b"", b""

    def _on_headers_finished(self) -> None:
        disposition, self._disposition = self._disposition, b""
        _, options = parse_options_header(disposition)
        name, plain = options.get(b"name", b""), options.get(b"filename")
        file_name = _extended_file_name(disposition) or (
            None if plain is None else decode_text(plain)
        )
        self.pieces.append(PartStart(decode_text(name), file_name))

    def _on_end(self) -> None:
        self.is_finished = True


def _extended_file_name(disposition: bytes) -> str | None:
    """RFC 8187's `filename*`. .NET and PowerShell garble the plain name that they send with it."""
    for match in _PARAMETER.finditer(disposition):
        if match[1].lower() == b"filename*" and match[2].count(b"'") >= 2:
            charset, _, quoted = match[2].strip(b'" ').split(b"'", 2)
            raw = unquote_to_bytes(quoted)
            return raw.decode("latin-1") if charset.lower() == b"iso-8859-1" else decode_text(raw)
    return None


def decode_text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")  # as curl sends it from older Windows


async def read_pieces(request: Request) -> AsyncIterator[Piece]:
    """Ends without an error only if the body's closing boundary arrived."""
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind != b"multipart/form-data" or not options.get(b"boundary"):
        raise ProblemError(415, "send multipart/form-data, as in: curl -F file=@run.mzML")
    framing = 0
    try:
        collector = _Collector(options[b"boundary"])
        async for block in read_blocks(request):
            collector.parser.write(block)
            framing += len(block) - sum(len(p) for p in collector.pieces if isinstance(p, bytes))
            if framing > MAX_FRAMING_BYTES:
                raise ProblemError(400, "the multipart body holds too much outside its parts")
            for piece in collector.pieces:
                yield piece
            collector.pieces.clear()
    except FormParserError as error:
        raise ProblemError(400, f"the multipart body is malformed: {error}") from None
    if not collector.is_finished:
        raise ProblemError(400, "the multipart body breaks off before its closing boundary")
