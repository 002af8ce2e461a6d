"""Where the time of sequencing goes, stage by stage, on real spectra.

    python -m bench.stages ../shared/spectra/hcd-dev.mgf.gz

Each stage's functions are wrapped in a timer, which is less disturbing than a profiler.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pepladder import formats, instrument, reporting, search, sequencer
from pepladder.formats import RunInfo
from pepladder.model import shipped_model
from pepladder.settings import Settings

_ROUNDS = 5
_STAGES = {
    "Cleaning the peaks": [(sequencer, "clean")],
    "Precursor hypotheses": [(search.Search, "precursors"), (search.Search, "weigh")],
    "Nodes and their evidence": [(search.Search, "all_nodes"), (search.Search, "prune")],
    "Node network": [(search, "node_outputs")],
    "Edges and their scores": [
        (search, "read_composition"),
        (search.Search, "connect"),
        (search, "score_terms"),
        (search, "edge_scores"),
    ],
    "Compute-Q, k best, and the linear-time solver": [
        (search, "best_paths"),
        (search, "trusted_paths"),
    ],
    "Filling gaps and spelling candidates": [
        (search, "gap_preferences"),
        (search, "spell_paths"),
        (search, "best_candidates"),
    ],
    "The candidates' evidence": [(search.Search, "sheet")],
    "Reranker network": [(search, "rerank")],
    "Confidences and rows": [(reporting.Reporter, "rows")],
}

seconds: Counter[str] = Counter()


def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        started = time.perf_counter()
        result = function(*arguments)
        seconds[stage] += time.perf_counter() - started
        return result

    return call


def main() -> None:
    path = Path(sys.argv[1])
    sequencer.warm_up()
    spectra = list(formats.read_spectra(path))
    settings = instrument.resolve(Settings(), spectra[: instrument.SAMPLE_SIZE])
    model = shipped_model(settings.instrument)
    engine = sequencer.Sequencer(settings, model)
    run = RunInfo("", formats.check_file(path), settings, model.digest)
    seconds["Reading the file"] = 0
    for stage, places in _STAGES.items():
        seconds[stage] = 0
        for owner, name in places:
            setattr(owner, name, timed(stage, getattr(owner, name)))
    started = time.perf_counter()
    for _ in range(_ROUNDS):
        spectra = timed("Reading the file", list)(formats.read_spectra(path))
        rows = [row for spectrum in spectra for row in engine.sequence(spectrum)]
        timed("Writing TSV", b"".join)(formats.export(rows, [run], "tsv"))
    total, count = time.perf_counter() - started, _ROUNDS * len(spectra)
    seconds["Python between the stages"] = total - seconds.total()
    print("| Stage | µs a spectrum | Share |\n|---|---|---|")
    for stage, spent in [*seconds.items(), ("All", total)]:
        print(f"| {stage} | {spent / count * 1e6:,.0f} | {spent / total:.0%} |")


if __name__ == "__main__":
    main()
