"""The process that decodes a Thermo .raw file: `python decoding.py FILE`.

opentfraw misreads the scan events of some files without an error, and may crash on a damaged one.
So it runs apart, and every scan is held against what the file stores elsewhere (its trailer and its
peaks) before the first is handed over. Standard output gets one pickle after another: a dict for
each scan and then None, or else a text that says why the file is refused.

It imports nothing of pepladder, so that it starts at once.
"""

import pickle
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import opentfraw

Fields = dict[str, Any]

_FILTER = re.compile(r"(FTMS|ITMS) [+-] [cp] (?:.* )?(?:[NE]SI|MALDI) ")
_FILTER_PRECURSOR = re.compile(r" ms2 (\d+\.\d+)@[a-z]+")
_ACTIVATIONS = ("hcd", "cid", "etd", "ethcd")
# In m/z. A monoisotopic peak lies no further from the isolated one, unless the window is wider.
_BELOW, _ABOVE = 3.0, 2.5
_ISOTOPE_STEP = 1.00335
_MOST_STRAY_PRECURSORS = 0.1  # of the scans; instruments write a few by mistake
_FIRST_VERSION_WITH_ETD_FLAG = 66  # before it, opentfraw gives an ETD scan as CID
_VERSION_AT = slice(36, 40)  # in the file's header
_METHOD_ACTIVATION = re.compile(r"Activation Type:[ \t]*(\w+)")
_COLLISIONS = {"CID", "HCD", "PQD"}


class MisreadError(Exception):
    """The message follows the words "scan N"."""


def check_event(scan: Fields, trailer: Fields) -> None:
    """The scan event gives the level, the polarity, the analyser and the activation."""
    width, level = _number(trailer, "MS2 Isolation Width:"), scan["ms_level"]
    # Tribrids give a survey scan no window; older instruments may leave one there.
    is_dependent = "Master Scan Number:" in trailer or _number(trailer, "Master Index:") > 0
    if level == 1 and is_dependent and 0 < width < min(scan["high_mz"] - scan["low_mz"], 20) / 2:
        raise MisreadError("comes out as MS1, though the file says that a precursor was isolated")
    if not _FILTER.match(scan["filter_string"] or "") or not 1 <= level <= 10:
        raise MisreadError(f"comes out as {scan['filter_string']!r}, which cannot be checked")
    if level == 2 and scan["activation"] not in _ACTIVATIONS:
        raise MisreadError("comes out with no known activation")
    if level == 2 and "MS2 Isolation Width:" in trailer and width <= 0:
        raise MisreadError("comes out as MS2, though the file says that nothing was isolated")
    has_frequencies = _number(trailer, "Conversion Parameter B:") > 0
    if scan["analyzer"] == "FTMS" and "Conversion Parameter B:" in trailer and not has_frequencies:
        raise MisreadError("comes out as the Orbitrap's, but has no Orbitrap calibration")


def rule_out_etd(version: int, model: str, method: str) -> None:
    """An older file's scans do not say, so its instrument or its method's text must."""
    if "Exactive" in model:  # these have no ETD
        return
    named = set(_METHOD_ACTIVATION.findall(method))
    # A decision tree turns scans that the method names CID into ETD.
    has_tree = any(
        "decision tree" in line and "not enabled" not in line and "disabled" not in line
        for line in method.lower().splitlines()
    )
    if has_tree or not named or not named <= _COLLISIONS:
        why = "its method allows them" if named else "it has no method to rule them out"
        raise MisreadError(f"in format version {version} ETD scans look like CID, and {why}")


def precursor_of(scan: Fields, trailer: Fields) -> tuple[float, float, bool]:
    """Its m/z as converters give it, the isolated m/z, and whether the monoisotopic one strays."""
    match = _FILTER_PRECURSOR.search(scan["filter_string"])
    isolated = float(match[1]) if match else 0.0
    if not 50 < isolated < 100_000:
        raise MisreadError("comes out with no precursor")
    monoisotopic = _number(trailer, "Monoisotopic M/Z:")
    reach = _number(trailer, "MS2 Isolation Width:") / 2
    if -max(reach, _BELOW) <= monoisotopic - isolated <= max(reach, _ABOVE):
        return monoisotopic, isolated, False
    # The filter has four decimals, and the scan's own field more, where that is right.
    exact = scan["precursor_mz"] or 0.0
    return exact if abs(exact - isolated) < 1e-3 else isolated, isolated, monoisotopic > 0


