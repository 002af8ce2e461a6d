"""What mzML and mzXML share: XML as a stream of events, and base64 arrays.

No tree is built, so memory does not depend on the file. Expat fetches nothing by itself.
"""

import binascii
import re
import zlib
from collections.abc import Iterator
from xml.parsers import expat

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.draft import TOO_MANY_PEAKS, Draft, SpectrumFault
from pepladder.readers.source import Source

Attributes = dict[str, str]

_MAX_ARRAY_BYTES = 16 * limits.MAX_PEAKS  # mzXML has two 64-bit numbers a peak
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))
_CONTROL_RUN = re.compile(b"[%s]+" % re.escape(_CONTROL_BYTES))
_ENDS_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


class XmlReader:
    """A subclass handles tags, and appends each MS2 spectrum to `ready`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.ready: list[Draft] = []
        self._depth = 0
        self._text: list[str] = []
        self._text_size = 0
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._on_start
        self._parser.EndElementHandler = self._on_end
        self._parser.StartDoctypeDeclHandler = self._on_doctype

    def start(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def keep_text(self) -> None:
        """Gather text until `take_text`. All other text is passed over."""
        self._text, self._text_size = [], 0
        self._parser.CharacterDataHandler = self._on_text

    def take_text(self) -> str:
        self._parser.CharacterDataHandler = None
        parts, self._text = self._text, []
        size, self._text_size = self._text_size, 0
        if size > limits.MAX_PEAK_TEXT:
            raise SpectrumFault(TOO_MANY_PEAKS)
        return "".join(parts)

    def __iter__(self) -> Iterator[Draft]:
        fed = 0
        try:
            for text in self.source.text():
                data = _without_stray_controls((text if fed else text.lstrip()).encode())
                self.source.count_markup(data.count(b"<"))
                self._parser.Parse(data, False)
                fed += len(data)
                yield from self._take_ready()
                if fed - self._parser.CurrentByteIndex > limits.MAX_XML_TAG_LENGTH:
                    size = limits.MAX_XML_TAG_LENGTH / 1e6
                    raise InputError(f"has an XML tag longer than the limit of {size:g} MB")
            self._parser.Parse(b"", True)
        except InputError:
            yield from self._take_ready()
            raise
        except expat.ExpatError as error:
            yield from self._take_ready()
            if error.code in _ENDS_EARLY:
                problem = f"is cut short: its XML breaks off at line {error.lineno}"
            else:
                problem = f"is damaged or cut short: its XML cannot be read further ({error})"
            raise TruncatedInputError(problem) from None
        yield from self._take_ready()

    def _take_ready(self) -> list[Draft]:
        ready, self.ready = self.ready, []
        return ready

    def _on_start(self, tag: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > limits.MAX_XML_DEPTH:
            raise InputError(f"nests XML deeper than the limit of {limits.MAX_XML_DEPTH} levels")
        self.start(tag.rpartition(":")[2] if ":" in tag else tag, attributes)

    def _on_end(self, tag: str) -> None:
        self._depth -= 1
        self.end(tag.rpartition(":")[2] if ":" in tag else tag)

    def _on_text(self, text: str) -> None:
        self._text_size += len(text)
        if self._text_size <= limits.MAX_PEAK_TEXT:
            self._text.append(text)

    @staticmethod
    def _on_doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset:
            raise InputError(
                "declares XML entities or other DOCTYPE rules, which are never expanded; "
                "no converter writes them, so convert the run again"
            )


def _without_stray_controls(data: bytes) -> bytes:
    """Converters copy these from sample names. A longer run is a hole in the file, and stays."""
    if len(data.translate(None, _CONTROL_BYTES)) == len(data):
        return data
    return _CONTROL_RUN.sub(lambda run: b" " if len(run[0]) < 4 else run[0], data)


def unpack(text: str, is_zlib: bool) -> bytes:
    """Decode base64, and inflate no more than the largest spectrum needs."""
    try:
        data = binascii.a2b_base64("".join(text.split()), strict_mode=True)
        if is_zlib and data:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, _MAX_ARRAY_BYTES + 1)
            if len(data) <= _MAX_ARRAY_BYTES and not inflater.eof:
                raise zlib.error("it ends early")
    except zlib.error as error:
        raise SpectrumFault(f"damaged peak data: bad zlib stream ({error})") from None
    except ValueError:
        raise SpectrumFault("damaged peak data: bad base64") from None
    if len(data) > _MAX_ARRAY_BYTES:
        raise SpectrumFault(TOO_MANY_PEAKS)
    return data
