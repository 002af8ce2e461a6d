"""The report's annotated spectra: each peptide's best, those of variants and novel ones first."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from pepladder.inference.peptides import DistinctPeptide
from pepladder.results.survey import Survey
from pepladder.spectra.spectrum import Spectrum
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report.document import brief, packed
from pepladder.writers.views import spectrum_view

# From a run's name and some indexes, ascending, to those spectra as the file states them.
SpectraOf = Callable[[str, Sequence[int]], Iterable[Spectrum]]

MOST_SPECTRA = 6000  # more would not fit
USUAL_SPECTRA = 1500  # up to so many, those of the other peptides are added
MOST_PEAKS = 250  # besides those that an ion explains


def fit_spectra(
    peptides: Sequence[DistinctPeptide], runs: Sequence[RunInfo], spectra_of: SpectraOf, room: int
) -> dict[int, str]:
    """By the peptide's place. Each is packed alone, to be opened when it is looked at."""
    count = min(max(sum(map(is_new, peptides)), USUAL_SPECTRA), MOST_SPECTRA)
    chosen = _by_claim(peptides)[:count]
    wanted: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place in chosen:
        wanted[peptides[place].file][peptides[place].best.index].append(place)
    made = {}
    for run in runs:
        survey, places = run.survey or Survey.neutral(run.settings), wanted[run.file]
        for spectrum in spectra_of(run.file, sorted(places)) if places else ():
            for place in places[spectrum.index]:
                best = peptides[place].best
                record = spectrum_view(survey, spectrum, [best])
                made[place] = packed(_thinned(record))
    fitting = {}
    for place in chosen:
        if place in made and (room := room - len(made[place])) >= 0:
            fitting[place] = made[place]
    return fitting


def is_new(peptide: DistinctPeptide) -> bool:
    """A variant or a novel peptide. Without a FASTA, any."""
    return peptide.match != "exact" and not peptide.contaminant


def _by_claim(peptides: Sequence[DistinctPeptide]) -> list[int]:
    """Variants and novel peptides by turns, so that neither crowds the other out."""
    variants: list[int] = []
    novel: list[int] = []
    others: list[int] = []
    for place, each in enumerate(peptides):
        (others if not is_new(each) else variants if each.variant else novel).append(place)
    return [
        each for pair in zip_longest(variants, novel) for each in pair if each is not None
    ] + others


def _thinned(record: dict[str, Any]) -> dict[str, Any]:
    """Only summits compete for room, or a few peaks of profile data would take it all."""
    mz, heights = np.array(record["mz"]), np.array(record["intensity"])
    fragments = record["candidates"][0]["fragments"]
    is_close = np.diff(mz) < 1e-4 * mz[1:]
    on_slope = np.append(is_close & (heights[:-1] < heights[1:]), False)
    on_slope[1:] |= is_close & (heights[1:] < heights[:-1])
    is_kept = np.isin(mz, [each["observed_mz"] for each in fragments])
    is_kept[np.lexsort((-heights, on_slope))[:MOST_PEAKS]] = True
    for each in fragments:
        each["mz"], each["observed_mz"] = round(each["mz"], 4), round(each["observed_mz"], 4)
        each["intensity"], each["error_ppm"] = brief(each["intensity"]), round(each["error_ppm"], 1)
    return record | {
        "mz": [round(each, 4) for each in mz[is_kept].tolist()],
        "intensity": list(map(brief, heights[is_kept].tolist())),
        "left_out": {"peaks": int((~is_kept).sum()), "intensity": float(heights[~is_kept].sum())},
    }