def window_offset(isolated: float, trailer: Fields) -> float:
    """The method's isolation offset, unless the isotopes show that the isolated m/z holds it."""
    offset, charge = _number(trailer, "MS2 Isolation Offset:"), _number(trailer, "Charge State:")
    monoisotopic = _number(trailer, "Monoisotopic M/Z:")

    def is_isotope(mz: float) -> bool:
        steps = (mz - monoisotopic) * charge / _ISOTOPE_STEP
        return abs(steps - round(steps)) < 0.03

    is_held = monoisotopic > 0 and is_isotope(isolated - offset) and not is_isotope(isolated)
    return 0.0 if is_held else offset


def scans_of(raw: Any) -> Iterator[Fields]:
    """Those of levels 1 to 3."""
    numbers = range(raw.first_scan, raw.last_scan + 1)
    count = strays = 0
    for number in numbers:
        try:
            scan, trailer = raw.scan(number), raw.scan_parameters(number)
            if not trailer:
                raise MisreadError("has no trailer to check it against")
            check_event(scan, trailer)
            if scan["ms_level"] > 3:
                continue
            own: Fields = {}
            if scan["ms_level"] == 2:
                precursor_mz, isolated, is_stray = precursor_of(scan, trailer)
                mz, intensity, is_profile = _peaks(raw, scan)
                count, strays = count + 1, strays + is_stray
                own = {
                    "activation": scan["activation"],
                    "precursor_mz": precursor_mz,
                    "isolated_mz": isolated,
                    "offset": window_offset(isolated, trailer),
                    "width": _number(trailer, "MS2 Isolation Width:"),
                    "charge": int(_number(trailer, "Charge State:")),
                }
            else:
                mz, intensity, is_profile = _peaks_if_sound(raw, scan)
        except MisreadError as error:
            raise MisreadError(f"scan {number} {error}") from None
        yield own | {
            "number": number,
            "level": scan["ms_level"],
            "master": int(_number(trailer, "Master Scan Number:")),
            "voltage": _number(trailer, "FAIMS CV:") or None,
            "share_read": (number - numbers.start + 1) / len(numbers),
            "filter": scan["filter_string"],
            "minutes": scan["retention_time"],
            "is_profile": is_profile,
            **_as_bytes(mz, intensity),
        }
    if strays > _MOST_STRAY_PRECURSORS * count:
        raise MisreadError(f"{strays} of {count} precursors come out far from their windows")


def _as_bytes(mz: Any, intensity: Any) -> Fields:
    return {"mz": mz.astype(float).tobytes(), "intensity": intensity.astype(float).tobytes()}


def _peaks(raw: Any, scan: Fields) -> tuple[Any, Any, bool]:
    """The instrument's own centroids. An ion trap's profile scans have none."""
    number, mz, intensity = scan["scan_number"], scan["mz"], scan["intensity"]
    is_profile = not len(mz) and scan["scan_mode"] == "profile"
    if is_profile:
        mz, intensity = raw.profile(number)
    elif scan["analyzer"] == "ITMS" and np.any(raw.centroid_labels(number)["resolution"] > 0):
        raise MisreadError("comes out as the ion trap's, but has an Orbitrap's peaks")
    is_in_range = (mz > 0.98 * scan["low_mz"] - 1) & (mz < 1.02 * scan["high_mz"] + 1)
    if not (is_in_range.all() and np.isfinite(intensity).all()):
        raise MisreadError("comes out with peaks outside its own m/z range")
    if not len(mz) and scan["total_ion_current"] > 0:
        raise MisreadError("comes out empty, though the file says that it holds ions")
    return mz, intensity, is_profile


def _peaks_if_sound(raw: Any, scan: Fields) -> tuple[Any, Any, bool]:
    """A file can be sequenced without those of an MS1 or MS3 scan."""
    try:
        return _peaks(raw, scan)
    except (MisreadError, OSError, ValueError):
        return np.empty(0), np.empty(0), False


def _number(trailer: Fields, key: str) -> float:
    value = trailer.get(key)
    return float(value) if isinstance(value, int | float) else 0.0


def main() -> None:
    output = sys.stdout.buffer
    try:
        raw = opentfraw.RawFile(sys.argv[1])
        with Path(sys.argv[1]).open("rb") as file:
            version = int.from_bytes(file.read(_VERSION_AT.stop)[_VERSION_AT], "little")
        if version < _FIRST_VERSION_WITH_ETD_FLAG:
            rule_out_etd(version, raw.instrument_model or "", raw.instrument_method_text() or "")
        for _ in scans_of(raw):  # a file is read whole or not at all
            pass
        for scan in scans_of(raw):
            pickle.dump(scan, output)
    except MisreadError as error:
        pickle.dump(f"would be misread: {error}", output)
    except BaseException as error:  # a Rust panic is no Exception
        pickle.dump(f"is damaged, cut short, or of a kind not yet known ({error})", output)
    else:
        pickle.dump(None, output)


if __name__ == "__main__":
    main()
