"""The quick ways of reading give just what the forgiving ones give, errors included."""

import gzip
import random
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

import pepladder
from pepladder.readers.mgf import reader as mgf
from pepladder.readers.reading import read_spectra
from pepladder.readers.text import lines as text
from pepladder.readers.text import plain_peaks
from pepladder.readers.xml import templates
from tests.engine.readers.samples import block, cv, mzml, spectrum, until_error, window
from tests.engine.readers.test_fuzz import TOKENS
from tests.shared_data import shared_file

NEVER = re.compile("(?!)")
SPECTRA = {
    "mgf": "CHARGE=3+\n"
    + block("TITLE=a.7.7.2", "PEPMASS=400.69 5", "RT_IN_SECONDS=3") * 2
    + "\n#note\n"
    + block("PEPMASS=400", peaks="100.5\t7\t\n200.25\t1e+06\t2+\n300\t8\t\n\n")
    + block(peaks="100 1\n200 x\n"),
    "mzml": mzml(
        *(
            spectrum(n, 1 + (n % 3 > 0), cv(1000796, f"&quot;{n}&quot;") + "\n ", cv(1000016, n))
            for n in range(5)
        ),
        *(spectrum(n, isolation=window(400 + n, 1)) for n in range(3)),
    ),
}


def everything(path):
    spectra, error = until_error(read_spectra(path))
    return [each.__getstate__() for each in spectra], repr(error)


def slowly(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mgf, "_PLAIN_HEAD", NEVER)
        patch.setattr(text, "plain_peaks", lambda _: None)
        patch.setattr(templates, "_MOST_TEMPLATES", 0)
        return everything(path)


@pytest.fixture(autouse=True)
def eager_stencils(monkeypatch):
    monkeypatch.setattr(templates, "_MISFITS_A_TEMPLATE", 1)


@pytest.mark.parametrize("name", SPECTRA)
def test_damaged_files_read_alike(saved, name):
    rng = random.Random(0)
    tokens = [*TOKENS, b"+", b"<!--", b"-->", b"]]>", b"&amp;", b"\x1a", b"</spectrum>", b"-0"]
    for _ in range(300):
        words = re.findall(rb"[\w.]+|.", SPECTRA[name].encode(), re.DOTALL)
        for _ in range(rng.randint(0, 2)):
            at = rng.randrange(len(words))
            words[at] = rng.choice([b"", words[at]]) + rng.choice(tokens)
        path = saved(b"".join(words))
        assert everything(path) == slowly(path)


@pytest.mark.parametrize(
    "name",
    [
        "runs/exploris-hcd-human.mzML.gz",
        "runs/truncated.mzML.gz",
        "runs/iontrap-ecoli.mgf.gz",
        "spectra/sources/bacteria-dev.mgf.gz",
    ],
)
def test_real_files_read_alike(name):
    assert everything(shared_file(name)) == slowly(shared_file(name))


def test_usual_spectra_take_the_quick_ways(read, monkeypatch):
    fits, real = [], templates.Templates.fit
    monkeypatch.setattr(templates.Templates, "fit", lambda *a: fits.append(real(*a)) or fits[-1])
    monkeypatch.delattr(np, "loadtxt")
    monkeypatch.delattr(text.PeakLines, "fill")
    assert len(read(SPECTRA["mgf"].rpartition("BEGIN")[0])) == 3
    assert len(read(mzml(*map(spectrum, range(10))))) == 10
    assert sum(map(bool, fits)) == 8


def test_a_spectrum_in_a_comment_is_not_read(read):
    content = mzml(*map(spectrum, range(3)), "<!--", *map(spectrum, range(3, 6)), "-->")
    assert [each.scan for each in read(content)] == ["0", "1", "2"]


@pytest.mark.parametrize("has_simdjson", [True, False])
def test_numbers_are_rounded_as_float_rounds_them(monkeypatch, has_simdjson):
    if not has_simdjson:
        monkeypatch.setattr(plain_peaks, "simdjson", None)
    rng = random.Random(0)
    words = [f"{rng.uniform(0, 3000):.{rng.randint(0, 25)}{rng.choice('fe')}}" for _ in range(4000)]
    words = [word for word in words if "-" not in word] + [str(2**53 + 1), str(2**63 + 1025)]
    mz, intensity = plain_peaks.plain_peaks("\n".join(f"{word} {word}" for word in words))
    assert mz.tolist() == intensity.tolist() == list(map(float, words))


@pytest.mark.parametrize("lines", ["1 2 3\n4", "1 2\n3 4 5\n6", "1 -0", "1 1e39", "1 2+", "1  2"])
def test_unusual_lines_are_left_to_the_forgiving_way(lines):
    assert plain_peaks.plain_peaks(lines) is None


@pytest.mark.parametrize("share", [0.3, 0.6, 0.999])
def test_a_cut_gzip_file_gives_every_spectrum_that_zlib_can_save(saved, share):
    whole = "".join(block(f"TITLE={n}", "PEPMASS=400") for n in range(9000))
    packed = gzip.compress(whole.encode())
    cut = packed[: int(share * len(packed))]
    spectra, error = until_error(read_spectra(saved(cut)))
    count = zlib.decompressobj(31).decompress(cut).count(b"END IONS\n")
    assert [each.spectrum_id for each in spectra] == list(map(str, range(count)))
    assert "gzip stream breaks off" in str(error)


def test_no_pattern_has_a_possessive_group_which_debian_12s_python_matches_wrongly():
    sources = Path(pepladder.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if re.search(r"\)[*+?]\+", path.read_text())] == []
