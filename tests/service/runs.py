"""Simulated runs, and the rows that `pepladder sequence` gives for them."""

import subprocess
from pathlib import Path
from typing import NamedTuple

from pepladder.spectra.simulate import write_example
from tests.service.processes import PEPLADDER


class Run(NamedTuple):
    path: Path
    tsv: str  # of an undisturbed run

    @classmethod
    def write(cls, path, count, titles=None):
        return cls(write_run(path, count, titles), local_tsv(path))


def write_run(path, count, titles=None):
    """`titles` renames spectra by their index, to spring the traps of rigged.py."""
    write_example(path, count, seed=count)
    text = path.read_text()
    for index, title in (titles or {}).items():
        old = f"TITLE=simulated spectrum {index + 1}\n"
        assert old in text
        text = text.replace(old, f"TITLE={title}\n")
    path.write_text(text)
    return path


def local_tsv(path, *flags, status=0):
    command = [*PEPLADDER, "sequence", path, "--workers", "1", *flags]
    result = subprocess.run(command, capture_output=True, check=False)
    assert result.returncode == status, result.stderr
    return result.stdout.decode()
