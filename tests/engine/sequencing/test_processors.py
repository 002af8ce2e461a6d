"""Workers on different processors must build the same tables."""

import os
import subprocess
import sys

import numpy as np
import pytest

DIGEST_OF_TABLES = """
import hashlib
from pepladder.sequencing.graph.links import build_gaps
from pepladder.sequencing.graph.residues import residue_table
from pepladder.sequencing.model import shipped_model
from pepladder.settings import Settings
from pepladder.spectra.mass_error import fragment_accuracy, with_defaults
from pepladder.chemistry.tolerance import Tolerance
digest = hashlib.sha256()
for enzyme in ("trypsin", "lysc", "none"):
    settings = with_defaults(Settings(instrument="hcd", enzyme=enzyme))
    _, table = residue_table(settings, shipped_model("hcd").weights["prior.letters"])
    gaps = build_gaps(table, fragment_accuracy(Tolerance(0.02)))
    digest.update(table.prior.tobytes() + gaps.long.tobytes() + gaps.rest.tobytes())
print(digest.hexdigest())
"""


def test_the_tables_do_not_depend_on_numpys_vector_instructions():
    found = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not found:
        pytest.skip("numpy uses no optional instructions on this processor")
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", DIGEST_OF_TABLES],
            env=os.environ | {"NPY_DISABLE_CPU_FEATURES": disabled},
        )
        for disabled in ("", " ".join(found))
    }
    assert len(digests) == 1
