import re

from tests.api.server import SPECTRUM, problem
from tests.models.filling import finish, ingested


def operations(api):
    """Every method and path of the OpenAPI document."""
    paths = api.http.get("/openapi.json").json()["paths"]
    return [(method, path) for path, methods in paths.items() for method in methods]


def test_on_loopback_a_foreign_host_or_origin_is_refused(api):
    for headers in [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Host": "localhost@rebound.example"},
        {"Origin": "https://site.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},  # another program's page on this machine
        {"X-Forwarded-For": "192.0.2.7"},  # a proxy would hand everyone the missing login
    ]:
        problem(api.post(headers=headers), 403)
        problem(api.http.get("/", headers=headers), 403)
    assert not api.leftovers


def test_on_loopback_the_own_page_and_a_tunnel_need_no_login(api):
    for host in (api.url.removeprefix("http://"), "localhost:9000", "[::1]:9000", "LOCALHOST"):
        assert api.post(headers={"Host": host, "Origin": f"http://{host}"}).status_code == 202


def test_every_route_but_health_needs_a_token(guarded_api):
    for headers in ({}, {"Authorization": "Bearer guess"}, {"Authorization": "Basic YTpi"}):
        for method, path in operations(guarded_api):
            address = re.sub(r"\{\w+\}", "0", path) + "?format=tsv"
            response = guarded_api.http.request(method, address, headers=headers)
            if path == "/healthz":
                assert response.status_code == 200
            else:
                problem(response, 401)
                assert response.headers["www-authenticate"] == "Bearer"


def test_a_job_exists_only_for_its_owner_and_admins(guarded_api):
    api = guarded_api
    owner, other, admin = api.login("qtof"), api.login("orbitrap"), api.login("root", admin=True)
    job_id = finish(api.store, ingested(api.store, owner="qtof"))

    def listed(headers):
        return [job["id"] for job in api.http.get("/v1/jobs", headers=headers).json()["jobs"]]

    form = {"access_token": other["Authorization"].split()[1]}
    for method, path in operations(api):
        if "{job_id}" in path:
            address = path.format(job_id=job_id, index=0) + "?format=tsv" * ("download" in path)
            problem(api.http.request(method, address, headers=other, data=form), 404)
    problem(api.http.get(f"/v1/results?format=tsv&job={job_id}", headers=other), 404)
    assert (listed(owner), listed(other), listed(admin)) == ([job_id], [], [job_id])
    assert api.http.delete(f"/v1/jobs/{job_id}", headers=admin).status_code == 204


def test_owners_do_not_share_idempotency_keys(guarded_api):
    jobs = [
        guarded_api.post(headers=guarded_api.login(name) | {"Idempotency-Key": "1"}).json()
        for name in ("qtof", "orbitrap")
    ]
    assert [job["owner"] for job in jobs] == ["qtof", "orbitrap"]


def test_a_revoked_token_stops_working_at_once(guarded_api):
    headers = guarded_api.login("qtof") | {"Host": "pepladder.lab.example"}
    assert guarded_api.post(headers=headers).status_code == 202

    guarded_api.store.tokens.revoke("qtof")

    assert "revoked" in problem(guarded_api.post(headers=headers), 401)["detail"]


def test_a_browser_downloads_with_its_token_in_a_form(guarded_api):
    api = guarded_api
    secret = api.store.tokens.create("qtof")
    job = f"/v1/jobs/{finish(api.store, ingested(api.store, owner='qtof'))}"

    by_form = api.http.post(f"{job}/download?format=csv", data={"access_token": secret})
    by_header = api.http.get(
        f"{job}/results?format=csv", headers={"Authorization": f"Bearer {secret}"}
    )

    assert by_form.status_code == 200
    assert by_form.content == by_header.content


def test_only_an_admin_changes_models(guarded_api):
    headers = guarded_api.login("qtof")

    problem(guarded_api.http.put("/v1/models/ours", content=SPECTRUM, headers=headers), 403)
    problem(guarded_api.http.delete("/v1/models/ours", headers=headers), 403)
    assert guarded_api.http.get("/v1/models", headers=headers).json() == {"models": []}


def test_every_answer_carries_the_content_security_policy(api):
    for path in ("/", "/v1/jobs", "/absent"):
        headers = api.http.get(path).headers
        assert "default-src 'none'" in headers["content-security-policy"]
        assert "unsafe" not in headers["content-security-policy"]
        assert headers["x-content-type-options"] == "nosniff"


def test_a_crash_shows_no_traceback(api, monkeypatch):
    def crash(*_):
        raise RuntimeError("internal detail")

    monkeypatch.setattr(type(api.store.jobs), "page", crash)

    assert "internal detail" not in str(problem(api.http.get("/v1/jobs"), 500))


def test_a_group_sees_and_reruns_its_members_jobs_and_cannot_stop_them(guarded_api):
    api = guarded_api
    api.login("qtof", groups=["liver", "core"])
    ana, stranger = api.login("ana", groups=["liver"]), api.login("bo", groups=["lung"])
    job = f"/v1/jobs/{finish(api.store, ingested(api.store, owner='qtof'))}"
    api.store.tokens.revoke("qtof")

    assert api.http.get(f"{job}/results?format=tsv", headers=ana).status_code == 200
    assert api.http.post(f"{job}/rerun", headers=ana).json()["owner"] == "ana"
    problem(api.http.post(f"{job}/cancel", headers=ana), 403)
    problem(api.http.delete(job, headers=ana), 403)
    assert api.http.get("/v1/jobs?owner=qtof", headers=stranger).json()["total"] == 0
    api.store.tokens.change("ana", groups=[])
    problem(api.http.get(job, headers=ana), 404)


def test_a_token_cannot_ask_for_more_priority_than_it_was_given(guarded_api):
    api = guarded_api
    capped, low = api.login("ana", max_priority=2), api.login("robot", max_priority=-3)

    job = api.post(headers=capped, priority="2").json()
    rerun = api.http.post(f"/v1/jobs/{job['id']}/rerun", headers=capped, json={"priority": 3})

    for refused in (rerun, api.post(headers=capped, priority="3")):
        assert "2 at most" in problem(refused, 403)["fields"]["priority"]
    assert api.post(headers=low).json()["priority"] == -3


def test_the_log_says_who_cancelled_and_deleted_what(guarded_api, caplog):
    api, root = guarded_api, guarded_api.login("root", admin=True)
    job_id = ingested(api.store, owner="qtof", name="liver\nforged line")
    with caplog.at_level("INFO", "pepladder_api"):
        for _ in range(2):
            api.http.post(f"/v1/jobs/{job_id}/cancel", headers=root)
        api.http.delete(f"/v1/jobs/{job_id[:8]}", headers=root)

    assert caplog.messages == [
        f"job={job_id} ('liver\\nforged line' of 'qtof') {action} by root at 127.0.0.1"
        for action in ("cancelled", "deleted")
    ]
