"""How much accuracy a model loses on a source of spectra that it has never seen.

    python -m bench.other_lab ../shared

Two models are fitted briefly, one without the source, and both are graded on its hcd-dev spectra.
"""

import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.accuracy import read_set, recalls
from pepladder.evaluation.grading import grade_spectra
from pepladder.instrument import resolve
from pepladder.model import Model
from pepladder.settings import Settings
from pepladder.training.shipped import new_trainer, training_examples

SOURCE = "smith-chem-wisc/"  # whole runs from several instruments, not a library
EPOCHS = 8


def main() -> None:
    threadpool_limits(1)
    data = Path(sys.argv[1])
    examples = training_examples(data)
    others = [each for each in examples if not each.spectrum.spectrum_id.startswith(SOURCE)]
    labelled = [
        pair for pair in read_set(data, "hcd-dev") if pair[0].spectrum_id.startswith(SOURCE)
    ]
    settings = resolve(Settings(instrument="hcd"), ())
    for name, fitted_on in (("with", examples), ("without", others)):
        trainer = new_trainer(data)
        trainer.fit_scores(fitted_on, EPOCHS * len(examples), 1.0)
        grades = grade_spectra(labelled, settings, Model.build("hcd", trainer.weights, {}))
        print(f"Fitted {name} the source: {recalls(grades)} of {len(grades)} spectra")


if __name__ == "__main__":
    main()
