import logging
import re
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

import pepladder
from bench.altered import behind_background, phosphorylated, shifted
from pepladder.chemistry.enzymes import CUTS
from pepladder.chemistry.peptide import Peptide
from pepladder.readers.labels import labelled_spectra
from pepladder.readers.reading import read_spectra
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, Survey, survey
from pepladder.runs.survey.curves import fit_curve
from pepladder.runs.survey.digestion import judge_enzyme
from pepladder.runs.survey.sampling import KEPT
from pepladder.sequencing.model import shipped_model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import ION_TRAP, ORBITRAP, simulate, tryptic_peptides, write_example
from tests.shared_data import shared_file


@cache
def real(name):
    return labelled_spectra(shared_file(f"spectra/{name}.mgf.gz"))[0]


def simulated(count=60, conditions=ORBITRAP, respell=str):
    peptides = [Peptide.parse(respell(str(each))) for each in tryptic_peptides(count)]
    return in_order((simulate(each, 2, conditions), each) for each in peptides)


def in_order(labelled):
    return [(replace(each, index=index), label) for index, (each, label) in enumerate(labelled)]


def surveyed(labelled, own_model=None, **settings):
    return survey(Settings(**settings), Sampler.of(each for each, _ in labelled), own_model)


def right(labelled, outcome):
    rows = RunSequencer(outcome).sequence_all([each for each, _ in labelled])
    return sum(
        row.sequence == label.sequence for row, (_, label) in zip(rows, labelled, strict=True)
    )


def labelled_with(label):
    return lambda text: f"[{label}]-" + text.replace("K", f"K[{label}]")


@pytest.mark.parametrize(
    ("name", "instrument"),
    [
        ("runs/velos-hcd-human.mzML.gz", "hcd"),
        ("runs/exploris-hcd-human.mzML.gz", "hcd"),
        ("runs/orbitrap-some-without-precursor.mgf.gz", "hcd"),
        ("runs/qtof-human.mgf.gz", "tof"),
        ("runs/iontrap-ecoli.mgf.gz", "cid"),
        ("spectra/hcd-dev.mgf.gz", "hcd"),
        ("spectra/tof-dev.mgf.gz", "tof"),
        ("spectra/cid-dev.mgf.gz", "cid"),
        ("formats/ms2/crux-toolkit--red_tide.ms2", "hcd"),
        ("cases/starts-with-background.mzML", "hcd"),
    ],
)
def test_an_ordinary_run_gets_its_instrument_from_the_peaks_and_nothing_else(name, instrument):
    spectra = (replace(each, analyzer=None) for each in read_spectra(shared_file(name)))
    outcome = survey(Settings(), Sampler.of(spectra))
    assert outcome.settings == with_defaults(Settings(instrument=instrument))
    assert outcome.warnings == ()


def test_a_named_analyser_is_overruled_only_by_evidence():
    background = [(replace(each, analyzer="tof"), None) for each, _ in behind_background([], 40)]
    assert surveyed(background).settings.instrument == "tof"
    misnamed = [(replace(each, analyzer="ion trap"), label) for each, label in simulated()]
    assert surveyed(misnamed).settings.instrument == "hcd"


def test_each_scan_is_read_by_its_own_analyser():
    orbitrap, trap = simulated(30), simulated(30, ION_TRAP)
    mixed = in_order(pair for pairs in zip(orbitrap, trap, strict=True) for pair in pairs)
    outcome = surveyed(mixed)
    sequencer = RunSequencer(outcome)
    assert [outcome.group_of(each).settings.instrument for each, _ in mixed[:2]] == ["hcd", "cid"]
    assert right(mixed[1::2], outcome) >= 10
    rows = sequencer.sequence_all([each for each, _ in mixed])
    assert rows == [row for each, _ in mixed for row in sequencer.sequence_all([each])]


@pytest.mark.parametrize(
    ("fragments", "precursors"), [((55,), (55,)), ((0,), (-30,)), ((-30, 30), (10, 40))]
)
def test_mass_errors_are_measured_and_cost_no_peptides(fragments, precursors):
    plain = real("hcd-dev")[::4]
    altered = shifted(plain, fragments, precursors)
    outcome = surveyed(altered)
    for point in outcome.mass_errors[5:-5]:
        share = point.at / plain[-1][0].index
        for found, ppm in (
            (point.fragments_correction, fragments),
            (point.precursor_correction, precursors),
        ):
            # The set's sources have offsets of their own, of up to 4 ppm.
            assert found == pytest.approx(ppm[0] + share * (ppm[-1] - ppm[0]), abs=5)
    assert len(outcome.mass_errors) > 50
    assert right(altered, outcome) >= 0.95 * right(plain, Survey.neutral(outcome.settings))


