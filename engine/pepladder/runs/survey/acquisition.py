"""Runs that were acquired or converted in a way that de novo sequencing cannot use."""

from collections import Counter

import numpy as np

from pepladder.readers.sniff import TIMSTOF_COMMAND
from pepladder.runs.survey.sampling import Sampler

_FEWEST_WINDOWS = 5
_FEWEST_CYCLES = 3


def acquisition_findings(sampler: Sampler) -> list[str]:
    if sampler.share_with_repeated_peaks < 0.5:
        return []
    return ["ion mobility: peaks are listed once for each mobility scan, and are summed"]


def acquisition_warnings(sampler: Sampler) -> list[str]:
    warnings = []
    if sampler.skipped["DIA window"] > sampler.spectra / 2 or _cycles_through_windows(sampler):
        warnings.append(
            "This looks like a DIA run: the same windows recur, and have no single precursor. Turn "
            "it into spectra of one precursor each first, as DIA-Umpire or diaTracer do"
        )
    if sampler.slices > sampler.analyzers.total() / 2:
        warnings.append(
            "Each spectrum is a single ion mobility slice, too weak to read. Convert the run "
            f"again with: {TIMSTOF_COMMAND}"
        )
    return warnings


def _cycles_through_windows(sampler: Sampler) -> bool:
    """For peak lists, which state no window. A targeted run's m/z recur too, but unevenly."""
    sample = sampler.sample(*sampler.analyzers)
    counts = Counter(round(spectrum.precursor_mz or 0, 2) for spectrum in sample)
    windows = sorted(mz for mz, count in counts.items() if count >= _FEWEST_CYCLES)
    if len(windows) < _FEWEST_WINDOWS or sum(counts[mz] for mz in windows) < 0.9 * len(sample):
        return False
    gaps = np.diff(windows)
    is_even = np.mean(np.abs(gaps - np.median(gaps)) < 0.03) > 0.6
    is_round = all(abs(mz * 20 - round(mz * 20)) < 0.01 for mz in windows)
    return bool(is_even or (is_round and not any(spectrum.charges for spectrum in sample)))
