"""The rates of today's code and of a release, by turns: one worker, file to file, survey included.

    python -m bench.against_release ../shared [--turns 3] [--only TEXT]

It counts processor time. The first table of docs/performance.md.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from bench.speed.inputs import write_file
from bench.speed.usage import ended_cpu_seconds
from tests.release.releases import RELEASES, Release, pepladder, python

_KEPT = Path(tempfile.gettempdir(), "pepladder-releases")  # with their compiled kernels
_SURVEY = """
import sys, time
from pepladder.readers.reading import read_spectra
from pepladder.runs.survey import Sampler, survey
from pepladder.sequencing.sequencer import warm_up
from pepladder.settings import Settings
warm_up()
sampler = Sampler.of(list(read_spectra(sys.argv[1])))
started = time.process_time()
survey(Settings(), sampler)
print(time.process_time() - started)
"""


def cases(data: Path, folder: Path) -> dict[str, tuple[list, list]]:
    """The arguments of both sides, and those that only today's code has."""
    write_file(data, "mixed.mgf", 4800, few_repeats := folder / "few-repeats.mgf")
    write_file(data, "mixed.mgf", 15_000, copies := folder / "copies.mgf")
    qtof, human = data / "runs/qtof-human.mgf.gz", data / "proteins/whole/human.fasta.gz"
    return {
        "4,800 HCD spectra with few repeats": ([few_repeats], []),
        "The same, each alone": ([few_repeats], ["--no-consensus"]),
        "elite-human-repeats": ([data / "runs/elite-human-repeats.mgf.gz"], []),
        "qtof-human": ([qtof], []),
        "qtof-human with the human proteome": ([qtof, "--fasta", human], []),
        "15,000 at `--effort fast`, each alone": ([copies, "--effort", "fast"], ["--no-consensus"]),
        "The survey of qtof-human": ([_SURVEY, qtof], []),
    }


def seconds(arguments: list, folder: Path, environment: dict[str, str]) -> float:
    if arguments[0] is _SURVEY:
        return float(python("-c", *arguments, **environment))
    before = ended_cpu_seconds()
    pepladder("sequence", *arguments, "--workers", 1, "-o", folder / "rows.tsv", **environment)
    return ended_cpu_seconds() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", default="", help="the cases whose title holds this")
    given = parser.parse_args()
    _KEPT.mkdir(exist_ok=True)
    sides = Release(RELEASES[-1], _KEPT).environment, {}
    print(f"| | Seconds: {RELEASES[-1]} | Today | Today's rate against it |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder, data = Path(name), given.data.resolve()
        small = [data / "cases/proteins/few.mgf", "--fasta", data / "proteins/whole/human.fasta.gz"]
        for side in sides:  # so that no timed run compiles, or builds an index
            seconds(small, folder, side)
        for title, (both, today) in cases(data, folder).items():
            if given.only in title:
                turns = [
                    (seconds(both, folder, sides[0]), seconds(both + today, folder, sides[1]))
                    for _ in range(given.turns)
                ]
                ratios = [old / new for old, new in turns]
                cells = " | ".join(f"{median(each):.1f}" for each in zip(*turns, strict=True))
                spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
                print(f"| {title} | {cells} | {median(ratios):.2f} ({spread}) |", flush=True)


if __name__ == "__main__":
    main()
