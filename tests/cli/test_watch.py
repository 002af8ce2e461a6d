import glob
import json
import os
import shutil
import signal
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest

from pepladder import PepladderError, Settings
from pepladder.writers.export_formats import RowFilter, export_format
from pepladder_cli.client import Client, ServiceError
from pepladder_cli.main import shield_patterns
from pepladder_cli.watch import folder as folder_module
from pepladder_cli.watch.converter import Converter
from pepladder_cli.watch.folder import SPECTRUM_PATTERNS, VENDOR_PATTERNS, Folder
from pepladder_cli.watch.ledger import Ledger
from pepladder_cli.watch.outputs import STATE_FOLDER
from pepladder_cli.watch.watcher import Orders, Watcher
from pepladder_models.records import Worker
from tests.api.fixtures import api
from tests.api.server import SPECTRUM, running_api
from tests.cli.remote_commands import pepladder
from tests.models.filling import BUILD, NEXT_BUILD, finish, made_up_spectrum, start_ingest, surveyed
from tests.service.processes import PEPLADDER, Process, free_port
from tests.service.runs import write_run

__all__ = ["api"]

# Like real converters, it stamps its output, so no two conversions are the same.
CONVERTER = """
import pathlib, sys, time
source, folder = map(pathlib.Path, sys.argv[1:])
data = (source / "peaks" if source.is_dir() else source).read_bytes()
if b"#scribble" in data:
    with (source / "converter.log").open("a") as log:
        log.write("opened")
if data == b"locked":
    sys.exit("the file is in use")
(folder / f"{source.stem}.mgf").write_bytes(b"# %d\\n" % time.time_ns() + data)
"""


class Bench:
    """A watched folder, whose watcher is stepped by hand on a clock that the test sets."""

    def __init__(self, api, client, root):
        self.api, self.client, self.now = api, client, 0
        self.inbox, self.output = root / "inbox", root / "inbox" / "results"
        (self.output / STATE_FOLDER).mkdir(parents=True)
        (root / "convert.py").write_text(CONVERTER)
        command = f'"{sys.executable}" "{root / "convert.py"}" {{input}} {{output_dir}}'
        self.orders = Orders(
            Settings(), 0, Converter(command), self.output, export_format("tsv"), RowFilter()
        )
        self.restart()

    def monotonic(self):
        return self.now

    def restart(self):
        folder = Folder(self.inbox, SPECTRUM_PATTERNS + VENDOR_PATTERNS, self.output, settle=30)
        self.watcher = Watcher(self.client, folder, self.orders, lambda _: None)

    def wait(self, seconds=30):
        self.watcher.step()
        self.now += seconds
        self.watcher.step()

    def sequence(self):
        """Do the newest job as the service would, and let the watcher fetch it."""
        store = self.api.store
        lease = start_ingest(store, store.jobs.page()[0][0].id)
        store.ingestion.append(lease, [made_up_spectrum(0)])
        store.ingestion.finish(lease, "mgf")
        finish(store, surveyed(store, lease.source_id))
        self.watcher.step()

    def touch(self, name):
        os.utime(self.inbox / name, (self.now, self.now))
        self.wait()

    @property
    def results(self):
        return sorted(each.name for each in self.output.iterdir() if each.is_file())

    @property
    def submitted(self):
        return sorted(job.file for job in self.api.store.jobs.page()[0])


@pytest.fixture
def bench(api, tmp_path, monkeypatch):
    with Client(api.url) as client:
        bench = Bench(api, client, tmp_path)
        monkeypatch.setattr(folder_module, "time", bench)
        monkeypatch.setattr("pepladder_cli.watch.watcher.time", bench)
        yield bench


def test_a_file_is_submitted_only_once_it_has_stopped_growing(bench):
    for count in range(1, 5):
        (bench.inbox / "run.MGF").write_bytes(SPECTRUM * count)
        bench.wait(29)
    assert not bench.submitted

    bench.wait(1)
    bench.wait()

    (job,), _ = bench.api.store.jobs.page()
    assert job.size == 4 * len(SPECTRUM)


