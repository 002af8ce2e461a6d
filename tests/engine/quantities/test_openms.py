import shutil

import numpy as np
import pytest

import pepladder
from bench import quantities
from tests.shared_data import shared_file

pytestmark = pytest.mark.skipif(
    not shutil.which("IsobaricAnalyzer"), reason="OpenMS (Debian's topp) is not installed"
)


def test_a_real_tmt_run_has_the_areas_and_reporter_ions_that_openms_finds(tmp_path):
    run = shared_file(quantities.TMT)
    rows, mzml = list(pepladder.sequence(run)), quantities.as_mzml(run, tmp_path)
    areas = quantities.log_areas(rows, mzml)
    assert np.isfinite(areas).all(axis=1).sum() > 50
    assert quantities.correlation(areas) >= 0.95
    ours, theirs = quantities.reporter_pairs(rows, mzml).T
    assert np.count_nonzero(ours) > 1400
    assert ours == pytest.approx(theirs, rel=0.02)
