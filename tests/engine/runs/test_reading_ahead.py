"""Workers that parse sections of a file give what one process gives."""

import gzip
import pickle
from contextlib import closing

import pytest

import pepladder
from pepladder.readers.mgf import sections as mgf_sections
from pepladder.readers.mzml import sections as mzml_sections
from pepladder.readers.reading import check_file, read_spectra
from pepladder.readers.sections import IrregularError
from pepladder.runs import local
from pepladder.runs.process_pool import ProcessPool
from pepladder.runs.reading_ahead import read_here, read_in_workers
from pepladder.runs.spool import Spool
from pepladder.runs.survey import sampling
from tests.engine.readers.samples import PEAKS, block, cv, mzml, spectrum, window
from tests.shared_data import shared_file


def spectra(count):
    """Each is a slice of the one before, and some have a bad line, whose number must be right."""
    return "".join(
        block(f"TITLE={n} {'x' * 900}", "PEPMASS=400.7", "RTINSECONDS=5", peaks=peaks)
        for n in range(count)
        for peaks in [PEAKS if n % 7 else "1 x\n"]
    )


def scans(count):
    """An MS1 scan, with a peak that MS2 scans keep, before each fifty, and now and then an MS3."""
    padding = f'<userParam name="padding" value="{"x" * 900}"/>'
    ion = cv(1000744, 391.2) + cv(1000041, 2)
    levels = (1 if n % 50 == 0 else 3 if n % 7 == 0 else 2 for n in range(count))
    return [spectrum(n, level, padding, ion=ion) for n, level in enumerate(levels)]


REGULAR = "CHARGE=3+\n" + spectra(500) + "#the end\n"
IRREGULAR = {
    "a second header": spectra(100) + "CHARGE=4+\n" + spectra(100),
    "a lost marker": spectra(100) + spectra(100).replace("END IONS\n", "", 1),
    "cut short": spectra(200)[:-30],
    "mzML cut short": mzml(*scans(300))[:-60],
    "a scan in a comment": mzml(*scans(150), f"<!-- {spectrum(level=1)} -->", *scans(150)),
}


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(mgf_sections, "_SIZE", 1000)
    monkeypatch.setattr(mzml_sections, "_SIZE", 1000)
    monkeypatch.setattr(local, "_BYTES_WORTH_WORKERS", 0)
    monkeypatch.setattr(sampling, "KEPT", 40)


def outcome(read):
    with closing(Spool()) as spool:
        sampler = read(spool)
        stored = [each for batch in spool.read(0, spool.end) for each in pickle.loads(batch)]
    counts = sampler.spectra, sampler.skipped, sampler.analyzers, sampler.slices
    return counts, [each.__getstate__() for each in (*stored, *sampler.sample(*sampler.analyzers))]


@pytest.mark.parametrize("is_packed", [False, True])
def test_the_spectra_and_the_sample_are_the_same(tmp_path, is_packed):
    content = REGULAR.replace("\n", "\r\n").encode()
    (path := tmp_path / "run.mgf").write_bytes(gzip.compress(content) if is_packed else content)
    assert len(list(mgf_sections.mgf_sections(path, int))) > 6
    with closing(ProcessPool(2, None)) as pool:
        apart = outcome(
            lambda spool: read_in_workers(path, "run", check_file(path), spool, int, pool)
        )
    assert apart == outcome(lambda spool: read_here(path, "run", spool, int)[0])
    assert apart[0] == (500, {"malformed line": 72}, {None: 428}, 427)


@pytest.mark.parametrize("name", ["", "exploris-hcd-human.mzML.gz", "velos-hcd-human.mzML.gz"])
def test_so_are_those_of_an_mzml_file_with_their_ms1_peaks(tmp_path, name):
    path = shared_file(f"runs/{name}") if name else tmp_path / "run.mzML"
    if not name:
        tiled = (spectrum(n, isolation=window(400 + 2 * n, 1)) for n in range(6))
        path.write_text(mzml(*scans(250), *tiled, spectrum(level=None), *scans(250)))
    assert len(list(mzml_sections.mzml_sections(path, int))) > 6
    assert sum(bool(each.ms1_peaks) for each in read_spectra(path)) > 150
    with closing(ProcessPool(2, None)) as pool:
        apart = outcome(
            lambda spool: read_in_workers(path, "run", check_file(path), spool, int, pool)
        )
    assert apart == outcome(lambda spool: read_here(path, "run", spool, int)[0])


@pytest.mark.parametrize("name", IRREGULAR)
def test_an_irregular_file_is_read_again_by_one_process(tmp_path, name):
    (path := tmp_path / "run").write_text(IRREGULAR[name])
    cut = mgf_sections.mgf_sections if check_file(path) == "mgf" else mzml_sections.mzml_sections
    with pytest.raises(IrregularError):
        [each.read() for each in cut(path, int)]
    found = []
    for workers in (1, 2):
        with local.LocalRun([path], pepladder.Settings(), workers) as run:
            result = run.sequence(run.files[0])
            found.append((list(run.rows(result)), str(result.error)))
    assert found[0] == found[1]
    assert len(found[0][0]) >= 199
