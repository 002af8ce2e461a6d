"""Run jobs on real processes through random faults, and compare every row with a local run's.

    python -m bench.faults [--seed 1] [--faults 200] [--sqlite] [--release COMMIT] [--logs FOLDER]

The faults are shared among the releases: for each, a site starts with it and is upgraded.
It needs Linux, root for its namespaces, and PostgreSQL. Nothing leaves them.
The seed fixes the faults, their order and their lengths; what each one meets is up to timing.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

from bench.faults.disks import keep_mounts_private
from bench.faults.faults import EVERYTHING, KINDS, LEAVE_RELEASE, plan
from bench.faults.lab import Lab
from bench.faults.site import WORKERS, Site
from pepladder_models.errors import StoreFaultError, StoreUnavailableError
from pepladder_models.records import JobQuery
from tests.release.releases import RELEASES, Release, pepladder
from tests.service.processes import DEADLINE, wait_for
from tests.service.runs import write_run

FEWEST_FAULTS = 10


class Storm:
    """Faults overlap, but each finds its own target up and running."""

    def __init__(self, site, lab):
        self.struck = Counter()
        self.problems = []
        self._site, self._lab = site, lab
        self._cures = {}  # by target: when, and how

    def strike(self, fault):
        due = time.monotonic() + fault.after
        self._tend_until(lambda: time.monotonic() >= due and self._is_up(fault.target))
        targets = [fault.target]
        if fault.kind == LEAVE_RELEASE:
            targets = ["api", *WORKERS, "ingest"]
            self.calm()
            self._tend_until(lambda: self._lab.has_job_running and self._lab.counts["jobs"])
        elif fault.target == EVERYTHING:
            targets = [*WORKERS, "ingest"]
            self.calm()
            self._tend_until(self._is_a_job_half_done)
        with suppress(StoreUnavailableError, StoreFaultError):  # as with a release's tables
            store = self._site.cluster.store
            self.struck["with work in hand"] += bool(
                store.chunks.leases() or store.ingestion.leases()
            )
        for target in targets:
            if cure := KINDS[fault.kind][0](self._site, target):
                self._cures[target] = time.monotonic() + fault.lasts, cure
        self.struck[fault.kind] += 1

    def calm(self):
        self._tend_until(lambda: not self._cures and all(map(self._is_up, self._site.roles)))

    def _is_a_job_half_done(self):
        running, _ = self._site.cluster.store.jobs.page(query=JobQuery(state="running"))
        return any(0 < (job.progress or job.done / job.total) < 0.5 for job in running)

    def _is_up(self, target):
        return target not in self._cures and self._site.is_ready(target)

    def _tend_until(self, condition):
        wait_for(lambda: self._tend() or condition(), "a process to come back")

    def _tend(self):
        for target, (due, cure) in list(self._cures.items()):
            if time.monotonic() >= due:
                del self._cures[target]
                cure()
        for name, process in self._site.roles.items():
            if name not in self._cures and not process.is_running:
                # The API alone is meant to exit if it starts without its database.
                if name != "api" or "the database is unavailable" not in process.log[-500:]:
                    self.problems.append(f"the {name} ended by itself: {process.log[-500:]}")
                self._site.start(name)


def leftovers(cluster, lab):
    stored = {job.id for job in cluster.store.jobs.page(query=JobQuery(limit=10**6))[0]}
    if strays := stored ^ {*lab.kept, *lab.open}:
        yield f"jobs that were lost or made twice: {strays}"
    try:
        wait_for(lambda: not cluster.uploads, "the sweep", 30)
    except TimeoutError:
        yield f"uploads were left: {cluster.uploads}"


def weather(folder, commit, seed, count, is_sqlite):
    """One site, from this release on. Gives its counts, its longest stall and its problems."""
    folder.mkdir()
    (cache := Path(__file__).parents[2] / ".pytest_cache/d/releases").mkdir(
        parents=True, exist_ok=True
    )
    release = Release(commit, cache)
    for environment in (release.environment, {}):  # so that no worker compiles
        pepladder("sequence", write_run(folder / "first.mgf", 5), **environment)
    with Site(folder, is_sqlite, release) as site:
        lab = Lab(folder, seed, site)
        storm = Storm(site, lab)
        lab.start()
        for number, fault in enumerate(plan(seed, count, is_sqlite), 1):
            storm.strike(fault)
            what = f"{fault.kind}: {fault.target}, {fault.lasts:.1f} s"
            print(time.strftime("%H:%M:%S"), commit, number, what, file=sys.stderr)
        storm.calm()
        lab.finish(DEADLINE)
        problems = [*storm.problems, *lab.problems, *leftovers(site.cluster, lab)]
        totals = site.cluster.store.metrics().totals
    if not lab.counts["rows compared"]:
        problems.append("no row was compared")
    counts = dict(storm.struck.most_common()) | {"leases lost": totals["interruptions"]}
    counts |= {name: value for name, value in totals.items() if name.startswith("handed back")}
    return counts | lab.counts, max(lab.stalls.longest.values(), default=0), problems


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=200, help="in all")
    parser.add_argument("--sqlite", action="store_true", help="in place of PostgreSQL")
    parser.add_argument("--release", action="append", choices=RELEASES, help="default: each")
    parser.add_argument("--logs", type=Path, help="a new folder in which to keep them")
    options = parser.parse_args()
    releases = options.release or RELEASES
    if options.faults < FEWEST_FAULTS * len(releases):
        parser.error(f"the upgrades need {FEWEST_FAULTS} faults for each release")
    keep_mounts_private()
    counts, stalls, problems, started = Counter(), [], [], time.monotonic()
    with ExitStack() as stack:
        folder = options.logs or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(exist_ok=not options.logs)
        for place, commit in enumerate(releases):
            share, seed = (
                len(range(place, options.faults, len(releases))),
                f"{options.seed} {commit}",
            )
            its_counts, stall, its_problems = weather(
                folder.resolve() / commit, commit, seed, share, options.sqlite
            )
            counts.update(its_counts)
            stalls.append(stall)
            problems += (f"from {commit}: {each}" for each in its_problems)
    print(f"Seed {options.seed}: {options.faults} faults in {time.monotonic() - started:.0f} s")
    for name, count in counts.items():
        print(f"{count:8,}  {name}")
    print(f"{max(stalls):8.0f}  seconds that a job stood still without a reason, at most")
    print(*problems or ["No problem."], sep="\n")
    return bool(problems)


sys.exit(main())
