"""Fit a model to a lab's own annotated spectra."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pepladder.errors import InputError
from pepladder.evaluation.figures import Accuracy, accuracy
from pepladder.evaluation.grading import grade_spectra
from pepladder.evaluation.labels import check_labels
from pepladder.evaluation.matched_labels import labels_of
from pepladder.runs.survey import Sampler, Survey, survey
from pepladder.sequencing.model import Model, shipped_model
from pepladder.settings import Settings
from pepladder.training.data.examples import Example, fault, is_held_out
from pepladder.training.fitting import FINE_TUNING_PACE, Track, Trainer, untracked
from pepladder.version import __version__

FEWEST_SPECTRA = 50
# Fewer unseen peptides than this would calibrate worse than the base model already is.
FEWEST_TO_CALIBRATE = 200
_FEWEST_SHOWN, _MOST_SHOWN = 3_000, 40_000  # spectra a stage, unless the epochs are given


@dataclass(frozen=True, slots=True)
class TrainingSet:
    examples: list[Example]
    settings: Settings  # resolved
    left_out: Counter[str]  # by cause
    surveys: tuple[Survey, ...] = ()  # one for each file


class Trained(NamedTuple):
    model: Model
    held_out: int  # spectra behind the two figures below
    before: Accuracy  # of the base model
    after: Accuracy  # of the model fitted on the other four fifths
    is_recalibrated: bool


def read_training_set(paths: Sequence[Path], settings: Settings, base: Model | None) -> TrainingSet:
    """Each file is surveyed and recalibrated by itself. The largest one names the instrument."""
    left_out: Counter[str] = Counter()
    files = []
    for path in paths:
        labels = labels_of(path, settings)
        left_out += Counter({"no label": labels.unlabelled})
        left_out += Counter(
            {f"label cannot be read, as in {labels.first_problem}": labels.unreadable}
        )
        sampler = Sampler.of(each for each, _ in labels.labelled)
        outcome = survey(settings.replace(fasta=(), contaminants=()), sampler, base)
        files.append((check_labels(labels.labelled, outcome).labelled, outcome))
    main = max(files, key=lambda file: len(file[0]))[1].settings
    examples = []
    for labelled, outcome in files:
        for spectrum, peptide in labelled:
            group = outcome.group_of(spectrum)
            example = Example(group.recalibration.apply(spectrum), peptide, group.settings)
            if (group.settings.instrument == "cid") != (main.instrument == "cid"):
                left_out["measured in another kind of analyser"] += 1
            elif cause := fault(example):
                left_out[cause] += 1
            else:
                examples.append(example)
    return TrainingSet(examples, main, left_out, tuple(outcome for _, outcome in files))


def train(
    data: TrainingSet,
    base: Model | None = None,
    *,
    from_scratch: bool = False,
    epochs: int | None = None,
    seed: int = 0,
    track: Track = untracked,
) -> Trained:
    """Fine-tune `base`, or else the shipped model. From scratch, keep its protein parts."""
    settings, examples = data.settings, data.examples
    base = base or shipped_model(settings.instrument)
    fitting = [each for each in examples if not is_held_out(each.peptide)]
    held_out = [each for each in examples if is_held_out(each.peptide)]
    distinct = len({each.peptide.sequence for each in held_out})
    if len(examples) < FEWEST_SPECTRA or not (fitting and held_out):
        causes = "".join(f"; {count} left out: {cause}" for cause, count in data.left_out.items())
        raise InputError(
            f"training needs at least {FEWEST_SPECTRA} usable spectra of many different "
            f"peptides, and there are {len(examples)}{causes}"
        )
    if from_scratch and distinct < FEWEST_TO_CALIBRATE:
        raise InputError(
            f"training from scratch needs about {5 * FEWEST_TO_CALIBRATE:,} different peptides; "
            "with fewer, fine-tune instead"
        )
    start = {
        name: array
        for name, array in base.weights.items()
        if name.startswith(("prior.", "match.", "second.")) or not from_scratch
    }
    trainer = Trainer(start, np.random.default_rng(seed), track)
    pace = 1.0 if from_scratch else FINE_TUNING_PACE
    passes = 16 if from_scratch else 6
    usual = min(max(passes * len(fitting), _FEWEST_SHOWN), _MOST_SHOWN)
    shown = epochs * len(fitting) if epochs else usual
    trainer.fit_scores(fitting, shown, pace)
    trainer.fit_ensemble(fitting, shown, pace)
    if distinct >= FEWEST_TO_CALIBRATE:
        trainer.fit_confidence(held_out, pace)
    interim = Model.build(settings.instrument, trainer.weights, {})
    before, after = (_accuracy(held_out, settings, model) for model in (base, interim))
    trainer.fit_scores(examples, shown // 4, FINE_TUNING_PACE / 2)
    trainer.fit_ensemble(examples, shown // 4, FINE_TUNING_PACE / 2)
    notes = {
        "pepladder": __version__,
        "spectra": len(examples),
        "base": None if from_scratch else base.digest,
        "settings": settings.model_dump(exclude={"model"}),
    }
    model = Model.build(settings.instrument, trainer.weights, notes)
    return Trained(model, len(held_out), before, after, distinct >= FEWEST_TO_CALIBRATE)


def _accuracy(examples: list[Example], settings: Settings, model: Model) -> Accuracy:
    labelled = [(each.spectrum, each.peptide) for each in examples]
    return accuracy(grade_spectra(labelled, settings, model))
