"""A spectrum while it is being read, and the checks that are the same for every format."""

import math
import re
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.readers import limits
from pepladder.spectra.spectrum import Analyzer, ElutionPeak, Peak, Spectrum

NEGATIVE_MODE = "negative mode: only positive ions can be sequenced"
TOO_MANY_PEAKS = f"too many peaks: the limit is {limits.MAX_PEAKS}"

# Isolation widths in m/z. Data-dependent Q-TOF methods reach 15, but they state a charge.
_WIDEST_TARGETED_WINDOW = 15.0
_WIDEST_BLIND_WINDOW = 7.5
_LARGEST_CHARGE = 1000
_NO_PEAKS = np.empty(0)
LARGEST_INTENSITY = float(np.finfo(np.float32).max)

_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029\ufffe\uffff]")
_CHARGE = re.compile(r"(?<![\d.])(-?)(\d+)(?:\.0*)?(?![\d.])(-(?!\d))?")
_USUAL_CHARGES = {f"{z}{sign}": z for z in range(1, 10) for sign in ("", "+")}
_CHARGE_RANGE = re.compile(r"(\d)\+?-(\d)\+?")
_ACTIVATION = re.compile(
    r"(?<![a-z])(EThcD|ETciD|ETcaD|N?ETD|ECD|EAD|UVPD)(?![a-z])", re.IGNORECASE
)
_FILTER = re.compile(r"(?:\b([A-Z]{2,4}MS|ASTMS) )?(?:\{[\d,]+\} +)?([+-]) [cp] (.*?)\bms\d* (.*)")
_FILTER_VOLTAGE = re.compile(r"\bcv=(-?[\d.]+)")
_FILTER_RANGE = re.compile(r"(\d+\.\d+)-(\d+\.\d+)")
_FILTER_ANALYZERS: dict[str, Analyzer] = {
    "FTMS": "orbitrap",
    "ITMS": "ion trap",
    "TOFMS": "tof",
    "ASTMS": "tof",
}


class SpectrumFault(Exception):
    """One spectrum cannot be used. The message is its row's reason."""


def number(text: str | None) -> float | None:
    """A finite number, with a decimal point or comma."""
    if not text:
        return None
    try:
        value = float(text.replace(",", ".").replace("_", " "))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def excerpt(text: str) -> str:
    text = " ".join(text[:200].split())
    return repr(text if len(text) <= 40 else text[:40] + "...")


def parse_charges(text: str) -> list[int]:
    """Read `2`, `+2`, `2.0+`, `2+ and 3+`, `2-4` or `3-`. Zero and words mean no charge."""
    if usual := _USUAL_CHARGES.get(text):
        return [usual]
    if span := _CHARGE_RANGE.fullmatch(text.strip()):
        charges = list(range(int(span[1]), int(span[2]) + 1))
    else:
        charges = [
            int(digits) * (-1 if before or after else 1)
            for before, digits, after in _CHARGE.findall(text[:200])
        ]
    return [charge for charge in charges if charge]


