"""The table's rows. Each function measures, and yields its lines."""

import subprocess
import time
from statistics import median
from typing import NamedTuple

import numpy as np

from bench import compnovo
from pepladder.formats import read_spectra
from tests.service.processes import PEPLADDER, Process

SMALL, MEDIUM, LARGE = 20_000, 50_000, 500_000  # spectra, at scale 1
CONNECTIONS = 300  # PostgreSQL's limit in docker-compose.yml


class Line(NamedTuple):
    what: str
    measured: str
    target: str = ""
    is_met: bool | None = None


def one_core(bench):
    run = bench.local(bench.scaled(SMALL), 1)
    what = f"`sequence --workers 1`, file to file, {run.spectra:,} spectra"
    if not compnovo.is_installed():
        yield Line(what, f"{run.rate:,.0f}/s; CompNovoCID is not installed", "150 times its rate")
        return
    count = bench.scaled(60)
    sample = bench.spectra(3000)[:: 3000 // count][:count]
    rival = len(sample) / compnovo.run_compnovo(sample, 0.02, 0.05).seconds
    ratio = run.rate / rival
    measured = f"{run.rate:,.0f}/s, {ratio:.0f} times CompNovoCID's {rival:.1f}/s"
    yield Line(what, measured, "150 times", ratio >= 150)


def open_mod(bench):
    usual, run = (bench.local(bench.scaled(SMALL), 1, *flags) for flags in ([], ["--open-mod"]))
    share = run.rate / usual.rate
    yield Line("`--open-mod`", f"{run.rate:,.0f}/s, {share:.0%} of that", "33%", share >= 1 / 3)


def two_workers(bench):
    one, two = (bench.local(bench.scaled(MEDIUM), workers) for workers in (1, 2))
    gain = two.rate / one.rate
    measured = f"{two.rate:,.0f}/s, {gain:.2f} times"
    yield Line(f"Two workers against one, {two.spectra:,} spectra", measured, "1.8", gain >= 1.8)
    # Two virtual cores may share a real one, and then no program can double its rate.
    apart = bench.side_by_side(bench.scaled(MEDIUM) // 2)
    measured = f"{apart:,.0f}/s, {apart / one.rate:.2f} times"
    yield Line("This machine's ceiling: two separate one-worker runs at once", measured)


def service(bench):
    local, run = bench.local(bench.scaled(MEDIUM), 2), bench.service(bench.scaled(MEDIUM))
    share = run.rate / local.rate
    what = "`serve`, upload to last result, against `sequence`; two workers each"
    yield Line(what, f"{run.rate:,.0f}/s, {share:.0%}", "85%", share >= 0.85)


def large_local(bench):
    return _growth("sequence", *(bench.local(bench.scaled(each), 2) for each in (MEDIUM, LARGE)))


def large_service(bench):
    return _growth("serve", *(bench.service(bench.scaled(each)) for each in (MEDIUM, LARGE)))


def _growth(command, medium, large):
    what = f"`{command}`, {large.spectra:,} spectra against {medium.spectra:,}"
    factor = large.seconds / medium.seconds
    yield Line(f"{what}: time", f"{factor:.1f} times", "11 at most", factor <= 11)
    measured = f"{large.megabytes:.0f} MB against {medium.megabytes:.0f} MB"
    is_met = large.megabytes < min(500, 1.2 * medium.megabytes)
    yield Line(f"{what}: largest process", measured, "within 20%, under 500 MB", is_met)


def latency(bench):
    run = bench.service(bench.scaled(LARGE))
    for kind, what in (("status", "Status"), ("page", "A page of 100 rows")):
        times = run.latencies[kind]
        slow = float(np.percentile(times, 95)) * 1000
        measured = f"95% of {len(times):,} under {slow:.0f} ms"
        yield Line(f"{what} during a job of {run.spectra:,}", measured, "100 ms", slow < 100)


def coordination(bench):
    run = bench.coordination(bench.scaled(LARGE))
    what = f"Coordination alone on PostgreSQL, no parsing or sequencing, {run.spectra:,} spectra"
    yield Line(what, f"{run.rate:,.0f}/s", "20,000/s", run.rate >= 20_000)
    costs = (f"{role} {cpu / run.spectra * 1e6:.0f} µs" for role, cpu in run.cpu_seconds.items())
    yield Line("Its CPU time a spectrum", ", ".join(costs))

    engine = bench.local(bench.scaled(SMALL), 1)
    yield Line("Worker processes that this rate feeds", f"{run.rate / engine.rate:,.0f}")
    started = time.perf_counter()
    count = sum(1 for _ in read_spectra(bench.file(engine.spectra)))
    reading = (time.perf_counter() - started) / count + run.cpu_seconds["ingest"] / run.spectra
    database = run.cpu_seconds["PostgreSQL"] / run.spectra
    limits = {
        "one MGF file's reader": 1 / reading / engine.rate,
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
        one_core,
        open_mod,
        two_workers,
        service,
        large_local,
        large_service,
        coordination,
        latency,
        start_up,
    )
}
