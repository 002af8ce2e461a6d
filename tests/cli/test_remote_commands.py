"""submit, status, results, cancel, delete, watch, token, model and demo, as processes."""

import json
import re
import shutil
import signal
import subprocess
import sys
from functools import partial

import pytest

from pepladder.sequencing.model import shipped_model
from tests.api.fixtures import api, guarded_api
from tests.api.server import SPECTRUM
from tests.cli.remote_commands import pepladder
from tests.models.filling import chunk_ids, claim, complete, finish, ingested
from tests.service.fixtures import service
from tests.service.processes import PEPLADDER, Process, clean_environment, living
from tests.service.runs import local_tsv, write_run
from tests.shared_data import shared_file

__all__ = ["api", "guarded_api", "service"]

# Makes these imports fail, as fcntl does on Windows, and then runs the command.
WITHOUT_SERVER_MODULES = """
import sys
slow = ["celery", "kombu", "numba", "numpy", "sqlalchemy", "fastapi"]
for name in [*slow, "fcntl", "pwd", "grp", "resource", "termios"]:
    sys.modules[name] = None
from pepladder_cli.main import main
main()
"""


def test_submit_writes_what_sequence_writes(service, tmp_path):
    first, second = write_run(tmp_path / "a.mgf", 20), write_run(tmp_path / "b.mgf", 7)
    flags = ("--enzyme", "none", "--top", "2")

    result = pepladder(service, "submit", first, second, "-o", tmp_path / "out.tsv", *flags)

    assert (tmp_path / "out.tsv").read_bytes().decode() == local_tsv(first, second, *flags)
    assert [service.job(each)["file"] for each in result.stdout.split()] == ["a.mgf", "b.mgf"]


def test_a_rerun_needs_no_file_and_tells_what_its_survey_found(service, tmp_path):
    run = write_run(tmp_path / "a.mgf", 40)
    old = pepladder(service, "submit", run, "--top", 2, "--name", "Liver 7").stdout.strip()
    expected = local_tsv(run, "--top", "2", "--enzyme", "gluc")
    run.unlink()

    result = pepladder(service, "rerun", old[:6], "--enzyme", "gluc", "-o", tmp_path / "out.tsv")

    assert (tmp_path / "out.tsv").read_bytes().decode() == expected
    job = service.job(result.stdout.strip())
    assert "trypsin" in job["warnings"][0]
    for said in (result.stderr, pepladder(service, "status", job["id"]).stdout):
        assert all(line in said for line in job["findings"] + job["warnings"])
    listed = pepladder(service, "status", "--search", "liver", "--since", "2020-01-01").stdout
    assert [line.split()[0] for line in listed.splitlines()] == ["JOB", job["id"][:8], old[:8]]


def test_thermo_files_need_no_converter_and_a_bad_one_costs_only_its_own_job(service, tmp_path):
    good = shared_file("thermo/SmallCalibratible_Yeast.raw")
    for path in (good, shared_file("thermo/sliced_glyco_hcd_ethcd.raw")):
        shutil.copy(path, tmp_path)
    (tmp_path / "cut.raw").write_bytes(good.read_bytes()[:1_000_000])
    results = tmp_path / "pepladder-results"

    pepladder(service, "watch", tmp_path, "--once", "--settle", 0, status=1)
    submitted = pepladder(service, "submit", good, "-o", "-")

    assert (results / f"{good.name}.tsv").read_text() == submitted.stdout == local_tsv(good)
    for name in ("cut.raw", "sliced_glyco_hcd_ethcd.raw"):
        assert "ThermoRawFileParser" in (results / f"{name}.error.txt").read_text()


