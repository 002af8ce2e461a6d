"""Mascot generic format."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pepladder.errors import TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.builder import NEGATIVE_MODE, SpectrumBuilder, excerpt, number, parse_charges
from pepladder.readers.source import Source, Watch
from pepladder.readers.text.lines import PeakLines, Piece, pieces_of, whole_lines
from pepladder.readers.text.plain_peaks import Peaks, plain_peaks

_ACTIVATION_KEYS = (
    "ACTIVATION",
    "ACTIVATIONMETHOD",
    "ACTIVATIONTYPE",
    "FRAGMENTATION",
    "FRAGMENTATIONMETHOD",
    "FRAGMENTATIONMODE",
    "INSTRUMENT",
)
_POLARITY_KEYS = ("IONMODE", "POLARITY")
_KIND_KEYS = {"MSLEVEL", *_ACTIVATION_KEYS, *_POLARITY_KEYS}
_INHERITED_KEYS = {"CHARGE", *_ACTIVATION_KEYS, *_POLARITY_KEYS}
_KEYS = {"TITLE", "PEPMASS", "PRECURSORMZ", "SEQ", "MSLEVEL", "SCANS", "SCAN", *_INHERITED_KEYS}
_KEYS |= {"RTINSECONDS", "RTINMINUTES"}

# Files joined with cat may run one's last line into the next one's first.
_MARKER = re.compile(r"(BEGIN|END)[ \t]+IONS[\s\ufeff]*(.*)", re.IGNORECASE)
_PLAIN_HEAD = re.compile(r"\nBEGIN IONS\n((?>(?:[A-Z]\w*+=.*+\n)+))")
_PLAIN_END = re.compile(r"\nEND IONS$", re.MULTILINE)
_GROUPED_DIGITS = re.compile(r"\d{1,2}[,.]\d{3}[,.]\d")
_FIRST_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_TITLE_SCAN = re.compile(
    # run.2478.2478.2, to which pParse adds the precursor's number
    # It starts with a plain set of characters, which the search skips to five times as quickly.
    r"[sS.](?i:(?<=\bs)cans?[=:] ?(\d+)|(?<=\.)(\d+)\.\2(?:\.\d{0,2}){0,2}(?:\.dta|\s|$))"
)
_BRUKER_TITLE = re.compile(r"Cmpd \d+, ([+-]?)\w+\(([^)]*)\)(?:.*?[ ,]([\d.]+) ?min)?")


class _Block:
    """The lines from one BEGIN IONS or END IONS to the next."""

    def __init__(self, line: int, is_begun: bool) -> None:
        self.line = line
        self.is_begun = is_begun
        self.values: dict[str, str] = {}
        self.pepmasses: list[str] = []
        self.peaks = PeakLines()
        self.parsed: Peaks | None = None  # in place of `peaks`

    def is_spectrum(self, is_ended: bool) -> bool:
        """One that has lost a marker still gets its row; a header or a fingerprint gets none."""
        if self.is_begun:
            return is_ended or bool(self.values or self.peaks)
        has_precursor = "PEPMASS" in self.values
        if is_ended:
            return has_precursor or bool(self.peaks)
        return has_precursor and bool(self.peaks) and self.line > 1

    def add(self, piece: Piece) -> None:
        key, equals, value = piece.text.partition("=")
        if piece.is_numeric and equals:
            self._add_apart(piece)
        elif not equals:
            self.peaks.add(piece)
        else:
            self.note(key, value.strip())

    def note(self, key: str, value: str) -> None:
        if key not in _KEYS:
            # Distiller numbers the keys of summed scans: RTINSECONDS[0].
            key = key.partition("[")[0].strip().upper().replace("_", "")
        if key == "PEPMASS" and value and len(self.pepmasses) < limits.MAX_PRECURSORS:
            self.pepmasses.append(value)
        if key in _KEYS and not self.values.get(key):
            self.values[key] = value

    def _add_apart(self, piece: Piece) -> None:
        """A key may start with a digit too, as 1/K0 does."""
        for line, text in enumerate(piece.text.split("\n"), piece.line):
            key, equals, _ = text.partition("=")
            if not equals or len(key.split()) > 1:
                self.peaks.add(Piece(line, text, True))


class _Plain(NamedTuple):
    """A spectrum that is spelt in the usual way, from its BEGIN IONS to its END IONS."""

    block: _Block
    last_line: int


def read_mgf(source: Source) -> Iterator[SpectrumBuilder]:
    return read_lines(whole_lines(source.text()), source, {})


def read_lines(
    texts: Iterable[str], source: Watch, inherited: dict[str, str], line: int = 1
) -> Iterator[SpectrumBuilder]:
    """From a file's start or from after an END IONS. Headers add to `inherited`."""

    def closed(block: _Block, is_ended: bool) -> Iterator[SpectrumBuilder]:
        if block.is_spectrum(is_ended):
            source.spectrum_ended()
            yield _builder(block, inherited, is_ended)
        elif not is_ended:
            inherited.update({k: v for k, v in block.values.items() if k in _INHERITED_KEYS})

    block, last = _Block(max(line - 1, 1), is_begun=False), ""
    for piece in _plain_or_in_pieces(texts, line, source):
        if isinstance(piece, _Plain):
            if block.values or block.peaks:
                yield from closed(block, is_ended=False)
                block = _Block(0, is_begun=False)
            block.line, block.is_begun, last = piece.last_line, False, ""
            source.spectrum_ended()
            yield _builder(piece.block, inherited, is_ended=True)
            continue
        last = piece.text.strip() or last
        while not piece.is_numeric and (marker := _MARKER.match(piece.text)):
            begins = marker[1].upper() == "BEGIN"
            yield from closed(block, is_ended=not begins)
            block = _Block(piece.line, begins)
            piece = piece._replace(text="" if marker[2][:1] in "#;!/" else marker[2])
        block.add(piece)
    if block.is_begun or block.is_spectrum(is_ended=False):
        raise TruncatedInputError(
            f"is cut short: the spectrum at line {block.line} has no END IONS"
        )
    if last and "BEGIN IONS".startswith(last.upper()):
        raise TruncatedInputError("is cut short in the middle of a BEGIN IONS line")


