import numpy as np
import pytest

from bench.simulated_runs import Eluting
from pepladder.chemistry.peptide import Peptide
from pepladder.sequencing.graph.envelope import weigh_envelopes

HYPOTHESES = [(charge, step) for charge in (1, 2, 3, 4) for step in (-1, 0, 1, 2)]


def weighed(peaks, precursor_mz):
    logs = np.full(len(HYPOTHESES), -np.log(len(HYPOTHESES)))
    charges, steps = np.array(HYPOTHESES, np.int32).T.copy()
    weigh_envelopes(np.array(peaks), precursor_mz, charges, steps, logs)
    return np.exp(logs)


@pytest.mark.parametrize(("charge", "step"), [(2, 0), (2, 1), (3, 2), (4, 1)])
def test_a_simulated_envelope_favours_its_charge_and_step_but_rules_nothing_out(charge, step):
    peaks = list(Eluting(Peptide.parse("LVSEAGDTYFPNAELK"), 1e8, 0, charge=charge).envelope(0))
    found = weighed(peaks, peaks[step][0])
    assert HYPOTHESES[found.argmax()] == (charge, step)
    assert found.sum() == pytest.approx(1)
    assert found.max() / found.min() < 15


def test_peaks_that_are_no_envelope_say_nothing():
    assert np.ptp(weighed([(900.3, 1e5), (901.1, 1e5)], 900.0)) == 0
