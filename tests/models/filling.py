"""Taking jobs through the store by hand, with made-up spectra and rows."""

import random
from itertools import count

import numpy as np
import sqlalchemy as sa

from pepladder.results.rows import skipped_row
from pepladder.results.survey import Survey
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum
from pepladder.version import ENGINE_VERSION
from pepladder_models.records import Order
from pepladder_models.storage import tables

BUILD = f"{ENGINE_VERSION}-test"
NEXT_BUILD = f"{ENGINE_VERSION + 1}-test"
RESOLVED = Settings(
    instrument="hcd",
    fragment_tol="0.02Da",
    precursor_tol="20ppm",
    enzyme="trypsin",
    fixed_mod="Carbamidomethyl@C",
    variable_mod="Oxidation@M",
    consensus=False,
)
SURVEY = Survey.neutral(RESOLVED)
_holders = (f"test/1/{number}" for number in count())


def made_up_spectrum(index, peaks=5):
    rng = np.random.default_rng(index)
    return Spectrum(
        index,
        f"spectrum {index}",
        str(index + 1),
        retention_time=None if index % 11 == 0 else index * 7 % 50 / 2,
        precursor_mz=round(rng.uniform(400, 1200), 2),
        charges=(2 + index % 2,),
        mz=rng.uniform(100, 1500, peaks),
        intensity=rng.uniform(1, 100, peaks).astype(np.float32),
    )


def made_up_rows(spectrum):
    """Every seventh spectrum is skipped, and every third has two candidates."""
    if spectrum.index % 7 == 3:
        cause = "too few peaks" if spectrum.index % 2 else "no precursor"
        return [skipped_row(spectrum, "run.mgf", f"{cause}: spectrum {spectrum.index}")]
    rng = random.Random(spectrum.index)
    rows = []
    for rank in range(1, 3 if spectrum.index % 3 == 0 else 2):
        sequence = "".join(rng.choices("GALK", k=rng.randint(2, 9)))
        row = skipped_row(spectrum, "run.mgf", "")._replace(
            status="sequenced",
            rank=rank,
            peptidoform=sequence,
            sequence=sequence,
            confidence=round((1 - rng.random() ** 3) / rank, rng.choice([1, 4])),
            residue_confidence=tuple(round(rng.random(), 3) for _ in sequence),
            mass_error_ppm=round(rng.gauss(1, 3), 2),
            method="scored",
        )
        rows.append(row)
    return rows


def submit(store, data=b"spectra", file="run.mgf", **order):
    with store.uploads.receive() as upload:
        upload.write(data)
        job, _ = store.jobs.create(upload, file, Order(**order))
    return job.id


def start_ingest(store, job_id, build=BUILD):
    lease = store.ingestion.claim(job_id, next(_holders))
    store.ingestion.begin(lease, build)
    return lease


def read(store, spectra=30, chunk_size=10, **options):
    """A new job whose survey waits. `spectra` is a list, or how many to make up."""
    if isinstance(spectra, int):
        spectra = [made_up_spectrum(index) for index in range(spectra)]
    job_id = submit(store, **options)
    lease = start_ingest(store, job_id)
    for start in range(0, len(spectra), chunk_size):
        store.ingestion.append(lease, spectra[start : start + chunk_size])
    store.ingestion.finish(lease, "mgf")
    return job_id


def surveyed(store, job_id, build=BUILD, survey=SURVEY, digest="0" * 16):
    store.chunks.settle(claim(store, *chunk_ids(store, job_id)), survey, digest, build)
    return job_id


def ingested(store, spectra=30, chunk_size=10, build=BUILD, **options):
    """A new job whose chunks wait."""
    return surveyed(store, read(store, spectra, chunk_size, **options), build)


def chunk_ids(store, job_id):
    """Of the unfinished chunks, in input order."""
    query = sa.select(tables.chunks.c.id).filter_by(job_id=job_id).order_by("start")
    with store.database.read() as connection:
        return connection.scalars(query).all()


def claim(store, chunk_id, build=BUILD):
    return store.chunks.claim(chunk_id, next(_holders), build)


def complete(store, lease, rows_of=made_up_rows):
    spectra = store.chunks.spectra(lease)
    store.chunks.complete(lease, [row for spectrum in spectra for row in rows_of(spectrum)])


def finish(store, job_id, rows_of=made_up_rows):
    for chunk_id in reversed(chunk_ids(store, job_id)):
        complete(store, claim(store, chunk_id), rows_of)
    return job_id


def pass_time(store, seconds):
    """Move every stored deadline and end into the past."""
    with store.database.write() as connection:
        for column in (
            tables.sources.c.lease_until,
            tables.jobs.c.finished_at,
            tables.chunks.c.lease_until,
            tables.workers.c.alive_until,
        ):
            connection.execute(sa.update(column.table).values({column: column - seconds}))