@dataclass(slots=True)
class SpectrumBuilder:
    spectrum_id: str = ""
    scan: str = ""
    retention_time: float | None = None
    precursor_mz: float | None = None
    charges: list[int] = field(default_factory=list)
    other_precursors: list[tuple[float, list[int]]] = field(default_factory=list)
    mz: Masses = field(default_factory=_NO_PEAKS.view)
    intensity: Masses = field(default_factory=_NO_PEAKS.view)
    are_peaks_checked: bool = False
    is_profile: bool = False
    analyzer: Analyzer | None = None
    window_width: float | None = None
    window_centre: float | None = None
    is_data_dependent: bool | None = None  # None where the file does not say
    window_offset: float = 0.0  # of the window's middle from `window_centre`, its target
    level: int = 2
    parents: tuple[str, ...] = ()  # ids or numbers of scans it was picked from, the surest first
    voltage: float | None = None  # of FAIMS
    ranges: tuple[tuple[float, float], ...] = ()  # of m/z, that an MS1 scan's filter names
    filter_mz: float | None = None  # the first precursor that the filter names
    ms1_peaks: tuple[Peak, ...] = ()
    elution_peaks: tuple[ElutionPeak, ...] = ()
    has_ms3: bool = False
    ms3_peaks: tuple[Peak, ...] = ()
    label: str = ""
    reason: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """One process takes in every scan that the workers parse, so this is quick to undo."""
        values = list(_fields_of(self))
        for at in _PEAKS_AT:
            values[at] = np.asarray(values[at], np.float64).tobytes()
        return _unpickled, (values,)

    def skip(self, reason: str) -> None:
        """The first reason stands."""
        self.reason = self.reason or reason

    def note_activation(self, text: str) -> None:
        if match := _ACTIVATION.search(text):
            name = match[1].upper().replace("HCD", "hcD").replace("CID", "ciD")
            self.skip(f"unsupported activation: {name} gives ions other than b and y")

    def note_filter(self, text: str) -> None:
        """Read a Thermo scan filter, such as `FTMS + p NSI d Full ms2 500.27@hcd28.00`."""
        match = _FILTER.search(text[:500])
        if not match:
            return
        analyzer, polarity, flags, reactions = match.groups()
        self.analyzer = _FILTER_ANALYZERS.get(analyzer, self.analyzer)
        self.is_data_dependent = "d" in flags.split()
        if polarity == "-":
            self.skip(NEGATIVE_MODE)
        if "cv=" in flags and (voltage := _FILTER_VOLTAGE.search(flags)):
            self.voltage = number(voltage[1])
        if self.level == 1:
            self.ranges = tuple((float(a), float(b)) for a, b in _FILTER_RANGE.findall(reactions))
            return
        self.filter_mz = number(reactions.partition("@")[0])
        methods = "".join(re.findall(r"@([a-z]+)", reactions))
        self.note_activation({"etdhcd": "EThcD", "etdcid": "ETciD"}.get(methods, methods))

    def finish(self, index: int) -> Spectrum:
        charges = self._usable_charges()
        self._check_window()
        if not self.are_peaks_checked:
            self.check_peaks()
        precursor_mz = self.precursor_mz if (self.precursor_mz or 0) > 0 else None
        if precursor_mz is None:
            self.skip("no precursor: the file gives no precursor m/z")
        time = self.retention_time
        return Spectrum(
            index=index,
            spectrum_id=_printable(self.spectrum_id),
            scan=_printable(self.scan),
            retention_time=round(time, 6) if time is not None and 0 <= time < math.inf else None,
            precursor_mz=precursor_mz,
            charges=charges,
            mz=np.ascontiguousarray(self.mz, np.float64),
            intensity=self.intensity.astype(np.float32),
            is_profile=self.is_profile,
            analyzer=self.analyzer,
            skip_reason=self.reason,
            other_precursors=self._usable_others(precursor_mz, charges),
            window=self.window(),
            ms1_peaks=self.ms1_peaks,
            elution_peaks=self.elution_peaks,
            has_ms3=self.has_ms3,
            ms3_peaks=self.ms3_peaks,
        )

    def window(self) -> tuple[float, ...]:
        centre, width = self.window_centre or self.precursor_mz, self.window_width
        if not (centre and width and 0 < width <= _WIDEST_TARGETED_WINDOW):
            return ()
        centre += self.window_offset
        return round(centre - width / 2, 3), round(centre + width / 2, 3)

    def set_precursors(self, stated: list[tuple[float | None, list[int]]]) -> None:
        """Each one's m/z and charges. One that has no m/z gives way to those that have."""
        if len(stated) == 1:
            (self.precursor_mz, self.charges), self.other_precursors = stated[0], []
            return
        usable = [(mz, charges) for mz, charges in stated if mz and mz > 0]
        if stated:
            self.precursor_mz, self.charges = (usable or stated)[0]
        self.other_precursors = usable[1:]

    def _usable_others(
        self, precursor_mz: float | None, charges: tuple[int, ...]
    ) -> tuple[tuple[float, tuple[int, ...]], ...]:
        if not self.other_precursors:
            return ()
        others = dict.fromkeys(
            (mz, tuple(sorted(set(own))))
            for mz, own in self.other_precursors
            if all(0 < z <= _LARGEST_CHARGE for z in own)
        )
        return tuple(each for each in others if each != (precursor_mz, charges))

    def _usable_charges(self) -> tuple[int, ...]:
        if len(self.charges) == 1 and 0 < self.charges[0] <= _LARGEST_CHARGE:
            return (self.charges[0],)
        charges = tuple(sorted({z for z in self.charges if 0 < z <= _LARGEST_CHARGE}))
        if self.charges and not charges:
            too_high = f"charge too high: over {_LARGEST_CHARGE}"
            self.skip(NEGATIVE_MODE if max(self.charges) < 0 else too_high)
        return charges

    def _check_window(self) -> None:
        is_targeted = self.is_data_dependent
        if is_targeted is None:
            is_targeted = bool(self.charges)
        widest = _WIDEST_TARGETED_WINDOW if is_targeted else _WIDEST_BLIND_WINDOW
        if self.window_width and self.window_width > widest:
            self.skip(f"DIA window: {self.window_width:.4g} m/z wide, so no single precursor")

    def check_peaks(self) -> None:
        if len(self.mz) != len(self.intensity):
            fault = f"damaged peak data: {len(self.mz)} m/z, but {len(self.intensity)} intensities"
        elif len(self.mz) > limits.MAX_PEAKS:
            fault = TOO_MANY_PEAKS
        elif not _are_valid(self.mz, self.intensity):
            fault = "invalid peak: an m/z or intensity is NaN or infinite"
        else:
            return
        self.skip(fault)
        self.mz = self.intensity = np.empty(0)


_FIELDS = [each.name for each in fields(SpectrumBuilder)]
_fields_of = attrgetter(*_FIELDS)
_PEAKS_AT = _FIELDS.index("mz"), _FIELDS.index("intensity")


def _unpickled(values: list[Any]) -> SpectrumBuilder:
    for at in _PEAKS_AT:
        values[at] = np.frombuffer(values[at])
    return SpectrumBuilder(*values)


def _are_valid(mz: Masses, intensity: Masses) -> bool:
    """argmin and argmax find a NaN too, and start far more quickly than min, max or all."""
    return not len(mz) or (
        -math.inf < mz.item(mz.argmin()) <= mz.item(mz.argmax()) < math.inf
        and intensity.item(intensity.argmin()) >= -LARGEST_INTENSITY
        and intensity.item(intensity.argmax()) <= LARGEST_INTENSITY
    )


def _printable(text: str) -> str:
    """Databases, XML and line-based formats each choke on some control character."""
    text = text[: limits.MAX_LINE_LENGTH]
    return (text if text.isprintable() else _CONTROL.sub(" ", text)).strip()
