"""Thermo .raw files, as decoding.py hands them over from a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pepladder.errors import InputError, PepladderError
from pepladder.readers.builder import SpectrumBuilder
from pepladder.readers.sniff import CONVERT_THERMO
from pepladder.readers.source import Source

_DECODER = Path(__file__).with_name("decoding.py")
_KILLED = 9, 15  # SIGKILL and SIGTERM; Windows has no name for the first
_AS_MSCONVERT = Decimal("1e-12")  # its rounding of an m/z, so that its mzML gives the same rows


def read_thermo(source: Source) -> Iterator[SpectrumBuilder]:
    size = source.path.stat().st_size
    with _unpacked(source) as path, _decoder(path) as process:
        while scan := _next_scan(process):
            source.position = round(scan["share_read"] * size)
            yield _builder(scan)


@contextmanager
def _unpacked(source: Source) -> Iterator[Path]:
    """The decoder jumps about in the file, so it cannot take a gzip stream."""
    if not source.is_packed:
        yield source.path
        return
    with TemporaryDirectory(prefix="pepladder-") as folder:
        path = Path(folder, "unpacked.raw")
        with path.open("wb") as file:
            file.writelines(source.unpacked())
        yield path


@contextmanager
def _decoder(path: Path) -> Iterator["subprocess.Popen[bytes]"]:
    # -P keeps this folder's modules from hiding the standard library's.
    command = [sys.executable, "-P", str(_DECODER), str(path.absolute())]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _next_scan(process: "subprocess.Popen[bytes]") -> dict[str, Any] | None:
    assert process.stdout
    try:
        message: dict[str, Any] | str | None = pickle.load(process.stdout)
    except (EOFError, pickle.UnpicklingError):
        if -process.wait() in _KILLED:  # no fault of the file's, so the service tries again
            raise PepladderError(
                "the reader of a .raw file was killed; did memory run out?"
            ) from None
        message = f"stopped its reader, opentfraw, with status {process.returncode}"
    if isinstance(message, str):
        raise InputError(f"is a Thermo .raw file that {message:.300}; {CONVERT_THERMO}")
    return message


def _builder(scan: dict[str, Any]) -> SpectrumBuilder:
    builder = SpectrumBuilder(
        spectrum_id=f"controllerType=0 controllerNumber=1 scan={scan['number']}",
        scan=str(scan["number"]),
        retention_time=scan["minutes"] * 60,
        level=scan["level"],
        parents=(str(scan["master"]),) if scan["master"] > 0 else (),
        voltage=scan["voltage"],
        mz=np.frombuffer(scan["mz"]).copy(),
        intensity=np.frombuffer(scan["intensity"]),
        is_profile=scan["is_profile"],
    )
    builder.note_filter(scan["filter"])
    if builder.level == 2:
        precursor_mz = Decimal(scan["precursor_mz"]).quantize(_AS_MSCONVERT, ROUND_HALF_UP)
        builder.set_precursors([(float(precursor_mz), [scan["charge"]] if scan["charge"] else [])])
        builder.window_width, builder.window_centre = scan["width"] or None, scan["isolated_mz"]
        builder.window_offset = scan["offset"]
        builder.note_activation(scan["activation"])
    return builder
