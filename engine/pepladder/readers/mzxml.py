"""mzXML 1 to 3.2, with scans nested in their parent or not."""

import re
from collections.abc import Iterator

import numpy as np

from pepladder.readers import limits
from pepladder.readers.builder import (
    NEGATIVE_MODE,
    SpectrumBuilder,
    SpectrumFault,
    number,
    parse_charges,
)
from pepladder.readers.source import Source
from pepladder.readers.xml.stream import Attributes, XmlReader, unpack
from pepladder.spectra.spectrum import Analyzer

_DURATION = re.compile(r"PT?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.,eE+-]+)S)?")
_ANALYZERS: dict[str, Analyzer] = {
    "orbitrap": "orbitrap",
    "ftms": "orbitrap",
    "fourier": "orbitrap",
    "itms": "ion trap",
    "ion trap": "ion trap",
    "tof": "tof",
    "time-of-flight": "tof",
}
_MAX_INSTRUMENTS = 100


class _MzxmlReader(XmlReader):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._builder: SpectrumBuilder | None = None
        self._peaks: Attributes = {}
        self._precursors: list[tuple[float | None, list[int]]] = []
        self._charges: list[int] = []  # of the precursor being read
        self._instrument: str | None = None
        self._analyzers: dict[str | None, Analyzer] = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "scan":
            self._end_scan()  # a scan's own peaks come before the scans nested in it
            if (level := number(attributes.get("msLevel"))) in (1, 2, 3):
                self._builder, self._precursors = self._describe(attributes, int(level)), []
        elif tag == "msInstrument":
            self._instrument = attributes.get("msInstrumentID") or attributes.get("id")
        elif tag == "msMassAnalyzer":
            name = attributes.get("value", "").lower()
            kind = next((kind for word, kind in _ANALYZERS.items() if word in name), None)
            if kind and len(self._analyzers) < _MAX_INSTRUMENTS:
                self._analyzers[self._instrument] = kind
        elif self._builder and tag == "precursorMz":
            self._builder.note_activation(attributes.get("activationMethod", ""))
            if not self._precursors:
                self._builder.window_width = number(attributes.get("windowWideness"))
            parent, parents = attributes.get("precursorScanNum"), self._builder.parents
            if parent and parent not in parents and len(parents) < limits.MAX_PRECURSORS:
                self._builder.parents += (parent,)
            stated = parse_charges(attributes.get("precursorCharge", ""))
            self._charges = stated or parse_charges(attributes.get("possibleCharges", ""))
            self.keep_text()
        elif self._builder and tag == "peaks":
            self._peaks = attributes
            self.keep_text()

    def end(self, tag: str) -> None:
        if tag == "scan":
            self._end_scan()
        elif tag == "offset":
            self.source.spectrum_ended()
        elif self._builder and tag in ("precursorMz", "peaks"):
            try:
                text = self.take_text()
                if tag == "peaks":
                    self._read_peaks(self._builder, text)
                elif len(self._precursors) < limits.MAX_PRECURSORS:
                    self._precursors.append((number(next(iter(text.split()), "")), self._charges))
                    self._builder.set_precursors(self._precursors)
                    self._builder.window_centre = self._builder.precursor_mz
            except SpectrumFault as fault:
                self._builder.skip(str(fault))

    def _end_scan(self) -> None:
        if self._builder:
            self.ready.append(self._builder)
        self._builder = None
        self.source.spectrum_ended()

    def _describe(self, attributes: Attributes, level: int) -> SpectrumBuilder:
        scan = attributes.get("num", "")
        builder = SpectrumBuilder(
            spectrum_id=f"scan={scan}" if scan else "",
            scan=scan,
            level=level,
            voltage=number(attributes.get("compensationVoltage")),
            retention_time=_seconds(attributes.get("retentionTime", "")),
            is_profile=attributes.get("centroided") in ("0", "false"),
        )
        # A hybrid's header names only its survey analyzer, unless each scan refers to its own.
        if instrument := attributes.get("msInstrumentID"):
            builder.analyzer = self._analyzers.get(instrument)
        elif len(self._analyzers) == 1 and "orbitrap" not in self._analyzers.values():
            (builder.analyzer,) = self._analyzers.values()
        builder.note_filter(attributes.get("filterLine", ""))
        if attributes.get("polarity") == "-":
            builder.skip(NEGATIVE_MODE)
        return builder

    def _read_peaks(self, builder: SpectrumBuilder, text: str) -> None:
        content = self._peaks.get("contentType") or self._peaks.get("pairOrder", "m/z-int")
        if content not in ("m/z-int", "m/z", "intensity"):
            return
        data = unpack(text, is_zlib=self._peaks.get("compressionType") == "zlib")
        order = "<" if self._peaks.get("byteOrder") == "little" else ">"
        size = 8 if self._peaks.get("precision") == "64" else 4
        if len(data) % size:
            raise SpectrumFault("damaged peak data: an array ends in mid-number")
        with np.errstate(all="ignore"):  # NaN is reported later, by name
            values = np.frombuffer(data, f"{order}f{size}").astype(np.float64)
        if content == "m/z":
            builder.mz = values
        elif content == "intensity":
            builder.intensity = values
        else:
            builder.mz, builder.intensity = values[0::2], values[1::2]


def _seconds(duration: str) -> float | None:
    match = _DURATION.fullmatch(duration.strip())
    if not match or not any(match.groups()):
        return number(duration)
    hours, minutes, seconds = (number(text) or 0.0 for text in match.groups())
    return 3600 * hours + 60 * minutes + seconds


def read_mzxml(source: Source) -> Iterator[SpectrumBuilder]:
    return iter(_MzxmlReader(source))
