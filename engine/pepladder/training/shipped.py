"""Rebuild the shipped models: `python -m pepladder.training.shipped DATA_FOLDER`.

DATA_FOLDER holds spectra/**/*-{train,dev}.mgf.gz and proteins/*.fasta.gz. The scores are fitted
without some sources, and the confidences on those. Then the scores are fitted further on all. The
dev files only say which peptides to avoid.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pepladder.kernels.arrays import Floats
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder.sequencing.model import SHIPPED_FILE, Model
from pepladder.sequencing.ranking import ensemble
from pepladder.training.data.examples import Example, is_held_out
from pepladder.training.data.sequence_prior import count_priors
from pepladder.training.data.sources import read_sources
from pepladder.training.fitting import Trainer
from pepladder.training.match_calibration import fit_matching
from pepladder.training.second_calibration import fit_seconds

Arrays = dict[str, Floats]

# Spectra that the reranker is shown, without the calibrating ones and with them; and each ensemble.
FIRST_SHOWN, THEN_SHOWN, ENSEMBLE_SHOWN = 230_000, 90_000, 52_000
# Single scans of real runs, from labs that no other source shares.
CALIBRATING_SOURCES = (
    "GLEAMS", "winnow", "metapal-hela-hcd", "ms2rescore-hct116-hcd", "msstitch-tmt-hcd",
    "skyline-mascot-hcd", "tools-galaxyp", "meta-proteome-analyzer", "pride-cluster-cid",
    "dleamse-pride-cid", "skyline-trap-cid", "identipy", "skyline-qstar-tof", "mslims-mascot-tof",
)  # fmt: skip
# Those hold few long peptides and few tagged ones, so a fifth of these calibrates too.
_PARTLY_CALIBRATING = ("bacteria", "tmt", "raw-trap", "tripletof")
_TAGGED_REPEATS = 3  # there are so few


def split(sources: Mapping[str, list[Example]]) -> tuple[list[Example], list[Example]]:
    """Those that fit the scores first, and those that calibrate. The two share no peptide."""
    fitting: list[Example] = []
    calibrating: list[Example] = []
    for name, examples in sources.items():
        for each in examples:
            is_part = name in _PARTLY_CALIBRATING and is_held_out(each.peptide)
            (calibrating if name in CALIBRATING_SOURCES or is_part else fitting).append(each)
    held = {each.peptide.sequence for each in calibrating}
    return [each for each in fitting if each.peptide.sequence not in held], calibrating


def protein_priors(data: Path) -> Arrays:
    return count_priors(sorted(data.glob("proteins/*.fasta.gz")))


def fit_scores(start: Arrays, examples: Sequence[Example], shown: int, pace: float) -> Arrays:
    """With a new ensemble, which does best when it has not learnt the spectra by heart."""
    examples = _with_more_tagged(examples)
    start, rng = _without(start, ensemble.PREFIX), np.random.default_rng(shown)
    trainer = Trainer(start, rng, _announce, disguise=True, has_ensemble=False)
    trainer.fit_scores(examples, shown, pace)
    return fit_ensemble(trainer.weights, examples)


def fit_ensemble(scores: Arrays, examples: Sequence[Example]) -> Arrays:
    trainer = Trainer(
        _without(scores, ensemble.PREFIX), np.random.default_rng(1), _announce, disguise=True
    )
    trainer.fit_ensemble(examples, ENSEMBLE_SHOWN, 1.0)
    return trainer.weights


def _with_more_tagged(examples: Sequence[Example]) -> list[Example]:
    tagged = [
        each for each in examples if any(n.mass > 140 for n in each.peptide.residues[0].n_term)
    ]
    return [*examples, *tagged * (_TAGGED_REPEATS - 1)]


def _without(weights: Arrays, prefix: str) -> Arrays:
    return {name: array for name, array in weights.items() if not name.startswith(prefix)}


def fit_confidence(scores: Arrays, examples: Sequence[Example]) -> Arrays:
    kept = _without(scores, "confidence.")
    trainer = Trainer(kept, np.random.default_rng(0), _announce, disguise=True)
    trainer.fit_confidence(examples, 1.0)
    return {name: array for name, array in trainer.weights.items() if name not in kept}


def read_proteins(data: Path) -> list[Protein]:
    proteins: list[Protein] = []
    for path in sorted(data.glob("proteins/*.fasta.gz")):
        with path.open("rb") as file:
            proteins += read_fasta(file, path.name)
    return proteins


def save(weights: Arrays, examples: Sequence[Example]) -> None:
    notes = {"spectra": len(examples), "credit": "docs/accuracy.md"}
    SHIPPED_FILE.write_bytes(Model.build("hcd", weights, notes).to_bytes())
    print(f"wrote {SHIPPED_FILE.name}", flush=True)


def _announce(items: Iterable[Any], stage: str, total: int) -> Iterable[Any]:
    print(f"{stage}: {total:,} steps", flush=True)
    return items


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    threadpool_limits(1)
    data = Path(sys.argv[1])
    sources = read_sources(data)
    fitting, calibrating = split(sources)
    examples = [each for found in sources.values() for each in found]
    first = fit_scores(protein_priors(data), fitting, FIRST_SHOWN, 1.0)
    confidence = fit_confidence(first, calibrating)
    for fit in (fit_matching, fit_seconds):
        rng = np.random.default_rng(0)
        confidence |= fit(first | confidence, calibrating, read_proteins(data), rng)
    shared = fit_scores(first, examples, THEN_SHOWN, 0.5)
    save(shared | confidence, examples)


if __name__ == "__main__":
    main()
