from tests.api.server import problem

PROTEINS = b">a\nPEPTIDEK\n>rev_a\nKEDITPEP\n"


def test_anyone_may_register_proteins_but_only_an_admin_may_change_a_name(guarded_api):
    http, user = guarded_api.http, guarded_api.login("ana")
    admin = {"Authorization": f"Bearer {guarded_api.store.tokens.create('root', True)}"}
    added = http.put("/v1/fastas/lab", content=PROTEINS, headers=user).json()
    assert (added["proteins"], added["residues"]) == (1, 8)
    assert http.put("/v1/fastas/lab", content=PROTEINS, headers=user).status_code == 200
    problem(http.put("/v1/fastas/lab", content=b">b\nSAMPLER\n", headers=user), 409)
    problem(http.delete("/v1/fastas/lab", headers=user), 403)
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
