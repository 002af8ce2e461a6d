"""A mass tolerance in ppm or daltons."""

import re
from dataclasses import dataclass

from pepladder.errors import SettingsError

_FORM = re.compile(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(ppm|da|daltons?)\s*", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Tolerance:
    """Half the width of a match window. One of the two fields is zero."""

    daltons: float = 0.0
    ppm: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Tolerance":
        match = _FORM.fullmatch(text)
        if not match:
            raise SettingsError(f"{text!r} is not a tolerance; write it like 20ppm or 0.02Da")
        size = float(match[1])
        return cls(ppm=size) if match[2].lower() == "ppm" else cls(daltons=size)

    def at(self, mass: float) -> float:
        """The tolerance in daltons at this mass."""
        return self.daltons + self.ppm * 1e-6 * mass

    def __str__(self) -> str:
        return f"{self.ppm:g}ppm" if self.ppm else f"{self.daltons:g}Da"
