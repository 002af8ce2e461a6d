"""From a sample and the user's settings to a run's survey."""

from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import ScanGroup, Survey
from pepladder.runs.survey import acquisition, chemistry, masses
from pepladder.runs.survey.proteins import with_proteins
from pepladder.runs.survey.sampling import Sampler
from pepladder.runs.survey.study import Study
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
    studies = [Study(sampler.sample(each), each, settings, own_model) for each, _ in counts]
    # The same peptides go to every analyser, so the one that reads them best speaks for all.
    best = max(studies, key=lambda study: study.trial.expected * (0.5 if study.is_trap else 1))
    with_chemistry = chemistry.settle_chemistry(settings, best)
    groups, findings, warnings = [], [], acquisition.acquisition_warnings(sampler)
    for (analyzer, count), study in zip(counts, studies, strict=True):
        used = with_defaults(masses.settle_masses(with_chemistry, study))
        found = study.recalibration
        applied = found if settings.recalibrate else Recalibration(clock=found.clock)
        groups.append(ScanGroup(analyzer=analyzer, settings=used, recalibration=applied))
        scans = f" of the {count:,} {analyzer or 'other'} scans" if len(counts) > 1 else ""
        findings += masses.mass_findings(settings, used, study, scans)
        warnings += masses.mass_warnings(settings, used, study, scans)
    main = groups[0]
    findings += chemistry.chemistry_findings(settings, main.settings, best)
    findings += acquisition.acquisition_findings(sampler)
    if not any(study.has_evidence for study in studies):
        findings.append(
            "too few peptides could be read to measure mass errors or check the chemistry, "
            "so the defaults stand"
        )
    outcome = Survey(
        groups=tuple(groups),
        findings=tuple(findings),
        warnings=(*warnings, *chemistry.chemistry_warnings(settings, main.settings, best)),
        mass_errors=masses.mass_error_points(studies[0], main.recalibration),
    )
    return with_proteins(outcome, sampler, own_model, index) if index else outcome
