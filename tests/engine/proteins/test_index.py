import pickle
import re

import numpy as np
import pytest

from pepladder.errors import InputError
from pepladder.proteins.index import Place
from pepladder.proteins.index_cache import index_files
from pepladder.proteins.places import Site, sites_of


@pytest.fixture
def indexed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def build(*texts):
        paths = [tmp_path / f"{number}.fasta" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return index_files(paths)

    return build


def test_a_peptide_is_found_wherever_brute_force_finds_it(indexed):
    rng = np.random.default_rng(0)
    proteins = ["".join(rng.choice(list("ILKEEX"), rng.integers(1, 90))) for _ in range(60)]
    index = indexed("".join(f">p{n}\n{each}\n" for n, each in enumerate(proteins)))
    found = 0
    for _ in range(300):
        peptide = "".join(rng.choice(list("ILKE"), rng.integers(4, 8)))
        pattern = f"(?={peptide.replace('I', 'L')})"
        expected = [
            Place(number, each.start())
            for number, protein in enumerate(proteins)
            for each in re.finditer(pattern, protein.replace("I", "L"))
        ]
        assert index.find(peptide) == expected
        found += len(expected)
    assert found > 1000


def test_files_are_joined_without_decoys_or_repeats(indexed):
    index = indexed(
        ">a one\nPEPTIDEK\n>rev_a\nKEDITPEP\n", ">a again\nPEPTIDEK\n>a other\nSAMPLER\n"
    )
    assert [
        (index.accession(n), index.description(n), index.sequence(n)) for n in range(len(index))
    ] == [
        ("a", "one", "PEPTIDEK"),
        ("a~2", "other", "SAMPLER"),
    ]
    assert (index.residues, index.decoys_left_out) == (15, 1)
    with pytest.raises(InputError, match="every protein is named as a decoy"):
        indexed(">rev_a\nKEDITPEP\n")


def test_a_variant_is_placed_by_the_proteins_own_residue(indexed):
    index = indexed(">a\nMKPEPTIDEK\n")
    assert sites_of(index, "PEPSIDEK", "T4S") == [Site("a", 3, 10, "K", "-")]
    assert sites_of(index, "PEPSIDEK", "") == []


def test_an_index_is_built_once_and_again_if_it_is_damaged(indexed):
    text = ">a\nPEPTIDEK\n"
    places = indexed(text).folder / "places.npy"
    written = places.stat().st_ino
    assert pickle.loads(pickle.dumps(indexed(text))).find("TLDEK") == [Place(0, 3)]
    assert places.stat().st_ino == written
    places.write_bytes(places.read_bytes()[:-4])
    assert indexed(text).find("TLDEK") == [Place(0, 3)]