def test_a_vendor_folder_is_one_run_that_grows_with_its_files(bench):
    (bench.inbox / "run.d").mkdir()
    (bench.inbox / "run.d" / "inner.mgf").write_bytes(SPECTRUM)
    for count in range(1, 3):
        (bench.inbox / "run.d" / "peaks").write_bytes(SPECTRUM * count)
        bench.wait(29)
    assert not bench.submitted

    bench.wait()

    assert bench.submitted == ["run.mgf"]


def test_only_runs_are_taken_and_subfolders_count(bench):
    for name in ("a/run.mgf", "b/run.mgf", "notes.txt", ".run.mgf", "results/x.mgf", "x.mgf.part"):
        (bench.inbox / name).parent.mkdir(exist_ok=True)
        (bench.inbox / name).write_bytes(SPECTRUM)
    bench.wait()
    assert sorted(job.name for job in bench.client.jobs()) == ["a/run.mgf", "b/run.mgf"]


@pytest.mark.parametrize("name", ["run.mgf", "run.raw"])
def test_a_crash_between_the_202_and_the_ledger_makes_no_second_job(bench, monkeypatch, name):
    def crash(*_):
        raise KeyboardInterrupt

    (bench.inbox / name).write_bytes(SPECTRUM)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Ledger, "record", crash)
        bench.wait()
    assert bench.submitted == ["run.mgf"]

    bench.restart()
    bench.wait()

    assert bench.submitted == ["run.mgf"]
    assert [each.name for each in (bench.output / STATE_FOLDER).iterdir()] == ["ledger.json"]


def test_a_run_whose_job_was_deleted_is_not_sent_again(bench):
    (bench.inbox / "run.mgf").write_bytes(SPECTRUM)
    bench.wait()
    bench.client.delete(bench.client.jobs()[0].id)

    bench.restart()
    bench.wait()

    assert not bench.submitted
    assert "deleted" in (bench.output / "run.mgf.error.txt").read_text()


def test_a_run_is_sent_again_only_if_its_content_changed(bench):
    for count, jobs in [(1, 1), (1, 1), (2, 2)]:
        (bench.inbox / "run.mgf").write_bytes(SPECTRUM * count)
        bench.wait()
        assert len(bench.submitted) == jobs


def test_a_cancelled_run_gets_a_new_job_once_it_is_touched_or_has_a_new_output_folder(bench):
    (bench.inbox / "run.mgf").write_bytes(SPECTRUM)
    bench.wait()
    bench.client.cancel(bench.client.jobs()[0].id)
    bench.wait()
    assert (len(bench.submitted), bench.results) == (1, ["run.mgf.error.txt"])

    bench.touch("run.mgf")
    bench.client.cancel(bench.client.jobs()[0].id)
    (bench.output / STATE_FOLDER / "ledger.json").unlink()
    bench.restart()
    bench.wait()
    bench.sequence()

    assert (len(bench.submitted), bench.results) == (3, ["run.mgf.tsv"])


def test_an_older_engine_s_rows_are_no_answer_after_an_upgrade(bench):
    (bench.inbox / "run.mgf").write_bytes(SPECTRUM)
    bench.wait()
    bench.sequence()
    for build, jobs in [(BUILD, 1), (NEXT_BUILD, 2)]:
        bench.api.store.workers.beat(Worker("one", "sequence", 1, build))
        bench.touch("run.mgf")
        assert len(bench.submitted) == jobs


def test_other_settings_are_pointed_out_and_replace_no_result_unasked(bench):
    (bench.inbox / "run.mgf").write_bytes(SPECTRUM)
    bench.wait()
    bench.restart()
    assert bench.watcher.other_recipes() is None
    bench.orders = replace(bench.orders, settings=Settings(enzyme="lysc"))
    bench.restart()
    bench.wait()
    assert "run.mgf had other settings (enzyme)" in bench.watcher.other_recipes()
    assert len(bench.submitted) == 1

    bench.touch("run.mgf")

    assert bench.client.jobs()[0].settings["enzyme"] == "lysc"
    assert bench.watcher.other_recipes() is None


