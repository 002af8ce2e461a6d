"""How much of a run is in the given proteins, and whether decoys bear out the error rate."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pepladder.proteins.index import ProteinIndex
from pepladder.results.qvalues import CONFIDENCE_DECIMALS, QValues
from pepladder.results.survey import GOOD_FROM, MatchShares, ProteinSurvey, Survey
from pepladder.runs.survey.sampling import Sampler
from pepladder.sequencing.lookup.matcher import Evidence
from pepladder.sequencing.lookup.weighing import missed
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import Sequencer

_LOOKED_UP = 1000  # spectra
_CHECKED_Q = 0.05
# Imagined spectra of peptides that are in no protein, in one, and a variant. They keep a small
# sample from saying "none" or "all".
_PRIOR_COUNTS = np.array([3.0, 0.5, 0.15])
_FEW_MATCHES = 0.15  # of the good spectra


def with_proteins(
    outcome: Survey, sampler: Sampler, own_model: Model | None, index: ProteinIndex
) -> Survey:
    pairs = []
    for group in outcome.groups:
        sample = sampler.sample(group.analyzer)
        count = min(len(sample), _LOOKED_UP // len(outcome.groups))
        spectra = [
            group.recalibration.apply(sample[i * len(sample) // count]) for i in range(count)
        ]
        settings = group.settings
        settings = settings.replace(effort="normal") if settings.effort == "thorough" else settings
        sequencer = Sequencer(settings, own_model or shipped_model(settings.instrument))
        pairs += sequencer.evidence(spectra, index)
    good = [target for target, _ in pairs if target.confidence >= GOOD_FROM]
    poor = [target for target, _ in pairs if target.confidence < GOOD_FROM]
    shares = MatchShares(of_poor=_fit_shares(poor), of_good=_fit_shares(good))
    passing, decoys = _check(
        [[_exact_probability(each, shares) for each in pair] for pair in pairs]
    )
    found = ProteinSurvey(
        digest=index.digest, proteins=len(index), shares=shares, sampled=len(pairs),
        passing=passing, decoys=decoys,
    )  # fmt: skip
    return outcome.model_copy(
        update={
            "proteins": found,
            "findings": (*outcome.findings, *_findings(found, index)),
            "warnings": (*outcome.warnings, *_warnings(found, len(good))),
        }
    )


def _fit_shares(evidence: Sequence[Evidence]) -> tuple[float, float]:
    """By expectation and maximisation."""
    likelihoods = np.array(
        [
            (1, each.exact + missed(each.confidence), each.variant + missed(each.confidence))
            for each in evidence
        ]
    ).reshape(-1, 3)
    shares = np.full(3, 1 / 3)
    for _ in range(100):
        weighted = likelihoods * shares
        shares = (weighted / weighted.sum(axis=1, keepdims=True)).sum(axis=0) + _PRIOR_COUNTS
        shares /= shares.sum()
    return round(float(shares[1]), 5), round(float(shares[2]), 5)


def _exact_probability(evidence: Evidence, shares: MatchShares) -> float:
    exact, variant = shares.at(evidence.confidence)
    rest = 1 - (exact + variant) * (1 - missed(evidence.confidence)) + variant * evidence.variant
    return round(exact * evidence.exact / (exact * evidence.exact + rest), CONFIDENCE_DECIMALS)


def _check(pairs: Sequence[Sequence[float]]) -> tuple[int, int]:
    """Each spectrum's target and decoy compete, as in a search of both together."""
    q_values = QValues.of(Counter(target for target, _ in pairs))
    passing = [target for target, _ in pairs if q_values.at(target) <= _CHECKED_Q]
    lowest = min(passing, default=1 - _CHECKED_Q)
    return len(passing), sum(decoy >= lowest and decoy > target for target, decoy in pairs)


def _findings(found: ProteinSurvey, index: ProteinIndex) -> list[str]:
    exact, variant = found.shares.of_good
    left_out = f" ({index.decoys_left_out:,} decoys left out)" if index.decoys_left_out else ""
    return [
        f"{found.proteins:,} proteins{left_out} hold about {exact:.0%} of the peptides that can be "
        f"read, and {variant:.0%} with one change",
        f"decoy check on {found.sampled:,} spectra: {found.passing:,} exact matches pass 5% error, "
        f"and {found.decoys:,} to reversed proteins would",
    ]


def _warnings(found: ProteinSurvey, good: int) -> list[str]:
    warnings = []
    expected = _CHECKED_Q * found.passing
    if found.decoys > expected + 3 * math.sqrt(expected) + 2:
        warnings.append(
            "reversed proteins match more often than the error rate allows, so the q-values of "
            "matches are too hopeful for this run; use a lower cut-off"
        )
    if good >= 30 and sum(found.shares.of_good) < _FEW_MATCHES:
        warnings.append("few of this run's peptides are in the FASTA; is it of the right organism?")
    return warnings
