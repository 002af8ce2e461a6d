"""Where the time of sequencing goes, stage by stage, on real spectra.

    python -m bench.stages ../shared/spectra/hcd-dev.mgf.gz

The stages that Python calls are timed as they run. The two largest are one compiled call each, so
they are split by a second pass that calls their parts from Python, less the cost of those calls.
"""

import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numba

from pepladder.readers.reading import check_file, read_spectra
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing import pipeline, psm_rows, sequencer
from pepladder.sequencing.candidates import graph_search
from pepladder.sequencing.editing import rounds
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.ranking import ensemble, odds
from pepladder.settings import Settings
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export

_ROUNDS = 10
_STAGES = {
    "Cleaning the peaks": (pipeline.Pipeline, "clean"),
    "Precursor hypotheses": (pipeline.Pipeline, "weigh_precursors"),
    "Search": (pipeline.Pipeline, "find_candidates"),
    "Ranking": (pipeline.Pipeline, "rank"),
    "Confidences": (pipeline.Pipeline, "assess"),
    "Making rows": (psm_rows.PsmRows, "_row"),
}
_PARTS = {
    "Search": {
        "Nodes and their evidence": (graph_search, "all_nodes best_nodes"),
        "Node network": (graph_search, "run_stack"),
        "Edges and their scores": (
            graph_search,
            "connect score_terms edge_scores",
        ),
        "Compute-Q, k best, and the linear-time solver": (graph_search, "best_paths trusted_paths"),
        "Filling gaps and spelling candidates": (
            graph_search,
            "gap_preferences spell_paths add_best",
        ),
    },
    "Ranking": {
        "The candidates' evidence": (odds, "spell extract_features"),
        "Reranker network": (odds, "rerank"),
        "Ensemble": (ensemble, "top_features rerank"),
        "Editing candidates": (rounds, "new_speller add_crosses add_edits"),
    },
}
_CALLERS = [
    (pipeline, "find_candidates"),
    (graph_search, "score_graph"),
    (pipeline, "rank_and_edit"),
    (rounds, "rank"),
]

seconds = Counter()


@numba.njit
def _do_nothing(*_arguments):
    pass


def timed(stage, function):
    def call(*arguments):
        started = time.perf_counter()
        result = function(*arguments)
        seconds[stage] += time.perf_counter() - started
        return result

    return call


def timed_less_the_call(stage, function):
    def call(*arguments):
        _do_nothing(*arguments)  # compiles it, the first time
        started = time.perf_counter()
        _do_nothing(*arguments)
        seconds[stage] -= time.perf_counter() - started
        return timed(stage, function)(*arguments)

    return call


def sequence(engine, spectra):
    batches = range(0, len(spectra), sequencer.BATCH_SIZE)
    return [r for at in batches for r in engine.sequence_all(spectra[at : at + batches.step])]


def time_stages(engine, path, run):
    with ExitStack() as stack:
        for stage, (owner, name) in _STAGES.items():
            stack.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        started = time.perf_counter()
        for _ in range(_ROUNDS):
            rows = sequence(engine, timed("Reading the file", list)(read_spectra(path)))
            timed("Writing TSV", b"".join)(export(rows, [run], "tsv"))
    seconds["Python between the stages"] = time.perf_counter() - started - seconds.total()
    return dict(seconds)


def time_parts(engine, spectra):
    with ExitStack() as stack:
        for owner, name in _CALLERS:
            stack.enter_context(patch.object(owner, name, getattr(owner, name).py_func))
        for parts in _PARTS.values():
            for part, (owner, names) in parts.items():
                for name in names.split():
                    timer = timed_less_the_call(part, getattr(owner, name))
                    stack.enter_context(patch.object(owner, name, timer))
        for owner, names in (
            (pipeline, "find_candidates rank_and_edit"),
            (ensemble, "top_features rerank"),
        ):
            for name in names.split():
                stack.enter_context(patch.object(owner, f"_{name}", getattr(owner, name)))
        sequence(engine, spectra)  # loads each part's kernel
        seconds.clear()
        for _ in range(_ROUNDS):
            sequence(engine, spectra)
    return dict(seconds)


def main():
    path = Path(sys.argv[1])
    sequencer.warm_up()
    spectra = list(read_spectra(path))
    settings = survey(Settings(), Sampler.of(spectra)).settings
    model = shipped_model(settings.instrument)
    engine = sequencer.Sequencer(settings, model)
    run = RunInfo("", check_file(path), settings, model.digest)
    of_stages, parts, table = time_stages(engine, path, run), time_parts(engine, spectra), {}
    for stage, spent in of_stages.items():
        shares = {part: parts[part] for part in _PARTS.get(stage, ())} or {stage: 1}
        table |= {part: spent * share / sum(shares.values()) for part, share in shares.items()}
    total, count = sum(table.values()), _ROUNDS * len(spectra)
    print("| Stage | µs a spectrum | Share |\n|---|---|---|")
    for stage, spent in [*table.items(), ("All", total)]:
        print(f"| {stage} | {spent / count * 1e6:,.0f} | {spent / total:.0%} |")


if __name__ == "__main__":
    main()