@pytest.mark.parametrize("was_fetched", [True, False])
def test_a_bad_rewrite_leaves_no_old_result_beside_its_note(bench, was_fetched):
    (bench.inbox / "run.mgf").write_bytes(SPECTRUM)
    bench.wait()
    if was_fetched:
        bench.sequence()
    (bench.inbox / "run.mgf").write_bytes(b">protein\nMKWVTF\n")
    bench.wait()
    if not was_fetched:
        bench.sequence()

    assert bench.results == ["run.mgf.error.txt"]
    assert (bench.output / STATE_FOLDER / "replaced" / "run.mgf.tsv").exists() == was_fetched


def test_sciex_s_three_files_are_one_run_that_settles_with_the_last(bench):
    for name in ("run.wiff2", "run.wiff", "run.wiff.scan", "run.wiff2"):
        with (bench.inbox / name).open("ab") as file:
            file.write(SPECTRUM)
        bench.wait(29)
    assert not bench.submitted
    bench.wait()
    assert [job.name for job in bench.client.jobs()] == ["run.wiff"]


def test_a_sciex_run_in_the_first_release_s_ledger_is_not_sent_again(bench):
    for name in ("run.wiff", "run.wiff2", "run.wiff.scan"):
        (bench.inbox / name).write_bytes(b"12345")
        os.utime(bench.inbox / name, ns=(7, 7))
    runs = {"run.wiff": {"stamp": "2-10-7", "jobs": [], "is_closed": True}}
    (bench.output / STATE_FOLDER / "ledger.json").write_text(
        json.dumps({"version": 1, "runs": runs})
    )
    bench.restart()
    bench.wait()
    assert bench.submitted == bench.results == []


@pytest.mark.parametrize(("log", "conversions"), [("", 1), ("older", 2)])
def test_a_converter_that_writes_inside_the_run_does_not_start_it_again(bench, log, conversions):
    run = bench.inbox / "run.d"
    run.mkdir()
    (run / "peaks").write_bytes(b"#scribble\n" + SPECTRUM)
    if log:
        (run / "converter.log").write_text(log)
    for _ in range(4):
        bench.wait()
    assert bench.submitted == ["run.mgf"]
    assert (run / "converter.log").read_text().count("opened") == conversions


def test_without_a_converter_an_mgf_inside_a_vendor_s_folder_is_taken(tmp_path):
    (tmp_path / "run.d").mkdir()
    (tmp_path / "run.d" / "run.mgf").write_bytes(SPECTRUM)
    for patterns, takes_folders in [(["*.mgf"], True), (["*.mgf", "*.d"], False)]:
        folder = Folder(tmp_path, patterns, tmp_path / "out", 0, takes_folders)
        assert list(folder.scan()) == ["run.d/run.mgf"]


def test_a_pattern_survives_the_expansion_of_words_on_windows(tmp_path):
    (tmp_path / "old.raw").touch()
    words = shield_patterns(["watch", ".", "--pattern", "*.raw", "--once"])
    expanded = [each for word in words for each in glob.glob(word, root_dir=tmp_path) or [word]]  # noqa: PTH207
    assert expanded == ["watch", ".", "--pattern=*.raw", "--once"]


def test_a_thermo_file_that_was_refused_goes_to_a_converter_that_is_added_later(bench):
    converting, bench.orders = bench.orders, replace(bench.orders, converter=None)
    bench.restart()
    for name in ("read.raw", "refused.raw"):
        (bench.inbox / name).write_bytes(SPECTRUM)
        bench.wait()
        if name == "read.raw":
            bench.sequence()
    bench.api.store.jobs.fail(bench.client.jobs()[0].id, "refused.raw would be misread")
    bench.wait()

    bench.orders = converting
    bench.restart()
    bench.wait()
    bench.wait()

    assert bench.submitted == ["read.raw", "refused.mgf", "refused.raw"]


