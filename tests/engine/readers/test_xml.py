"""mzML and mzXML."""

import base64
import zlib

import pytest

from pepladder.errors import TruncatedInputError
from tests.engine.readers.samples import (
    ARRAYS,
    CLEAN,
    INTENSITY,
    MZ,
    array,
    cv,
    encoded,
    facts,
    mzml,
    mzxml,
    spectrum,
    window,
    xml_scan,
)

# MZ and INTENSITY as pynumpress 0.1.5 encodes them.
LINEAR = "QS6EgAAAAABwuMQIAN51EKBb6SoPyC6gsShKAlQ8"
PIC = "elDXbhMIoWYjdg=="
SLOF = "QK9AAAAAAAB4JcZ2qDWNyW89aB4="
NO_CHARGE = cv(1000744, 400.69)


def deflated(text):
    return base64.b64encode(zlib.compress(base64.b64decode(text))).decode()


def with_arrays(mz, intensity):
    return mzml(spectrum(arrays=array(1000514, *mz) + array(1000515, *intensity)))


@pytest.mark.parametrize(
    ("mz", "intensity"),
    [
        ((encoded(MZ, "<f4"), 1000521), (encoded(INTENSITY, "<f4"), 1000521)),
        ((encoded(MZ, is_zlib=True), 1000523, 1000574), (encoded(INTENSITY, "<i4"), 1000519)),
        (("\n  ".join(encoded(MZ)), 1000523), (encoded(INTENSITY, "<i8"), 1000522)),
        ((LINEAR, 1000523, 1002312), (PIC, 1000523, 1002313)),
        ((deflated(LINEAR), 1002746), (deflated(SLOF), 1002748)),
        ((deflated(LINEAR), 1002312, 1000574), (SLOF, 1002314)),
    ],
)
def test_every_array_encoding_gives_the_same_peaks(read, mz, intensity):
    (found,) = read(with_arrays(mz, intensity))
    assert found.mz == pytest.approx(MZ, abs=1e-4)
    assert found.intensity == pytest.approx(INTENSITY, rel=1e-3)


def test_only_ms2_gets_rows(read):
    levels = [1, 2, 3, 2]
    spectra = read(mzml(*(spectrum(number, level) for number, level in enumerate(levels, 1))))
    assert [(s.index, s.spectrum_id, s.scan) for s in spectra] == [
        (0, "controllerType=0 scan=2", "2"),
        (1, "controllerType=0 scan=4", "4"),
    ]


def test_a_wrong_index_and_other_arrays_change_nothing(read):
    mobility = array(1002816, encoded([0.7] * 6))
    body = mzml(*(spectrum(n, arrays=mobility + ARRAYS + mobility) for n in (1, 2)))
    index = '<indexList><index name="spectrum"><offset idRef="x">3</offset></index></indexList>'
    text = f"<indexedmzML>{body.partition('?>')[2]}{index}</indexedmzML>"
    assert facts(read(text)) == facts(read(CLEAN["mzml"]))


def test_terms_may_come_from_param_groups(read):
    groups = {"ms2": cv(1000511, 2) + cv(1000128), "mz": cv(1000514) + cv(1000523)}
    header = "".join(
        f'<referenceableParamGroup id="{name}">{terms}</referenceableParamGroup>'
        for name, terms in groups.items()
    )
    arrays = ARRAYS.replace(groups["mz"], '<referenceableParamGroupRef ref="mz"/>')
    entry = spectrum(level=None, head='<referenceableParamGroupRef ref="ms2"/>', arrays=arrays)
    (found,) = read(mzml(entry, header=header))
    assert (found.mz.tolist(), found.is_profile) == (MZ, True)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [('unitAccession="UO:0000031"', 150), ('unitName="minute"', 150), ('unitName="second"', 2.5)],
)
def test_times_come_in_seconds(read, unit, seconds):
    assert read(mzml(spectrum(scan=cv(1000016, 2.5, unit))))[0].retention_time == seconds


def test_possible_charges_are_offered_where_none_is_stated(read):
    possible = NO_CHARGE + cv(1000633, 2) + cv(1000633, 3)
    spectra = read(mzml(*(spectrum(ion=possible + cv(1000041, z)) for z in (0, 4))))
    assert [s.charges for s in spectra] == [(2, 3), (4,)]


def test_the_isolation_target_stands_in_for_a_missing_selected_ion(read):
    assert read(mzml(spectrum(ion="", isolation=window(400.7, 1))))[0].precursor_mz == 400.7


