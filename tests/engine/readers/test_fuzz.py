"""Damaged files give spectra or a clear error: never a traceback, and never a hang."""

import gzip
import math
import os
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pepladder.readers.mzml import numpress
from pepladder.readers.reading import read_spectra
from tests.engine.readers.samples import CLEAN, block, cv, mzml, spectrum, until_error, window

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)

SEEDS = CLEAN | {
    "full mgf": "CHARGE=2+ and 3+\n"
    + block("TITLE=Cmpd 1, +MSn(4), 7.3 min", "PEPMASS=400.69 5 2+", "RTINMINUTES=1", "SCANS=2"),
    "full mzml": mzml(spectrum(scan=cv(1000016, 2.5), isolation=window(400.7, 1)) * 6),
}
TOKENS = [
    *(b"", b"\n", b"\r", b"\n\n", b" ", b"\t", b",", b".", b"=", b"-", b"#", b"\x00", b"\xff"),
    *(b"\x0c", b"\xc2\xa0", b"\xc2\xb2", b"nan", b"inf", b"1e308", b"-1", b"0", b"9" * 5000),
    *(b"BEGIN IONS", b"END IONS", b"\nS ", b"\nZ ", b"<", b'"', b"&x;", b"1002312", b"1002313"),
    *(b"1002314", b"1000521", b"1000574", b"spectrum", b"scan", b"binary", b"peaks"),
]
edits = st.lists(
    st.tuples(st.integers(0, 5000), st.sampled_from(TOKENS) | st.binary(max_size=4)), max_size=6
)


def assert_sound(path):
    spectra, error = until_error(read_spectra(path))
    assert spectra or str(error).startswith("run ")
    assert [s.index for s in spectra] == list(range(len(spectra)))
    for s in spectra:
        assert s.mz.shape == s.intensity.shape
        assert np.isfinite(s.mz).all() and np.isfinite(s.intensity).all()
        assert s.skip_reason or s.precursor_mz > 0
        assert math.isfinite(s.retention_time or 0) and math.isfinite(s.precursor_mz or 0)
        assert all(0 < charge <= 1000 for charge in s.charges)
        assert not {0, 10, 13} & set((s.spectrum_id + s.scan + s.skip_reason).encode())


@pytest.mark.parametrize("name", SEEDS)
@seeded
@given(edits=edits, kept=st.none() | st.floats(0, 1), is_packed=st.booleans())
def test_any_damage_gives_sound_spectra_or_a_clear_error(saved, name, edits, kept, is_packed):
    words = re.findall(rb"[\w.]+|.", SEEDS[name].encode(), re.DOTALL)
    for position, token in edits:
        words[position % len(words)] = token
    data = gzip.compress(b"".join(words)) if is_packed else b"".join(words)
    assert_sound(saved(data if kept is None else data[: int(kept * len(data))]))


@seeded
@given(start=st.sampled_from([b"", b"\x1f\x8b\x08", b"\xff\xfe", b"1 2\n"]), rest=st.binary())
def test_any_bytes_give_sound_spectra_or_a_clear_error(saved, start, rest):
    assert_sound(saved(start + rest))


@seeded
@given(st.lists(st.integers(0, 2**32 - 1) | st.integers(0, 300), max_size=20))
def test_numpress_integers_of_every_length_are_decoded(values):
    digits = "".join(
        f"{8 - len(own):x}{own[::-1]}" for own in (f"{v:x}".lstrip("0") for v in values)
    )
    data = bytes.fromhex(digits + "0" * (len(digits) % 2))
    assert numpress.decode_positive_integers(data).tolist() == values


@seeded
@given(st.binary(max_size=60))
def test_any_bytes_give_numpress_values_or_a_value_error(data):
    with np.errstate(all="ignore"), suppress(ValueError):
        assert len(numpress.decode_linear(data)) <= 2 * len(data)