def test_a_bad_run_gets_a_note_and_holds_up_no_other(bench):
    (bench.inbox / "a.mgf").write_bytes(b">protein\nMKWVTF\n")
    (bench.inbox / "b.raw").write_bytes(b"locked")
    (bench.inbox / "c.mgf").write_bytes(SPECTRUM)

    bench.wait()

    assert bench.submitted == ["c.mgf"]
    assert "FASTA" in (bench.output / "a.mgf.error.txt").read_text()
    assert "status 1: the file is in use" in (bench.output / "b.raw.error.txt").read_text()


def test_a_run_that_never_gets_through_holds_up_no_other_and_is_tried_again(bench, monkeypatch):
    submit = Client.submit

    def drop_the_first(self, path, *arguments, **options):
        if path.name == "a.mgf":
            raise ServiceError("connection reset")
        return submit(self, path, *arguments, **options)

    for name in ("a.mgf", "b.mgf"):
        (bench.inbox / name).write_bytes(SPECTRUM)
    with monkeypatch.context() as patch:
        patch.setattr(Client, "submit", drop_the_first)
        bench.wait()
    bench.wait(9)
    assert bench.submitted == ["b.mgf"]

    bench.wait(1)
    assert bench.submitted == ["a.mgf", "b.mgf"]


def test_a_file_name_reaches_the_converter_as_one_plain_word(bench):
    name = "-a b; $(touch x) & {output_dir} 'c"
    (bench.inbox / f"{name}.raw").write_bytes(SPECTRUM)
    bench.wait()
    assert bench.submitted == [f"{name}.mgf"]


def test_a_bad_converter_is_refused_at_the_start(tmp_path):
    shutil.copy(sys.executable, tmp_path / "convert.bat")
    for command, cause in [
        (f"{sys.executable} {{input}}", "needs"),
        (r"C:\absent\msconvert.exe {input} {output}", r"C:\\\\absent\\\\msconvert"),
        ('"open {input} {output}', "quotation"),
        (f"{tmp_path / 'convert.bat'} {{input}} {{output}}", "shell"),
    ]:
        with pytest.raises(PepladderError, match=cause):
            Converter(command)


def test_the_ledger_of_the_first_release_opens_and_a_later_one_is_refused(tmp_path):
    path = tmp_path / "ledger.json"
    runs = '{"a.mgf": {"stamp": "1-2-3", "jobs": ["f00"], "is_closed": true}}'
    path.write_text(f'{{"version": 1, "runs": {runs}}}')
    assert Ledger(path).entries["a.mgf"].jobs == ["f00"]

    path.write_text('{"version": 3}')
    with pytest.raises(PepladderError, match="later pepladder"):
        Ledger(path)


def test_one_pass_names_what_it_leaves_and_promises_no_retry(api, tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "run.raw").mkdir()  # as Waters writes it
    (tmp_path / "inbox" / "bad.mgf").write_bytes(b">protein\nMKWVTF\n")

    said = pepladder(api, "watch", tmp_path / "inbox", "--once", "--settle", 0, status=1).stderr

    assert "such as run.raw, are left alone without --convert" in said
    assert "error: bad.mgf is a FASTA" in said
    assert "tried again" not in said


def test_watch_outlasts_an_outage(tmp_path):
    write_run(tmp_path / "run.mgf", 2)
    port = free_port()
    flags = ["--settle", 0, "--retry", 0, "--url", f"http://127.0.0.1:{port}"]
    with ExitStack() as stack:
        watch = Process([*PEPLADDER, "watch", tmp_path, *flags], tmp_path / "log").start()
        stack.callback(watch.kill)
        watch.wait_for_log("no answer from")
        api = stack.enter_context(running_api(tmp_path / ".data", port=port))
        watch.wait_for_log("submitted as job")
        watch.signal(signal.SIGTERM)

        assert watch.wait() == 0
        assert api.store.jobs.page()[1] == 1
