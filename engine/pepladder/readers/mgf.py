"""Mascot generic format."""

import re
from collections.abc import Iterator

from pepladder.errors import TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.draft import NEGATIVE_MODE, Draft, excerpt, number, parse_charges
from pepladder.readers.source import Source
from pepladder.readers.text import PeakLines, Piece, pieces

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
_INHERITED_KEYS = {"CHARGE", *_ACTIVATION_KEYS, *_POLARITY_KEYS}
_KEYS = {"TITLE", "PEPMASS", "PRECURSORMZ", "SEQ", "MSLEVEL", "SCANS", "SCAN", *_INHERITED_KEYS}
_KEYS |= {"RTINSECONDS", "RTINMINUTES"}

# Files joined with cat may run one's last line into the next one's first.
_MARKER = re.compile(r"(BEGIN|END)[ \t]+IONS[\s\ufeff]*(.*)", re.IGNORECASE)
_FIRST_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_TITLE_SCAN = re.compile(
    # run.2478.2478.2, to which pParse adds the precursor's number
    r"\bscans?[=:] ?(\d+)|\.(\d+)\.\2(?:\.\d{0,2}){0,2}(?:\.dta|\s|$)",
    re.I,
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
            # Distiller numbers the keys of summed scans: RTINSECONDS[0].
            key = key.partition("[")[0].strip().upper().replace("_", "")
            if key == "PEPMASS" and value.strip() and len(self.pepmasses) < limits.MAX_PRECURSORS:
                self.pepmasses.append(value.strip())
            if key in _KEYS and not self.values.get(key):
                self.values[key] = value.strip()

    def _add_apart(self, piece: Piece) -> None:
        """A key may start with a digit too, as 1/K0 does."""
        for line, text in enumerate(piece.text.split("\n"), piece.line):
            key, equals, _ = text.partition("=")
            if not equals or len(key.split()) > 1:
                self.peaks.add(Piece(line, text, True))


def read_mgf(source: Source) -> Iterator[Draft]:
    inherited: dict[str, str] = {}
    block, last = _Block(1, is_begun=False), ""
    for piece in pieces(source):
        last = piece.text.strip() or last
        while not piece.is_numeric and (marker := _MARKER.match(piece.text)):
            begins = marker[1].upper() == "BEGIN"
            if block.is_spectrum(is_ended=not begins):
                source.spectrum_ended()
                yield _draft(block, inherited, is_ended=not begins)
            elif begins:
                inherited |= {k: v for k, v in block.values.items() if k in _INHERITED_KEYS}
            block = _Block(piece.line, begins)
            piece = piece._replace(text="" if marker[2][:1] in "#;!/" else marker[2])
        block.add(piece)
    if block.is_begun or block.is_spectrum(is_ended=False):
        raise TruncatedInputError(
            f"is cut short: the spectrum at line {block.line} has no END IONS"
        )
    if last and "BEGIN IONS".startswith(last.upper()):
        raise TruncatedInputError("is cut short in the middle of a BEGIN IONS line")


def _draft(block: _Block, inherited: dict[str, str], is_ended: bool) -> Draft:
    values = inherited | block.values
    draft = Draft(spectrum_id=values.get("TITLE", ""), label=values.get("SEQ", ""))
    if not (block.is_begun and is_ended):
        marker = "END IONS" if block.is_begun else "BEGIN IONS"
        draft.skip(f"malformed line: the spectrum after line {block.line} has no {marker}")
    if (level := number(values.get("MSLEVEL"))) and level != 2:
        # It keeps its row, because other tools find an MGF spectrum by its position.
        draft.skip(f"not MS2: MSLEVEL is {level:g}")
    for key in _ACTIVATION_KEYS:
        # INSTRUMENT may also be a model's name, such as amaZon ETD.
        if key in values and not (key == "INSTRUMENT" and " " in values[key]):
            draft.note_activation(values[key])
    if any(values.get(key, "").lower().startswith(("neg", "-")) for key in _POLARITY_KEYS):
        draft.skip(NEGATIVE_MODE)
    _read_precursors(draft, block, parse_charges(inherited.get("CHARGE", "")))
    _read_title(draft)
    draft.scan = values.get("SCANS") or values.get("SCAN") or draft.scan
    for key, seconds in (("RTINMINUTES", 60), ("RTINSECONDS", 1)):
        if (time := _first_time(values.get(key, ""))) is not None:
            draft.retention_time = time * seconds
    block.peaks.fill(draft)
    return draft


def _read_precursors(draft: Draft, block: _Block, inherited_charges: list[int]) -> None:
    texts = block.pepmasses or [block.values.get("PRECURSORMZ", "")]
    shared = parse_charges(block.values.get("CHARGE", ""))
    stated: list[tuple[float | None, list[int]]] = []
    for text in texts:
        fields = (text.replace(",", " ") if "." in text else text).split()
        own = parse_charges(" ".join(fields[2:]))
        # 1,234.5 would otherwise be read as an m/z of 1.
        is_plain = fields and not re.match(r"\d{1,2}[,.]\d{3}[,.]\d", text)
        charges = own if own and len(texts) > 1 else shared + own or inherited_charges
        stated.append((number(fields[0]) if is_plain else None, charges))
    draft.set_precursors(stated)
    if texts[0] and draft.precursor_mz is None:
        draft.skip(f"no precursor: PEPMASS is {excerpt(texts[0])}")


def _read_title(draft: Draft) -> None:
    """Many converters put the scan, the time or the activation in the title alone."""
    title = draft.spectrum_id[:1000]
    if not title.startswith("Locus:") and (scan := _TITLE_SCAN.search(title)):
        draft.scan = scan[1] or scan[2]
    if "@" in title:
        draft.note_filter(title)
    if bruker := _BRUKER_TITLE.match(title):
        if bruker[1] == "-":
            draft.skip(NEGATIVE_MODE)
        draft.note_activation(bruker[2])
        if (minutes := number(bruker[3])) is not None:
            draft.retention_time = minutes * 60


def _first_time(text: str) -> float | None:
    """The start of a range such as 218-219.7, or of a list such as 810.9,816.2."""
    match = _FIRST_NUMBER.search(text if "." in text else text.replace(",", "."))
    return number(match[0]) if match else None