def test_the_scan_filter_knows_the_analyzer_better_than_the_header(read):
    header = f'<instrumentConfiguration id="IC">{cv(1000484)}</instrumentConfiguration>'
    scan_filter = "ITMS + c NSI d Full ms2 400.69@cid35.00"
    scans = [
        "",
        cv(1000512, scan_filter),
        f'<userParam name="filter string" value="{scan_filter}"/>',
    ]
    spectra = read(mzml(*(spectrum(scan=scan) for scan in scans), header=header))
    assert [s.analyzer for s in spectra] == ["orbitrap", "ion trap", "ion trap"]


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"ion": None}, "no precursor"),
        ({"ion": cv(1000744, 0)}, "no precursor"),
        ({"head": cv(1000129)}, "negative mode"),
        ({"activation": cv(1000598)}, "unsupported activation: ETD "),
        ({"activation": cv(1002631)}, "unsupported activation: EThcD"),
        ({"activation": cv(1000598) + cv(1002678)}, "unsupported activation: EThcD"),
        (
            {"scan": cv(1000512, "FTMS + c NSI d sa Full ms2 400.7@etd85.8 400.7@hcd27.0")},
            "unsupported activation: EThcD",
        ),
        ({"isolation": window(412.5, 12.5)}, "DIA window: 25 m/z wide"),
        ({"isolation": window(412.5, 4), "ion": NO_CHARGE}, "DIA window: 8 m/z wide"),
        ({"head": cv(1003215)}, "DIA window"),
        ({"arrays": ARRAYS.replace(encoded(MZ), encoded([float("nan")] * 6))}, "invalid peak"),
        ({"arrays": ARRAYS.replace(encoded(MZ), encoded(MZ[:3]))}, "damaged peak data: 3 m/z"),
        ({"arrays": ARRAYS.replace(encoded(MZ), "?" * 8)}, "damaged peak data: bad base64"),
        ({"arrays": ARRAYS.replace(encoded(MZ), "AAAA")}, "damaged peak data"),
        ({"arrays": ARRAYS.replace("1000576", "1000574")}, "damaged peak data: bad zlib"),
        ({"arrays": ARRAYS.replace("1000576", "1003780")}, "unsupported compression: zstd"),
    ],
)
def test_a_bad_spectrum_is_skipped_with_its_reason_and_the_others_go_on(read, parts, reason):
    bad, good = read(mzml(spectrum(1, **parts), spectrum(2)))
    assert bad.skip_reason.startswith(reason)
    assert (good.skip_reason, good.mz.tolist()) == ("", MZ)


def test_narrow_dia_windows_are_known_by_their_tiling(read):
    def reasons(targets):
        entries = (spectrum(isolation=window(target, 1)) for target in targets)
        return {s.skip_reason.partition(":")[0] for s in read(mzml(*entries))}

    assert reasons([401, 403, 405, 407, 409, 411] * 2) == {"DIA window"}
    assert reasons([401.2, 403.7, 405.2, 407.3, 409.7, 411.2]) == {""}
    assert reasons([401] * 6) == {""}


def test_window_edges_in_place_of_offsets_are_not_taken_for_dia(read):
    isolation = cv(1000827, 400.7) + cv(1000828, 399.7) + cv(1000829, 401.7)
    assert read(mzml(spectrum(isolation=isolation)))[0].skip_reason == ""


@pytest.mark.parametrize(("declared", "name"), [("utf-8", "Café"), ("windows-1251", "Проба")])
def test_a_legacy_code_page_is_read_whether_declared_or_not(read, declared, name):
    text = CLEAN["mzml"].replace("utf-8", declared).replace("controllerType=0", name)
    data = text.encode("cp1252" if declared == "utf-8" else declared)
    assert read(data)[0].spectrum_id == f"{name} scan=1"


def test_a_stray_control_character_is_passed_over_but_a_hole_is_reported(read):
    assert len(read(CLEAN["mzml"].replace("Type=0", "\x1b\x00"))) == 2
    with pytest.raises(TruncatedInputError, match="damaged"):
        read(mzml(spectrum(1), "\x00" * 512, spectrum(3)))


def test_mzxml_scans_may_be_nested(read):
    inner = xml_scan(2, scan='retentionTime="PT2M30.5S"', bits=32, inner=xml_scan(3, level=3))
    first, second = read(mzxml(xml_scan(1, level=1, inner=inner + xml_scan(4))))
    assert (first.spectrum_id, first.retention_time, second.scan) == ("scan=2", 150.5, "4")
    assert first.mz == pytest.approx(MZ)


def test_mzxml_offers_its_possible_charges(read):
    assert read(mzxml(xml_scan(precursor='possibleCharges="2,3"')))[0].charges == (2, 3)


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"scan": 'polarity="-"'}, "negative mode"),
        ({"precursor": 'activationMethod="ETD+SA"'}, "unsupported activation: ETD"),
        ({"precursor": 'windowWideness="20"'}, "DIA window"),
    ],
)
def test_mzxml_gives_the_same_reasons(read, parts, reason):
    assert read(mzxml(xml_scan(**parts)))[0].skip_reason.startswith(reason)


def test_every_selected_ion_is_a_precursor_even_with_its_intensity_after_it(read):
    second = "</selectedIon><selectedIon>" + cv(1000744, "401.2\t394") + cv(1000041, 3)
    (found,) = read(mzml(spectrum(ion=cv(1000744, "400.69 12") + cv(1000041, 2) + second)))
    assert (found.precursor_mz, found.charges) == (400.69, (2,))
    assert found.other_precursors == ((401.2, (3,)),)


def test_mzxml_may_state_several_precursors_too(read):
    text = mzxml(xml_scan()).replace(
        "</precursorMz>", '</precursorMz><precursorMz precursorCharge="3">401.2</precursorMz>'
    )
    assert read(text)[0].other_precursors == ((401.2, (3,)),)
