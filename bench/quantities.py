"""Areas and reporter ions against OpenMS and known amounts. The figures of docs/accuracy.md.

    python -m bench.quantities ../shared

It needs Debian's topp.
"""

import gzip
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import numpy as np
import opentfraw

import pepladder
from bench import openms
from bench.simulated_runs import Eluting, run_scans, write_scans
from pepladder.kernels.arrays import Masses
from pepladder.proteins.index_cache import index_of
from pepladder.readers.mzml.reader import read_mzml
from pepladder.readers.reading import read_spectra
from pepladder.readers.source import Source
from pepladder.results.rows import Row
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.spectra.simulate import tryptic_peptides
from pepladder.spectra.spectrum import Spectrum

TMT = "thermo/TMT_6plex_yeast.raw"
RUNS = {  # with their proteins
    "runs/exploris-hcd-human.mzML.gz": "whole/human",
    "runs/velos-hcd-human.mzML.gz": "whole/human",
    "thermo/SmallCalibratible_Yeast.mzML.gz": "yeast",
    "thermo/BSA_min_21.raw": "whole/crap",
    TMT: "yeast",
}
_LEAST_CONFIDENCE = 0.1  # as in the list of peptides
_MOST_PPM = 10  # beyond it, OpenMS would follow another ion than the one that was picked


def as_mzml(run: Path, folder: Path) -> Path:
    path = folder / "run.mzML"
    if run.suffix == ".raw":
        opentfraw.RawFile(str(run)).to_mzml(str(path))
    else:
        path.write_bytes(gzip.decompress(run.read_bytes()))
    return path


def log_areas(rows: list[Row], mzml: Path) -> Masses:
    """Ours and OpenMS's, for the most confident spectrum of each ion. NaN where one has none."""
    listed = [row for row in rows if (row.confidence or 0) >= _LEAST_CONFIDENCE]
    fitting = [row for row in listed if abs(row.mass_error_ppm or 0) <= _MOST_PPM]
    fitting.sort(key=lambda row: row.confidence or 0)
    best = list({(row.peptidoform, row.charge): row for row in fitting}.values())
    theirs = openms.feature_areas(mzml, best, mzml.parent)
    return np.log10(np.array([(x.precursor_area, theirs.get(x.index)) for x in best], float))


def correlation(pairs: Masses) -> float:
    return float(np.corrcoef(pairs[np.isfinite(pairs).all(axis=1)].T)[0, 1])


def reporter_pairs(rows: list[Row], mzml: Path) -> Masses:
    """Ours and OpenMS's, for each channel of each spectrum of the shared TMT run."""
    # It has the first TMT 6-plex, whose 127 and 129 are today's C channels.
    theirs = openms.reporter_intensities(mzml, "tmt10plex", mzml.parent)
    ours = [row.reporter_intensities or (0,) * 6 for row in rows]
    same = np.array([theirs.get(row.spectrum_id, [0] * 10) for row in rows])[:, [0, 2, 4, 6, 8, 9]]
    return np.column_stack([np.ravel(ours), same.ravel()])


def ratio_errors(folder: Path, count: int) -> Masses:
    """Log2 of the measured over the true ratio, for each peptide of two simulated runs."""
    random, peptides = np.random.default_rng(1), tryptic_peptides(count)
    areas, ratios = 10 ** random.uniform(6, 9, count), random.choice([0.1, 0.5, 1, 2, 10], count)
    for seed, (name, amounts) in enumerate((("a", areas), ("b", areas * ratios))):
        sample = [
            Eluting(peptide, amount, 30 + at + random.normal(0, 2), width=random.uniform(3, 6))
            ._replace(picks=tuple(random.uniform(-5, 8, random.integers(1, 4))))
            for at, (peptide, amount) in enumerate(zip(peptides, amounts, strict=True))
        ]  # fmt: skip
        write_scans(folder / f"{name}.mzML", run_scans(sample, seed))
    listed = pepladder.tabulate([folder / "a.mzML", folder / "b.mzML"]).peptides
    true = {peptide.sequence: ratio for peptide, ratio in zip(peptides, ratios, strict=True)}
    found = [(x["area in b.mzML"], x["area in a.mzML"], true.get(x["sequence"])) for x in listed]
    return np.log2([b / a / ratio for b, a, ratio in found if a and b and ratio])


def cost(data: Path, folder: Path, run: str, effort: str) -> float:
    """Processor time to read and sequence, over that if MS1 scans are parsed and passed over."""
    mzml = as_mzml(data / run, folder)
    sequencer = RunSequencer(pepladder.survey_file(mzml, pepladder.Settings(effort=effort)))

    def bare() -> Iterator[Spectrum]:
        with mzml.open("rb") as file:
            scans = (each for each in read_mzml(Source(file)) if each.level == 2)
            yield from (each.finish(index) for index, each in enumerate(scans))

    def seconds(spectra: Iterator[Spectrum]) -> float:
        started = time.process_time()
        while batch := list(islice(spectra, BATCH_SIZE)):
            sequencer.sequence_all(batch)
        return time.process_time() - started

    return float(np.median([seconds(read_spectra(mzml)) / seconds(bare()) for _ in range(9)]))


def right_precursors(data: Path, run: str, fasta: str) -> tuple[int, int, int]:
    """Sure matches; those whose charge and isotope step are read alone, then with MS1 peaks."""
    spectra = list(read_spectra(data / run))
    settings = pepladder.Settings(fasta=str(data / f"proteins/{fasta}.fasta.gz"))
    bare, index = [replace(each, ms1_peaks=()) for each in spectra], index_of(settings)
    outcome = survey(settings, Sampler.of(bare), None, index)
    matched = RunSequencer(outcome, None, index).sequence_all(bare)
    sure = {_precursor(x) for x in matched if x.match == "exact" and (x.confidence or 0) > 0.9}
    read = (map(_precursor, RunSequencer(outcome).sequence_all(x)) for x in (bare, spectra))
    alone, together = (len(sure.intersection(each)) for each in read)
    return len(sure), alone, together


def _precursor(row: Row) -> tuple[int | None, ...]:
    return row.index, row.charge, row.isotope_error


def main() -> None:
    data = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("| Run | Spectra with an area | Ions | With ours, theirs, both | Correlation |")
        for run in RUNS:
            rows, mzml = list(pepladder.sequence(data / run)), as_mzml(data / run, folder)
            pairs = log_areas(rows, mzml)
            has = np.isfinite(pairs)
            print(
                f"| {run} | {sum(bool(row.precursor_area) for row in rows)} of {len(rows)} "
                f"| {len(pairs)} | {has[:, 0].sum()}, {has[:, 1].sum()}, {has.all(axis=1).sum()} "
                f"| {correlation(pairs):.3f} |"
            )
            if run == TMT:
                ours, theirs = reporter_pairs(rows, mzml).T
                close = np.isclose(ours, theirs, rtol=0.02, atol=0)
                print(f"Reporters within 2%: {close.sum()} of {len(close)}")
        counts = np.sum([right_precursors(data, *each) for each in RUNS.items()], axis=0)
        print("Of {} precursors, {} are right without MS1 peaks and {} with".format(*counts))
        for run, effort in product(list(RUNS)[:2], ("fast", "normal")):
            print(f"Time for {run} at {effort}: {cost(data, folder, run, effort):.3f}")
        errors = ratio_errors(folder, 300)
        median, most = 100 * (2 ** np.quantile(abs(errors), [0.5, 0.95]) - 1)
        print(f"Simulated ratios of {len(errors)}: off by {median:.1f}%, 95% by under {most:.1f}%")


if __name__ == "__main__":
    main()
