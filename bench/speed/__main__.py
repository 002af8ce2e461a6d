"""Measure speed, scaling and memory on real HCD spectra, and print a Markdown table.

    python -m bench.speed ../shared [--only ROW]... [--scale S]

Start-up is included. The rows against the first release count CPU time and the others the wall
clock, so run it on a quiet machine with two or more cores. At full scale it takes hours and 15 GB
of temporary disk. It exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from bench.speed.rows import ROWS
from bench.speed.workbench import Workbench


def main():
    parser = argparse.ArgumentParser(
        "python -m bench.speed", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with spectra/, runs/ and proteins/")
    parser.add_argument("--only", action="append", choices=ROWS, help="may be repeated")
    parser.add_argument("--scale", type=float, default=1, help="multiplies each count of spectra")
    arguments = parser.parse_args()

    cores, load = len(os.sched_getaffinity(0)), os.getloadavg()[0]
    print(f"{cores} cores, load {load:.1f} at the start, scale {arguments.scale:g}\n")
    print("| | Measured | Target | |\n|---|---|---|---|", flush=True)
    has_missed = False
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pepladder-speed-")))
        bench = Workbench(arguments.data, folder, arguments.scale)
        for name in arguments.only or ROWS:
            for line in ROWS[name](bench):
                verdict = {True: "pass", False: "**miss**", None: ""}[line.is_met]
                print(f"| {line.what} | {line.measured} | {line.target} | {verdict} |", flush=True)
                has_missed |= line.is_met is False
    sys.exit(has_missed)


main()
