"""The first tests spell out format 1. What users have stored must open in every release."""

import struct
import zlib
from dataclasses import fields

import numpy as np
import pytest

from pepladder.results.rows import Row
from pepladder.spectra.spectrum import Spectrum
from pepladder_models.errors import DeploymentError
from pepladder_models.state.tally import Tally
from pepladder_models.storage import packing
from pepladder_models.storage.keys import pack_keys


def test_rows_stored_with_fewer_columns_still_open():
    group = zlib.compress(b'[["a.mgf",4,"t","5",1.5,null,2,"sequenced",[0.5,1.0]]]')
    header = (
        b'{"columns":["file","index","spectrum_id","scan","retention_time","precursor_mz",'
        b'"charge","status","residue_confidence"],"group_size":25,"bytes":[%d]}' % len(group)
    )
    row = Row("a.mgf", 4, "t", "5", 1.5, None, 2, "sequenced", residue_confidence=(0.5, 1.0))
    block = packing.RowBlock(struct.pack("<BI", 1, len(header)) + header + group)
    assert block.at([0]) == list(block.from_spectrum(4)) == [row]


def test_spectra_stored_with_fewer_fields_still_open():
    header = b'{"fields":["index","charges"],"spectra":[[7,[2]]],"mz":[2],"intensity":[2]}'
    blob = struct.pack(f"<BI{len(header)}s2d2f", 1, len(header), header, 100.5, 200.25, 3, 4)
    (spectrum,) = packing.unpack_spectra(blob)
    assert (spectrum.index, spectrum.charges) == (7, (2,))
    assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == ([100.5, 200.25], [3, 4])


def test_a_stored_tally_keeps_its_meaning():
    """Its layout follows from constants, one of them the engine's, that must not drift."""
    counts = np.zeros(10_001 + 1720, "<u4")  # each confidence, then the cells of mass error
    counts[[9_700, 10_001 + 885]] = 2
    blob = b"\x01" + zlib.compress(counts.tobytes()) + b"\x01" + zlib.compress(b'{"no peaks":3}')
    row = Row(
        "", 0, "", "", None, None, 2, "sequenced", "", 1, confidence=0.97, mass_error_ppm=2.55
    )
    stored, counted = Tally.unpack(blob), Tally.of([row, row])
    assert stored.confidences.keys() == counted.confidences.keys() == {0}
    assert stored.confidences[0].tolist() == counted.confidences[0].tolist()
    assert stored.errors.tolist() == counted.errors.tolist()
    assert stored.causes == {"no peaks": 3}


def test_the_stored_keys_are_those_that_old_jobs_have():
    """A new sort key needs a migration, or older jobs could not be sorted by it.

    `match` is read only for jobs that have matches, which no older job does.
    """
    row = Row("", 0, "", "", 1.5, 500, 2, "sequenced", "", 1, "", "PIK", 0.5, mass_error_ppm=-3)
    numbers = {
        "rank": 1,
        "confidence": 0.5,
        "retention_time": 1.5,
        "precursor_mz": 500,
        "charge": 2,
        "mass_error_ppm": -3,
    }
    stored = {name: struct.pack("<Bf", 1, number) for name, number in numbers.items()}
    assert pack_keys([row]) == stored | {"sequence": b"\x01PLK\n", "list": b"\x01\x00"}


def test_every_float_comes_back_to_the_last_bit():
    floats = np.random.default_rng(0).integers(0, 2**63, 2000).view(np.float64).tolist()
    floats += [2.0, -0.0, 1e22, float("inf"), float("nan")]
    rows = [Row("a.mgf", 0, "", "", number, None, 2, "skipped") for number in floats]
    assert repr(list(packing.RowBlock(packing.pack_rows(rows)).from_spectrum(0))) == repr(rows)


def test_every_field_of_a_spectrum_comes_back():
    others = ((600.5, (2, 3)), (700.25, ()))
    spectrum = Spectrum(3, "id", "7", 1.5, 500.5, (2,), other_precursors=others, analyzer="tof")
    (back,) = packing.unpack_spectra(packing.pack_spectra([spectrum]))
    for field in fields(Spectrum):
        assert repr(getattr(back, field.name)) == repr(getattr(spectrum, field.name))


def test_a_spectrum_with_a_later_release_s_field_is_refused():
    header = b'{"fields":["index","colour"],"spectra":[[7,1]],"mz":[0],"intensity":[0]}'
    with pytest.raises(DeploymentError, match="later release"):
        packing.unpack_spectra(struct.pack("<BI", 1, len(header)) + header)


@pytest.mark.parametrize("unpack", [packing.RowBlock, packing.unpack_spectra])
def test_a_later_format_is_refused(unpack):
    with pytest.raises(DeploymentError, match="later release"):
        unpack(b"\x02anything")
