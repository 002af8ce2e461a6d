"""Rebuild the shipped models: `python -m pepladder.training.shipped DATA_FOLDER`.

DATA_FOLDER holds spectra/{hcd,tof,cid}-{train,dev}.mgf.gz and proteins/*.fasta.gz. One model is
fitted on all three instruments, then tuned to each. The dev files only say which peptides to avoid.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pepladder.readers.labels import labelled_spectra
from pepladder.sequencing.model import EXTENSION, Model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import DEFAULT_FRAGMENT_TOL
from pepladder.training.examples import Example, is_held_out
from pepladder.training.fitting import FINE_TUNING_PACE, Trainer
from pepladder.training.own_model import read_training_set
from pepladder.training.sequence_prior import count_priors

EPOCHS = 48  # without the peptides that calibrate the confidences
TUNING_EPOCHS = 5  # with them; brief, since much more would outgrow the calibration
_OWN_SHARE = 0.7  # of the spectra that a model is tuned on


def training_examples(data: Path) -> list[Example]:
    in_dev = {
        peptide.sequence
        for instrument in DEFAULT_FRAGMENT_TOL
        for _, peptide in labelled_spectra(data / f"spectra/{instrument}-dev.mgf.gz")[0]
    }
    examples = []
    for instrument in DEFAULT_FRAGMENT_TOL:
        path = data / f"spectra/{instrument}-train.mgf.gz"
        found = read_training_set([path], Settings(instrument=instrument), None).examples
        examples += [each for each in found if each.peptide.sequence not in in_dev]
    return examples


def new_trainer(data: Path) -> Trainer:
    priors = count_priors(sorted(data.glob("proteins/*.fasta.gz")))
    return Trainer(priors, np.random.default_rng(0), _announce, disguise=True)


def fit_shared(data: Path, examples: list[Example]) -> Trainer:
    trainer = new_trainer(data)
    fitting = [each for each in examples if not is_held_out(each.peptide)]
    trainer.fit_scores(fitting, EPOCHS * len(fitting), 1.0)
    trainer.fit_confidence([each for each in examples if is_held_out(each.peptide)], 1.0)
    return trainer


def tune(shared: Trainer, examples: list[Example], instrument: str) -> Model:
    own = [each for each in examples if each.settings.instrument == instrument]
    # A small set is not repeated without end, or its few peptides would be learnt by heart.
    repeats = min(round(_OWN_SHARE / (1 - _OWN_SHARE) * (len(examples) - len(own)) / len(own)), 4)
    mixture = examples + own * max(repeats - 1, 0)
    trainer = Trainer(shared.weights, np.random.default_rng(1), _announce, disguise=True)
    trainer.fit_scores(mixture, TUNING_EPOCHS * len(examples), FINE_TUNING_PACE)
    notes = {"spectra": len(examples), "of this instrument": len(own), "credit": "docs/accuracy.md"}
    return Model.build(instrument, trainer.weights, notes)


def _announce(items: Iterable[Any], stage: str, total: int) -> Iterable[Any]:
    print(f"{stage}: {total:,} steps", flush=True)
    return items


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    threadpool_limits(1)
    data = Path(sys.argv[1])
    examples = training_examples(data)
    shared = fit_shared(data, examples)
    for instrument in DEFAULT_FRAGMENT_TOL:
        path = Path(__file__).parents[1] / "weights" / f"{instrument}{EXTENSION}"
        path.write_bytes(tune(shared, examples, instrument).to_bytes())
        print(f"wrote {path.name}", flush=True)


if __name__ == "__main__":
    main()
