"""Which chemical label a run's peptides carry. A label is on all of them, so each is tried."""

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.runs.survey.modifications import Rules, covers
from pepladder.runs.survey.trials import FEWEST_READINGS, Bench, Trial
from pepladder.settings import Settings
from pepladder.spectra.mass_error import DEFAULT_FIXED

# iTRAQ8plex has all but the mass of TMTpro, so it is tried only where its reporters show.
_ALWAYS_TRIED = ("TMT6plex", "TMTpro", "iTRAQ4plex", "Dimethyl")
# The labels that give the same reporter ions; the lightest of those, and their number.
_REPORTERS = {("TMT6plex", "TMTpro"): (126.1277, 6), ("iTRAQ4plex", "iTRAQ8plex"): (114.1107, 4)}
_REPORTER_TOLERANCE = 0.015  # Da; the nearest immonium ions lie twice as far
TRIED_FIRST = 48  # spectra


def find_label(few: Bench, bench: Bench, plain: Settings, given: Rules) -> Rules:
    """The fixed rules beyond cysteine's. The user's, `given`, stand unless others do far better.

    `few` are the richest spectra. The rest are tried only if those leave a doubt.
    """

    def run(on: Bench, rules: Rules) -> Trial:
        return on.run(plain.replace(fixed_mod=(*DEFAULT_FIXED, *rules)))

    reported = _by_reporters(few)
    if len(few.spectra) < FEWEST_READINGS and not reported:
        return given
    # The user's own spelling of a label must not have that label for a rival.
    labels = [_on_amines(each) for each in reported or _ALWAYS_TRIED]
    labels = [rules for rules in labels if not all(covers(given, each) for each in rules)]
    trials = {rules: run(few, rules) for rules in dict.fromkeys([given, (), *labels])}
    best, second, *_ = sorted(trials, key=lambda rules: -trials[rules].expected)
    if best == given or _is_decisive(best, given, trials):
        return best
    if len(few.spectra) < len(bench.spectra):
        trials = {rules: run(bench, rules) for rules in dict.fromkeys([best, second, given])}
    # With reporter ions in sight, a label needs only to do better than none.
    is_reported = reported and not given and trials[best].expected > trials[given].expected
    return best if is_reported or _is_decisive(best, given, trials) else given


def _is_decisive(best: Rules, given: Rules, trials: dict[Rules, Trial]) -> bool:
    """A label must beat every rival: where the true one is not among them, several do alike."""
    rivals = [rules for rules in trials if rules != best] if best else [given]
    return all(trials[best].beats(trials[rules], by=1.0) for rules in rivals)


def _by_reporters(bench: Bench) -> tuple[str, ...]:
    """The labels whose reporter ions most spectra have."""
    light = [each.mz[each.mz < 140] for each in map(bench.recalibration.apply, bench.spectra)]
    for labels, (lightest, count) in _REPORTERS.items():
        ions = lightest + ISOTOPE_STEP * np.arange(count)
        seen = [(abs(mz[:, None] - ions) < _REPORTER_TOLERANCE).any(axis=0).sum() for mz in light]
        if seen and np.median(seen) >= 2:
            return labels
    return ()


def _on_amines(label: str) -> Rules:
    return f"{label}@N-term", f"{label}@K"
