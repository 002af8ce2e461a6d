"""Chemistry that looks like mutation. Real spectra, most of them with simulated modifications."""

import pytest

import pepladder
from pepladder.chemistry.peptide import Peptide
from tests.shared_data import shared_file


def rows_of(run, fasta, **settings):
    fasta = shared_file(f"cases/proteins/{fasta}.fasta")
    run = shared_file(f"cases/proteins/{run}.mgf")
    return list(pepladder.sequence(run, pepladder.Settings(fasta=fasta, **settings)))


def is_right(row):
    truth, read = Peptide.parse(row.spectrum_id.split()[-1]), Peptide.parse(row.peptidoform)
    masses = [pytest.approx(each.mass, abs=0.005) for each in truth.residues]
    return row.match == "exact" and [each.mass for each in read.residues] == masses


@pytest.mark.parametrize(
    ("run", "fasta", "settings", "kind", "fewest", "name"),
    [
        ("deamidated", "planted", {}, "deamidated", 12, "N[Deamidated]"),
        ("carbamylated", "planted", {}, "carbamylated", 6, "[Carbamyl]-A"),
        ("glycated", "planted", {"open_mod": True}, "glycated", 24, "K[Hex]"),
        # One of the 32 has no right tag, with or without its label.
        ("dimethyl-duplex", "planted", {}, "heavy", 31, "[Dimethyl:2H(4)]-"),
        ("tmt-silac", "tmt", {}, "heavyK", 8, "K[Label:13C(6)15N(2)+TMT6plex]"),
    ],
)
def test_the_modification_is_named(run, fasta, settings, kind, fewest, name):
    rows = rows_of(run, fasta, **settings)
    own = [row for row in rows if kind in row.spectrum_id.split()]
    assert sum(is_right(row) and name in row.peptidoform for row in own) >= fewest
    assert not [row for row in rows if row.match == "variant" and row.confidence > 0.1]


def test_a_proteins_acetylated_start_is_no_variant():
    rows = rows_of("protein-n-terminus", "protein-n-terminus")
    assert all(map(is_right, rows))
    assert any(row.peptidoform.startswith("[Acetyl]-SASAQ") for row in rows)