def test_a_cut_file_gives_its_rows_and_a_failing_status(service, tmp_path):
    run = write_run(tmp_path / "cut.mgf", 10)
    run.write_bytes(run.read_bytes()[:-100])

    submitted = pepladder(service, "submit", run, "-o", tmp_path / "out.csv", status=1)

    job_id = submitted.stdout.strip()
    assert "9 whole spectra" in submitted.stderr
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 9
    assert "cut short" in pepladder(service, "status", job_id, status=1).stdout
    export = service.http.get(f"/v1/jobs/{job_id}/results?format=tsv")
    assert export.headers["pepladder-complete"] == "false"


def test_a_failed_job_gives_a_failing_status_and_no_file(service, tmp_path):
    (tmp_path / "ms1.mzML").write_text("<mzML><run><spectrumList/></run></mzML>")

    result = pepladder(service, "submit", tmp_path / "ms1.mzML", "-o", tmp_path / "o.tsv", status=1)

    assert "no MS2 spectra" in result.stderr
    assert not (tmp_path / "o.tsv").exists()


def test_a_registered_model_is_used_by_name(service, tmp_path):
    model = shipped_model("tof")
    (tmp_path / "ours.npz").write_bytes(model.to_bytes())
    run = write_run(tmp_path / "run.mgf", 3)

    pepladder(service, "model", "add", "ours", tmp_path / "ours.npz")
    result = pepladder(service, "submit", run, "--model", "ours", "--wait")

    job_id = result.stdout.strip()
    assert "run.mgf:\n  instrument tof (the model's), fragments 0.05Da (auto)" in result.stderr
    assert service.job(job_id)["model_digest"] in pepladder(service, "model", "list").stdout
    pepladder(service, "model", "remove", "ours")
    assert "registered" in pepladder(service, "submit", run, "--model", "ours", status=1).stderr


def test_watch_collects_results_and_marks_a_cut_run(service, tmp_path):
    (tmp_path / "in" / "monday").mkdir(parents=True)
    write_run(tmp_path / "in" / "monday" / "whole.mgf", 5)
    cut = write_run(tmp_path / "in" / "cut.mgf", 4)
    whole = cut.read_bytes()
    cut.write_bytes(whole[:-100])

    jobs_before = service.store.jobs.page()[1]

    def watch(status):
        flags = ("-o", tmp_path / "out", "--once", "--settle", 0, "--format", "csv")
        pepladder(service, "watch", tmp_path / "in", *flags, status=status)
        found = (tmp_path / "out").rglob("*.mgf.*")
        return {each.name: len(each.read_text().splitlines()) for each in found}

    assert watch(1) == {"whole.mgf.csv": 6, "cut.mgf.partial.csv": 4, "cut.mgf.error.txt": 1}
    cut.write_bytes(whole)
    assert watch(0) == {"whole.mgf.csv": 6, "cut.mgf.csv": 5}
    assert service.store.jobs.page()[1] == jobs_before + 3


def test_nothing_is_submitted_if_any_part_of_the_command_is_bad(api, tmp_path):
    run = write_run(tmp_path / "run.mgf", 2)
    for arguments, cause in [
        ([tmp_path / "absent.mgf"], "absent.mgf"),
        (["-o", tmp_path / "out.xlsx"], "format"),
        (["--max-q", "0.01"], "-o OUT"),
    ]:
        assert cause in pepladder(api, "submit", run, *arguments, status=1).stderr
    assert not api.leftovers


def test_ctrl_c_says_that_the_job_goes_on(api, tmp_path):
    command = [*PEPLADDER, "submit", write_run(tmp_path / "run.mgf", 2), "--wait", "--url", api.url]
    # A suite that a shell started in the background would hand down an ignored SIGINT.
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    submit = Process(command, tmp_path / "log", preexec_fn=restore).start()
    job_id = submit.wait_until(lambda: re.match(r"(\w+)\n", submit.log), "the job's id")[1]

    submit.signal(signal.SIGINT)

    assert submit.wait() != 0
    assert f"pepladder cancel {job_id}" in submit.log
    assert api.store.jobs.get(job_id).state == "queued"


