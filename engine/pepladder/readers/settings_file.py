"""Settings kept in a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from pepladder.errors import SettingsError
from pepladder.readers.limits import MAX_SETTINGS_BYTES
from pepladder.readers.source import decode


def read_settings_file(path: Path) -> dict[str, Any]:
    """The values to give to `Settings`. A key may be spelt like its flag, with hyphens."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"cannot read the settings file {path}: {error.strerror}") from None
    if len(data) > MAX_SETTINGS_BYTES:
        raise SettingsError(f"{path} is too large to be a settings file")
    text = decode(data).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    try:
        table = tomllib.loads(text.rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise SettingsError(
            f"{path} is not valid TOML: {error}; text goes in straight quotes, "
            'as in fragment_tol = "20ppm"'
        ) from None
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name in values:
            raise SettingsError(f"{path} sets {name} twice")
        values[name] = value
    return values
