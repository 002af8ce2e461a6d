"""The tasks' bodies, in this process, for the cases that need no process to die."""

import numpy as np
import pytest
import sqlalchemy as sa

from pepladder.runs.survey import Sampler
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.deployment import Deployment
from pepladder_models.errors import StoreFaultError
from pepladder_models.storage import tables
from pepladder_models.store import Store
from pepladder_worker import leases
from pepladder_worker.ingest import MAX_CHUNK, MAX_CHUNK_PEAKS, MIN_CHUNK, in_chunks, ingest_source
from pepladder_worker.sequence import UNSURVEYED, ChunkRunner
from tests.models.filling import chunk_ids, submit
from tests.service.runs import write_run

HOLDER = "test/1/0"


@pytest.fixture
def store(tmp_path):
    with Store(Deployment(tmp_path)) as store:
        store.migrate()
        yield store


@pytest.fixture
def ingest(store):
    def ingest(job_id, and_survey=True):
        ingest_source(store, job_id, HOLDER)
        for chunk_id in chunk_ids(store, job_id) if and_survey else ():
            ChunkRunner(store).run(chunk_id, HOLDER)
        return store.jobs.get(job_id)

    return ingest


@pytest.fixture
def three_spectra(tmp_path):
    return write_run(tmp_path / "run.mgf", 3).read_bytes()


def test_chunks_start_small_and_grow_along_the_file():
    chunks = list(in_chunks(map(Spectrum, range(115_000))))
    assert [spectrum.index for chunk in chunks for spectrum in chunk] == list(range(115_000))
    assert (len(chunks[0]), max(map(len, chunks))) == (MIN_CHUNK, MAX_CHUNK)


def test_profile_spectra_make_shorter_chunks():
    peaks = np.ones(MAX_CHUNK_PEAKS // 4)
    chunks = in_chunks(Spectrum(index, mz=peaks) for index in range(10))
    assert list(map(len, chunks)) == [4, 4, 2]


def test_the_ingest_only_reads_and_the_survey_settles_auto(store, ingest, three_spectra):
    job = ingest(submit(store, three_spectra), and_survey=False)
    assert (job.total, job.phase, job.input_format) == (3, "survey", "mgf")
    assert not store.uploads.path(job.id).exists()
    job = ingest(job.id)
    assert (job.settings.instrument, job.resolved_settings.instrument) == ("auto", "hcd")
    assert job.model_digest == shipped_model("hcd").digest
    assert job.findings == list(store.results.survey(job.id).findings) != []


def test_a_survey_that_always_fails_is_forgone_with_a_warning(
    store, ingest, three_spectra, monkeypatch
):
    monkeypatch.setattr(Sampler, "add", lambda *_: 1 / 0)
    job = work_through(store, ingest(submit(store, three_spectra)).id)
    assert (job.state, job.skipped, job.warnings) == ("succeeded", 0, [UNSURVEYED])


def test_a_file_without_spectra_fails_its_job_under_the_user_s_name_for_it(store, ingest):
    job = ingest(submit(store, b">sp|P02769\nMKWVTFISLL\n", file="proteins.mgf"))
    assert job.state == "failed"
    assert job.error.startswith("proteins.mgf ")
    assert not store.uploads.path(job.id).exists()


def test_an_ingest_that_cannot_see_the_upload_says_what_to_do(store, ingest, three_spectra):
    job_id = submit(store, three_spectra)
    store.uploads.remove(job_id)
    assert "must share PEPLADDER_DATA_DIR" in ingest(job_id).error


@pytest.mark.parametrize(
    ("error", "reasons"),
    [(KeyError(7), ["", "internal error: KeyError: 7", ""]), (MemoryError(), ["", "", ""])],
)
def test_a_bug_skips_its_spectrum_but_a_want_of_memory_is_tried_again(
    store, ingest, three_spectra, monkeypatch, error, reasons
):
    sequence, errors = Sequencer.identify, [error, error]  # in its batch, then alone

    def failing(self, spectra, file):
        if errors and any(each.index == 1 for each in spectra):
            raise errors.pop()
        return sequence(self, spectra, file)

    job_id = ingest(submit(store, three_spectra)).id
    monkeypatch.setattr(Sequencer, "identify", failing)
    assert work_through(store, job_id, turns=4).done == 3
    assert [row.reason for row in store.results.stream(job_id)] == reasons


def work_through(store, job_id, turns=20):
    runner = ChunkRunner(store)
    for _ in range(turns):
        for chunk_id in chunk_ids(store, job_id):
            runner.run(chunk_id, HOLDER)
    return store.jobs.get(job_id)


@pytest.mark.parametrize(
    ("step", "error"),
    [
        ("__init__", MemoryError),
        ("__init__", ImportError),
        ("__init__", StoreFaultError),
        ("identify", OSError),
    ],
)
def test_a_broken_machine_blames_no_spectrum_and_leaves_the_job_to_others(
    store, ingest, three_spectra, monkeypatch, step, error
):
    def fail(*_):
        raise error

    job_id = ingest(submit(store, three_spectra)).id
    with monkeypatch.context() as broken:
        broken.setattr(Sequencer, step, fail)
        broken.setattr(leases, "_LEASES_OF_REST", 0)
        assert work_through(store, job_id).done == 0
    job = work_through(store, job_id)
    assert (job.state, job.done, job.skipped) == ("succeeded", 3, 0)


def test_a_job_whose_stored_spectra_are_damaged_fails_and_says_so(store, ingest, three_spectra):
    job_id = ingest(submit(store, three_spectra)).id
    with store.database.write() as connection:
        connection.execute(sa.update(tables.spectrum_blocks).values(data=b"\x01damaged"))
    job = work_through(store, job_id)
    assert (job.state, job.skipped) == ("failed", 0)
    assert job.error.startswith("a worker could not load spectra 0 to 2")
