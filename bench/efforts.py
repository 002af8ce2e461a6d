"""The rate of each effort on one core, against the first release in the same run.

    python -m bench.efforts ../shared [--spectra N]

Each side sequences the same file to a TSV, start-up and survey included. The sides take turns, and
are compared by CPU time, as a shared machine's speed drifts.
"""

import argparse
import gzip
import re
import resource
import tempfile
from itertools import cycle, islice
from pathlib import Path
from typing import get_args

from pepladder.settings import Effort
from tests.release.releases import RELEASES, Release, pepladder

FILES = {
    "Labelled HCD spectra (hcd-train, hcd-dev)": ("hcd-train", "hcd-dev"),
    "Long and crowded ones (bacteria-train, bacteria-dev)": ("bacteria-train", "bacteria-dev"),
}
TURNS = 3


def write_file(data: Path, names: tuple[str, ...], count: int, path: Path) -> None:
    blocks = []
    for name in names:
        (source,) = data.glob(f"spectra/**/{name}.mgf.gz")
        text = re.sub(r"(?m)^SEQ=.*\n", "", gzip.decompress(source.read_bytes()).decode())
        blocks += re.findall(r"(?s)BEGIN IONS.*?END IONS\n", text)
    path.write_text("".join(islice(cycle(blocks), count)))


def cpu_seconds(path: Path, *flags: str, **environment: str) -> float:
    def so_far() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = so_far()
    pepladder(
        "sequence", path, "-o", path.with_suffix(".tsv"), "--workers", 1, *flags, **environment
    )
    return so_far() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--spectra", type=int, default=20_000)
    arguments = parser.parse_args()
    (cache := Path(".pytest_cache/d/releases")).mkdir(parents=True, exist_ok=True)
    old = Release(RELEASES[0], cache.resolve()).environment
    print("| | First release | `fast` | `normal` | `thorough` |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.mgf")
        write_file(arguments.data, ("hcd-dev",), 50, path)
        cpu_seconds(path, **old), cpu_seconds(path)  # so that no timed run compiles
        for title, names in FILES.items():
            write_file(arguments.data, names, arguments.spectra, path)
            release, ratios = [], {effort: [] for effort in get_args(Effort)}
            for turn in range(TURNS):
                release.append(cpu_seconds(path, **old))
                for effort, found in ratios.items():
                    if effort != "thorough" or turn == 1:  # once is long enough
                        found.append(release[-1] / cpu_seconds(path, "--effort", effort))
            cells = [f"{TURNS * arguments.spectra / sum(release):,.0f}/s"]
            cells += [" ".join(f"{ratio:.2f}" for ratio in found) for found in ratios.values()]
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
