"""Simulated LC-MS runs with known amounts, as mzML. They say nothing of real samples."""

import base64
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP, mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.spectra.simulate import simulate

CYCLE = 1.5  # seconds
_DETECTED_FROM = 2e3


class Eluting(NamedTuple):
    peptide: Peptide
    area: float  # of the whole envelope
    apex: float  # seconds
    picks: tuple[float, ...] = (-4.0,)  # seconds from the apex
    charge: int = 2
    width: float = 4.0  # standard deviation, in seconds
    picked_isotope: int = 0
    reporters: tuple[tuple[float, float], ...] = ()  # m/z and intensity

    def envelope(self, seconds: float) -> Iterator[tuple[float, float]]:
        away, heavy = (seconds - self.apex) / self.width, self.peptide.mass / 1800
        height = self.area * math.exp(-(away**2) / 2) / (self.width * math.sqrt(2 * math.pi))
        for nth in range(8):
            mz = mass_to_mz(self.peptide.mass + nth * ISOTOPE_STEP, self.charge)
            yield mz, height * math.exp(-heavy) * heavy**nth / math.factorial(nth)


def term(accession: int, value: object = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" value="{value}"/>'


def scan(
    number: int,
    level: int,
    seconds: float,
    peaks: Iterable[tuple[float, float]],
    precursor: tuple[float, int] | None = None,
    parent: int | None = None,
    more: str = "",
) -> str:
    columns = np.array(sorted(peaks), "<f8").reshape(-1, 2).T
    arrays = "".join(
        f"<binaryDataArray>{term(role)}{term(1000523)}{term(1000576)}"
        f"<binary>{base64.b64encode(values.tobytes()).decode()}</binary></binaryDataArray>"
        for role, values in zip((1000514, 1000515), columns, strict=True)
    )
    picked = precursor and (
        f"""<precursor{f' spectrumRef="scan={parent}"' if parent else ""}><selectedIon>"""
        f"{term(1000744, precursor[0])}{term(1000041, precursor[1])}</selectedIon></precursor>"
    )
    return (
        f'<spectrum id="scan={number}">{term(1000511, level)}{more}'
        f"<scan>{term(1000016, seconds)}</scan>{picked or ''}{arrays}</spectrum>\n"
    )


def write_scans(path: Path, scans: Iterable[str]) -> Path:
    with path.open("w") as file:
        file.write(
            f'<mzML><instrumentConfiguration id="IC">{term(1000484)}</instrumentConfiguration>'
            '<run defaultInstrumentConfigurationRef="IC"><spectrumList>\n'
        )
        file.writelines(scans)
        file.write("</spectrumList></run></mzML>\n")
    return path


def run_scans(
    sample: list[Eluting], seed: int = 0, noise: float = 0.1, with_ms3: bool = False
) -> Iterator[str]:
    """`noise` is the spread of each MS1 peak's log height. MS3 scans end their cycle."""
    random, number = np.random.default_rng(seed), 0
    for seconds in np.arange(0, max(each.apex for each in sample) + 40, CYCLE).tolist():
        near = [each for each in sample if abs(seconds - each.apex) < 8 * each.width]
        peaks = [
            (mz * (1 + random.normal(0, 1.5e-6)), height * random.lognormal(0, noise))
            for each in near
            for mz, height in each.envelope(seconds)
            if height > _DETECTED_FROM
        ]
        peaks += zip(random.uniform(350, 1400, 300), random.lognormal(8.5, 0.5, 300), strict=True)
        yield scan(ms1 := (number := number + 1), 1, seconds, peaks)
        picked = [x for x in near for pick in x.picks if 0 <= x.apex + pick - seconds < CYCLE]
        for each in picked:
            spectrum = simulate(each.peptide, each.charge, seed=(number := number + 1))
            mz = (spectrum.precursor_mz or 0) + each.picked_isotope * ISOTOPE_STEP / each.charge
            peaks = list(zip(spectrum.mz, spectrum.intensity, strict=True))
            peaks += () if with_ms3 else each.reporters
            yield scan(number, 2, seconds + 0.1, peaks, (mz, each.charge), ms1)
        for ms2, each in enumerate(picked if with_ms3 else (), ms1 + 1):
            yield scan(number := number + 1, 3, seconds + 0.2, each.reporters, (500.0, 1), ms2)
