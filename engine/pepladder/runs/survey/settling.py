"""From a sample and the user's settings to a run's survey."""

from dataclasses import replace

from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import ScanGroup, Survey
from pepladder.runs.survey import acquisition, chemistry, masses
from pepladder.runs.survey.diagnosis import Diagnosis, diagnose
from pepladder.runs.survey.promotion import frequent_rules
from pepladder.runs.survey.proteins import with_proteins
from pepladder.runs.survey.reporters import with_reporters
from pepladder.runs.survey.sampling import Sampler
from pepladder.sequencing.model import Model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.recalibration import Recalibration


def survey(
    settings: Settings,
    sampler: Sampler,
    own_model: Model | None = None,
    index: ProteinIndex | None = None,
) -> Survey:
    """What the user set is obeyed. Where the sample contradicts it, there is a warning."""
    if own_model and settings.instrument == "auto":
        settings = settings.replace(instrument=own_model.instrument)
    counts = sampler.analyzers.most_common() or [(None, 0)]
    diagnoses = [diagnose(sampler.sample(each), each, settings, own_model) for each, _ in counts]
    # The same peptides go to every analyser, so the one that reads them best speaks for all.
    best = max(
        diagnoses,
        key=lambda diagnosis: diagnosis.trial.expected * (0.5 if diagnosis.is_trap else 1),
    )
    outcome = _settled(settings, sampler, own_model, diagnoses, best)
    if not index:
        return outcome
    outcome = with_proteins(outcome, sampler, own_model, index)
    assert outcome.proteins
    more = frequent_rules(outcome.proteins.shares, outcome.settings)
    if not more:
        return outcome
    best = replace(best, frequent=more | best.frequent)
    outcome = _settled(settings, sampler, own_model, diagnoses, best)
    return with_proteins(outcome, sampler, own_model, index)


def _settled(
    settings: Settings,
    sampler: Sampler,
    own_model: Model | None,
    diagnoses: list[Diagnosis],
    best: Diagnosis,
) -> Survey:
    """But for the proteins. There is a diagnosis for each analyser, the commonest first."""
    counts = sampler.analyzers.most_common() or [(None, 0)]
    with_chemistry = chemistry.settle_chemistry(settings, best)
    groups, findings, warnings = [], [], acquisition.acquisition_warnings(sampler)
    for (analyzer, count), diagnosis in zip(counts, diagnoses, strict=True):
        used = with_defaults(masses.settle_masses(with_chemistry, diagnosis))
        found = diagnosis.recalibration
        applied = found if settings.recalibrate else Recalibration(clock=found.clock)
        groups.append(ScanGroup(analyzer=analyzer, settings=used, recalibration=applied))
        scans = f" of the {count:,} {analyzer or 'other'} scans" if len(counts) > 1 else ""
        findings += masses.mass_findings(settings, used, diagnosis, scans)
        warnings += masses.mass_warnings(settings, used, diagnosis, scans)
    if settings.chimeric and own_model and own_model.borrows_second:
        warnings.append(
            "This model cannot read second peptides, so the shipped one does that. "
            "To have your own do it, train it again without this one as the base"
        )
    main = groups[0]
    findings += chemistry.chemistry_findings(settings, main.settings, best)
    findings += acquisition.acquisition_findings(sampler)
    if not any(diagnosis.has_evidence for diagnosis in diagnoses):
        findings.append(
            "too few peptides could be read to measure mass errors or check the chemistry, "
            "so the defaults stand"
        )
    outcome = Survey(
        groups=tuple(groups),
        findings=tuple(findings),
        warnings=(*warnings, *chemistry.chemistry_warnings(settings, main.settings, best)),
        mass_errors=masses.mass_error_points(diagnoses[0], main.recalibration),
    )
    return with_reporters(outcome, sampler)
