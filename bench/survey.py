"""The tables of docs/accuracy.md: real spectra, altered as labs' runs are, with no settings given.

python -m bench.survey ../shared [masses] [chemistry] [ordinary] [cost]
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.altered import Labelled, behind_background, phosphorylated, shifted
from pepladder.evaluation import figures
from pepladder.evaluation.grading import Grade, grade_spectra
from pepladder.readers.labels import labelled_spectra
from pepladder.readers.reading import read_spectra
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, Survey, survey
from pepladder.sequencing.sequencer import BATCH_SIZE, warm_up
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults

_TMT = ("Carbamidomethyl@C", "TMT6plex@N-term", "TMT6plex@K")
_PHOSPHO = ("Oxidation@M", "Phospho@STY")


def read(data: Path, name: str) -> Labelled:
    (path,) = data.glob(f"spectra/**/{name}.mgf.gz")
    return labelled_spectra(path)[0]


def surveyed(labelled: Labelled, **settings: object) -> Survey:
    return survey(Settings(**settings), Sampler.of(spectrum for spectrum, _ in labelled))


def unsurveyed(labelled: Labelled, instrument: str) -> list[Grade]:
    return grade_spectra(labelled, with_defaults(Settings(instrument=instrument)))


def right_at_5_percent(grades: list[Grade]) -> int:
    (cut,) = (each for each in figures.cuts(grades) if each.name == "q_value <= 0.05")
    return cut.kept - cut.wrong


def recall(grades: list[Grade]) -> str:
    return f"{figures.accuracy(grades).peptide_recall:.3f}"


def masses(data: Path) -> None:
    plain = read(data, "hcd-dev")
    cases: dict[str, Callable[[], Labelled]] = {"Unaltered": lambda: plain}
    for ppm in (5, -5, 10, -10, 20, -20, 40, -40, 60, -60):
        cases[f"All masses {ppm:+} ppm"] = lambda ppm=ppm: shifted(plain, (ppm,), (ppm,))
    for drift in ((0, 10), (0, -40), (30, 50), (-40, 40), (0, 25, 5)):
        name = f"Drifting {' to '.join(f'{each:+}' for each in drift)} ppm"
        cases[name] = lambda drift=drift: shifted(plain, drift, drift)
    for ppm in (30, -60):
        cases[f"Precursors alone {ppm:+} ppm"] = lambda ppm=ppm: shifted(plain, (0,), (ppm,))
    cases["Fragments +40, precursors -40 ppm"] = lambda: shifted(plain, (40,), (-40,))
    cases["2,000 background scans in front"] = lambda: behind_background(plain, 2000)
    print("| hcd-dev | Right at 5% error | Of unaltered | Without the survey |\n|---|---|---|---|")
    unaltered = 0
    for name, make in cases.items():
        labelled = make()
        right = right_at_5_percent(grade_spectra(labelled, surveyed(labelled)))
        unaltered = unaltered or right
        without = right_at_5_percent(unsurveyed(labelled, "hcd"))
        print(f"| {name} | {right} | {right / unaltered:.0%} | {without} |", flush=True)


def chemistry(data: Path) -> None:
    print("| Recall | No settings | Best by hand | Without the survey |\n|---|---|---|---|")
    phospho = phosphorylated(read(data, "hcd-dev"))
    for name, labelled, by_hand in (
        ("hla-dev", read(data, "hla-dev"), {"enzyme": "none"}),
        ("tmt-dev", read(data, "tmt-dev"), {"fixed_mod": _TMT}),
        ("bacteria-dev", read(data, "bacteria-dev"), {"fixed_mod": "none"}),
        ("hcd-dev, simulated phosphorylation", phospho, {"variable_mod": _PHOSPHO}),
    ):
        given = with_defaults(Settings(instrument="hcd", **by_hand)).model_dump()
        outcomes = surveyed(labelled), surveyed(labelled, **given)
        recalls = [recall(grade_spectra(labelled, each)) for each in outcomes]
        print(f"| {name} | {' | '.join(recalls)} | {recall(unsurveyed(labelled, 'hcd'))} |")


def ordinary(data: Path) -> None:
    print("| Recall | No settings | Without the survey | Found |\n|---|---|---|---|")
    for name, instrument in (
        ("hcd-dev", "hcd"), ("tof-dev", "tof"), ("cid-dev", "cid"),
        ("tripletof-dev", "tof"), ("raw-trap-dev", "cid"),
    ):  # fmt: skip
        labelled = read(data, name)
        outcome, defaults = surveyed(labelled), with_defaults(Settings(instrument=instrument))
        found = [
            f"{key} {value}" for key, value in outcome.settings if value != getattr(defaults, key)
        ]
        found += [line for line in outcome.findings if line.endswith("corrected")]
        recalls = recall(grade_spectra(labelled, outcome)), recall(unsurveyed(labelled, instrument))
        print(f"| {name} | {' | '.join(recalls)} | {'; '.join(found) or 'nothing'} |", flush=True)


def cost(data: Path) -> None:
    """Processor time on one core, for real spectra repeated to 50,000."""
    print("| 50,000 spectra | Survey, s | Sequencing, s | Share |\n|---|---|---|---|")
    warm_up()
    for name in ("velos-hcd-human.mzML.gz", "qtof-human.mgf.gz", "iontrap-ecoli.mgf.gz"):
        spectra = list(read_spectra(data / "runs" / name))
        run = [replace(spectra[index % len(spectra)], index=index) for index in range(50_000)]
        start = time.process_time()
        sequencer = RunSequencer(survey(Settings(), Sampler.of(run)))
        middle = time.process_time()
        for first in np.arange(0, len(run), BATCH_SIZE):
            sequencer.sequence_all(run[first : first + BATCH_SIZE])
        surveying, rest = middle - start, time.process_time() - middle
        print(f"| {name} | {surveying:.1f} | {rest:.1f} | {surveying / (surveying + rest):.1%} |")


def main() -> None:
    tables = {table.__name__: table for table in (masses, chemistry, ordinary, cost)}
    if len(sys.argv) < 2 or not tables.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    for name in sys.argv[2:] or tables:
        tables[name](Path(sys.argv[1]))
        print(flush=True)


if __name__ == "__main__":
    main()
