"""The names that people give to tokens and models."""

import re

from pepladder.errors import SettingsError

_NAME = re.compile(r"\w[\w.@-]{0,63}")


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        problem = "use up to 64 letters, digits and . _ @ -, starting with a letter or digit"
        raise SettingsError(f"{name[:80]!r} cannot be a name: {problem}", {"name": problem})
