"""Recall on sources that a model has never seen, beside that of the first release's weights.

    python -m bench.other_lab ../shared

It fits the scores as the first stage of the shipped models does, which leaves these sources out,
and takes about 40 minutes. The first release was not fitted on them either.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from bench.accuracy import recalls
from pepladder.evaluation.grading import grade_spectra
from pepladder.sequencing.model import Model, shipped_model
from pepladder.training import shipped
from pepladder.training.data.examples import Example
from pepladder.training.data.sources import read_sources

RELEASE = "f4727bd"
NEW_TO_BOTH = [
    name for name in shipped.CALIBRATING_SOURCES if name[-4:] in ("-hcd", "-cid", "-tof")
]


def compare(sources: Mapping[str, list[Example]], weights: shipped.Arrays) -> None:
    print("| Instrument | Sources | Spectra | First release's weights | Fitted without them |")
    for instrument in ("hcd", "tof", "cid"):
        path = f"{RELEASE}:engine/pepladder/weights/{instrument}.pepmodel"
        old = Model.from_bytes(subprocess.check_output(["git", "show", path]))
        own = [sources[name] for name in NEW_TO_BOTH if name.endswith(instrument)]
        sides = []
        # Only those for matches and second peptides are borrowed, and neither is asked for.
        new = Model.build(instrument, {**shipped_model(instrument).weights, **weights}, {})
        for model in (old, new):
            grades = []
            for examples in own:
                labelled = [(each.spectrum, each.peptide) for each in examples]
                grades += grade_spectra(labelled, examples[0].settings, model)
            sides.append(recalls(grades))
        print(f"| {instrument} | {len(own)} | {len(grades)} | {' | '.join(sides)} |", flush=True)


def main() -> None:
    threadpool_limits(1)
    data = Path(sys.argv[1])
    sources = read_sources(data)
    fitting, _ = shipped.split(sources)
    compare(
        sources, shipped.fit_scores(shipped.protein_priors(data), fitting, shipped.FIRST_SHOWN, 1.0)
    )


if __name__ == "__main__":
    main()
