"""How much accuracy a model loses on a source of spectra that it has never seen.

    python -m bench.other_lab ../shared

Two models are fitted briefly, one without the source, and both are graded on its hcd-dev spectra.
The second is then fine-tuned on the source's training spectra, as `pepladder train` would do.
"""

import sys
from collections import Counter
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.accuracy import read_set, recalls
from pepladder.evaluation.grading import grade_spectra
from pepladder.sequencing.model import Model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.own_model import TrainingSet, train
from pepladder.training.shipped import new_trainer, training_examples

SOURCE = "smith-chem-wisc/"  # whole runs from several instruments, not a library
EPOCHS = 8


def main() -> None:
    threadpool_limits(1)
    data = Path(sys.argv[1])
    examples = training_examples(data)
    others = [each for each in examples if not _is_from_source(each.spectrum)]
    labelled = [pair for pair in read_set(data, "hcd-dev") if _is_from_source(pair[0])]
    settings = with_defaults(Settings(instrument="hcd"))

    def report(name: str, model: Model) -> None:
        grades = grade_spectra(labelled, settings, model)
        print(f"{name}: {recalls(grades)} of {len(grades)} spectra", flush=True)

    for name, fitted_on in (("with", examples), ("without", others)):
        trainer = new_trainer(data)
        trainer.fit_scores(fitted_on, EPOCHS * len(examples), 1.0)
        model = Model.build("hcd", trainer.weights, {})
        report(f"Fitted {name} the source", model)
    own = [
        each for each in examples if _is_from_source(each.spectrum) and each.settings == settings
    ]
    tuned = train(TrainingSet(own, settings, Counter()), model).model
    report(f"The latter, fine-tuned on {len(own)} of its spectra", tuned)


def _is_from_source(spectrum: Spectrum) -> bool:
    return spectrum.spectrum_id.startswith(SOURCE)


if __name__ == "__main__":
    main()
