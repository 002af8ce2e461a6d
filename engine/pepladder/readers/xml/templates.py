"""Read XML elements that differ from an earlier one only in their values, without an XML parser.

A converter writes thousands of spectra with the same tags in the same order. One of them, once
known to be well formed, becomes a regular expression with holes for the values and the base64.
Whatever fits it is well formed too, and has the same events. All else is left to the parser.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple
from xml.parsers import expat

import pybase64

from pepladder.errors import InputError

Attributes = dict[str, str]
IsUnused = Callable[[str, Attributes | None], bool]  # of a start tag, or with None, an end tag

# A template takes as long to make as a hundred spectra take to parse.
_MISFITS_A_TEMPLATE = 20
_MOST_TEMPLATES = 24
_MOST_MARKUP = 20_000  # characters of one
_LONGEST_HELD = 1 << 20  # characters

_VARYING = {"value", "id", "index", "nativeID", "spotID", "spectrumRef", "externalSpectrumID"}
_VARYING |= {"defaultArrayLength", "arrayLength", "encodedLength"}
_LITERAL = '[^"<&\x00-\x1f\ufffe\uffff]*+'  # a parser hands such a value over as it stands
_ESCAPED = f"{_LITERAL}(?>(?:&(?:quot|amp|lt|gt|apos);{_LITERAL})*)"
_TOKEN = re.compile(r'<(/?)(\w+)((?>(?:\s+\w+="[^"<]*")*))\s*(/?)>|[^<]+', re.ASCII)
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')


class Step(NamedTuple):
    """A start tag; with no attributes, an end tag; with no tag either, text."""

    tag: str
    attributes: Attributes | None
    varying: tuple[tuple[str, int], ...] = ()  # names, and their places among the values


class Fit(NamedTuple):
    steps: list[Step]
    values: tuple[str, ...]
    end: int  # in the text
    blanks: bytes  # that lead to the same line and column


class _Template:
    def __init__(self, element: str, is_unused: IsUnused) -> None:
        """Raises ValueError for anything but plain tags, blanks and base64."""
        self._steps: list[Step] = []
        self._texts: list[int] = []  # places among the values
        self._holes = 0
        parts, at = [], 0
        while at < len(element):
            if not (token := _TOKEN.match(element, at)):
                raise ValueError
            at = token.end()
            parts.append(self._tag(token, is_unused) if token[2] else self._text(token[0]))
        if len(pattern := "".join(parts)) > _MOST_MARKUP:
            raise ValueError
        self._pattern = re.compile(pattern)
        self._line_breaks = b"\n" * element.count("\n")

    def fit(self, text: str, at: int) -> Fit | None:
        if not (match := self._pattern.match(text, at)):
            return None
        values, end = match.groups(), match.end()
        try:
            for place in self._texts:
                pybase64.b64decode(values[place], validate=True)
        except ValueError:
            return None
        columns = end - (text.rfind("\n", at, end) + 1 or at)
        return Fit(self._steps, values, end, self._line_breaks + b" " * columns)

    def _text(self, text: str) -> str:
        if not text.strip(" \t\r\n"):
            return re.escape(text)
        pybase64.b64decode(text, validate=True)
        self._texts.append(self._holes)
        self._steps.append(Step("", None, (("", self._holes),)))
        self._holes += 1
        return "([^<]*+)"

    def _tag(self, token: re.Match[str], is_unused: IsUnused) -> str:
        is_end, tag, _, is_empty = token.groups()
        attributes = dict(_ATTRIBUTE.findall(token[0]))
        is_used = not is_end and not is_unused(tag, attributes)
        pattern, varying, at = "", [], 0
        for each in _ATTRIBUTE.finditer(token[0]):
            if not re.fullmatch(_LITERAL if is_used else _ESCAPED, each[2]):
                raise ValueError
            if each[1] in _VARYING and each[2]:
                pattern += re.escape(token[0][at : each.start(2)])
                pattern += f"({_LITERAL})" if is_used else _ESCAPED
                at = each.end(2)
                if is_used:
                    varying.append((each[1], self._holes))
                    self._holes += 1
        if is_used:
            self._steps.append(Step(tag, attributes, tuple(varying)))
        if (is_end or is_empty) and not is_unused(tag, None):
            self._steps.append(Step(tag, None))
        return pattern + re.escape(token[0][at:])


class Templates:
    """Of one file's elements of one name, each with the blanks before it."""

    def __init__(self, tag: str, is_unused: IsUnused) -> None:
        self.end_tag = f"</{tag}>"
        self._start = re.compile(rf"[ \t\r\n]*<{tag}\s")
        self._is_unused = is_unused
        self._templates: list[_Template] = []
        self._misfits = self._tries = 0

    def fit(self, text: str, at: int) -> Fit | None:
        for place, template in enumerate(self._templates):
            if fit := template.fit(text, at):
                if place:
                    self._templates.insert(0, self._templates.pop(place))
                return fit
        return None

    def learn(self, element: str) -> None:
        """Is told each one that the parser had to read."""
        self._misfits += 1
        if self._misfits % _MISFITS_A_TEMPLATE or self._tries == _MOST_TEMPLATES:
            return
        # A lone carriage return is a line break that would not be counted.
        is_plain = self._start.match(element) and element.count("\r") == element.count("\r\n")
        if is_plain and not self.fit(element, 0):
            self._tries += 1
            try:
                expat.ParserCreate().Parse(element, True)
                self._templates.append(_Template(element, self._is_unused))
            except (expat.ExpatError, ValueError):
                pass


def in_whole_elements(texts: Iterable[str], end_tag: str) -> Iterator[str]:
    """The same text, cut after such a tag unless there is none for long."""
    held, longest = "", 0
    try:
        for text in texts:
            if (last := text.rfind(end_tag)) >= 0:
                end = last + len(end_tag)
                yield held + text[:end]
                held, longest = text[end:], _LONGEST_HELD
            elif len(held := held + text) > longest:
                yield held
                held = ""
    except InputError:
        yield held
        raise
    yield held
