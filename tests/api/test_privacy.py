"""To a second token, every route answers as if the first one's job and proteins did not exist."""

import json
import re

import pytest

from pepladder.settings import Settings
from tests.api.server import SPECTRUM, problem, running_api
from tests.models.filling import finish, ingested, pass_time
from tests.service.fixtures import postgres  # noqa: F401
from tests.service.small_machines import write_proteins

PROTEINS = b">patient7\nPEPTIDEKSAMPLER\n"
# These have no place for a name, or describe the whole service. All are searched for secrets.
NAMELESS = {"GET /healthz", "GET /metrics", "GET /v1/service", "GET /v1/fastas", "GET /v1/models"}


def requests_naming(job, fasta, token):
    """By route, the arguments with which it is asked for this job and this FASTA."""
    settings, of_job = {"fasta": [fasta]}, {"params": {"job": job}}
    as_tsv = {"params": {"format": "tsv"}}
    upload = {"data": {"settings": json.dumps(settings)}, "files": {"file": ("a.mgf", SPECTRUM)}}
    paths = ("", "/rows", "/summary", "/survey", "/spectra/{index}", "/spectra/{index}/graph")
    return {
        **{route: {} for route in NAMELESS},
        **{f"GET /v1/jobs/{{job_id}}{path}": {} for path in paths},
        "GET /v1/jobs": {"params": {"q": job}},
        "POST /v1/jobs": upload,
        "DELETE /v1/jobs/{job_id}": {},
        "POST /v1/jobs/{job_id}/cancel": {},
        "POST /v1/jobs/{job_id}/rerun": {},
        "GET /v1/jobs/{job_id}/results": as_tsv,
        "POST /v1/jobs/{job_id}/download": as_tsv | {"data": {"access_token": token}},
        "GET /v1/results": {"params": {"job": job, "format": "tsv"}},
        "POST /v1/download": {
            "params": {"job": job, "format": "report"},
            "data": {"access_token": token},
        },
        "GET /v1/runs": of_job,
        "GET /v1/counts": of_job,
        "GET /v1/modifications": of_job,
        "GET /v1/peptides": of_job,
        "GET /v1/proteins": of_job,
        "GET /v1/coverage": {"params": {"job": job, "accession": "any"}},
        "POST /v1/settings/check": {"json": settings},
        "DELETE /v1/fastas/{name}": {},
        "PUT /v1/models/{name}": {"content": b""},
        "DELETE /v1/models/{name}": {},
        # Last, as these two leave a file of the caller's own.
        "POST /v1/fastas": {"content": b">other\nSAMPLER\n"},
        "PUT /v1/fastas/{name}": {"content": b">other\nSAMPLER\n"},
    }


@pytest.fixture(params=["sqlite", "postgresql"])
def api(request, tmp_path):
    url = "" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
    with running_api(tmp_path / "data", require_tokens=True, database_url=url) as running:
        yield running


def send(api, login, content=PROTEINS):
    return api.http.post("/v1/fastas?file=patient.fasta", content=content, headers=login).json()


def names(api, login):
    return [each["name"] for each in api.http.get("/v1/fastas", headers=login).json()["fastas"]]


def test_no_route_tells_a_stranger_of_a_job_or_a_sent_fasta(api):
    fasta = send(api, api.login("ana", groups=["liver"]))["name"]
    job = finish(api.store, ingested(api.store, owner="ana", settings=Settings(fasta=fasta)))
    stranger = api.login("bo", groups=["lung"])
    token = stranger["Authorization"].split()[1]
    paths = api.http.get("/openapi.json").json()["paths"]
    routes = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert routes == set(requests_naming(job, fasta, token)), "say how to ask a new route"

    def ask(route, job, fasta):
        method, path = route.format(job_id=job, name=fasta, index=0).split()
        arguments = requests_naming(job, fasta, token)[route]
        answer = api.http.request(method, path, headers=stranger, **arguments)
        if route in NAMELESS:
            assert not re.search(f"patient|{job}", answer.text), route
        text = answer.text.replace(job, "JOB").replace(fasta, "FASTA")
        return answer.status_code, re.sub(
            r'"created_at":"[^"]*"|per_second"? ?:?[\d.e-]+', "", text
        )

    for route in requests_naming(job, fasta, token):
        assert ask(route, job, fasta) == ask(route, "f" * 32, "patient-00000000"), route
    assert api.store.jobs.get(job).state == "succeeded"


def test_a_sent_fasta_serves_its_groups_and_only_its_owner_removes_it(api):
    ana, fellow = (api.login(name, groups=["liver"]) for name in ("ana", "cy"))
    stranger, sent = api.login("bo"), send(api, ana)
    name = sent["name"]
    assert (sent["owner"], sent["shared"], names(api, fellow)) == ("ana", False, [name])
    assert api.post(headers=fellow, settings=json.dumps({"fasta": name})).status_code == 202
    own = api.post(headers=stranger).json()["id"]
    rerun = {"json": {"settings": {"fasta": name}}, "headers": stranger}
    problem(api.http.post(f"/v1/jobs/{own}/rerun", **rerun), 422)
    problem(api.http.delete(f"/v1/fastas/{name}", headers=fellow), 403)
    assert send(api, stranger)["owner"] == "bo"  # the same content shows nothing of ana's
    assert api.http.delete(f"/v1/fastas/{name}", headers=ana).status_code == 204
    assert (names(api, ana), names(api, stranger)) == ([], [name])


def test_a_sent_fasta_goes_with_its_last_job_and_so_do_its_index_and_its_room(api):
    def stored_bytes():
        with api.store.database.read() as connection:
            if api.store.database.is_sqlite:
                return sum(each.stat().st_size for each in api.deployment.data_dir.glob("*.db*"))
            query = "SELECT pg_total_relation_size('fasta_pieces')"
            return connection.exec_driver_sql(query).scalar()

    ana = api.login("ana")
    proteins = write_proteins(api.deployment.data_dir.parent / "large.fasta", 2_000_000)
    name = send(api, ana, proteins.read_bytes())["name"]
    first, last = (
        api.post(headers=ana, settings=json.dumps({"fasta": name})).json()["id"] for _ in range(2)
    )
    index = api.store.fastas.index_for(api.store.jobs.get(first)).folder
    api.http.delete(f"/v1/jobs/{first}", headers=ana)
    assert (names(api, ana), index.exists(), stored_bytes() > 10**6) == ([name], True, True)
    api.store.jobs.cancel(last)
    pass_time(api.store, 2 * 86400)
    api.store.removal.expire(1)
    api.store.removal.purge()
    assert (names(api, ana), index.exists(), stored_bytes() > 10**6) == ([], False, False)

    send(api, ana)
    api.store.fastas.expire(1)
    assert names(api, ana)
    api.store.fastas.expire(0)
    assert not names(api, ana)
