"""The tables of the page, and the peptides export, on a large job of simulated rows."""

import pickle
import random
import sys
import time
from contextlib import closing

import numpy as np

import pepladder
from bench.speed.lines import LARGE, MOST_MEGABYTES, Line
from bench.speed.made_up_rows import MadeUpRows
from bench.speed.usage import peak_megabytes
from pepladder.spectra.spectrum import Spectrum
from pepladder_worker.ingest import in_chunks
from tests.models import filling
from tests.service.cluster import Cluster
from tests.service.processes import is_listening

REQUESTS = 200  # of each view
SLOWEST_MS = 200

_BOUND = [{}, {}, {"max_q": 0.01}, {"max_q": 0.05}]
_CHOICES = {  # each request takes one of each list
    "Sorted table": [
        [
            {"sort": each}
            for each in ("confidence", "retention_time", "precursor_mz", "mass_error_ppm", "charge")
        ],
        [{"descending": True}, {}],
        [{}, {}, {"tag": "LE"}, {"tag": "VDK"}],
    ],
    "Peptides view": [
        [{"sort": "confidence"}, {"sort": "spectra"}],
        [{}, {"match": "exact"}, {"match": "none"}],
        [{}, {}, {"q": "LE"}, {"q": "VDK"}],
    ],
    "Proteins view": [
        [{"sort": each} for each in ("confidence", "spectra", "peptides", "coverage")],
        [{}, {}, {"q": "kinase"}, {"q": "P0"}],
    ],
}


def views(bench):
    count = bench.scaled(LARGE)
    made_up = MadeUpRows(pepladder.sequence(bench.file(2000)), bench.fasta)
    (folder := bench.folder / "views").mkdir()
    with closing(Cluster(folder)) as cluster:
        cluster.store.migrate()
        job = _filled(cluster.store, count, made_up, bench.fasta)
        cluster.broker.start()
        cluster.api.start().wait_until(lambda: is_listening(cluster.port), "the API to listen")
        paths = f"/v1/jobs/{job}/rows", "/v1/peptides", "/v1/proteins"
        for (title, choices), path in zip(_CHOICES.items(), paths, strict=True):
            yield _browsed(cluster.http, title, path, choices, job)
        export = f"/v1/jobs/{job}/results?format=peptides"
        with cluster.http.stream("GET", export) as answer:
            lines = sum(part.count(b"\n") for part in answer.raise_for_status().iter_bytes())
        what = f"The API, after those and the export of {lines - 1:,} peptides"
        yield _memory(what, peak_megabytes(cluster.api.pid))

    (folder / "no-op").write_bytes(pickle.dumps((bench.spectra(500), made_up, count)))
    run = bench.local(
        10,
        1,
        "--fasta",
        bench.fasta,
        output="local.peptides.tsv",
        program=[sys.executable, "-m", "bench.speed.no_op"],
        environment={"NO_OP_FILE": str(folder / "no-op")},
    )
    assert (bench.folder / "local.peptides.tsv").read_bytes().count(b"\n") == lines
    yield _memory("`sequence`, writing those peptides", run.megabytes)


def _memory(what, megabytes):
    return Line(what, f"{megabytes:.0f} MB", f"{MOST_MEGABYTES} MB", megabytes < MOST_MEGABYTES)


def _filled(store, count, made_up, fasta):
    with fasta.open("rb") as file:
        store.fastas.add(file, fasta.name, "proteins", may_replace=True)
    job = filling.submit(store, settings=pepladder.Settings(fasta="proteins"))
    lease = filling.start_ingest(store, job)
    for chunk in in_chunks(map(Spectrum, range(count))):
        store.ingestion.append(lease, chunk)
    store.ingestion.finish(lease, "mgf")
    filling.finish(store, filling.surveyed(store, job), lambda s: [made_up(s.index, "run.mgf")])
    store.fastas.index_for(store.jobs.get(job))  # as a worker would have
    return job


def _browsed(http, title, path, choices, job):
    def timed(query):
        started = time.perf_counter()
        answer = http.get(path, params=query if job in path else query | {"job": job})
        return answer.raise_for_status().json()["total"], (time.perf_counter() - started) * 1000

    rng, (total, first) = random.Random(0), timed({})
    times = [first]
    while len(times) < REQUESTS:
        query = {"offset": rng.choice([0, 0, 100, rng.randrange(total + 1)])}
        for each in [*choices, _BOUND]:
            query |= rng.choice(each)
        times.append(timed(query)[1])
    slow = float(np.percentile(times, 95))
    measured = f"95% of {REQUESTS} under {slow:.0f} ms; the first took {first:,.0f} ms"
    return Line(f"{title} of {total:,}", measured, f"{SLOWEST_MS} ms", slow < SLOWEST_MS)
