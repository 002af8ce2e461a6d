import base64
import gzip
import tracemalloc
import zlib

import pytest

from pepladder.errors import InputError
from pepladder.readers import limits
from pepladder.readers.reading import read_spectra, take_batch
from tests.engine.readers.samples import CLEAN, MZ, PEAKS, array, block, mzml, spectrum, until_error


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("length", [limits.MAX_LINE_LENGTH + 1, 20 * limits.MAX_LINE_LENGTH])
def test_a_line_past_the_limit_costs_only_its_spectrum(read, length):
    bad, good = read(block("TITLE=".ljust(length, "x"), "PEPMASS=400") + block())
    assert bad.skip_reason == "line too long: line 2 has over 100000 characters"
    assert good.mz.tolist() == MZ


def test_a_line_at_the_limit_is_read(read):
    (found,) = read(block("TITLE=".ljust(limits.MAX_LINE_LENGTH, "x"), "PEPMASS=400"))
    assert (found.skip_reason, len(found.spectrum_id)) == ("", limits.MAX_LINE_LENGTH - 6)


def test_too_many_peaks_cost_only_their_spectrum(read):
    bad, good = read(block(peaks="1 1\n" * (limits.MAX_PEAKS + 1)) + block())
    assert (bad.skip_reason, len(bad.mz)) == ("too many peaks: the limit is 500000", 0)
    assert good.mz.tolist() == MZ


def test_an_array_that_inflates_without_end_is_not_inflated(read):
    text = base64.b64encode(zlib.compress(bytes(100 * 10**6), 1)).decode()
    content = mzml(spectrum(arrays=array(1000514, text, 1000523, 1000574)), spectrum(2))
    spectra = []
    assert peak_megabytes(lambda: spectra.extend(read(content))) < 40
    assert [s.skip_reason.partition(":")[0] for s in spectra] == ["too many peaks", ""]


def test_a_large_ms1_array_is_passed_over(read):
    survey = spectrum(level=1, arrays=array(1000514, "A" * 3 * limits.MAX_XML_TAG_LENGTH))
    assert [s.mz.tolist() for s in read(mzml(survey, spectrum(2)))] == [MZ]


@pytest.mark.parametrize(
    ("start", "filler", "words"),
    [
        ("BEGIN IONS\n", "x", "20 MB without ending a spectrum"),
        ("BEGIN IONS\n", "#\n", "lines or XML tags without ending a spectrum"),
        ("BEGIN IONS\n", "\n", "lines or XML tags without ending a spectrum"),
        ("<mzML>", " ", "20 MB without ending a spectrum"),
        ("<mzML>", "<a/>", "lines or XML tags without ending a spectrum"),
        ("<mzML>", "<a>", "deeper than the limit"),
        ('<mzML a="', "x", "XML tag longer than the limit"),
    ],
)
def test_endless_filler_is_refused_in_bounded_memory(read, monkeypatch, start, filler, words):
    monkeypatch.setattr(limits, "MAX_BYTES_PER_SPECTRUM", 20 * 10**6)
    monkeypatch.setattr(limits, "MAX_MARKUP_PER_SPECTRUM", 50_000)
    content = gzip.compress(start.encode()) + gzip.compress(filler.encode() * 10**6) * 1000

    def refused():
        with pytest.raises(InputError, match=words):
            read(content)

    assert peak_megabytes(refused) < 30


def test_a_file_may_not_unpack_past_the_limit(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * 10**6)
    path = saved(gzip.compress(block(peaks=PEAKS * 1000).encode()) * 100)
    spectra, error = until_error(read_spectra(path))
    assert 0 < len(spectra) < 30
    assert "unpacks to more than the limit" in str(error)


@pytest.mark.parametrize("name", ["mzml", "mzxml"])
def test_entities_are_never_expanded(read, saved, name):
    secret = saved("secret", "secret.txt").as_uri()
    for entity in (f'SYSTEM "{secret}"', '"many"'):
        body = CLEAN[name].removeprefix('<?xml version="1.0" encoding="utf-8"?>')
        with pytest.raises(InputError, match="entities"):
            read(f"<!DOCTYPE x [<!ENTITY e {entity}>]>{body.replace('400.69', '&e;')}")


def test_an_outside_dtd_is_not_opened(read, saved):
    dtd = saved('<!ENTITY e "secret">', "outside.dtd").as_uri()
    body = CLEAN["mzml"].partition("?>")[2].replace("controllerType=0", "&e;")
    assert read(f'<!DOCTYPE mzML SYSTEM "{dtd}">{body}')[0].spectrum_id == "scan=1"


@pytest.mark.parametrize("name", ["mgf", "mzml"])
def test_spectra_are_not_kept_once_handed_over(saved, name):
    padding = "x" * 20_000
    if name == "mgf":
        path = saved(block(f"TITLE={padding}") * 1000)
    else:
        path = saved(mzml(spectrum(padding) * 500))
    assert (
        peak_megabytes(lambda: sum(1 for _ in read_spectra(path))) < 8 < path.stat().st_size / 2e6
    )


def test_a_batch_of_huge_spectra_ends_early(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BATCH_PEAKS", 10)
    spectra = read_spectra(saved(block() * 3 + "BEGIN IONS\n"))
    (first, no_error), (second, error) = take_batch(spectra, 50), take_batch(spectra, 50)
    assert (len(first), no_error, len(second)) == (2, None, 1)
    assert "cut short" in str(error)
