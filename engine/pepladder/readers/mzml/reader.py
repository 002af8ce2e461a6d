"""mzML 1.0 and 1.1. Terms are known by accession alone, and the index is never used."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pepladder.errors import InputError
from pepladder.readers import limits
from pepladder.readers.builder import (
    NEGATIVE_MODE,
    SpectrumBuilder,
    SpectrumFault,
    number,
    parse_charges,
)
from pepladder.readers.mzml.arrays import decode_array
from pepladder.readers.source import HeldText, Source
from pepladder.readers.xml.stream import Attributes, XmlReader
from pepladder.readers.xml.templates import Templates
from pepladder.spectra.spectrum import Analyzer

Terms = dict[str, Attributes]  # cvParams by accession

_MS_LEVEL = "MS:1000511"
_MS1_SPECTRUM = "MS:1000579"
_MSN_SPECTRUM = "MS:1000580"
_PROFILE = "MS:1000128"
_NEGATIVE_SCAN = "MS:1000129"
_FILTER_STRING = "MS:1000512"
_FAIMS_VOLTAGE = "MS:1001581"
_MASTER_SCAN = "master scan number"
# As older OpenMS writes the first, and msconvert the second.
_USER_TERMS = {"filter string": _FILTER_STRING, _MASTER_SCAN: _MASTER_SCAN}
_PEAK_LIST_SCANS = "MS:1000797"
_TIMES = ("MS:1000016", "MS:1000894", "MS:1000826")  # scan start, retention, elution
_SELECTED_MZ = ("MS:1000744", "MS:1000040")  # the second is mzML 1.0's
_CHARGE = "MS:1000041"
_POSSIBLE_CHARGE = "MS:1000633"
_OF_ION = {_CHARGE, _POSSIBLE_CHARGE, *_SELECTED_MZ}
_WINDOW_TARGET = "MS:1000827"
_WINDOW_OFFSETS = ("MS:1000828", "MS:1000829")
_WINDOW_LIMITS = ("MS:1000794", "MS:1000793")
_ARRAYS = {"MS:1000514": "mz", "MS:1000515": "intensity"}
_DIA = {"MS:1003215", *(f"MS:100322{digit}" for digit in range(4, 9))}
_ETD = "MS:1000598"
_SUPPLEMENTS = {"MS:1002678": "EThcD", "MS:1000422": "EThcD", "MS:1002679": "ETciD"}
_ACTIVATIONS = {
    "MS:1002631": "EThcD",
    "MS:1003182": "ETciD",
    _ETD: "ETD",
    "MS:1003247": "NETD",
    "MS:1000250": "ECD",
    "MS:1003294": "EAD",
    "MS:1003246": "UVPD",
}
_ANALYZERS: dict[str, Analyzer] = {
    **dict.fromkeys(("MS:1000484", "MS:1000079"), "orbitrap"),  # FT-ICR is as accurate
    **dict.fromkeys(("MS:1000084", "MS:1003379"), "tof"),
    **dict.fromkeys(
        ("MS:1000264", "MS:1000082", "MS:1000291", "MS:1000078", "MS:1000083"), "ion trap"
    ),
}
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 60.0),
    **dict.fromkeys(("UO:0000028", "millisecond"), 0.001),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
}
# What most spectra have and nothing here reads. Templates leave it out.
_UNUSED_TERMS = {
    f"MS:1000{n:03}" for n in (42, 45, 130, 285, 500, 501, 504, 505, 527, 528, 616, 795, 796, 927)
}
_WRAPPERS = {"scanList", "scanWindowList", "scanWindow", "precursorList", "selectedIonList"}
_WRAPPERS |= {"activation", "binaryDataArrayList"}
_LEAVES = {"cvParam", "userParam"}
_SCAN_NUMBER = re.compile(r"\b(?:scan|scanId|spectrum)=(\d+)|^(\d+)$")


@dataclass(slots=True)
class _SelectedIon:
    mz: str = ""
    charges: list[int] = field(default_factory=list)
    possible_charges: list[int] = field(default_factory=list)

    def add(self, accession: str, value: str) -> None:
        if accession in _SELECTED_MZ:
            self.mz = self.mz or value.strip()
        else:
            (self.charges if accession == _CHARGE else self.possible_charges).extend(
                parse_charges(value)
            )

    def stated(self, window_centre: float | None) -> tuple[float | None, list[int]]:
        # Some writers put the intensity after the m/z, as in an MGF.
        mz = number(self.mz.split()[0]) if self.mz else window_centre
        return mz, self.charges or self.possible_charges


class _Entry:
    """One spectrum element, whatever its level."""

    def __init__(self, attributes: Attributes) -> None:
        self.attributes = attributes
        self.builder = SpectrumBuilder(spectrum_id=attributes.get("id", ""))
        self.terms: Terms = {}  # the first of each, so the first precursor and scan count
        self.configuration: str | None = None
        self.ions = [_SelectedIon()]
        self.selected_ions = 0
        self.has_precursor = False

    def value(self, *accessions: str) -> str:
        for each in accessions:
            if each in self.terms:
                return self.terms[each].get("value", "")
        return ""

    def is_ms2(self) -> bool:
        if (level := number(self.value(_MS_LEVEL))) is not None:
            return level == 2
        is_msn = self.has_precursor or _MSN_SPECTRUM in self.terms
        return is_msn and _MS1_SPECTRUM not in self.terms

    def is_wanted(self) -> bool:
        return self.is_ms2() or self.value(_MS_LEVEL) in ("1", "3")


class _MzmlReader(XmlReader):
    def __init__(self, source: Source | HeldText) -> None:
        super().__init__(source)
        self._groups: dict[str, list[Attributes]] = {}
        self._group: list[Attributes] | None = None
        self._analyzers: dict[str | None, Analyzer] = {}
        self._configuration: str | None = None  # being defined, or else the run's default
        self._in_configuration = False
        self._entry: _Entry | None = None
        self._array: Terms | None = None
        self._kept = 0
        self.templates = Templates("spectrum", _is_unused)

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "cvParam":
            self._add_term(attributes)
        elif tag == "referenceableParamGroupRef":
            if self._group is None:
                for term in self._groups.get(attributes.get("ref", ""), ()):
                    self._add_term(term)
        elif tag == "spectrum":
            self._entry, self._array, self._kept = _Entry(attributes), None, 0
        elif self._entry:
            self._start_in_spectrum(self._entry, tag, attributes)
        elif tag == "referenceableParamGroup":
            self._count_kept()
            self._group = self._groups[attributes.get("id", "")] = []
        elif tag == "instrumentConfiguration":
            self._count_kept()
            self._configuration, self._in_configuration = attributes.get("id"), True
        elif tag == "run":
            self._configuration = attributes.get("defaultInstrumentConfigurationRef")

    def _start_in_spectrum(self, entry: _Entry, tag: str, attributes: Attributes) -> None:
        if tag == "binaryDataArray":
            self._array = {}
        elif tag == "binary":
            if self._array and entry.is_wanted() and not _ARRAYS.keys().isdisjoint(self._array):
                self.keep_text()
        elif tag == "scan":
            entry.configuration = attributes.get("instrumentConfigurationRef")
        elif tag == "precursor":
            entry.has_precursor = True
            parent, parents = attributes.get("spectrumRef"), entry.builder.parents
            if parent and parent not in parents and len(parents) < limits.MAX_PRECURSORS:
                entry.builder.parents += (parent,)
        elif tag == "userParam" and (term := _USER_TERMS.get(attributes.get("name", ""))):
            entry.terms.setdefault(term, attributes)
        elif tag == "selectedIon":
            entry.selected_ions += 1
            if 1 < entry.selected_ions <= limits.MAX_PRECURSORS:
                entry.ions.append(_SelectedIon())

    def end(self, tag: str) -> None:
        if tag == "cvParam":
            return
        if tag == "binaryDataArray":
            if self._entry and self._array and self._entry.is_wanted():
                self._read_array(self._entry.builder, self._array)
            self._array = None
        elif tag == "spectrum":
            if self._entry and self._entry.is_wanted():
                self.ready.append(self._describe(self._entry))
            self._entry = None
            self.source.spectrum_ended()
        elif tag in ("chromatogram", "offset"):
            self.source.spectrum_ended()
        elif tag == "referenceableParamGroup":
            self._group = None
        elif tag == "instrumentConfiguration":
            self._in_configuration = False

    def _add_term(self, term: Attributes) -> None:
        accession = term.get("accession", "")
        if entry := self._entry:
            self._count_kept()
            if self._array is not None:
                self._array[accession] = term
            elif accession in _OF_ION:
                if entry.selected_ions <= limits.MAX_PRECURSORS:
                    entry.ions[-1].add(accession, term.get("value", ""))
            else:
                entry.terms.setdefault(accession, term)
        elif self._group is not None:
            self._count_kept()
            self._group.append(term)
        elif self._in_configuration and accession in _ANALYZERS:
            # The last analyzer of a hybrid measures the fragments.
            self._analyzers[self._configuration] = _ANALYZERS[accession]

    def _count_kept(self) -> None:
        self._kept += 1
        if self._kept > limits.MAX_XML_PARAMS:
            raise InputError(
                f"has more than the limit of {limits.MAX_XML_PARAMS} terms "
                "in one spectrum or in its header"
            )

    def _read_array(self, builder: SpectrumBuilder, terms: Terms) -> None:
        for accession, name in _ARRAYS.items():
            if accession in terms:
                try:
                    setattr(builder, name, decode_array(self.take_text(), terms))
                except SpectrumFault as fault:
                    builder.skip(str(fault))

    def _describe(self, entry: _Entry) -> SpectrumBuilder:
        builder, terms = entry.builder, entry.terms
        scan = _SCAN_NUMBER.search(entry.attributes.get("nativeID") or builder.spectrum_id)
        builder.scan = entry.value(_PEAK_LIST_SCANS) or (scan[1] or scan[2] if scan else "")
        builder.retention_time = _seconds(terms)
        builder.is_profile = _PROFILE in terms
        builder.level = 2 if entry.is_ms2() else int(entry.value(_MS_LEVEL))
        builder.voltage = number(entry.value(_FAIMS_VOLTAGE))
        if master := entry.value(_MASTER_SCAN):
            builder.parents = master, *builder.parents
        builder.analyzer = self._analyzers.get(entry.configuration or self._configuration)
        builder.window_centre = number(entry.value(_WINDOW_TARGET))
        builder.window_width, builder.window_offset = _window(entry)
        first, *others = entry.ions
        builder.set_precursors(
            [first.stated(builder.window_centre), *(ion.stated(None) for ion in others)]
        )
        builder.note_filter(entry.value(_FILTER_STRING))
        if _NEGATIVE_SCAN in terms:
            builder.skip(NEGATIVE_MODE)
        if not _ACTIVATIONS.keys().isdisjoint(terms):
            for names in (_SUPPLEMENTS if _ETD in terms else {}, _ACTIVATIONS):
                builder.note_activation(next((names[each] for each in names if each in terms), ""))
        if not _DIA.isdisjoint(terms):
            builder.skip("DIA window: the file marks the scan as data-independent")
        return builder


def _is_unused(tag: str, attributes: Attributes | None) -> bool:
    """Whether the reader can do without this start tag, or with no attributes, this end tag."""
    if attributes is None:
        return tag in _LEAVES or tag in _WRAPPERS
    if tag == "userParam":
        return attributes.get("name") not in _USER_TERMS
    return tag in _WRAPPERS or (tag == "cvParam" and attributes.get("accession") in _UNUSED_TERMS)


def _seconds(terms: Terms) -> float | None:
    for accession in _TIMES:
        term = terms.get(accession, {})
        if (time := number(term.get("value"))) is not None:
            unit = term.get("unitAccession") or term.get("unitName", "").lower().removesuffix("s")
            return time * _SECONDS_PER_UNIT.get(unit, 1.0)
    return None


def _window(entry: _Entry) -> tuple[float | None, float]:
    """Its width, and how far its middle lies above its target."""
    below, above = (number(entry.value(each)) for each in _WINDOW_OFFSETS)
    target = entry.builder.window_centre or 0
    if below is None or above is None:
        low, high = (number(entry.value(each)) for each in _WINDOW_LIMITS)
        if not (low and high):
            return None, 0.0
        return abs(high - low), (low + high) / 2 - target if target else 0.0
    if target / 2 < below < target < above:  # some put its edges where its offsets belong
        return above - below, (below + above) / 2 - target
    return abs(below) + abs(above), (abs(above) - abs(below)) / 2


def read_mzml(source: Source | HeldText) -> Iterator[SpectrumBuilder]:
    return iter(_MzmlReader(source))