def test_rows_keep_the_stated_precursor_and_give_the_error_that_is_left():
    altered = shifted(simulated(), (20,), (30,))
    sequencer, spectra = RunSequencer(surveyed(altered)), [each for each, _ in altered]
    rows = sequencer.sequence_all(spectra)
    assert [row.precursor_mz for row in rows] == [each.precursor_mz for each in spectra]
    assert abs(np.median([row.mass_error_ppm for row in rows])) < 1
    assert sequencer.explain(spectra[0]).rows[0] == rows[0]


def test_without_recalibration_the_masses_stay_and_the_offset_is_a_warning():
    altered = shifted(simulated(), (15,), (15,))
    outcome = surveyed(altered, recalibrate=False)
    assert RunSequencer(outcome).recalibrated(altered[0][0]) is altered[0][0]
    assert re.search(r"fragments \+1[45]\.\d ppm.*--no-recalibrate", outcome.warnings[0])


def test_scattered_precursors_get_a_wider_tolerance_and_a_hybrid_s_a_tighter_one():
    random = Random(0)
    scattered = [
        (replace(each, precursor_mz=each.precursor_mz * random.gauss(1, 15e-6)), label)
        for each, label in simulated()
    ]
    assert surveyed(scattered).settings.precursor_tol in ("40ppm", "50ppm", "60ppm")
    assert surveyed(real("sources/raw-trap-train")).settings.precursor_tol == "20ppm"


def test_a_curve_bends_only_where_the_points_do():
    rng, x = np.random.default_rng(0), np.arange(200.0)
    noise = np.where(rng.random(200) < 0.15, rng.uniform(-80, 80, 200), rng.normal(0, 3, 200))
    assert not fit_curve(x, noise, 2, 2)
    assert fit_curve(x, noise + 7, 2, 2).ppm == pytest.approx([7], abs=1)
    hill = 20 - abs(x - 100) / 5
    assert fit_curve(x, noise + hill, 2, 2).at(x[5:-5]) == pytest.approx(hill[5:-5], abs=2)


@pytest.mark.parametrize("enzyme", CUTS)
def test_each_enzyme_is_told_from_its_digest(enzyme):
    random, (is_after, letters) = Random(0), CUTS[enzyme]
    protein = random.choices("LLLLLLLAAAAGGGGSSSSEEEEVVVVDDDTTTPPPNNQQFFYYHMWKKKRRR", k=30_000)
    chances = [0.7 * (letter in letters) if letters else 0.1 for letter in protein]
    cut = "".join(
        f"{each} " if random.random() < p else each
        for each, p in zip(protein, chances, strict=True)
    )
    peptides = [each if is_after else each[::-1] for each in cut.split() if 7 <= len(each) <= 20]
    assert judge_enzyme(peptides[:80]) == enzyme


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("hla-dev", {"instrument": "hcd", "enzyme": "none"}),
        ("tmt-dev", {"fixed_mod": ("Carbamidomethyl@C", "TMT6plex@N-term", "TMT6plex@K")}),
        ("skyline-qstar-tof-train", {"fixed_mod": ("Carboxymethyl@C",)}),
        ("mslims-mascot-tof-train", {"fixed_mod": ()}),
    ],
)
def test_the_chemistry_of_real_runs_is_found(name, found):
    settings = surveyed(real(f"sources/{name}")).settings
    assert {key: getattr(settings, key) for key in found} == found


@pytest.mark.parametrize("label", ["TMTpro", "iTRAQ4plex"])
def test_a_label_is_found_without_its_reporter_ions(label):
    outcome = surveyed(simulated(40, respell=labelled_with(label)))
    assert outcome.settings.fixed_mod == ("Carbamidomethyl@C", f"{label}@N-term", f"{label}@K")


def test_reporter_ions_tell_itraq8plex_from_tmtpro():
    reporters = [113.1073, 114.1107, 115.1078, 116.1111, 117.1145]
    labelled = [
        (
            replace(
                each,
                mz=np.append(each.mz, reporters),
                intensity=np.append(each.intensity, [1e5] * 5),
            ),
            label,
        )
        for each, label in simulated(40, respell=labelled_with("iTRAQ8plex"))
    ]
    assert "iTRAQ8plex@K" in surveyed(labelled).settings.fixed_mod


def test_phosphorylation_is_used_where_it_is_common():
    outcome = surveyed(phosphorylated(real("hcd-dev")[::5]))
    assert outcome.settings.variable_mod == ("Oxidation@M", "Phospho@STY")


def test_heavy_residues_are_variable_beside_light_ones_and_otherwise_fixed():
    rules = {"Label:13C(6)15N(2)@K", "Label:13C(6)15N(4)@R"}
    heavy = simulated(respell=lambda text: text + {"K": "[+8.0142]", "R": "[+10.0083]"}[text[-1]])
    assert rules < set(surveyed(heavy).settings.fixed_mod)
    assert rules < set(surveyed(in_order(heavy + simulated())).settings.variable_mod)


