"""Which chemical label a run's peptides carry. A label is on all of them, so each is tried."""

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.runs.survey.modifications import Rules, covers
from pepladder.runs.survey.trials import FEWEST_PSMS, Trial, TrialSpectra
from pepladder.settings import Settings
from pepladder.spectra.mass_error import DEFAULT_FIXED

# iTRAQ8plex has all but the mass of TMTpro, so it is tried only where its reporters show.
_ALWAYS_TRIED = ("TMT6plex", "TMTpro", "iTRAQ4plex", "Dimethyl")
# The labels that give the same reporter ions; the lightest of those, and their number.
_REPORTERS = {("TMT6plex", "TMTpro"): (126.1277, 6), ("iTRAQ4plex", "iTRAQ8plex"): (114.1107, 4)}
_REPORTER_TOLERANCE = 0.015  # Da; the nearest immonium ions lie twice as far
_WELL_READ = 0.2  # of the richest spectra; a label that was overlooked would allow next to none
TRIED_FIRST = 48  # spectra


def find_label(few: TrialSpectra, tried: TrialSpectra, plain: Settings, given: Rules) -> Rules:
    """The fixed rules beyond cysteine's. The user's, `given`, stand unless others do far better.

    `few` are the richest spectra. The rest are tried only if those leave a doubt.
    """

    def run(on: TrialSpectra, rules: Rules) -> Trial:
        return on.run(plain.replace(fixed_mod=(*DEFAULT_FIXED, *rules)))

    reported = _by_reporters(few)
    if len(few.spectra) < FEWEST_PSMS and not reported:
        return given
    # The user's own spelling of a label must not compete with that label.
    labels = [_on_amines(each) for each in reported or _ALWAYS_TRIED]
    labels = [rules for rules in labels if not all(covers(given, each) for each in rules)]
    trials = {given: run(few, given)}
    if not (reported or given) and trials[given].expected >= _WELL_READ * len(few.spectra):
        return given
    trials |= {rules: run(few, rules) for rules in dict.fromkeys([(), *labels]) if rules != given}
    best, second, *_ = sorted(trials, key=lambda rules: -trials[rules].expected)
    if best == given or _is_decisive(best, given, trials):
        return best
    if len(few.spectra) < len(tried.spectra):
        trials = {rules: run(tried, rules) for rules in dict.fromkeys([best, second, given])}
    # With reporter ions in sight, a label needs only to do better than none.
    is_reported = reported and not given and trials[best].expected > trials[given].expected
    return best if is_reported or _is_decisive(best, given, trials) else given


def _is_decisive(best: Rules, given: Rules, trials: dict[Rules, Trial]) -> bool:
    """A label must beat every other: where the true one is not among them, several do alike."""
    others = [rules for rules in trials if rules != best] if best else [given]
    return all(trials[best].beats(trials[rules], by=1.0) for rules in others)


def _by_reporters(tried: TrialSpectra) -> tuple[str, ...]:
    """The labels whose reporter ions most spectra have."""
    light = [each.mz[each.mz < 140] for each in map(tried.recalibration.apply, tried.spectra)]
    for labels, (lightest, count) in _REPORTERS.items():
        ions = lightest + ISOTOPE_STEP * np.arange(count)
        seen = [(abs(mz[:, None] - ions) < _REPORTER_TOLERANCE).any(axis=0).sum() for mz in light]
        if seen and np.median(seen) >= 2:
            return labels
    return ()


def _on_amines(label: str) -> Rules:
    return f"{label}@N-term", f"{label}@K"
