import gzip
import json
import random
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from pepladder_api import bodies
from tests.api.server import SPECTRUM, part, problem, running_api, started_upload
from tests.service.processes import wait_for

MULTIPART = {"Content-Type": "multipart/form-data; boundary=edge"}
LARGE = SPECTRUM * 80_000  # several of the server's writes


def stored(api, response):
    assert response.status_code == 202, response.text
    return api.store.uploads.path(response.json()["id"]).read_bytes()


def test_a_job_is_stored_before_its_202_though_the_broker_is_down(api):
    response = api.post(LARGE, settings='{"enzyme": "lysc"}', priority="-3")

    assert stored(api, response) == LARGE
    job = api.http.get(response.headers["location"]).json()
    assert job == response.json()
    assert (job["state"], job["size"], job["priority"]) == ("queued", len(LARGE), -3)
    assert job["settings"]["enzyme"] == "lysc"


def test_an_upload_is_never_spooled_to_a_temporary_file(api, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert stored(api, api.post(LARGE)) == LARGE


def test_a_gzipped_file_is_recognised_from_its_start(api):
    noise = random.Random(0).randbytes(3_000_000).hex(" ", 40).replace(" ", "\n#").encode()
    packed = gzip.compress(SPECTRUM + b"#" + noise, 1)
    assert stored(api, api.post(packed, "run.bin")) == packed


def test_fields_may_follow_the_file_and_arrive_byte_by_byte(api):
    body = b"\r\n".join(
        [part("file", SPECTRUM, "a.mgf"), part("settings", b'{"top": 3}', "s.json"), b"--edge--"]
    )
    response = api.http.post("/v1/jobs", content=(bytes([n]) for n in body), headers=MULTIPART)

    assert stored(api, response) == SPECTRUM
    assert response.json()["settings"]["top"] == 3


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("../../run.mgf", "run.mgf"),
        ("C:\\data\\run.mgf", "run.mgf"),
        ('Müller\'s "best"; <run>.mgf', 'Müller\'s "best"; <run>.mgf'),
    ],
)
def test_a_file_name_is_only_a_label(api, sent, kept):
    job = api.post(name=sent).json()

    assert job["file"] == kept
    assert not list(api.deployment.data_dir.parent.rglob("*.mgf"))


def test_each_bad_field_is_named_and_nothing_is_kept(api):
    for fields, named in [
        ({"settings": '{"enzyme": "papain", "top": 0}'}, {"enzyme", "top"}),
        ({"settings": '{"fragment_tol": "wide"}'}, {"fragment_tol"}),
        ({"settings": '{"enzym": "lysc"}'}, {"enzym"}),
        ({"settings": '{"self": 1}'}, {"self"}),
        ({"settings": '{"model": "../model.npz"}'}, {"model"}),
        ({"settings": '{"model": "\\ud800"}'}, {"settings"}),
        ({"settings": "{enzyme: lysc}"}, {"settings"}),
        ({"settings": "[" * 50_000}, {"settings"}),
        ({"settings": "[]"}, {"settings"}),
        ({"priority": "11"}, {"priority"}),
        ({"enzyme": "lysc"}, {"enzyme"}),
        ({"name": "x" * 300}, {"file"}),
    ]:
        assert set(problem(api.post(**fields), 422)["fields"]) == named
    assert not api.leftovers


def test_a_file_that_is_not_spectra_is_refused_with_the_next_step(api):
    for content, name, advice in [
        (b"", "run.mgf", "is empty"),
        (b">sp|P1\nMKWVTF\n", "human.fasta", "FASTA"),
        (b"\x01\xa1F\x00i\x00n\x00n\x00", "run.raw", "ThermoRawFileParser"),
    ]:
        message = problem(api.post(content, name), 422)["fields"]["file"]
        assert message.startswith(name)
        assert advice in message
    assert not api.leftovers


@pytest.mark.parametrize(
    ("sent", "declared", "status"),
    [
        (part("settings", b'{"top": 0}\r\n') + part("file", SPECTRUM, "a.mgf"), 10**7, b"422"),
        (part("file", b"\0" * 2_500_000, "a.raw"), 10**7, b"422"),
        (b"", 10**12, b"413"),
    ],
    ids=["bad settings", "not spectra", "too large"],
)
def test_a_refusal_does_not_wait_for_the_rest_of_the_upload(api, sent, declared, status):
    with started_upload(api.url, sent, declared) as connection:
        assert connection.recv(12).endswith(status)
    assert not api.leftovers


