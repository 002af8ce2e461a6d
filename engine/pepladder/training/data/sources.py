"""The public spectra that the shipped models are fitted on, by the source that published them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from pepladder.chemistry.modifications import N_TERM
from pepladder.chemistry.peptide import Peptide
from pepladder.readers.labels import labelled_spectra
from pepladder.settings import Settings
from pepladder.spectra.mass_error import DEFAULT_FRAGMENT_TOL, with_defaults
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.data.examples import Example, fault

_INSTRUMENT_OF = {"bacteria": "hcd", "tmt": "hcd", "tripletof": "tof", "raw-trap": "cid"}
_FIXED_FROM, _VARIABLE_FROM = 0.85, 0.15  # the share of its sites that a modification is on
_SPELLINGS = {"+57.0215": "Carbamidomethyl", "+15.9949": "Oxidation"}


def read_sources(data: Path) -> dict[str, list[Example]]:
    """Every usable training spectrum whose peptide is in no dev file."""
    in_dev = {
        peptide.sequence
        for path in data.glob("spectra/**/*-dev.mgf.gz")
        for _, peptide in labelled_spectra(path)[0]
    }
    groups: dict[tuple[str, str], list[tuple[Spectrum, Peptide]]] = defaultdict(list)
    for path in sorted(data.glob("spectra/**/*-train.mgf.gz")):
        name = path.name.removesuffix("-train.mgf.gz")
        instrument = _INSTRUMENT_OF.get(name, name[-3:])
        for spectrum, peptide in labelled_spectra(path)[0]:
            # The files that are named for an instrument hold many sources, named in the titles.
            source = spectrum.spectrum_id.split("/")[1] if name in DEFAULT_FRAGMENT_TOL else name
            if peptide.sequence not in in_dev:
                groups[source, instrument].append((spectrum, peptide))
    sources: dict[str, list[Example]] = defaultdict(list)
    for (source, instrument), labelled in groups.items():
        settings = _settings_of([peptide for _, peptide in labelled], instrument)
        examples = (Example(*pair, settings) for pair in labelled)
        sources[source] += [each for each in examples if not fault(each)]
    return sources


def _settings_of(peptides: Sequence[Peptide], instrument: str) -> Settings:
    """As the source's own lab would give them."""
    sites: Counter[str] = Counter()
    carried: Counter[tuple[str, str]] = Counter()
    for peptide in peptides:
        places = [(N_TERM, peptide.residues[0].n_term)]
        for site, found in places + [
            (each.letter, each.modifications) for each in peptide.residues
        ]:
            sites[site] += 1
            carried.update((f"{each.mass:+.4f}", site) for each in found)
    fixed, variable = [] if sites["C"] else ["Carbamidomethyl@C"], ["Oxidation@M"]
    for (mass, site), count in sorted(carried.items()):
        if count >= _VARIABLE_FROM * sites[site] and (count > 5 or site == "C"):
            is_fixed = count >= _FIXED_FROM * sites[site] and site != "M"
            (fixed if is_fixed else variable).append(f"{_SPELLINGS.get(mass, mass)}@{site}")
    return with_defaults(Settings(instrument=instrument, fixed_mod=fixed, variable_mod=variable))
