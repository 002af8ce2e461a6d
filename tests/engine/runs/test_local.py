import multiprocessing
import os
import signal
import subprocess
import sys
from collections import Counter
from contextlib import closing

import pytest

import pepladder
from pepladder.inference.psm_fdr import QValues
from pepladder.readers.reading import read_spectra
from pepladder.runs import process_pool
from pepladder.runs.batch_worker import BatchWorker, pack_spectra
from pepladder.runs.local import LocalRun
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.simulate import write_example

COUNT = 270  # enough for a pool to start

# From Python 3.12 on, any thread in the test process makes fork warn.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("local") / "run.mgf"
    write_example(path, COUNT, 1)
    return path


@pytest.fixture(scope="module")
def rows(run):
    return list(pepladder.sequence(run))


def first_spectra(run, count):
    return "END IONS\n".join(run.read_text().split("END IONS\n")[:count]) + "END IONS\n"


def test_every_spectrum_gets_a_row_in_order_with_its_q_value(rows):
    assert [(row.file, row.index) for row in rows] == [("run.mgf", n) for n in range(COUNT)]
    best = [row for row in rows if row.rank == 1]
    q_values = QValues.of(Counter(row.confidence for row in best))
    assert best
    assert [row.q_value for row in best] == [q_values.at(row.confidence) for row in best]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_rows_do_not_depend_on_the_workers(run, rows, monkeypatch, method):
    context = multiprocessing.get_context(method)
    monkeypatch.setattr(multiprocessing, "get_context", lambda: context)
    before = set(multiprocessing.active_children())
    found = pepladder.sequence(run, workers=2)
    first = next(found)
    assert set(multiprocessing.active_children()) > before
    assert [first, *found] == rows
    assert set(multiprocessing.active_children()) <= before


def test_a_dead_worker_gives_a_clear_error(run, tmp_path):
    longer = tmp_path / "longer.mgf"
    longer.write_text(run.read_text() * 4)
    before, killed = set(multiprocessing.active_children()), []

    def kill_a_worker(result):
        if result.work and not killed:
            killed.append((set(multiprocessing.active_children()) - before).pop())
            os.kill(killed[0].pid, signal.SIGKILL)

    with (
        LocalRun([longer], pepladder.Settings(), workers=2) as local,
        pytest.raises(pepladder.PepladderError, match="worker process died"),
    ):
        local.sequence(local.files[0], kill_a_worker)


def test_the_pool_reads_only_a_few_batches_ahead(run):
    spectra = list(read_spectra(run))
    batches = ([spectrum] for spectrum in spectra)
    outcome = survey(pepladder.Settings(), Sampler.of(spectra[:5]))
    with closing(process_pool.ProcessPool(2, None)) as workers:
        tasks = ((outcome, "run.mgf", pack_spectra(batch)) for batch in batches)
        next(workers.map(BatchWorker.sequence, tasks, "run.mgf"))
    assert next(batches)[0].index < 10


def test_a_fault_in_the_engine_costs_only_its_spectrum(run, tmp_path, monkeypatch):
    real = Sequencer.identify

    def failing(self, spectra, file=""):
        return real(self, spectra, file) if all(each.index != 1 for each in spectra) else [][0]

    monkeypatch.setattr(Sequencer, "identify", failing)
    (tmp_path / "a.mgf").write_text(first_spectra(run, 3))
    reasons = [row.reason for row in pepladder.sequence(tmp_path / "a.mgf")]
    assert [reason.startswith("internal error: IndexError") for reason in reasons] == [0, 1, 0]


def test_a_cut_file_raises_only_after_the_rows_of_every_file(run, tmp_path):
    (tmp_path / "cut.mgf").write_text(first_spectra(run, 3)[:-30])
    (tmp_path / "whole.mgf").write_text(first_spectra(run, 1))
    found = []
    with pytest.raises(pepladder.TruncatedInputError, match=r"cut\.mgf is cut short"):
        found.extend(pepladder.sequence([tmp_path / "cut.mgf", str(tmp_path / "whole.mgf")]))
    assert [row.file for row in found] == ["cut.mgf", "cut.mgf", "whole.mgf"]


def test_files_of_one_name_are_told_apart_by_their_paths(run, tmp_path):
    paths = [tmp_path / folder / "run.mgf" for folder in "ab"]
    for path in paths:
        path.parent.mkdir()
        path.write_text(first_spectra(run, 1))
    assert [row.file for row in pepladder.sequence(paths)] == list(map(str, paths))


def test_the_call_itself_names_every_bad_input(run, tmp_path):
    (tmp_path / "empty.mgf").touch()
    with pytest.raises(pepladder.InputError, match=r"(?s)empty.*cannot be read.*given twice"):
        pepladder.sequence([run, tmp_path / "empty.mgf", tmp_path / "gone.mgf", run])
    with pytest.raises(pepladder.ModelError, match=r"gone\.npz"):
        pepladder.sequence(run, pepladder.Settings(model=str(tmp_path / "gone.npz")))


def test_a_script_without_the_main_guard_is_told_so(run, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, pepladder\n"
        "multiprocessing.set_start_method('forkserver', force=True)  # as from Python 3.14 on\n"
        f"list(pepladder.sequence({str(run)!r}, workers=2))\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert ended.returncode == 1
    assert 'if __name__ == "__main__":' in ended.stderr.splitlines()[-1]
    assert "memory" not in ended.stderr
