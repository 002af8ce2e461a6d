"""The name shared by all installs that give the same rows."""

import hashlib
from functools import cache
from typing import get_args

from pepladder.sequencing.model import shipped_model
from pepladder.settings import Instrument
from pepladder.version import ENGINE_VERSION


@cache
def this_build() -> str:
    """The engine's version and a hash of the shipped models, such as 1-5d41402a."""
    digests = [shipped_model(name).digest for name in get_args(Instrument) if name != "auto"]
    return f"{ENGINE_VERSION}-{hashlib.sha256(' '.join(digests).encode()).hexdigest()[:8]}"