def test_an_unfinished_job_is_fetched_only_with_partial(api):
    job_id = ingested(api.store, file="\x1b[2J[red]run.mgf")
    complete(api.store, claim(api.store, chunk_ids(api.store, job_id)[0]))

    assert "?[2J[red]run.mgf  10 of 30 spectra" in pepladder(api, "status").stdout
    assert not pepladder(api, "results", job_id, status=1).stdout
    pepladder(api, "cancel", job_id)
    rows = pepladder(api, "results", job_id, "--partial", "--format", "json", status=1).stdout
    assert {row["index"] for row in json.loads(rows)} == set(range(10))
    pepladder(api, "delete", job_id)
    assert not api.leftovers


def test_a_token_works_from_its_creation_to_its_revocation(guarded_api):
    api, folder = guarded_api, ("--data-dir", guarded_api.deployment.data_dir)
    job_id = ingested(api.store, owner="qtof")

    secret = pepladder(api, "token", "create", "qtof", *folder).stdout.strip()

    shown = pepladder(api, "status", "--json", PEPLADDER_TOKEN=secret).stdout
    assert json.loads(shown)["id"] == job_id
    assert re.search("qtof +own jobs", pepladder(api, "token", "list", *folder).stdout)
    pepladder(api, "token", "set", "qtof", "--group", "lab", "--max-priority", 2, *folder)
    assert re.search("qtof .* 2 +lab", pepladder(api, "token", "list", *folder).stdout)
    pepladder(api, "token", "revoke", "qtof", *folder)
    assert "revoked" in pepladder(api, "status", status=1, PEPLADDER_TOKEN=secret).stderr


def test_a_mistyped_data_folder_does_not_pass_for_one_without_tokens(api, tmp_path):
    folder = ("--data-dir", tmp_path / "typo")
    for words in (["list"], ["revoke", "qtof"]):
        assert "no database in" in pepladder(api, "token", *words, *folder, status=1).stderr
    assert not (tmp_path / "typo").exists()
    assert "a new database" in pepladder(api, "token", "create", "qtof", *folder).stderr


@pytest.mark.parametrize("command", ["submit", "status", "results", "watch"])
def test_client_commands_need_no_celery_no_numba_and_nothing_of_posix(api, tmp_path, command):
    (tmp_path / "run.mgf").write_bytes(SPECTRUM)
    (tmp_path / "inbox").mkdir()
    job_id = finish(api.store, ingested(api.store))
    arguments = {
        "submit": ["run.mgf", "--variable-mod", "Phospho@STY"],
        "status": [job_id],
        "results": [job_id, "--wait", "-o", "out.mzid"],
        "watch": ["inbox", "--once"],
    }

    result = subprocess.run(
        [sys.executable, "-c", WITHOUT_SERVER_MODULES, command, *arguments[command]],
        env=clean_environment() | {"PEPLADDER_URL": api.url},
        cwd=tmp_path,
        capture_output=True,
        check=False,
    )

    assert result.returncode == 0, result.stderr


def test_the_demo_sequences_its_example_and_leaves_only_its_report(api, tmp_path):
    (tmp_path / "tmp").mkdir()

    result = pepladder(api, "demo", "--report", tmp_path / "a.html", TMPDIR=str(tmp_path / "tmp"))

    assert int(re.search(r"(\d+) of 200 simulated peptides", result.stdout)[1]) >= 100
    assert "enzyme: trypsin" in result.stderr
    assert re.search(r"(?m)^MADEUP1 +\d\d +[\d.]+ +W3", result.stdout)
    assert 'id="data-spectrum-0"' in (tmp_path / "a.html").read_text()
    assert not api.leftovers  # PEPLADDER_URL names a lab's own service, which it must not touch
    assert not list((tmp_path / "tmp").glob("pepladder*"))
    assert not [line for _, line in living().values() if str(tmp_path) in line]
