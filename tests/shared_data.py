"""Other people's spectra, which lie beside the checkout and are never copied into it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(name):
    if not SHARED.exists():
        pytest.skip("../shared is absent")
    path = SHARED / name
    assert path.exists(), f"../shared/{name} is missing"
    return path
