"""The name shared by all installs that give the same rows."""

import hashlib
from functools import cache
from typing import get_args

from pepladder.sequencing.model import shipped_model
from pepladder.settings import Instrument
from pepladder.version import ENGINE_VERSION

_TASKS = "survey sequence"  # a worker that knows other tasks must not share our queue


@cache
def this_build() -> str:
    """The engine's version and a hash of the shipped models and the tasks, such as 1-5d41402a."""
    digests = [shipped_model(name).digest for name in get_args(Instrument) if name != "auto"]
    text = " ".join([*digests, _TASKS])
    return f"{ENGINE_VERSION}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
