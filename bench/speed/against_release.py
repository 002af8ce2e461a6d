"""The rows that take turns with the first release. One core does the work, so CPU time counts."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from bench.speed.lines import MEDIUM, SMALL, Line, compared, rate
from bench.speed.workbench import Run
from tests.release.releases import python

TITLES = {
    "mixed.mgf": "HCD spectra",
    "crowded.mgf": "long and crowded ones",
    "mixed.mgf.gz": "HCD spectra, gzipped",
    "exploris.mzML": "an Exploris run's mzML",
    "velos.mzML": "a Velos run's mzML",
}
EFFORTS = {"fast": 1.3, "normal": 0.5}  # the least ratio to the release's rate
READING = 20 / 7  # the workers that one file must feed, over those that it fed


def efforts(bench):
    count = bench.scaled(SMALL)
    for effort in EFFORTS:
        bench.local(50, 1, "--effort", effort)  # so that no timed run compiles
    for kind in ("mixed.mgf", "crowded.mgf"):
        old, *new = bench.in_turns(
            partial(_on_one_core, bench, count, kind=kind, environment=bench.release),
            *(partial(_on_one_core, bench, count, "--effort", each, kind=kind) for each in EFFORTS),
            rounds=3,
        )
        yield Line(f"The first release, {count:,} {TITLES[kind]}", f"{rate(old):,.0f}/s")
        for (effort, least), runs in zip(EFFORTS.items(), new, strict=True):
            what = f"`--effort {effort}` ({rate(runs):,.0f}/s) against it"
            yield compared(what, runs, old, least, ".2f")
        # Once, and on fewer spectra, as it is so slow. Its start-up then counts for little.
        thorough = [_on_one_core(bench, count // 5, "--effort", "thorough", kind=kind)]
        what = f"`--effort thorough` ({rate(thorough):,.0f}/s) against it"
        yield compared(what, thorough, old[-1:], 0.05, ".2f")


def reading(bench):
    """One process reads for the service, and locally the workers parse."""
    count = bench.scaled(MEDIUM)
    for kind, title in TITLES.items():
        ways = {
            f"One process reading {title}, against the release": 1,
            "What is left to that process where workers parse": 2,
        }
        old, *new = bench.in_turns(
            partial(_read, bench, count, kind, 1, bench.release),
            *(partial(_read, bench, count, kind, workers, {}) for workers in ways.values()),
        )
        short, long = (
            _on_one_core(bench, each, kind=kind, environment=bench.release)
            for each in (20, 2020 + count // 10)
        )
        worker = (long.spectra - short.spectra) / (long.seconds - short.seconds)
        for what, runs in zip(ways, new, strict=True):
            line = compared(what, runs, old, READING, ".1f")
            fed = f"{rate(runs) / worker:.0f} of its workers, where it fed {rate(old) / worker:.0f}"
            yield line._replace(measured=f"{line.measured}: {1e6 / rate(runs):.0f} µs, or {fed}")


def first_rows(bench):
    """As after an installation, with no kernel compiled. Two cores compile, so the clock counts."""
    old, new = (
        bench.local(200, 1, environment=side | {"NUMBA_CACHE_DIR": str(bench.folder / name)})
        for name, side in (("old-kernels", bench.release), ("new-kernels", {}))
    )
    measured = f"{new.seconds:.0f} s against {old.seconds:.0f} s; {new.megabytes:.0f} MB"
    what = "From install to the rows of 200 spectra, against the release"
    yield Line(what, measured, "no longer", new.seconds <= old.seconds)


def _on_one_core(bench, count, *flags, **options):
    run = bench.local(count, 1, *flags, **options)
    return replace(run, seconds=run.cpu_seconds["all"])


def _read(bench, count, kind, workers, environment):
    files = bench.file(20, kind), bench.file(count, kind)
    seconds = python("-P", Path(__file__).with_name("read_file.py"), *files, workers, **environment)
    return Run(count, float(seconds))