def _plain_or_in_pieces(texts: Iterable[str], line: int, source: Watch) -> Iterator[_Plain | Piece]:
    """A plain spectrum is taken whole, which gives the same as its pieces in half the time."""
    for text in texts:
        done = 0
        after = len(text) if "\x1a" in text else 0  # only pieces drop this mark of a file's end
        while head := _PLAIN_HEAD.search(text, after):
            start, after = head.end(), head.end() - 1
            # One letter is found far more quickly.
            end = text.find("D", start, start + limits.MAX_LINE_LENGTH) - len("\nEN")
            if end < start or not _PLAIN_END.match(text, end):
                continue
            body, after = text[start:end], end + len("\nEND IONS")
            if not (peaks := plain_peaks(unpadded := body.strip("\n"))):
                continue
            if (before := text[done : head.start()]) in ("", "\n"):
                line += len(before)
            else:
                line = yield from pieces_of(before, line, source)
            block, keys = _Block(line, is_begun=True), head[1][:-1].split("\n")
            for each in keys:
                key, _, value = each.partition("=")
                block.note(key, value.strip())
            block.parsed, done = peaks, after
            line += len(keys) + len(peaks[0]) + len(body) - len(unpadded) + 2
            yield _Plain(block, line - 1)
        line = yield from pieces_of(text[done:], line, source)


def _builder(block: _Block, inherited: dict[str, str], is_ended: bool) -> SpectrumBuilder:
    values = inherited | block.values
    builder = SpectrumBuilder(spectrum_id=values.get("TITLE", ""), label=values.get("SEQ", ""))
    if not (block.is_begun and is_ended):
        marker = "END IONS" if block.is_begun else "BEGIN IONS"
        builder.skip(f"malformed line: the spectrum after line {block.line} has no {marker}")
    if not _KIND_KEYS.isdisjoint(values):
        _read_kind(builder, values)
    _read_precursors(builder, block, inherited.get("CHARGE", ""))
    _read_title(builder)
    builder.scan = values.get("SCANS") or values.get("SCAN") or builder.scan
    for key, seconds in (("RTINMINUTES", 60), ("RTINSECONDS", 1)):
        if key in values and (time := _first_time(values[key])) is not None:
            builder.retention_time = time * seconds
    if block.parsed is None:
        block.peaks.fill(builder)
    else:
        builder.mz, builder.intensity = block.parsed
        builder.are_peaks_checked = True
    return builder


def _read_kind(builder: SpectrumBuilder, values: dict[str, str]) -> None:
    if (level := number(values.get("MSLEVEL"))) and level != 2:
        # It keeps its row, because other tools find an MGF spectrum by its position.
        builder.skip(f"not MS2: MSLEVEL is {level:g}")
    for key in _ACTIVATION_KEYS:
        # INSTRUMENT may also be a model's name, such as amaZon ETD.
        if key in values and not (key == "INSTRUMENT" and " " in values[key]):
            builder.note_activation(values[key])
    if any(values.get(key, "").lower().startswith(("neg", "-")) for key in _POLARITY_KEYS):
        builder.skip(NEGATIVE_MODE)


def _read_precursors(builder: SpectrumBuilder, block: _Block, inherited_charge: str) -> None:
    texts = block.pepmasses or [block.values.get("PRECURSORMZ", "")]
    shared = parse_charges(block.values.get("CHARGE", ""))
    stated: list[tuple[float | None, list[int]]] = []
    for text in texts:
        fields = (text.replace(",", " ") if "." in text else text).split()
        own = parse_charges(" ".join(fields[2:])) if len(fields) > 2 else []
        # 1,234.5 would otherwise be read as an m/z of 1.
        is_plain = fields and not _GROUPED_DIGITS.match(text)
        charges = own if own and len(texts) > 1 else shared + own or parse_charges(inherited_charge)
        stated.append((number(fields[0]) if is_plain else None, charges))
    builder.set_precursors(stated)
    if texts[0] and builder.precursor_mz is None:
        builder.skip(f"no precursor: PEPMASS is {excerpt(texts[0])}")


def _read_title(builder: SpectrumBuilder) -> None:
    """Many converters put the scan, the time or the activation in the title alone."""
    title = builder.spectrum_id[:1000]
    if not title.startswith("Locus:") and (scan := _TITLE_SCAN.search(title)):
        builder.scan = scan[1] or scan[2]
    if "@" in title:
        builder.note_filter(title)
    if bruker := _BRUKER_TITLE.match(title):
        if bruker[1] == "-":
            builder.skip(NEGATIVE_MODE)
        builder.note_activation(bruker[2])
        if (minutes := number(bruker[3])) is not None:
            builder.retention_time = minutes * 60


def _first_time(text: str) -> float | None:
    """The start of a range such as 218-219.7, or of a list such as 810.9,816.2."""
    match = _FIRST_NUMBER.search(text if "." in text else text.replace(",", "."))
    return number(match[0]) if match else None
