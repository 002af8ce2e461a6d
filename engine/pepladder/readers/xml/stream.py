"""What mzML and mzXML share: XML as a stream of events, and base64 arrays.

No tree is built, so memory does not depend on the file. Expat fetches nothing by itself.
"""

import binascii
import re
import zlib
from collections.abc import Iterator
from xml.parsers import expat

import pybase64
from isal import isal_zlib

from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.builder import TOO_MANY_PEAKS, SpectrumBuilder, SpectrumFault
from pepladder.readers.source import HeldText, Source
from pepladder.readers.xml.templates import Attributes as Attributes
from pepladder.readers.xml.templates import Fit, Templates, in_whole_elements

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

    def __init__(self, source: Source | HeldText) -> None:
        self.source = source
        self.ready: list[SpectrumBuilder] = []
        self.templates: Templates | None = None  # a subclass may set them
        self._fed = 0  # bytes, to expat
        self._last_end = -1  # where in them the last end tag began
        self._is_after_element = False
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

    def __iter__(self) -> Iterator[SpectrumBuilder]:
        try:
            for text in self._texts():
                self._parse(text)
                yield from self._take_ready()
                if self._fed - self._parser.CurrentByteIndex > limits.MAX_XML_TAG_LENGTH:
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

    def _texts(self) -> Iterator[str]:
        texts = self.source.text()
        return in_whole_elements(texts, self.templates.end_tag) if self.templates else texts

    def _parse(self, text: str) -> None:
        """Expat reads all but the elements that fit a template and follow another of their name."""
        at = 0
        while (templates := self.templates) and at < len(text):
            if self._is_after_element and (fit := templates.fit(text, at)):
                self._replay(fit)
                at = fit.end
                continue
            if (end := text.find(templates.end_tag, at)) < 0:
                break
            element = text[at : (at := end + len(templates.end_tag))]
            self._feed(element)
            # Not so if the tag stood in a comment, say.
            has_ended = self._last_end == self._fed - len(templates.end_tag)
            self._is_after_element = has_ended and self._depth > 0
            templates.learn(element)
        if at < len(text):
            self._feed(text[at:])

    def _feed(self, text: str) -> None:
        data = _without_stray_controls((text if self._fed else text.lstrip()).encode())
        self.source.count_markup(data.count(b"<"))
        self._is_after_element = False
        self._fed += len(data)
        self._parser.Parse(data, False)

    def _replay(self, fit: Fit) -> None:
        start, values = self.start, fit.values
        for tag, attributes, varying in fit.steps:
            if attributes is not None:
                if varying:
                    attributes = attributes.copy()
                    for name, place in varying:
                        attributes[name] = values[place]
                start(tag, attributes)
            elif tag:
                self.end(tag)
            elif self._parser.CharacterDataHandler:
                self._on_text(values[varying[0][1]])
        # So that expat still knows the line and column of a later fault.
        self._fed += len(fit.blanks)
        self._parser.Parse(fit.blanks, False)

    def _take_ready(self) -> list[SpectrumBuilder]:
        ready, self.ready = self.ready, []
        return ready

    def _on_start(self, tag: str, attributes: Attributes) -> None:
        self._depth += 1
        if self._depth > limits.MAX_XML_DEPTH:
            raise InputError(f"nests XML deeper than the limit of {limits.MAX_XML_DEPTH} levels")
        self.start(tag.rpartition(":")[2] if ":" in tag else tag, attributes)

    def _on_end(self, tag: str) -> None:
        self._depth -= 1
        self._last_end = self._parser.CurrentByteIndex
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
        data = pybase64.b64decode(text, validate=True)
        if is_zlib:
            inflater = isal_zlib.decompressobj()
            data = inflater.decompress(data, _MAX_ARRAY_BYTES)
        if inflater.eof if is_zlib else len(data) <= _MAX_ARRAY_BYTES:
            return data
    except (ValueError, isal_zlib.error):  # type: ignore[misc]
        pass
    return _unpack_slowly(text, is_zlib)


def _unpack_slowly(text: str, is_zlib: bool) -> bytes:
    """Allows blanks in the text, and says what is wrong with it."""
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
