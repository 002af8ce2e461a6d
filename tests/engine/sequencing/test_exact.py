from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.sequencing.exact import ExactSolver
from pepladder.spectra.simulate import IDEAL, simulate, tryptic_peptides
from tests.engine.solvers.small_graphs import seeded

KNOWN = {"M": 15.994915, "S": 79.966331}


@cache
def solver(fragment="0.02Da", precursor="20ppm", fixed=("Carbamidomethyl@C",), variable=()):
    residues, places = zip(*build_residues(fixed, variable), strict=True)
    known = [(i, KNOWN[each.letter]) for i, each in enumerate(residues) if each.letter in KNOWN]
    tolerances = Tolerance.parse(fragment), Tolerance.parse(precursor)
    return ExactSolver([each.mass for each in residues], places, *tolerances, known), residues


def read(mz, mass, open_mod=False, limit=1, **settings):
    """The solutions as (text, shift, segment), and the reason."""
    exact, residues = solver(**settings)
    solutions, reason = exact.solve(mz, mass, open_mod, limit)
    texts = ["".join(str(residues[index]) for index in each.residues) for each in solutions]
    return [(text, *each[1:]) for text, each in zip(texts, solutions, strict=True)], reason


def ladder(text, without=()):
    """The b and y ions of all cleavages but some, and the peptide's mass."""
    peptide = Peptide.parse(text)
    prefixes = np.cumsum([residue.mass for residue in peptide.residues])[:-1]
    prefixes = np.delete(prefixes, [site - 1 for site in without])
    return np.append(prefixes, peptide.mass - prefixes) + PROTON, peptide.mass


def best(text, without=(), **options):
    return read(*ladder(text, without), **options)[0][0]


@pytest.mark.parametrize(
    "mz",
    [
        [116.034, 229.118, 132.102, 245.186],
        [116.034, 229.118],
        [132.102, 245.186],
        [116.034, 132.102],
        [116.034, 229.118, 132.102, 245.186, 342.202, 360.213],
    ],
)
def test_the_papers_dii_is_read_from_any_ions_that_show_both_cleavages(mz):
    assert read(mz, 359.2056) == ([("DLL", None, None)], "")


@pytest.mark.parametrize("precursor", ["20ppm", "2Da"])
def test_full_ladders_with_mass_errors_are_read_back(precursor):
    for peptide in tryptic_peptides(120, seed=1):
        spectrum = simulate(peptide, 2, replace(IDEAL, error_ppm=2))
        mass = peptide.mass + (0.7 if precursor == "2Da" else 0.004)
        [(text, _, _)], _ = read(spectrum.mz, mass, precursor=precursor)
        assert text == str(peptide)


def test_longer_readings_follow_the_shortest():
    solutions, _ = read(*ladder("ANLK"), limit=10)
    assert [text for text, _, _ in solutions] == ["ANLK", "AGGLK"]


def test_a_missing_cleavage_gives_both_orders():
    solutions, _ = read(*ladder("PEPTLDEK", without=[4]), limit=10)
    assert {"PEPTLDEK", "PEPLTDEK"} <= {text for text, _, _ in solutions}


def test_a_b_ion_that_falls_on_a_y_ion_does_not_hide_the_peptide():
    # b2 of FA.. and y2 of ..LS differ by 0.02 Da, so the four peaks become one pair of nodes.
    assert best("FAVEWLS")[0] == "FAVEWLS"


@pytest.mark.parametrize("error", [-0.7, 0.7])
def test_complements_at_the_middle_are_merged_despite_a_precursor_error(error):
    mz, mass = ladder("VMDEGVMLNQYPK")  # b7 and y6 are 0.1 Da apart
    assert read(mz, mass + error, precursor="2Da")[0] == [("VMDEGVMLNQYPK", None, None)]


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("pepladder.sequencing.exact.spelling.MAX_STEPS", 20)
    solutions, reason = read(*ladder("TEPMWLDR"))
    assert solutions == []
    assert reason.startswith("too many feasible paths: ")


def test_terminal_modifications_stand_only_at_their_end():
    acetyl = {"variable": ("+42.0106@N-term",)}
    assert best("[+42.0106]-PEPTLDEK", **acetyl)[0] == "[+42.0106]-PEPTLDEK"
    assert read(*ladder("PEP[+42.0106]TLDEK"), **acetyl)[0] == []
    labelled = {"fixed": ("+229.1629@N-term", "-0.984@C-term")}
    assert best("[+229.1629]-PEWK-[-0.984]", **labelled)[0] == "[+229.1629]-PEWK-[-0.9840]"
    assert read(*ladder("PEWK"), **labelled)[0] == []


SMALL_ALPHABET = np.array([RESIDUE_MASSES[letter] for letter in "GANQK"])


@cache
def small_solver(fragment, precursor):
    return ExactSolver(SMALL_ALPHABET.tolist(), [(True,) * 3] * 5, fragment, precursor)


@cache
def every_string(length):
    strings = np.array(list(product(range(5), repeat=length)))
    return strings, np.cumsum(SMALL_ALPHABET[strings], axis=1)


