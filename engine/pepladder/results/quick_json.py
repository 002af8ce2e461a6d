"""JSON on one line, for rows and the like that are packed by the thousand."""

import json
from typing import Any

import numpy as np
import pydantic_core


def to_json(value: object) -> bytes:
    try:
        return pydantic_core.to_json(value, inf_nan_mode="constants")  # several times as quick
    except ValueError:  # a lone surrogate, or one of numpy's numbers
        return json.dumps(value, default=np.generic.item).encode()


def from_json(text: bytes) -> Any:
    try:
        return pydantic_core.from_json(text)  # twice as quick
    except ValueError:  # a lone surrogate
        return json.loads(text)
