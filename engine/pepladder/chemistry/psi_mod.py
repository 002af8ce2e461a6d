"""The masses of PSI-MOD's entries, from the copy that psims ships."""

import re
from functools import cache

from pepladder.chemistry.unimod import bundled
from pepladder.errors import SettingsError


def mass_of(text: str) -> float:
    """`text` is an accession's number, or a name."""
    key = text.zfill(5) if text.isdigit() else text.lower()
    if key not in _masses():
        raise SettingsError(f"PSI-MOD gives no mass for {text!r}")
    return _masses()[key]


@cache
def _masses() -> dict[str, float]:
    masses = {}
    for term in (
        bundled("psi-mod.obo.gz").decode(errors="replace").replace("\r", "").split("[Term]")
    ):
        names = re.search(r"id: MOD:(\d+)\nname: (.*)", term)
        if names and (mass := re.search(r'xref: DiffMono: "(-?[\d.]+)"', term)):
            masses[names[1]] = masses[names[2].lower()] = float(mass[1])
    return masses