def test_the_size_limit_also_holds_for_a_body_of_undeclared_length(tmp_path):
    def post(content):
        pieces = iter([part("file", content, "a.mgf"), b"\r\n--edge--"])
        return api.http.post("/v1/jobs", content=pieces, headers=MULTIPART)

    with running_api(tmp_path, max_upload_bytes=len(LARGE)) as api:
        assert "limit" in problem(post(LARGE + b"\n"), 413)["fields"]["file"]
        assert not api.leftovers
        assert stored(api, post(LARGE)) == LARGE


def test_a_malformed_body_makes_no_job(api):
    file = part("file", SPECTRUM, "a.mgf")
    for body, status in [
        (file, 400),  # no closing boundary, so the file may be cut
        (b"no boundary at all", 400),
        (file + b"\r\n--edge--" + b" " * 100_000, 400),
        (file + b"\r\n" + file + b"\r\n--edge--", 422),
        (part("priority", b"1\r\n--edge--"), 422),
        (part("settings", b" " * 100_000), 413),
    ]:
        problem(api.http.post("/v1/jobs", content=body, headers=MULTIPART), status)
    problem(api.http.post("/v1/jobs", content=SPECTRUM), 415)
    assert not api.leftovers


def test_a_dropped_connection_leaves_nothing_behind(api):
    with started_upload(api.url, part("file", LARGE, "a.mgf")):
        wait_for(lambda: any(path.stat().st_size for path in api.leftovers), "the first write")
    wait_for(lambda: not api.leftovers, "the file to go")


def test_an_upload_whose_sender_falls_silent_is_given_up(api, monkeypatch):
    monkeypatch.setattr(bodies, "SILENCE_SECONDS", 0.5)
    with started_upload(api.url, part("file", LARGE, "a.mgf")) as connection:
        answer = b"".join(iter(lambda: connection.recv(4096), b""))  # until the server closes
        assert answer.startswith(b"HTTP/1.1 408")
        assert not api.leftovers


def test_a_repeated_idempotency_key_gives_the_same_job(api):
    def post(_):
        return api.post(headers={"Idempotency-Key": "run 7"})

    with ThreadPoolExecutor(4) as pool:
        responses = list(pool.map(post, range(8)))

    assert {response.status_code for response in responses} == {202}
    assert len({response.json()["id"] for response in responses}) == 1
    assert len(api.leftovers) == 2  # one job, one file


def test_an_idempotency_key_cannot_stand_for_other_work(api):
    key = {"Idempotency-Key": "run 7"}
    job_id = api.post(headers=key).json()["id"]

    assert job_id in problem(api.post(SPECTRUM * 2, headers=key), 409)["detail"]
    problem(api.post(headers=key, settings=json.dumps({"top": 2})), 409)
    assert len(api.leftovers) == 2


def test_settings_can_be_checked_without_an_upload(api):
    good = api.http.post("/v1/settings/check", json={"fragment_tol": "20 PPM"})
    bad = api.http.post("/v1/settings/check", json={"variable_mod": ["Oxidation"]})

    assert good.json()["fragment_tol"] == "20ppm"
    assert list(problem(bad, 422)["fields"]) == ["variable_mod"]
    problem(api.http.post("/v1/settings/check"), 422)


def test_a_path_sent_in_place_of_its_file_is_told_from_a_bad_file(api):
    response = api.http.post("/v1/jobs", files={"file": (None, b"run.mzML")})
    assert response.status_code == 422
    assert "file=@" in response.json()["fields"]["file"]


@pytest.mark.parametrize(
    ("parameters", "name"),
    [
        ("filename=\"=?utf-8?B?w6kubWdm?=\"; filename*=utf-8''%C3%A9.mgf", "é.mgf"),  # as .NET does
        ("FILENAME*=ISO-8859-1'fr'..%2F%E9.mgf", "é.mgf"),
        ("filename=\"a; filename*=utf-8''b.mgf\"", "a; filename*=utf-8''b.mgf"),
        ("filename=a.mgf; filename*=nonsense", "a.mgf"),
    ],
)
def test_the_extended_file_name_wins(api, parameters, name):
    head = f"--edge\r\nContent-Disposition: form-data; name=file; {parameters}\r\n\r\n".encode()
    response = api.http.post(
        "/v1/jobs", content=head + SPECTRUM + b"\r\n--edge--", headers=MULTIPART
    )
    assert response.json()["file"] == name
