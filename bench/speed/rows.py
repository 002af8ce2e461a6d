"""The table's rows. Each function measures, and yields its lines."""

import subprocess
import time
from functools import partial
from statistics import mean, median

import numpy as np

from bench import compnovo
from bench.speed.against_release import efforts, first_rows, reading
from bench.speed.lines import LARGE, MEDIUM, MOST_MEGABYTES, SMALL, Line, compared, rate
from bench.speed.views import views
from pepladder.readers.reading import read_spectra
from tests.service.processes import PEPLADDER, Process

CONNECTIONS = 300  # PostgreSQL's limit in docker-compose.yml


def one_core(bench):
    count = bench.scaled(SMALL)
    bench.local(50, 1, "--open-mod")  # so that no timed run compiles
    sides = [partial(bench.local, count, 1), partial(bench.local, count, 1, "--open-mod")]
    if compnovo.is_installed():
        sides.append(partial(bench.rival, bench.scaled(60)))
    usual, open_mod, *rival = bench.in_turns(*sides)
    what = f"`sequence --workers 1`, file to file, {count:,} spectra"
    rates = [run.rate for run in usual]
    yield Line(what, f"{rate(usual):,.0f}/s ({min(rates):,.0f} to {max(rates):,.0f})")
    if rival:
        yield compared(f"Against CompNovoCID's {rate(*rival):.1f}/s", usual, *rival, 150, ".0f")
    else:
        yield Line("Against CompNovoCID", "it is not installed", "150")
    yield compared("`--open-mod` against the default", open_mod, usual, 1 / 3, ".0%")


def two_workers(bench):
    count = bench.scaled(MEDIUM)
    one, two, apart, service = bench.in_turns(
        partial(bench.local, count, 1),
        partial(bench.local, count, 2),
        partial(bench.side_by_side, count // 2),
        partial(bench.service, count),
    )
    what = f"Two workers ({rate(two):,.0f}/s) against one, {count:,} spectra"
    yield compared(what, two, one, None, ".2f")
    # Two virtual cores may share a real one, and then no program can double its rate.
    what = "This machine's ceiling: two separate runs of half the spectra each"
    yield compared(what, apart, one, None, ".2f")
    yield compared("Two workers against that ceiling", two, apart, 0.97, ".1%")
    what = "`serve`, upload to last result, against `sequence`; two workers each"
    yield compared(what, service, two, 0.9, ".0%")


def large_local(bench):
    return _growth("sequence", *_large_among_medium(bench, partial(bench.local, workers=2)))


def large_fasta(bench):
    measure = partial(bench.local, output="local.peptides.tsv")
    measure(50, 1, "--fasta", bench.fasta)  # so that no timed run compiles or indexes
    runs = _large_among_medium(bench, lambda count: measure(count, 2, "--fasta", bench.fasta))
    return _growth("sequence --fasta -o run.peptides.tsv", *runs)


def large_service(bench):
    large, medium = _large_among_medium(bench, partial(bench.service, with_fasta=True))
    yield from _growth("serve, with a FASTA", large, medium)
    for kind, what in (("status", "Status"), ("page", "A page of 100 rows")):
        times = large.latencies[kind]
        slow = float(np.percentile(times, 95)) * 1000
        measured = f"95% of {len(times):,} under {slow:.0f} ms"
        yield Line(f"{what} during the job of {large.spectra:,}", measured, "100 ms", slow < 100)


def _large_among_medium(bench, measure):
    """Medium runs go before and after the large one, so that drift falls on both sizes."""
    before, large, after = (measure(bench.scaled(each)) for each in (MEDIUM, LARGE, MEDIUM))
    return large, [before, after]


def _growth(command, large, medium):
    what = f"`{command}`, {large.spectra:,} spectra against {medium[0].spectra:,}"
    factor = large.seconds / mean(run.seconds for run in medium)
    yield Line(f"{what}: time", f"{factor:.1f} times", "11 at most", factor <= 11)
    usual = mean(run.megabytes for run in medium)
    measured = f"{large.megabytes:.0f} MB against {usual:.0f} MB"
    is_met = large.megabytes < MOST_MEGABYTES
    yield Line(f"{what}: largest process", measured, f"{MOST_MEGABYTES} MB", is_met)


def coordination(bench):
    count = bench.scaled(LARGE)
    old, new = bench.in_turns(
        partial(bench.release_coordination, count), partial(bench.coordination, count), rounds=3
    )
    run = sorted(new, key=lambda each: each.seconds)[len(new) // 2]
    what = f"Coordination alone on PostgreSQL, no parsing or sequencing, {run.spectra:,} spectra"
    yield Line(what, f"{run.rate:,.0f}/s", "20,000/s", run.rate >= 20_000)
    yield compared(f"Against the first release's {rate(old):,.0f}/s", new, old, None, ".2f")
    for whose, runs in (("Its", new), ("The first release's", old)):
        costs = (
            f"{role} {mean(each.cpu_seconds[role] for each in runs) / count * 1e6:.0f} µs"
            for role in run.cpu_seconds
        )
        yield Line(f"{whose} CPU time a spectrum", ", ".join(costs))

    engine = bench.local(bench.scaled(SMALL), 1)
    yield Line("Worker processes that this rate feeds", f"{run.rate / engine.rate:,.0f}")
    started = time.perf_counter()
    count = sum(1 for _ in read_spectra(bench.file(engine.spectra)))
    ingest = (time.perf_counter() - started) / count + run.cpu_seconds["ingest"] / run.spectra
    database = run.cpu_seconds["PostgreSQL"] / run.spectra
    limits = {
        "one MGF file's reader": 1 / ingest / engine.rate,
        "one core of PostgreSQL": 1 / database / engine.rate,
        f"{CONNECTIONS} connections at two a process": CONNECTIONS / 2,
    }
    in_order = (f"{name} at {limits[name]:,.0f}" for name in sorted(limits, key=limits.get))
    yield Line("What gives way, by worker processes (worked out)", "; ".join(in_order))


def start_up(bench):
    ten, output = bench.file(10), bench.folder / "ten.tsv"
    with bench.serving("start-up") as (_, client):
        job_id = client.wait(client.submit(ten))["id"]
        for what, arguments, limit in [
            ("`--help`", ["--help"], 0.5),
            ("`status`", ["status", job_id, "--url", client.url], 0.5),
            ("`sequence` on ten spectra", ["sequence", ten, "-o", output], 3),
        ]:
            seconds = median(_seconds(arguments) for _ in range(5))
            yield Line(f"{what}, median of 5", f"{seconds:.2f} s", f"{limit} s", seconds < limit)

    uncached = {"NUMBA_CACHE_DIR": str(bench.folder / "no-kernels")}
    first = Process([*PEPLADDER, "sequence", ten], bench.folder / "first.log", uncached).start()
    time.sleep(3)
    says_so = first.is_running and "compil" in first.log.lower()
    first.kill()
    said = first.log.strip().partition("\n")[0]
    yield Line("What the first compile says within 3 s", said or "nothing", "says so", says_so)


def _seconds(arguments):
    started = time.perf_counter()
    subprocess.run([*PEPLADDER, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


ROWS = {
    row.__name__.replace("_", "-"): row
    for row in (
        efforts,
        one_core,
        reading,
        two_workers,
        large_local,
        large_fasta,
        large_service,
        views,
        coordination,
        start_up,
        first_rows,
    )
}
