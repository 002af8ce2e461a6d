import csv
import io
import json

import httpx
import pytest

from pepladder import Settings
from pepladder.results.rows import COLUMNS
from pepladder.writers.export_formats import EXPORT_FORMATS
from pepladder_models.state.results import Results
from tests.api.server import SPECTRUM, problem
from tests.models.filling import chunk_ids, claim, complete, finish, ingested


def table(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text), delimiter="\t"))


def half_done(api):
    """Of 30 spectra, the first and the last ten."""
    job_id = ingested(api.store)
    for chunk_id in chunk_ids(api.store, job_id)[::2]:
        complete(api.store, claim(api.store, chunk_id))
    return job_id


def test_jobs_are_listed_cancelled_and_deleted(api):
    finished, running = finish(api.store, ingested(api.store)), half_done(api)

    listed = api.http.get("/v1/jobs?state=running").json()
    assert [(job["id"], job["done"], job["total"]) for job in listed["jobs"]] == [(running, 20, 30)]
    assert api.http.post(f"/v1/jobs/{running}/cancel").json()["state"] == "cancelled"
    assert api.http.post(f"/v1/jobs/{finished}/cancel").json()["state"] == "succeeded"
    assert api.http.delete(f"/v1/jobs/{running}").status_code == 204
    problem(api.http.get(f"/v1/jobs/{running}"), 404)
    assert api.http.get("/v1/jobs").json()["total"] == 1


def test_paging_a_running_job_misses_no_row(api):
    job_id = half_done(api)
    rows, start, states = [], 0, []
    while start is not None:
        page = api.http.get(f"/v1/jobs/{job_id}/results?limit=4&start={start}").json()
        rows, start = rows + page["rows"], page["next"]
        states.append(page["state"])
        if not page["rows"]:
            finish(api.store, job_id)

    expected = [(row.index, row.rank) for row in api.store.results.stream(job_id)]
    assert [(row["index"], row["rank"]) for row in rows] == expected
    assert tuple(rows[0]) == COLUMNS
    assert (states[0], states[-1]) == ("running", "succeeded")


def test_every_format_is_streamed_under_its_own_name_and_type(api):
    job_id = finish(api.store, ingested(api.store))
    peptide = next(api.store.results.stream(job_id)).sequence
    for name, kind in EXPORT_FORMATS.items():
        if name in ("proteins", "fasta"):  # these rows have neither proteins nor sure peptides
            continue
        response = api.http.get(f"/v1/jobs/{job_id}/results?format={name}")

        assert kind.is_summary or peptide in response.text
        assert response.headers["content-type"] == kind.media_type
        assert response.headers["transfer-encoding"] == "chunked"
        assert response.headers["pepladder-complete"] == "true"
        assert f'filename="run{kind.extension}"' in response.headers["content-disposition"]


def test_a_file_name_cannot_break_out_of_its_header(api):
    job_id = finish(api.store, ingested(api.store, file='ü"; x=\r\nSet-Cookie: a.mgf.gz'))

    headers = api.http.get(f"/v1/jobs/{job_id}/results?format=tsv").headers

    assert headers["content-disposition"] == (
        'attachment; filename="____x___Set-Cookie__a.tsv"; '
        "filename*=UTF-8''%C3%BC%22%3B%20x%3D%0D%0ASet-Cookie%3A%20a.tsv"
    )


def test_bounds_filter_exports_and_pages_alike(api):
    results = f"/v1/jobs/{finish(api.store, ingested(api.store, 60))}/results"
    everything = api.http.get(results).json()["rows"]
    for bound, keeps in [
        ("max_q=0.05", lambda row: row["q_value"] is not None and row["q_value"] <= 0.05),
        ("min_confidence=0.5", lambda row: (row["confidence"] or 0) >= 0.5),
    ]:
        expected = list(filter(keeps, everything))
        exported = api.http.get(f"{results}?format=jsonl&{bound}").text.splitlines()

        assert 0 < len(expected) < len(everything)
        assert list(map(json.loads, exported)) == expected
        assert api.http.get(f"{results}?{bound}").json()["rows"] == expected


def test_a_bad_or_misspelt_parameter_is_refused_by_name(api):
    results = f"/v1/jobs/{finish(api.store, ingested(api.store))}/results"
    for query in ("max-q=0.01", "max_q=5", "max_q=nan", "format=xlsx", "limit=0"):
        fields = problem(api.http.get(f"{results}?{query}"), 422)["fields"]
        assert list(fields) == [query.partition("=")[0]]
    assert "no such parameter" in problem(api.http.get(f"{results}?maxq=1"), 422)["detail"]


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_an_unfinished_job_is_exported_only_when_asked_and_says_so(api, is_cancelled):
    job_id = half_done(api)
    if is_cancelled:
        api.store.jobs.cancel(job_id)
    export = f"/v1/jobs/{job_id}/results?format=tsv"

    assert "20 spectra" in problem(api.http.get(export), 409)["detail"]
    response = api.http.get(f"{export}&partial=true")
    assert len({row["index"] for row in table(response)}) == 20
    assert response.headers["pepladder-complete"] == "false"
    assert "run.partial.tsv" in response.headers["content-disposition"]


