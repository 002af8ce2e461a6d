"""Run in a release's own tree, by its own benchmark: `release_coordination.py DATA FOLDER COUNT`.

It prints the seconds, and the CPU seconds of each role.
"""

import json
import sys
from pathlib import Path

from bench.speed.workbench import Workbench

data, folder, count = sys.argv[1:]
run = Workbench(Path(data), Path(folder), 1).coordination(int(count))
print(json.dumps({"seconds": run.seconds, "cpu_seconds": run.cpu_seconds}))
