"""A trained model, and its file: a zip of a JSON header and one NumPy array for each weight.

Nothing in it is pickled, so opening a stranger's model runs none of their code.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pepladder.errors import ModelError
from pepladder.kernels.arrays import Floats
from pepladder.spectra.mass_error import DEFAULT_FRAGMENT_TOL

if TYPE_CHECKING:
    from pepladder.sequencing.effort import SearchParameters

# The weights mean nothing apart from the features that graph/ and ranking/ compute. A release that
# changes those must raise this number, and keep scoring the models of every earlier one.
FORMAT_VERSION = 2
EXTENSION = ".pepmodel"
MAX_MODEL_BYTES = 20_000_000

_FORMAT = "pepladder model"
_HEADER = "model.json"
SHIPPED_FILE = Path(__file__).parents[1] / "weights" / f"shipped{EXTENSION}"


@dataclass(frozen=True, eq=False)
class Model:
    instrument: str  # whose default tolerances it goes with
    weights: Mapping[str, Floats] = field(repr=False)
    notes: Mapping[str, Any]  # what it was fitted on
    digest: str  # 16 hex digits that name this very file
    _data: bytes = field(repr=False)
    is_format_1: bool = False
    # Format 1 has no networks for second peptides, and nor has a model that was tuned from one.
    borrows_second: bool = False

    @property
    def weights_for_second(self) -> Mapping[str, Floats]:
        return (shipped_model(self.instrument) if self.borrows_second else self).weights

    def parameters(self, effort: str) -> "SearchParameters":
        """Those that it was fitted for."""
        from pepladder.sequencing import effort as efforts  # these load the kernels
        from pepladder.sequencing import format_1

        return format_1.parameters(effort) if self.is_format_1 else efforts.EFFORTS[effort]

    @classmethod
    def build(
        cls, instrument: str, weights: Mapping[str, Floats], notes: Mapping[str, Any]
    ) -> "Model":
        header = {
            "format": _FORMAT,
            "version": FORMAT_VERSION,
            "instrument": instrument,
            "notes": notes,
        }
        members = {_HEADER: json.dumps(header, indent=1).encode()}
        for name in sorted(weights):
            array = io.BytesIO()
            np.save(array, weights[name].astype("<f4"), allow_pickle=False)
            members[f"{name}.npy"] = array.getvalue()
        return cls.from_bytes(_zipped(members, zipfile.ZIP_DEFLATED))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Model":
        model = cls._unpack(data)
        _check_weights(weights := dict(model.weights))
        # Networks that a file lacks stand in it as zeros.
        if not weights["match.direct.0"].any():
            shipped = shipped_model(model.instrument).weights
            weights |= {name: shipped[name] for name in shipped if name.startswith("match.")}
        return replace(model, weights=weights, borrows_second=not weights["second.direct.0"].any())

    @classmethod
    def load(cls, path: Path) -> "Model":
        with path.open("rb") as file:
            data = file.read(MAX_MODEL_BYTES + 1)
        try:
            return cls.from_bytes(data)
        except ModelError as error:
            raise ModelError(f"{path}: {error}") from None

    def to_bytes(self) -> bytes:
        return self._data

    @classmethod
    def _unpack(cls, data: bytes) -> "Model":
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
                    raise ValueError("it is too large")
                header = json.loads(archive.read(_HEADER))
                if header["format"] != _FORMAT:
                    raise ValueError("its header names another format")
                if header["version"] not in (1, FORMAT_VERSION):
                    raise ModelError(
                        f"the model has format version {header['version']}, and this release "
                        f"reads up to version {FORMAT_VERSION}; upgrade pepladder"
                    )
                if header["instrument"] not in DEFAULT_FRAGMENT_TOL:
                    raise ValueError("it names an unknown instrument")
                weights = {
                    name.removesuffix(".npy"): _read_array(archive.read(name))
                    for name in archive.namelist()
                    if name != _HEADER
                }
                if header["version"] == 1:
                    from pepladder.sequencing.format_1 import upgraded  # loads the kernels

                    weights = upgraded(weights)
                notes = dict(header["notes"])
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            LookupError,
            TypeError,
            ValueError,
            RuntimeError,
        ) as error:
            raise ModelError(f"not a model from `pepladder train`, or damaged ({error})") from None
        digest = hashlib.sha256(data).hexdigest()[:16]
        return cls(header["instrument"], weights, notes, digest, data, header["version"] == 1)


def _zipped(members: Mapping[str, bytes], compression: int) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            # A fixed date and system keep the digest the same for the same weights.
            member = zipfile.ZipInfo(name)
            member.create_system = 3
            archive.writestr(member, content, compression)
    return data.getvalue()


def _read_array(content: bytes) -> Floats:
    """As np.load, but a header cannot make it allocate more than the content holds."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype != "<f4" or is_fortran:
        raise ValueError("a weight is not an array of float32")
    return np.frombuffer(stream.read(), "<f4").reshape(shape).astype(np.float32)


def _check_weights(weights: Mapping[str, Floats]) -> None:
    """Kernels do not check bounds, so a wrong shape must never reach them."""
    from pepladder.sequencing.weight_shapes import SHAPES as shapes  # loads the kernels

    for name in sorted(shapes.keys() | weights.keys()):
        array = weights.get(name)
        if array is None or array.shape != shapes.get(name) or not np.isfinite(array).all():
            raise ModelError(f"the model is damaged: its weight {name} is missing or wrong")
    if weights["prior.letters"].min() <= 0:
        raise ModelError("the model is damaged: its weight prior.letters is wrong")


@cache
def shipped_model(instrument: str) -> Model:
    """Every instrument has the same weights, as tuning them to each gains nothing."""
    with zipfile.ZipFile(SHIPPED_FILE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members[_HEADER]) | {"instrument": instrument}
    members[_HEADER] = json.dumps(header, indent=1).encode()
    # Unchecked, so that naming a job's model does not load the kernels. A test checks them.
    return Model._unpack(_zipped(members, zipfile.ZIP_STORED))
