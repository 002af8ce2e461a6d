import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from pepladder.errors import CacheError, InputError
from pepladder.proteins import index as index_module
from pepladder.proteins.index import Place
from pepladder.proteins.index_cache import index_files
from pepladder.proteins.places import Site, sites_of
from tests.service.small_machines import on_small_disk, write_proteins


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
    assert sites_of(index, "PEPSIDEK", "T4S", "none") == [Site("a", 3, 10, "K", "-", "PEPTIDEK", 0)]
    assert sites_of(index, "PEPSIDEK", "", "none") == []


def test_an_index_is_built_once_and_again_if_it_is_damaged(indexed):
    text = ">a\nPEPTIDEK\n"
    places = indexed(text).folder / "places.npy"
    written = places.stat().st_ino
    assert pickle.loads(pickle.dumps(indexed(text))).find("TLDEK") == [Place(0, 3)]
    assert places.stat().st_ino == written
    places.write_bytes(places.read_bytes()[:-4])
    assert indexed(text).find("TLDEK") == [Place(0, 3)]


def test_a_read_error_that_may_pass_costs_no_index(indexed):
    text = ">a\nPEPTIDEK\n"
    places = indexed(text).folder / "places.npy"
    kept = places.rename(places.with_name("kept"))
    places.symlink_to(places)
    with pytest.raises(CacheError, match="symbolic links"):
        indexed(text)
    kept.replace(places)
    assert indexed(text).find("TLDEK") == [Place(0, 3)]


def test_the_limit_itself_is_within_the_limit(indexed, monkeypatch):
    monkeypatch.setattr(index_module, "MAX_RESIDUES", 15)
    assert indexed(">a\nPEPTIDEK\n>rev_a\nKEDITPEP\n>b\nSAMPLER\n").residues == 15
    with pytest.raises(InputError, match="over 15 residues"):
        indexed(">a\nPEPTIDEK\n>b\nSAMPLERS\n")


def test_of_four_processes_that_need_an_index_one_builds_it(tmp_path, monkeypatch):
    script = """
import time
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index_cache import cached_index
def read():
    print("built", flush=True)
    time.sleep(0.5)
    return [Protein("a", "", "PEPTIDEK")]
print(flush=True), input()
assert cached_index(["0"], read).find("TLDEK")
"""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(4)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
        process.stdin.flush()
    assert b"".join(process.communicate()[0] for process in processes) == b"built\n"
    assert [process.returncode for process in processes] == [0] * 4


def test_stale_indexes_make_room_before_a_build(tmp_path, monkeypatch):
    script = """
import sys
from pathlib import Path
from pepladder.proteins.index_cache import index_files
for path in sys.argv[1:]:
    home = index_files([Path(path)]).folder.parent
    print(len(list(home.glob("[!.]*"))), end=" ")
"""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "small"))
    files = [write_proteins(tmp_path / f"{seed}.fasta", 2000, seed) for seed in range(4)]
    command = [*on_small_disk(tmp_path / "small", "30m"), sys.executable, "-c", script, *files]
    assert subprocess.check_output(command) == b"1 2 2 2 "  # each takes 13 MB