def test_a_failed_job_gives_its_error_and_no_empty_export(api):
    job_id = api.post().json()["id"]
    api.store.jobs.fail(job_id, "holds no MS2 spectra")

    response = api.http.get(f"/v1/jobs/{job_id}/results?format=tsv&partial=true")

    assert "holds no MS2 spectra" in problem(response, 409)["detail"]


def test_an_export_whose_job_is_deleted_on_the_way_never_looks_whole(api, monkeypatch):
    job_id = finish(api.store, ingested(api.store))
    stream = Results.stream

    def stream_and_delete(self, job_id, *more):
        rows = stream(self, job_id)
        yield next(rows)
        api.store.jobs.delete(job_id)
        yield from rows

    monkeypatch.setattr(Results, "stream", stream_and_delete)

    with pytest.raises(httpx.TransportError):
        api.http.get(f"/v1/jobs/{job_id}/results?format=tsv")


def test_several_jobs_join_in_one_export(api):
    first, second = (finish(api.store, ingested(api.store, n, file=f"{n}.mgf")) for n in (5, 8))

    def export(*job_ids):
        return api.http.get("/v1/results", params={"format": "tsv", "job": job_ids})

    assert table(export(second, first)) == table(export(second)) + table(export(first))
    problem(export(first, first), 422)


def test_the_table_is_sorted_filtered_and_searched_on_the_server(api):
    job_id = finish(api.store, ingested(api.store, 200))
    query = "sort=confidence&descending=true&min_confidence=0.5&tag=ik&best_only=true"

    page = api.http.get(f"/v1/jobs/{job_id}/rows?{query}&offset=2&limit=5").json()

    rows = api.store.results.stream(job_id)
    matching = [r for r in rows if r.rank == 1 and r.confidence >= 0.5 and "LK" in r.sequence]
    matching.sort(key=lambda row: -row.confidence)
    assert page["total"] == len(matching) > 7
    assert [row["index"] for row in page["rows"]] == [row.index for row in matching[2:7]]


def test_the_summary_agrees_with_the_rows(api):
    job = f"/v1/jobs/{finish(api.store, ingested(api.store, 70))}"

    summary = api.http.get(f"{job}/summary").json()

    assert summary["skip_reasons"] == {"too few peaks": 5, "no precursor": 5}
    assert summary["sequenced"] == sum(summary["confidence"]["counts"]) == 60
    passing = table(api.http.get(f"{job}/results?format=tsv&max_q=0.05"))
    assert summary["passing_5_percent"] == len(passing) > 0


def test_a_rerun_changes_only_the_settings_that_it_names(api):
    old = ingested(api.store, settings=Settings(enzyme="lysc", top=2), name="liver", priority=4)

    response = api.http.post(f"/v1/jobs/{old}/rerun", json={"settings": {"top": 3}})

    job = response.json()
    assert (response.status_code, response.headers["location"]) == (202, f"/v1/jobs/{job['id']}")
    assert Settings(**job["settings"]) == Settings(enzyme="lysc", top=3)
    assert (job["name"], job["total"], job["phase"], job["priority"]) == ("liver", 30, "survey", 0)
    problem(api.http.get(f"/v1/jobs/{job['id']}/survey"), 409)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"enzyme": "lysc"}, "enzyme"),
        ({"settings": {"top": 0}}, "top"),
        ({"settings": {"model": "absent"}}, "model"),
        ({"settings": "lysc"}, "settings"),
        ({"priority": 11}, "priority"),
        ([], "body"),
    ],
)
def test_a_bad_rerun_is_refused_by_its_field(api, body, field):
    refusal = problem(api.http.post(f"/v1/jobs/{ingested(api.store)}/rerun", json=body), 422)
    assert (list(refusal["fields"]), api.store.jobs.page()[1]) == ([field], 1)


def test_jobs_are_listed_with_their_yield_and_searched_by_name_and_date(api):
    job_id = finish(api.store, ingested(api.store))
    named = api.http.post("/v1/jobs", files={"file": SPECTRUM}, data={"name": "März/Leber"}).json()

    def found(query):
        return api.http.get(f"/v1/jobs?{query}").raise_for_status().json()["jobs"]

    assert found("q=märz") == [named]
    (job,) = found("q=RUN.mgf&since=2020-01-01&before=2200-01-01T00:00:00%2B02:00")
    assert job["passing_5_percent"] == api.store.results.summary(job_id).passing_5_percent > 0
    assert found("before=2020-01-01") == []
    problem(api.http.get("/v1/jobs?since=yesterday"), 422)
