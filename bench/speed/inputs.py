"""Long files of real spectra, over and over. The engine keeps nothing from one to the next."""

import gzip
import random
import re
from functools import cache
from itertools import cycle, islice

SOURCES = {
    "mixed.mgf": ("hcd-train", "hcd-dev", "bacteria-dev"),
    "crowded.mgf": ("bacteria-train", "bacteria-dev"),
    "exploris.mzML": ("exploris-hcd-human",),
    "velos.mzML": ("velos-hcd-human",),
}
USUAL = "mixed.mgf"


def write_file(data, kind, count, path):
    """`kind` is one of SOURCES, with .gz after it or not. `count` is of MS2 spectra."""
    start, spectra, end = parts(data, kind.removesuffix(".gz"))
    with gzip.open(path, "wt", 6) if kind.endswith(".gz") else path.open("w") as file:
        file.write(start)
        file.writelines(islice(cycle(spectra), count))
        file.write(end)


@cache
def parts(data, kind):
    """The text before the spectra, that of each, and the text after them."""
    pattern = "[sr]*/**/{}." + kind.partition(".")[2] + ".gz"  # in spectra or runs
    paths = (next(data.glob(pattern.format(name))) for name in SOURCES[kind])
    text = "".join(gzip.decompress(path.read_bytes()).decode() for path in paths)
    if kind.endswith(".mgf"):
        spectra = re.findall(r"(?s)BEGIN IONS.*?END IONS\n", re.sub(r"(?m)^SEQ=.*\n", "", text))
        random.Random(0).shuffle(spectra)  # so that a short file has some of each
        return "", spectra, ""
    start = re.search(r"<spectrumList[^>]*>", text).end()
    spectra, waiting = [], ""  # each MS2 spectrum, with any MS1 spectra before it
    *elements, end = text[start:].split("</spectrum>")
    for element in elements:
        waiting += f"{element}</spectrum>"
        if re.search(r'<cvParam(?=[^>]*"MS:1000511")[^>]* value="2"', element):
            spectra, waiting = [*spectra, waiting], ""
    return text[:start], spectra, end
