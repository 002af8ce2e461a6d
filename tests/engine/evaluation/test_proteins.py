"""Real spectra, with their peptides planted among the yeast proteins."""

import re
from pathlib import Path

import pytest

from bench import accuracy, proteins
from tests.shared_data import shared_file

DOCS = Path(__file__).parents[3] / "docs/accuracy.md"


@pytest.mark.parametrize(
    ("title", "changes", "match", "floor"),
    [
        ("Planted", 0, "exact", 0.928),
        ("With one substitution", 1, "variant", 0.751),
        ("Left out", None, "none", 0.441),
    ],
)
def test_recall_is_as_documented_and_the_fdr_holds(title, changes, match, floor, tmp_path):
    data = shared_file("proteins").parent
    labelled = accuracy.read_set(data, "bacteria-dev")
    found = proteins.answers(
        labelled, proteins.planted_index(data, labelled, changes, tmp_path / "index")
    )
    stated = float(re.search(rf"^\| {title} \| \S+ \| (\S+) \|", DOCS.read_text(), re.MULTILINE)[1])
    recall = sum(is_right and row.match == match for row, is_right in found) / len(found)
    assert recall >= floor
    assert recall == pytest.approx(stated, abs=0.005)
    wrong, kept = proteins.wrong_of_kept(found, 0.05)
    assert kept > 100
    assert wrong <= 0.08 * kept
