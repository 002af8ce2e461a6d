"""The peptides view, on made-up rows."""

import csv
import io

import pytest

from pepladder.results.survey import MatchShares, ProteinSurvey
from pepladder.settings import Settings
from pepladder_api import findings
from tests.api.server import problem
from tests.models import filling


def listed(api, *jobs, **query):
    answer = api.http.get("/v1/peptides", params={"job": jobs, "limit": 1000, **query})
    return answer.raise_for_status().json()


def test_the_view_sorts_filters_and_pages_the_peptides_of_the_export(api):
    job = filling.finish(api.store, filling.ingested(api.store, 600, 100))
    export = api.http.get(f"/v1/jobs/{job}/results?format=peptides").text
    everyone = list(csv.DictReader(io.StringIO(export), delimiter="\t"))
    assert [each["index"] for each in listed(api, job)["items"]] == [
        int(each["index"]) for each in everyone
    ]
    wanted = [e for e in everyone if "AL" in e["sequence"] and float(e["q_value"]) <= 0.1]
    wanted.sort(key=lambda each: -int(each["spectra"]))
    found = listed(api, job, sort="spectra", q=" ai ", max_q=0.1, offset=1, limit=20)
    assert 21 < found["total"] == len(wanted) < len(everyone)
    assert [each["sequence"] for each in found["items"]] == [e["sequence"] for e in wanted[1:21]]
    assert listed(api, job, match="exact") == listed(api, job, q="\0") == {"items": [], "total": 0}
    assert listed(api, job, offset=10**30)["items"] == []


@pytest.mark.parametrize("is_slow", [False, True])
def test_only_a_running_job_that_is_slow_to_list_may_lag(api, monkeypatch, is_slow):
    monkeypatch.setattr(findings, "_QUICK_SECONDS", 0 if is_slow else 1000)
    monkeypatch.setattr(findings, "_PATIENCE", 1e9)
    job = filling.ingested(api.store, 300, 100)
    totals = [listed(api, job, q="A")["total"]]
    for chunk in filling.chunk_ids(api.store, job):
        filling.complete(api.store, filling.claim(api.store, chunk))
        totals.append(listed(api, job)["total"])
    assert totals[0] == 0 < totals[3]
    assert len(set(totals)) == (2 if is_slow else 4)


def test_older_lists_give_way_to_a_large_one(api, monkeypatch):
    monkeypatch.setattr(findings, "_KEPT_PEPTIDES", 100)
    jobs = [filling.finish(api.store, filling.ingested(api.store, n)) for n in (20, 20, 99)]
    kept = []
    for job in jobs:
        listed(api, job)
        kept.append([key[0][0] for key in findings._recent if key[0][0] in jobs])
    assert kept == [jobs[:1], jobs[:2], jobs[2:]]


def test_counts_are_those_of_the_lists(api):
    job = filling.finish(api.store, filling.ingested(api.store, 600, 100))
    counts = api.http.get(f"/v1/counts?job={job}").json()
    rows = api.http.get(f"/v1/jobs/{job}/rows?max_q=0.05").json()
    assert counts["spectra"]["passing_5_percent"] == rows["total"]
    assert counts["peptides"]["passing_1_percent"] == listed(api, job, max_q=0.01)["total"] > 0
    assert counts["proteins"] is None


def test_modifications_are_those_of_the_export(api):
    def oxidised(spectrum):
        rows = filling.made_up_rows(spectrum)
        return [row._replace(peptidoform=row.sequence.replace("K", "K[Oxidation]")) for row in rows]

    job = filling.finish(api.store, filling.ingested(api.store, 200, 100), oxidised)
    counts = []
    for bound in ("", "&max_q=1"):
        (item,) = api.http.get(f"/v1/modifications?job={job}{bound}").json()["items"]
        export = api.http.get(f"/v1/results?job={job}&format=modifications{bound}").text
        (line,) = csv.DictReader(io.StringIO(export), delimiter="\t")
        assert (item["names"], item["sites"]) == (line["names"], f"K:{line['spectra']}")
        counts.append(item["runs"]["run.mgf"]["spectra"])
    assert 0 < counts[0] < counts[1]


def test_jobs_of_one_file_name_are_told_apart_and_their_fastas_compared(api):
    api.store.fastas.add(io.BytesIO(b">P1\nMSAMPLEDPEPTIDEK\n"), "lab.fasta", "lab", True)
    matched = ProteinSurvey(
        digest="a", proteins=1, shares=MatchShares(), sampled=0, passing=0, decoys=0
    )
    survey = filling.SURVEY.model_copy(update={"proteins": matched})
    liver = filling.read(api.store, name="liver/run.mgf", settings=Settings(fasta="lab"))
    jobs = [filling.surveyed(api.store, liver, survey=survey), filling.ingested(api.store)]
    jobs = [filling.finish(api.store, job) for job in jobs]

    pooled = api.http.get("/v1/runs", params={"job": jobs}).json()
    names = ["run.mgf (liver)", f"run.mgf ({jobs[1][:8]})"]
    assert [each["file"] for each in pooled["runs"]] == names
    assert pooled["warnings"][0].endswith(f"{names[0]} had lab; {names[1]} had none")
    rows = api.http.get("/v1/results", params={"job": jobs, "format": "json"}).json()
    assert [row["file"] for row in rows if row["index"] == 1] == names
    assert api.http.get("/v1/runs", params={"job": jobs[1]}).json()["warnings"] == []
    problem(api.http.get("/v1/runs", params={"job": [liver, liver[:8]]}), 422)
