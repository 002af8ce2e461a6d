"""The modifications that a sample's peptides bear, and how many bear each."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import Row

UNPLACED = "unplaced"  # the site of an unnamed shift that no ion pins to one residue

_SAME_MASS = 0.01  # Da, from the mean of the unnamed shifts that are one


@dataclass(slots=True)
class Modified:
    """One modification, or the unnamed shifts of one mass. The counters count spectra."""

    mass: float
    is_named: bool  # if not, its names are only those that fit
    is_set: bool = False  # by the settings or the survey, as fixed or variable
    names: Counter[str] = field(default_factory=Counter)
    sites: Counter[str] = field(default_factory=Counter)
    spectra: Counter[str] = field(default_factory=Counter)  # by file
    peptides: set[str] = field(default_factory=set)  # sequences, with I as L

    def take_in(self, other: "Modified") -> None:
        share = other.spectra.total() / (self.spectra.total() + other.spectra.total())
        self.mass += share * (other.mass - self.mass)
        self.names += other.names
        self.sites += other.sites
        self.spectra += other.spectra
        self.peptides |= other.peptides


def list_modifications(rows: Iterable[Row], keeps: Callable[[Row], bool]) -> list[Modified]:
    """Of the rank-1 rows that are kept. The one on most peptides comes first."""
    found: dict[tuple[float, str], Modified] = {}
    for row in rows:
        if row.rank != 1 or "[" not in row.peptidoform or not keeps(row):
            continue
        for modification, sites in _sites(row).items():
            name, mass = modification.name or "", modification.mass
            is_set = row.mass_shift is None or abs(row.mass_shift - mass) > 1e-3
            is_named = is_set or bool(name)
            key = mass, (name or str(modification)) if is_named else ""
            each = found.get(key) or found.setdefault(key, Modified(mass, is_named))
            each.is_set |= is_set
            each.names.update(filter(None, [name] if is_named else row.mass_shift_names.split("|")))
            each.sites.update([UNPLACED] if not is_named and "-" in row.mass_shift_site else sites)
            each.spectra[row.file] += 1
            each.peptides.add(row.sequence.replace("I", "L"))
    named = [each for each in found.values() if each.is_named]
    unnamed = _merged(each for _, each in sorted(found.items()) if not each.is_named)
    return sorted(
        [*named, *unnamed], key=lambda each: (-len(each.peptides), -each.spectra.total(), each.mass)
    )


def _sites(row: Row) -> dict[Modification, list[str]]:
    sites: dict[Modification, dict[str, None]] = defaultdict(dict)
    for each in Peptide.parse(row.peptidoform).residues:
        groups = (N_TERM, each.n_term), (each.letter, each.modifications), (C_TERM, each.c_term)
        for site, modifications in groups:
            for modification in modifications:
                sites[modification][site] = None
    return {modification: list(own) for modification, own in sites.items()}


def _merged(ascending: Iterable[Modified]) -> Iterator[Modified]:
    last = None
    for each in ascending:
        if last and each.mass - last.mass <= _SAME_MASS:
            last.take_in(each)
            continue
        if last:
            yield last
        last = each
    if last:
        yield last
