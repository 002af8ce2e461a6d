"""Which reporter channels a labelled run has, and in which of its scans."""

from dataclasses import replace

import numpy as np

from pepladder.chemistry.modifications import ModificationRule
from pepladder.quantities.reporters import (
    Channel,
    PeakList,
    Reporters,
    Source,
    find_channels,
    kit_of,
)
from pepladder.results.survey import Survey
from pepladder.runs.survey.sampling import Sampler
from pepladder.spectra.centroiding import peak_list
from pepladder.spectra.spectrum import Spectrum

_LOOKED_AT = 500  # spectra of each source


def reporter_peaks(spectrum: Spectrum) -> PeakList:
    if spectrum.has_ms3:
        mz, heights = np.array(spectrum.ms3_peaks, float).reshape(-1, 2).T
        return mz, heights
    return peak_list(spectrum)


def with_reporters(outcome: Survey, sampler: Sampler) -> Survey:
    """MS3 scans settle the channels, or else the sharpest MS2 scans that show any."""
    rules = *(outcome.settings.fixed_mod or ()), *(outcome.settings.variable_mod or ())
    kit = kit_of(ModificationRule.parse(each).modification.mass for each in rules)
    if not kit:
        return outcome
    with_ms3 = [each for each in sampler.sample(*sampler.analyzers) if each.has_ms3]
    found: dict[Source, list[Channel]] = {"MS3": find_channels(kit, _some(with_ms3), True)}
    for group in sorted(outcome.groups, key=lambda group: group.settings.instrument == "cid"):
        spectra = [replace(each, has_ms3=False) for each in sampler.sample(group.analyzer)]
        is_trap = group.settings.instrument == "cid"
        if not (is_trap and any(found.values())):
            found[group.analyzer] = find_channels(kit, _some(spectra), is_trap)
    channels = next(filter(None, found.values()), [])
    names = [each.name for each in channels]
    sources = [source for source, own in found.items() if own and [x.name for x in own] == names]
    where = "MS3" if "MS3" in sources else "MS2"
    finding = (
        f"{kit.name} reporter ions are read from the {where} scans: {', '.join(names)}"
        if channels
        else f"no scans show the reporter ions of {kit.name}"
    )
    reporters = Reporters(channels=tuple(channels), sources=tuple(sources))
    update = {"reporters": reporters, "findings": (*outcome.findings, finding)}
    return outcome.model_copy(update=update)


def _some(spectra: list[Spectrum]) -> list[PeakList]:
    return list(map(reporter_peaks, spectra[:: len(spectra) // _LOOKED_AT + 1]))