@seeded(250)
@given(
    st.lists(st.integers(0, 4), min_size=2, max_size=4),
    st.integers(0, 2**32),
    st.sampled_from([Tolerance(ppm=20), Tolerance(0.02), Tolerance(0.5)]),
    st.sampled_from([Tolerance(ppm=20), Tolerance(0.05), Tolerance(3.0)]),
)
def test_readings_are_all_the_peptides_that_fit_shortest_first(truth, seed, fragment, precursor):
    random = np.random.default_rng(seed)
    *prefixes, mass = np.cumsum(SMALL_ALPHABET[truth])
    mass += WATER
    mz = np.append(prefixes, mass - np.array(prefixes)) + PROTON
    mz = random.choice(mz, random.integers(1, len(mz) + 1), replace=False)
    mz += random.uniform(-1.1, 1.1, len(mz)) * fragment.at(mz)
    mass += random.uniform(-1.1, 1.1) * precursor.at(mass)
    expected = []
    for length in range(2, 9):
        strings, sums = every_string(length)
        near = np.abs(sums[:, -1] + WATER - mass) <= precursor.at(mass)
        strings, sums = strings[near], sums[near]
        ions = np.hstack([sums[:, :-1], sums[:, -1:] + WATER - sums[:, :-1]]) + PROTON
        fits = (np.abs(ions[:, :, None] - mz) <= fragment.at(mz)).any(axis=1).all(axis=1)
        expected += map(tuple, strings[fits].tolist())
    exact = small_solver(fragment, precursor)
    solutions, reason = exact.solve(mz, mass, limit=2000)
    assert {each.residues for each in solutions if len(each.residues) < 9} == set(expected)
    assert [len(each.residues) for each in solutions[: len(expected)]] == list(map(len, expected))
    assert bool(reason) != bool(solutions)
    first = exact.solve(mz, mass, limit=1).solutions
    assert [len(each.residues) for each in first] == list(map(len, expected[:1]))


def test_the_fewest_residues_come_first_among_very_many_solutions():
    text = "WYFHWRYFWEHYFWRYHFWEYFHWRYFWEHYK"
    mz, mass = ladder(text, without=range(1, len(text), 2))
    solutions, _ = read(mz, mass, limit=50, fragment="0.5Da", precursor="1Da")
    lengths = [len(Peptide.parse(each).residues) for each, _, _ in solutions]
    assert len(lengths) == 50
    assert lengths == sorted(lengths)
    assert lengths[-1] <= len(text)


@pytest.mark.parametrize("site", range(8))
@pytest.mark.parametrize("letter", KNOWN)
def test_a_known_shift_is_placed_on_its_residue(letter, site):
    head, tail = "TEPWLDR"[:site], "TEPWLDR"[site:]
    mz, mass = ladder(f"{head}{letter}[{KNOWN[letter]:+}]{tail}")
    found = read(mz, mass, open_mod=True, fragment="5ppm", precursor="5ppm")[0][0]
    assert read(mz, mass)[0] == []
    assert found == (head + letter + tail, KNOWN[letter], (site, site))


@pytest.mark.parametrize("precursor", ["20ppm", "2Da"])
def test_phosphoserine_is_found_in_ladders_with_mass_errors(precursor):
    for site, peptide in enumerate(tryptic_peptides(40, seed=2)):
        parts, site = list(map(str, peptide.residues)), site % 7
        head, tail = "".join(parts[:site]), "".join(parts[site:])
        modified = Peptide.parse(f"{head}S[+79.966331]{tail}")
        mz = simulate(modified, 2, replace(IDEAL, error_ppm=2)).mz
        solutions, _ = read(mz, modified.mass + 0.003, open_mod=True, precursor=precursor)
        assert solutions == [(f"{head}S{tail}", KNOWN["S"], (site, site))]


def test_oxidised_m_is_found_though_f_fits_its_edge():
    assert best("TEPM[+15.994915]WLDR", open_mod=True) == ("TEPMWLDR", KNOWN["M"], (3, 3))


def test_a_shift_beside_a_missing_cleavage_gets_a_stretch():
    text, shift, segment = best("TEPS[+79.966331]VLDR", without=[4], open_mod=True)
    assert (text in ("TEPSVLDR", "TEPVSLDR"), shift, segment) == (True, KNOWN["S"], (3, 4))


def test_an_unknown_shift_is_measured_from_the_fragments():
    mz, mass = ladder("TEPW[+33.333]LDR")
    [(text, shift, segment)], _ = read(mz, mass + 0.4, open_mod=True, precursor="1Da")
    assert (text, segment) == ("TEPWLDR", (3, 3))
    assert shift == pytest.approx(33.333, abs=1e-4)


def test_open_mod_leaves_a_plain_reading_alone():
    assert best("TEPMWLDR", open_mod=True) == ("TEPMWLDR", None, None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda mz, mass: (mz, 1e9), "not a peptide of up to 6000 Da"),
        (lambda mz, mass: ([], mass), "no fragment peaks"),
        (lambda mz, mass: ([*mz, 2000.5], mass), "m/z 2000.5000 cannot be a b or y ion"),
        (lambda mz, mass: ([*mz, np.nan], mass), "cannot be a b or y ion"),
        (lambda mz, mass: ([*mz, 250.5], mass), "break at the peak at m/z 250.5000"),
        (lambda mz, mass: (np.arange(100, 900, 3.3), mass), "243 peaks are more than"),
        (lambda mz, mass: (mz[:2], mass + 900), "do not meet"),
        (lambda mz, mass: (mz[:7], mass + 0.03), "no one peptide fits"),
    ],
)
def test_a_spectrum_without_a_reading_says_why(change, words):
    solutions, reason = read(*change(*ladder("TEPMWLDR")))
    assert solutions == []
    assert reason.startswith("no feasible path: ")
    assert words in reason
