"""The stored form of spectra and rows. Each blob starts with the number of its format.

Text goes through JSON, which keeps the NULs and lone surrogates that a text column refuses.
"""

import json
import zlib
from collections.abc import Sequence
from itertools import accumulate
from operator import attrgetter
from typing import Any

import numpy as np

from pepladder.rows import COLUMNS, Row
from pepladder.spectrum import Spectrum
from pepladder_models.errors import DeploymentError

_FORMAT = b"\x01"
_SPECTRUM_FIELDS = (
    "index",
    "spectrum_id",
    "scan",
    "retention_time",
    "precursor_mz",
    "charges",
    "is_profile",
    "analyzer",
    "skip_reason",
)
_describe = attrgetter(*_SPECTRUM_FIELDS)
_encoder = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=np.generic.item)


def versioned(*parts: bytes) -> bytes:
    return b"".join((_FORMAT, *parts))


def payload(blob: bytes) -> memoryview:
    if blob[:1] != _FORMAT:
        raise DeploymentError("this job was stored by a later release of pepladder; upgrade")
    return memoryview(blob)[1:]


def pack_json(value: object) -> bytes:
    return versioned(zlib.compress(_to_json(value), 1))


def unpack_json(blob: bytes) -> Any:
    return json.loads(zlib.decompress(payload(blob)))


def pack_rows(rows: Sequence[Row]) -> bytes:
    """The column names, then a line of JSON for each row, so that one row opens alone."""
    lines = b"\n".join(map(_to_json, [COLUMNS, *rows]))
    return versioned(zlib.compress(lines, 1))


def unpack_rows(blob: bytes, places: Sequence[int] | None = None) -> list[Row]:
    header, *lines = zlib.decompress(payload(blob)).split(b"\n")
    if places is not None:
        lines = [lines[place] for place in places]
    names = json.loads(header)
    stored = json.loads(b"[%b]" % b",".join(lines))
    residues = names.index("residue_confidence")
    for values in stored:
        values[residues] = tuple(values[residues])
    if tuple(names) == COLUMNS:
        return list(map(Row._make, stored))
    return [Row(**dict(zip(names, values, strict=True))) for values in stored]  # fewer columns


def pack_spectra(spectra: Sequence[Spectrum]) -> bytes:
    """The header's length, the header, every m/z, every intensity. Peaks hardly compress."""
    header = _to_json(
        {
            "fields": _SPECTRUM_FIELDS,
            "spectra": [_describe(spectrum) for spectrum in spectra],
            "mz": [len(spectrum.mz) for spectrum in spectra],
            "intensity": [len(spectrum.intensity) for spectrum in spectra],
        }
    )
    mz = np.concatenate([spectrum.mz for spectrum in spectra], dtype="<f8")
    intensity = np.concatenate([spectrum.intensity for spectrum in spectra], dtype="<f4")
    return versioned(len(header).to_bytes(4, "little"), header, mz.tobytes(), intensity.tobytes())


def unpack_spectra(blob: bytes) -> list[Spectrum]:
    data = payload(blob)
    header_end = 4 + int.from_bytes(data[:4], "little")
    header = json.loads(bytes(data[4:header_end]))
    mz_at = [0, *accumulate(header["mz"])]
    intensity_at = [0, *accumulate(header["intensity"])]
    mz_end = header_end + 8 * mz_at[-1]
    # Copies, as numba would compile its kernels anew for read-only or unaligned arrays.
    mz = np.frombuffer(data[header_end:mz_end], "<f8").astype(np.float64)
    intensity = np.frombuffer(data[mz_end:], "<f4").astype(np.float32)
    spectra = []
    for i, values in enumerate(header["spectra"]):
        fields = dict(zip(header["fields"], values, strict=True))
        fields["charges"] = tuple(fields["charges"])
        fields["mz"] = mz[mz_at[i] : mz_at[i + 1]]
        fields["intensity"] = intensity[intensity_at[i] : intensity_at[i + 1]]
        spectra.append(Spectrum(**fields))
    return spectra


def _to_json(value: object) -> bytes:
    return _encoder.encode(value).encode()
