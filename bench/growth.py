"""How each of the paper's algorithms slows down as its input grows tenfold.

    python bench/growth.py

Graphs are random, with one feasible solution planted and about 8 edges into each node, so |E|
grows with |V|. Times are the least CPU time of several calls; only their ratios are printed.
A table that outgrows the processor's caches grows in time by more than its bound.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from pepladder.chemistry.masses import RESIDUE_MASSES
from pepladder.chemistry.tolerance import Tolerance
from pepladder.solvers.compute_m import adjacency, compute_m
from pepladder.solvers.compute_n import compute_n, find_modifications
from pepladder.solvers.compute_q import best_paths, compute_q
from pepladder.solvers.graph import Graph, build_edges, build_nodes, graph_from_edges
from pepladder.solvers.lce_dia import feasible_paths
from pepladder.solvers.mass_array import build_mass_array
from pepladder.solvers.path_sum import path_sum

Job = Callable[[], object]

MASSES = list(RESIDUE_MASSES.values())
LOG_PRIORS = np.full(len(MASSES), -np.log(len(MASSES)))


def random_graph(node_count: int) -> Graph:
    random = np.random.default_rng(node_count)
    pairs = np.arange(1, node_count // 2)
    planted = np.where(random.random(len(pairs)) < 0.5, pairs, node_count - 1 - pairs)
    target = np.repeat(np.arange(1, node_count), 7)
    source = np.maximum(target - random.integers(1, 17, len(target)), 0)
    edges = set(zip(source.tolist(), target.tolist(), strict=True))
    edges.update(pairwise([0, *sorted(planted.tolist()), node_count - 1]))
    return graph_from_edges(node_count, edges)


def scored(solver: Callable[..., object], *options: object) -> Callable[[int], Job]:
    def prepare(node_count: int) -> Job:
        source, target, _ = random_graph(node_count)
        # Near the level at which the sum over all paths neither overflows nor vanishes.
        score = np.random.default_rng(0).normal(-1.5, 0.5, len(source)).astype(np.float32)
        kind = np.zeros(len(source), np.int8)
        return partial(solver, node_count, source, target, score, kind, *options)

    return prepare


def listing(limit: int) -> Callable[[int], Job]:
    return lambda node_count: partial(feasible_paths, random_graph(node_count), limit)


def graph_building(node_count: int) -> Job:
    array = build_mass_array(MASSES, LOG_PRIORS, 400, 0.005)
    mz = np.random.default_rng(0).uniform(100, 2900, node_count // 2)
    tolerance = Tolerance(0.002)
    return lambda: build_edges(build_nodes(mz, 3000, tolerance, tolerance), array, array)


# The algorithm, its bound, the growth that the bound allows, the smaller size, and the job.
CASES: list[tuple[str, str, int, int, Callable[[int], Job]]] = [
    (
        "Mass array (bins)",
        "h/δ",
        10,
        200_000,
        lambda n: partial(build_mass_array, MASSES, LOG_PRIORS, 2000, 2000 / n),
    ),
    ("Graph from peaks", "V²", 100, 100, graph_building),
    ("lce/dia, one solution", "V + E", 10, 20_000, listing(1)),
    ("lce/dia, 100 solutions", "nV + E", 10, 2000, listing(100)),
    ("Compute-M", "V²", 100, 150, lambda n: partial(compute_m, adjacency(random_graph(n)))),
    ("Compute-N", "V²", 100, 150, lambda n: partial(compute_n, adjacency(random_graph(n)))),
    ("One modification", "VE", 100, 100, lambda n: partial(find_modifications, random_graph(n))),
    ("Compute-Q", "VE", 100, 100, scored(compute_q, False)),
    ("Compute-Q, 30 best", "VE", 100, 100, scored(best_paths, False, 30, np.inf)),
    ("Path sum", "VE", 100, 100, scored(path_sum)),
]


def measure(job: Job) -> tuple[float, int]:
    """CPU seconds and peak bytes."""
    job()
    times: list[float] = []
    while len(times) < 3 or sum(times) < 0.2:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return min(times), peak


def main() -> None:
    print("| Algorithm | Size | Time bound | Bound grows | Time grows | Memory grows |")
    print("|---|---|---|--:|--:|--:|")
    for name, bound, allowed, size, prepare in CASES:
        (time_1, bytes_1), (time_10, bytes_10) = measure(prepare(size)), measure(prepare(10 * size))
        print(
            f"| {name} | {size:,} to {10 * size:,} | O({bound}) | {allowed}x "
            f"| {time_10 / time_1:.0f}x | {bytes_10 / bytes_1:.0f}x |"
        )


if __name__ == "__main__":
    main()