@pytest.mark.parametrize(
    ("given", "respell", "advice"),
    [
        ({"enzyme": "gluc"}, str, "--enzyme trypsin"),
        ({"fixed_mod": ()}, str, "--fixed-mod Carbamidomethyl@C"),
        (
            {"fixed_mod": ("Carbamidomethyl@C",)},
            lambda text: text.replace("[Carbamidomethyl]", ""),
            "--fixed-mod none",
        ),
        ({"fixed_mod": ("Carbamidomethyl@C",)}, labelled_with("TMTpro"), "--fixed-mod TMTpro@K"),
        (
            {"fixed_mod": ("Carbamidomethyl@C", "TMTpro@N-term")},
            str,
            "--fixed-mod Carbamidomethyl@C",
        ),
        (
            {"variable_mod": ()},
            lambda text: text.replace("S", "S[Phospho]"),
            "--variable-mod Phospho@STY",
        ),
        ({"instrument": "cid"}, str, "--instrument hcd"),
        ({"precursor_tol": "0.5ppm"}, str, "--precursor-tol 20ppm"),
    ],
)
def test_a_setting_is_obeyed_and_a_warning_names_the_one_to_use(given, respell, advice):
    outcome = surveyed(simulated(80, respell=respell), **given)
    assert {key: getattr(outcome.settings, key) for key in given} == given
    (warning,) = outcome.warnings
    assert warning.endswith(advice)


def test_an_own_model_and_a_wide_tolerance_each_name_the_instrument():
    assert surveyed(simulated(5, ION_TRAP), shipped_model("hcd")).settings.instrument == "hcd"
    assert surveyed([], fragment_tol="0.6Da").settings.instrument == "cid"


def test_with_too_little_evidence_the_defaults_stand_and_it_says_so():
    outcome = surveyed(behind_background([], 50), instrument="hcd")
    assert outcome.settings == with_defaults(Settings(instrument="hcd"))
    assert "the defaults stand" in outcome.findings[-1]
    assert not outcome.groups[0].recalibration.fragments


def test_peptides_are_found_behind_any_amount_of_background():
    labelled = behind_background(shifted(simulated(150), (25,), (25,)), 3 * KEPT)
    outcome = surveyed([(replace(each, analyzer=None), label) for each, label in labelled])
    assert outcome.settings.instrument == "hcd"
    assert outcome.mass_errors[-1].fragments_correction == pytest.approx(25, abs=2)


def test_the_sample_is_bounded_and_spread_over_the_run_and_its_cycle():
    ((spectrum, _),) = simulated(1)
    sampler = Sampler.of(replace(spectrum, index=index) for index in range(8 * KEPT))
    indices = np.array([each.index for each in sampler.sample("orbitrap")])
    assert len(indices) == KEPT
    for parts in (indices // KEPT, indices % 8):
        assert np.bincount(parts) == pytest.approx([KEPT / 8] * 8, rel=0.2)


def test_dia_and_mobility_slices_get_a_warning_and_a_targeted_run_does_not():
    def warnings(change):
        spectra = [(replace(each, **change(each.index)), None) for each, _ in simulated(30)]
        return " ".join(surveyed(spectra).warnings)

    assert "DIA" in warnings(lambda n: {"precursor_mz": 412.437 + 25.011 * (n % 8)})
    assert "DIA" in warnings(lambda n: {"skip_reason": "DIA window: 25 m/z wide"})
    assert not warnings(lambda n: {"precursor_mz": 412.437 + 3.71 * (n % 8) ** 2})
    advice = warnings(
        lambda n: {"precursor_mz": 500.3 + n // 10, "spectrum_id": f"frame=2 scan={n}"}
    )
    assert "--combineIonMobilitySpectra" in advice and "scanSumming" in advice


def test_a_survey_is_stored_whole_and_does_not_depend_on_the_effort():
    altered = shifted(simulated(), (0, 30), (-20,))
    outcome = surveyed(altered)
    assert Survey.from_json(outcome.to_json()) == outcome
    other = surveyed(altered, effort="thorough", top=3, method="scored")
    assert (other.findings, other.mass_errors) == (outcome.findings, outcome.mass_errors)
    with pytest.raises(pepladder.PepladderError, match="later release"):
        Survey.from_json(outcome.to_json().replace('"version":1', '"version":2'))


def test_the_library_gives_the_survey_and_logs_its_warnings(tmp_path, caplog):
    write_example(tmp_path / "run.mgf", 30)
    settings = Settings(enzyme="aspn")
    (warning,) = pepladder.survey_file(tmp_path / "run.mgf", settings).warnings
    with caplog.at_level(logging.WARNING, "pepladder"):
        list(pepladder.sequence(tmp_path / "run.mgf", settings))
    assert caplog.messages == [f"run.mgf: {warning}"]
