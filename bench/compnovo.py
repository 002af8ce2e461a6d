"""OpenMS CompNovoCID (Debian's `topp` package), the free CPU sequencer that we compare with."""

import os
import re
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from pepladder.spectra.spectrum import Spectrum

_ENVIRONMENT = os.environ | {"OPENMS_DISABLE_UPDATE_CHECK": "ON"}


class Result(NamedTuple):
    peptidoforms: list[str]  # the best for each spectrum; empty where it gave none
    seconds: float
    cpu_seconds: float


def is_installed() -> bool:
    return bool(shutil.which("CompNovoCID") and shutil.which("FileConverter"))


def run_compnovo(spectra: Sequence[Spectrum], fragment_da: float, precursor_da: float) -> Result:
    """One thread, with our default modifications. The conversion to mzML is not timed."""
    with tempfile.TemporaryDirectory() as name:
        mgf, mzml, found = (Path(name) / each for each in ("in.mgf", "in.mzML", "out.idXML"))
        # The retention time numbers the spectra, as it is all that the output keeps of them.
        mgf.write_text("".join(_block(each, number) for number, each in enumerate(spectra, 1)))
        _run("FileConverter", "-in", mgf, "-out", mzml)
        started, used = time.perf_counter(), _children_cpu_seconds()
        _run(
            "CompNovoCID", "-in", mzml, "-out", found, "-threads", 1,
            "-algorithm:fragment_mass_tolerance", fragment_da,
            "-algorithm:precursor_mass_tolerance", precursor_da,
            "-algorithm:fixed_modifications", "Carbamidomethyl (C)",
            "-algorithm:variable_modifications", "Oxidation (M)",
        )  # fmt: skip
        seconds, cpu_seconds = time.perf_counter() - started, _children_cpu_seconds() - used
        peptidoforms = [""] * len(spectra)
        for identification in etree.parse(found).iter("PeptideIdentification"):
            if hits := identification.findall("PeptideHit"):
                best = max(hits, key=lambda hit: float(hit.get("score"))).get("sequence")
                number = round(float(identification.get("RT")))
                peptidoforms[number - 1] = re.sub(r"\((\w+)\)", r"[\1]", best)
    return Result(peptidoforms, seconds, cpu_seconds)


def _block(spectrum: Spectrum, number: int) -> str:
    peaks = "".join(
        f"{mz} {height}\n" for mz, height in zip(spectrum.mz, spectrum.intensity, strict=True)
    )
    return (
        f"BEGIN IONS\nTITLE={number}\nRTINSECONDS={number}\nPEPMASS={spectrum.precursor_mz}\n"
        f"CHARGE={spectrum.charges[0]}+\n{peaks}END IONS\n"
    )


def _run(*command: object) -> None:
    subprocess.run(list(map(str, command)), env=_ENVIRONMENT, check=True, capture_output=True)


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
