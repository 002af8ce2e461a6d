import sqlalchemy as sa

from pepladder.proteins.fasta import MAX_RESIDUES
from pepladder.settings import Settings
from pepladder_models.storage import tables
from tests.api.server import problem
from tests.models.filling import finish, ingested

PROTEINS = b">a\nPEPTIDEK\n>rev_a\nKEDITPEP\n"


def test_anyone_may_register_proteins_but_only_an_admin_may_change_a_name(guarded_api):
    http, user = guarded_api.http, guarded_api.login("ana")
    admin = {"Authorization": f"Bearer {guarded_api.store.tokens.create('root', True)}"}
    added = http.put("/v1/fastas/lab", content=PROTEINS, headers=user).json()
    assert (added["proteins"], added["residues"]) == (1, 8)
    assert http.put("/v1/fastas/lab", content=PROTEINS, headers=user).status_code == 200
    problem(http.put("/v1/fastas/lab", content=b">b\nSAMPLER\n", headers=user), 409)
    other = guarded_api.login("bo")
    (listed,) = http.get("/v1/fastas", headers=other).json()["fastas"]
    assert (listed["name"], listed["owner"], listed["shared"]) == ("lab", "ana", True)
    assert (
        "only ana or an admin"
        in problem(http.delete("/v1/fastas/lab", headers=other), 403)["detail"]
    )
    assert http.delete("/v1/fastas/lab", headers=user).status_code == 204
    assert http.put("/v1/fastas/lab", content=PROTEINS, headers=user).status_code == 200
    assert (
        http.put("/v1/fastas/lab", content=b">b\nSAMPLER\n", headers=admin).json()["residues"] == 7
    )
    assert http.delete("/v1/fastas/lab", headers=admin).status_code == 204


def test_a_file_without_a_name_is_named_for_its_content(api):
    sent = [
        api.http.post("/v1/fastas?file=my <lab>.fasta", content=PROTEINS).json() for _ in range(2)
    ]
    assert sent[0]["name"] == sent[1]["name"] == f"my__lab_-{sent[0]['sha256'][:8]}"


def test_dna_and_unknown_names_are_refused_with_the_cause(api):
    assert (
        "DNA"
        in api.http.put("/v1/fastas/genes", content=b">g\n" + b"ATGC" * 20).json()["fields"][
            "fasta"
        ]
    )
    refused = api.http.post("/v1/settings/check", json={"fasta": ["/etc/hostname"]})
    assert "none is registered" in refused.json()["fields"]["fasta"]


def test_files_that_are_too_many_or_too_large_together_are_refused_at_once(api):
    def check(names):
        return api.http.post("/v1/settings/check", json={"fasta": names})

    for name in "abc":
        api.http.put(f"/v1/fastas/{name}", content=f">{name}\nPEPTIDEK\n")
    with api.store.database.write() as connection:
        half = sa.update(tables.fasta_names).where(tables.fasta_names.c.name != "c")
        connection.execute(half.values(residues=MAX_RESIDUES // 2))
    assert check(["a", "b"]).status_code == 200
    assert "250,000,008 residues" in problem(check(["a", "b", "c"]), 422)["detail"]
    assert problem(check(["a"] * 21), 422)["detail"] == "fasta: takes at most 20, not 21"


def test_only_an_export_that_names_proteins_needs_their_index(api, tmp_path, monkeypatch):
    def export(kind):
        return api.http.get(f"/v1/jobs/{job_id}/results?format={kind}")

    api.http.put("/v1/fastas/lab", content=PROTEINS)
    job_id = finish(api.store, ingested(api.store, settings=Settings(fasta="lab")))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    unreadable = api.store.fastas.index_for(api.store.jobs.get(job_id)).folder / "text.npy"
    unreadable.unlink()
    unreadable.mkdir()
    for kind in ("tsv", "csv", "json", "jsonl", "peptides", "fasta"):
        assert export(kind).status_code == 200, kind
    assert "protein index" in problem(export("proteins"), 507)["detail"]
