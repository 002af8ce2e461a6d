"""Which mass errors are corrected, on made-up measurements."""

import numpy as np
import pytest

from pepladder.runs.survey.calibration import Errors, fit_mass_error


def fitted(first_ppm, last_ppm):
    """Over an hour, with the scatter of an Orbitrap's precursors."""
    rng = np.random.default_rng(0)
    ppm = np.linspace(first_ppm, last_ppm, 600) + rng.normal(0, 1.5, 600)
    errors = Errors(np.arange(600), np.linspace(0, 3600, 600), rng.uniform(400, 1200, 600), ppm)
    return fit_mass_error(errors, "hcd").by_clock.at([0, 3600]).tolist()


@pytest.mark.parametrize("ends", [(2.5, 7.5), (-2.5, 2.5), (10, -10)])
def test_a_drift_whose_ends_stray_by_over_2_ppm_is_followed(ends):
    assert fitted(*ends) == pytest.approx(ends, abs=0.6)


def test_a_smaller_drift_is_an_offset_or_nothing():
    first, last = fitted(4, 6)
    assert first == last == pytest.approx(5, abs=0.3)
    assert fitted(-1, 1) == [0, 0]
