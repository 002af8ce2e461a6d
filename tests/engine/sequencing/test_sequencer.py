"""What the engine makes of simulated spectra: behaviour, not accuracy."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from pyteomics import proforma

from pepladder.chemistry.masses import ISOTOPE_STEP, PROTON
from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import by_spectrum
from pepladder.sequencing.model import shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import IDEAL, ION_TRAP, ORBITRAP, simulate, tryptic_peptides
from pepladder.spectra.spectrum import Spectrum

FULL_LADDER = replace(ORBITRAP, missing=0)
PEPTIDE = "LVNELTEFAK"


@cache
def sequencer(instrument="hcd", **settings):
    resolved = with_defaults(Settings(instrument=instrument, **settings))
    return Sequencer(resolved, shipped_model(instrument))


def spectrum_of(peptidoform, charge=2, conditions=FULL_LADDER):
    return simulate(Peptide.parse(peptidoform), charge, conditions)


def best(spectrum, **settings):
    return sequencer(**settings).sequence(spectrum)[0]


@pytest.mark.parametrize("method", ["auto", "exact", "scored"])
def test_every_method_reads_the_papers_dii(method):
    row = best(spectrum_of("DII", 1, IDEAL), method=method)
    assert (row.sequence, row.method) == ("DLL", "scored" if method == "scored" else "exact")


def test_the_papers_ovalbumin_peptide_is_read_at_unit_resolution():
    peptide = Peptide.parse("GGLEPINFQTAADQAR")
    conditions = replace(ION_TRAP, missing=0, lowest_mz=50)
    rows = [best(simulate(peptide, 2, conditions, seed), instrument="cid") for seed in range(10)]
    # GG weighs the same as N, and at this resolution Q the same as K.
    read = [row.sequence.replace("GG", "N").replace("K", "Q") for row in rows]
    assert read.count("NLEPLNFQTAADQAR") >= 6


def test_the_exact_method_says_why_a_noisy_spectrum_has_no_reading():
    row = best(spectrum_of(PEPTIDE), method="exact")
    assert (row.status, row.reason.partition(":")[0]) == ("skipped", "no feasible path")


@pytest.mark.parametrize("charges", [(), (2, 3), (2,)])
def test_an_unknown_or_wrong_charge_is_found(charges):
    row = best(replace(spectrum_of("HLVDEPQNLLAK", 3), charges=charges))
    assert (row.sequence, row.charge) == ("HLVDEPQNLLAK", 3)


@pytest.mark.parametrize("steps", [-1, 1, 2])
def test_a_precursor_picked_on_the_wrong_isotope_peak_is_corrected(steps):
    spectrum = spectrum_of(PEPTIDE)
    row = best(replace(spectrum, precursor_mz=spectrum.precursor_mz + steps * ISOTOPE_STEP / 2))
    assert (row.sequence, row.isotope_error) == (PEPTIDE, steps)
    assert abs(row.mass_error_ppm) < 6


def test_each_precursor_that_the_file_states_is_tried():
    spectrum = spectrum_of(PEPTIDE)
    others = ((640.1, ()), (spectrum.precursor_mz, (2,)))
    row = best(replace(spectrum, precursor_mz=570.77, charges=(3,), other_precursors=others))
    assert (row.sequence, row.precursor_mz, row.charge) == (PEPTIDE, spectrum.precursor_mz, 2)


def test_an_ion_traps_precursor_mass_is_corrected():
    spectrum = spectrum_of(PEPTIDE, 2, replace(ION_TRAP, missing=0))
    row = best(replace(spectrum, precursor_mz=spectrum.precursor_mz + 0.8), instrument="cid")
    assert row.sequence == PEPTIDE


@pytest.mark.parametrize(
    ("peptidoform", "settings"),
    [
        ("LVNEM[Oxidation]TEFAK", {}),
        ("LVNEC[Carbamidomethyl]TEFAK", {}),
        ("LVNECTEFAK", {"fixed_mod": "none"}),
        ("LVNES[Phospho]TEFAK", {"variable_mod": "Phospho@STY"}),
        ("LVNELTEFAK[Label:13C(6)15N(2)]", {"variable_mod": "Label:13C(6)15N(2)@K"}),
        ("LVNELTEFAK[+8.0142]", {"fixed_mod": "+8.0142@K"}),
        ("[Acetyl]-MVNELTEFAK", {"variable_mod": "Acetyl@N-term"}),
        ("[Gln->pyro-Glu]-QVNELTEFAK", {"variable_mod": "Gln->pyro-Glu@N-term:Q"}),
        ("LVNELTEFAF-[Amidated]", {"variable_mod": "Amidated@C-term", "enzyme": "none"}),
        ("[TMT6plex]-LVNELTEFAK[TMT6plex]", {"fixed_mod": ("TMT6plex@N-term", "TMT6plex@K")}),
    ],
)
def test_modifications_need_no_retraining(peptidoform, settings):
    assert best(spectrum_of(peptidoform), **settings).peptidoform == peptidoform


def test_a_deamidated_n_is_offered_beside_the_d_that_it_equals():
    rows = sequencer(variable_mod="Deamidated@NQ", top=10).sequence(
        spectrum_of("LVN[Deamidated]GLTFAK")
    )
    assert {"LVDGLTFAK", "LVN[Deamidated]GLTFAK"} <= {row.peptidoform for row in rows}


def test_a_phosphopeptide_is_read_when_its_fragments_have_lost_the_phosphate():
    whole = spectrum_of("LVNES[Phospho]TEFAK")
    lost = spectrum_of("LVNES[-18.010565]TEFAK")
    row = best(replace(lost, precursor_mz=whole.precursor_mz), variable_mod="Phospho@STY")
    assert row.peptidoform == "LVNES[Phospho]TEFAK"


def test_a_terminal_modification_never_stands_inside():
    engine = sequencer(variable_mod=("Acetyl@N-term", "Amidated@C-term"), top=50)
    for peptidoform in ("LVNEK[Acetyl]TEFAK", "LVNE[-0.984016]LTEFAK", "[Acetyl]-LVNELTEFAK"):
        for row in engine.sequence(spectrum_of(peptidoform, 2, ORBITRAP)):
            assert "[Acetyl]" not in row.peptidoform.removeprefix("[Acetyl]-")
            assert "[Amidated]" not in row.peptidoform.removesuffix("-[Amidated]")


def test_the_enzyme_decides_an_order_that_no_peak_shows():
    spectrum = spectrum_of("LVNFLTAEK", 2, IDEAL)
    last_cleavage = [Peptide.parse(part).mass + PROTON for part in ("K", "LVNFLTAE")]
    last_cleavage[1] -= 18.010565
    kept = np.abs(spectrum.mz[:, None] - last_cleavage).min(axis=1) > 0.01
    spectrum = replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])

    def odds_of_k(enzyme):
        rows = {
            row.sequence: row.confidence
            for row in sequencer(enzyme=enzyme, top=20).sequence(spectrum)
        }
        return (rows.get("LVNFLTAEK", 0) + 1e-3) / (rows.get("LVNFLTAKE", 0) + 1e-3)

    assert odds_of_k("trypsin") > 5 * odds_of_k("none") > 25 * odds_of_k("gluc")


def test_the_enzyme_is_never_a_filter():
    assert best(spectrum_of("LVKELTEFAY")).sequence == "LVKELTEFAY"


@pytest.mark.parametrize(("method", "conditions"), [("auto", FULL_LADDER), ("exact", IDEAL)])
def test_an_open_modification_is_placed_and_named(method, conditions):
    row = best(spectrum_of("LVNES[Phospho]TEFAK", 2, conditions), open_mod=True, method=method)
    assert (row.peptidoform, row.method) == ("LVNES[+79.9663]TEFAK", "open-mod")
    assert (row.mass_shift, row.mass_shift_site) == (79.9663, "S5")
    assert row.mass_shift_names.split("|")[0] == "Phospho"


def test_a_shift_that_unimod_lacks_is_still_measured():
    label = Peptide.parse("LVNEL[+37.123]TEFAK")
    row = best(simulate(label, 2, FULL_LADDER), open_mod=True)
    masses = [residue.mass for residue in Peptide.parse(row.peptidoform).residues]
    assert masses == pytest.approx([residue.mass for residue in label.residues], abs=0.005)
    assert row.mass_shift_site.endswith("5")
    assert row.mass_shift_names == ""


def test_a_shift_beside_an_unseen_cleavage_is_given_a_stretch():
    spectrum = spectrum_of("LVNES[Phospho]TEFAK", 2, IDEAL)
    between = [Peptide.parse("TEFAK").mass, Peptide.parse("LVNES[Phospho]").mass - 18.010565]
    kept = np.abs(spectrum.mz[:, None] - PROTON - between).min(axis=1) > 0.01
    row = best(
        replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept]), open_mod=True
    )
    assert row.mass_shift_site in ("S5-T6", "T5-S6")


def test_candidates_are_distinct_ranked_and_share_one_probability():
    for peptide in tryptic_peptides(20):
        spectrum = simulate(peptide, 2, replace(ORBITRAP, missing=0.3))
        rows = sequencer(top=10).sequence(spectrum)
        confidences = [row.confidence for row in rows]
        assert rows[0] == best(spectrum)
        assert [row.rank for row in rows] == list(range(1, len(rows) + 1))
        assert len({row.peptidoform for row in rows}) == len(rows)
        assert confidences == sorted(confidences, reverse=True)
        assert sum(confidences) <= 1.001
        for row in rows:
            assert len(row.residue_confidence) == len(row.sequence)
            assert min(row.residue_confidence) >= row.confidence


def test_a_tag_hides_doubtful_residues_and_keeps_the_mass():
    rows = [
        best(simulate(each, 2, replace(ORBITRAP, missing=0.4))) for each in tryptic_peptides(20)
    ]
    assert sum("X[+" in row.tag for row in rows) >= 5
    for row in rows:
        shown = [
            letter
            for letter, _ in proforma.parse(
                row.tag.replace("Carbamidomethyl", "+57").replace("Oxidation", "+16")
            )[0]
            if letter != "X"
        ]
        pairs = zip(row.sequence, row.residue_confidence, strict=True)
        assert shown == [letter for letter, confidence in pairs if confidence >= 0.8]
        as_glycines = Peptide.parse(row.tag.replace("X[", "G[-57.021464]["))
        assert as_glycines.mass == pytest.approx(Peptide.parse(row.peptidoform).mass, abs=1e-3)


def test_the_order_of_peaks_and_earlier_spectra_change_nothing():
    spectrum = spectrum_of(PEPTIDE)
    expected = best(spectrum)
    best(spectrum_of("AAGLHK"))
    mz = np.concatenate([spectrum.mz[::-1], spectrum.mz[:3], [500.5]])
    intensity = np.concatenate([spectrum.intensity[::-1], spectrum.intensity[:3], [0]])
    assert best(replace(spectrum, mz=mz, intensity=intensity.astype(np.float32))) == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"skip_reason": "negative mode"}, "negative mode"),
        ({"precursor_mz": None}, "no precursor"),
        ({"precursor_mz": 50.0}, "precursor too light"),
        ({"precursor_mz": 1e9}, "precursor too heavy"),
        ({"charges": (11,)}, "charge too high"),
        ({"mz": np.array([200.0, 300.0]), "intensity": np.ones(2, np.float32)}, "too few peaks"),
        ({"mz": np.empty(0), "intensity": np.empty(0, np.float32)}, "too few peaks"),
    ],
)
def test_a_spectrum_that_cannot_be_read_gets_one_row_with_the_reason(change, cause):
    (row,) = sequencer(top=5).sequence(replace(spectrum_of(PEPTIDE), **change))
    assert (row.status, row.reason.partition(":")[0]) == ("skipped", cause)


@hypothesis_settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    peaks=st.lists(st.tuples(st.floats(0, 7000), st.floats(0, 2.0**100, width=32)), max_size=60),
    precursor_mz=st.floats(1, 6500),
    charges=st.lists(st.integers(1, 11), max_size=2, unique=True),
    instrument=st.sampled_from(["hcd", "cid"]),
    open_mod=st.booleans(),
)
def test_any_peaks_give_a_well_formed_row(peaks, precursor_mz, charges, instrument, open_mod):
    mz, intensity = np.array(peaks).reshape(-1, 2).T
    spectrum = Spectrum(
        precursor_mz=precursor_mz,
        charges=tuple(charges),
        mz=mz,
        intensity=intensity.astype(np.float32),
    )
    row = best(spectrum, instrument=instrument, open_mod=open_mod)
    if row.status == "skipped":
        assert row.reason
    else:
        assert 0 <= row.confidence <= min(row.residue_confidence) <= 1
        mass = Peptide.parse(row.peptidoform).mass
        assert abs((precursor_mz - PROTON) * row.charge - mass) < 2.6


def test_the_explanation_walks_the_best_peptide_through_the_graph():
    spectrum = spectrum_of(PEPTIDE)
    rows, nodes, edges, path = sequencer().explain(spectrum)
    labels = {(edge.source, edge.target): edge.label for edge in edges}
    assert rows[0] == best(spectrum)
    assert "".join(labels[step] for step in pairwise(path)) == PEPTIDE
    assert not any(nodes[node].complement in path for node in path[1:-1])


def test_a_batch_gives_the_rows_of_its_spectra_one_by_one():
    usual = spectrum_of(PEPTIDE)
    wrong_charge, no_precursor = replace(usual, charges=(3,)), replace(usual, precursor_mz=None)
    spectra = [spectrum_of("SAMPLEDPEPTLDEK", 3), no_precursor, wrong_charge, usual]
    engine = sequencer(top=3)
    rows = engine.sequence_all(spectra)
    assert rows == [row for each in spectra for row in engine.sequence(each)]
    ranks = [[row.rank for row in own] for own in by_spectrum(rows)]
    assert [own[0] for own in ranks] == [1, None, 1, 1]
    assert ranks[0][:2] == [1, 2]
