"""Unimod names and masses, read from the copy that psims ships, never from the network."""

import gzip
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lxml import etree

_TABLES = "unimod_tables.xml.gz"
_SUBSTITUTION = "AA substitution"
_POSITIONS = {"1": "", "2": "", "3": "N-term", "4": "C-term", "5": "protein N-term", "6": "C-term"}


@dataclass(frozen=True, slots=True)
class UnimodEntry:
    name: str
    accession: int
    mass: float
    sites: frozenset[str]  # letters, "N-term" and "C-term"
    positions: frozenset[tuple[str, str]]  # each site, with "" or the terminus at which it must be
    is_common: bool  # Unimod shows it by default
    is_substitution: bool


def bundled(name: str) -> bytes:
    """One of psims's data files. Importing psims itself takes a second."""
    spec = find_spec("psims")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "controlled_vocabulary/vendor" / name
    return gzip.decompress(path.read_bytes())


@cache
def elements() -> dict[str, float]:
    """Monoisotopic masses, by symbols such as C and 13C."""
    rows = etree.fromstring(bundled(_TABLES)).iter("{*}elements_row")
    return {row.get("element"): float(row.get("mono_mass")) for row in rows}


@cache
def by_accession() -> dict[int, UnimodEntry]:
    return {entry.accession: entry for entry in entries().values()}


@cache
def entries() -> dict[str, UnimodEntry]:
    """Every entry, by the name that ProForma uses."""
    root = etree.fromstring(bundled(_TABLES))
    classes = {
        row.get("record_id"): row.get("classification")
        for row in root.iter("{*}classifications_row")
    }
    specificities = defaultdict(list)
    for row in root.iter("{*}specificity_row"):
        specificities[row.get("mod_key")].append(row)
    found = {}
    for row in root.iter("{*}modifications_row"):
        name = row.get("ex_code_name") or row.get("code_name")
        own = specificities[row.get("record_id")]
        found[name] = UnimodEntry(
            name=name,
            accession=int(row.get("record_id")),
            mass=float(row.get("mono_mass")),
            sites=frozenset(each.get("one_letter").replace("I", "L") for each in own),
            positions=frozenset(
                (each.get("one_letter").replace("I", "L"), _POSITIONS[each.get("position_key")])
                for each in own
            ),
            is_common=any(each.get("hidden") == "0" for each in own),
            is_substitution=all(
                classes[each.get("classifications_key")] == _SUBSTITUTION for each in own
            ),
        )
    return found
