"""Look a sample of the run up in the proteins and in their decoys, and say what that shows."""

from pepladder.chemistry.shifts import usual_shifts
from pepladder.inference.match_shares import (
    Evidence,
    check_with_decoys,
    fit_match_shares,
    with_held_proteins,
    with_recurring_shifts,
)
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import MatchShares, ProteinSurvey, Survey
from pepladder.runs.survey.proteins_warnings import protein_warnings
from pepladder.runs.survey.sampling import Sampler
from pepladder.runs.survey.threads import in_batches
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import Sequencer

_LOOKED_UP = 1000  # spectra
_NOTABLE_RATE = 0.015  # of a modification, above its usual one


def with_proteins(
    outcome: Survey, sampler: Sampler, own_model: Model | None, index: ProteinIndex
) -> Survey:
    samples = []
    for group in outcome.groups:
        sample = sampler.sample(group.analyzer)
        count = min(len(sample), _LOOKED_UP // len(outcome.groups))
        spectra = [
            group.recalibration.apply(sample[i * len(sample) // count]) for i in range(count)
        ]
        settings = group.settings.replace(effort="fast")
        sequencer = Sequencer(settings, own_model or shipped_model(settings.instrument))
        samples.append((sequencer, spectra))

    def looked_up(start: MatchShares) -> tuple[list[list[Evidence]], MatchShares]:
        pairs = []
        for sequencer, spectra in samples:
            pairs += in_batches(sequencer.witness(index, start), spectra)
        return pairs, fit_match_shares([target for target, _ in pairs], start)

    pairs, shares = looked_up(MatchShares())
    if richer := with_recurring_shifts([target for target, _ in pairs], shares):
        pairs, shares = looked_up(richer)
    shares = with_held_proteins(
        [target for target, _ in pairs], shares, lambda span: {x.protein for x in index.find(span)}
    )
    passing, decoys = check_with_decoys(pairs, shares)
    found = ProteinSurvey(
        digest=index.digest, proteins=len(index), shares=shares, sampled=len(pairs),
        passing=passing, decoys=decoys,
    )  # fmt: skip
    warnings = protein_warnings(outcome.settings, found, [target for target, _ in pairs], index)
    return outcome.model_copy(
        update={
            "proteins": found,
            "findings": (*outcome.findings, *_findings(found, index)),
            "warnings": (*outcome.warnings, *warnings),
        }
    )


def _findings(found: ProteinSurvey, index: ProteinIndex) -> list[str]:
    exact, variant = found.shares.of_good
    marks = " or ".join(index.decoy_marks)
    left_out = f" ({index.decoys_left_out:,} decoys left out, marked {marks})" if marks else ""
    chemistry = [
        f"{shift.name or format(shift.mass, '+.3f')} at {shift.site} ({rate:.0%})"
        for shift, rate in sorted(found.shares.shift_rates, key=lambda each: -each[1])
        if rate > usual_shifts().get(shift, 0.0) + _NOTABLE_RATE
    ]
    return [
        *[f"matched peptides also bear {', '.join(chemistry)}"] * bool(chemistry),
        f"{found.proteins:,} proteins{left_out} hold about {exact:.0%} of the peptides that can be "
        f"read, and {variant:.0%} with one change",
        f"decoy check on {found.sampled:,} spectra: {found.passing:,} exact matches pass 5% error, "
        f"and {found.decoys:,} to reversed proteins would",
    ]
