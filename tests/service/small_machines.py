"""Processes that really lack room or memory."""

import random
import resource
import subprocess
from pathlib import Path

import pytest


def on_small_disk(folder, size):
    """What to put before a command, for which `folder` is then a disk of that size."""
    if subprocess.run("unshare -m true", shell=True, capture_output=True, check=False).returncode:
        pytest.skip("mounting a small disk needs Linux and root")
    folder.mkdir(exist_ok=True)
    script = f'mount -t tmpfs -o size={size} x "$0" && exec "$@"'
    return ["unshare", "-m", "sh", "-c", script, folder]


def leave_memory(pid, megabytes):
    """The process may grow by so much more."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[0])
    limit = pages * resource.getpagesize() + megabytes * 10**6
    resource.prlimit(pid, resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))


def write_proteins(path, residues, seed=0):
    """Random ones, a thousand residues each."""
    letters = bytes(b"ACDEFGHIKLMNPQRSTVWY"[code % 20] for code in range(256))
    rng = random.Random(seed)
    with path.open("wb") as file:
        for number in range(residues // 1000):
            file.write(b">p%d\n%s\n" % (number, rng.randbytes(1000).translate(letters)))
    return path
