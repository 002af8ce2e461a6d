"""Earlier releases, taken from git and run beside today's code with today's dependencies."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.service.processes import clean_environment, require

FIRST = "f4727bd"  # it has no survey, no FASTA files and no reruns
RELEASES = [FIRST, "8930bec"]

_ROOT = Path(__file__).parents[2]
_FOLDERS = ("engine", "models", "worker", "api", "cli")


class Release:
    def __init__(self, commit, cache):
        """Its files stay in `cache`, and with them its compiled kernels."""
        self.is_first = commit == FIRST
        self.folder = cache / commit
        paths = (str(self.folder / name) for name in _FOLDERS)
        self.environment = {"PYTHONPATH": os.pathsep.join(paths)}
        if not self.folder.exists():
            require(shutil.which("git"), "git")
            command = ["git", "archive", commit, *_FOLDERS]
            archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=False)
            require(not archive.returncode, f"a clone whose history holds {commit}")
            unpacked = cache / f"{commit}.{os.getpid()}"
            unpacked.mkdir()
            subprocess.run(["tar", "-x"], input=archive.stdout, cwd=unpacked, check=True)
            unpacked.rename(self.folder)
        rig = self.folder / "rigged.py"  # its command, with the traps of its own tests
        if not rig.exists():
            show = ["git", "show", f"{commit}:tests/service/rigged.py"]
            rig.write_bytes(subprocess.check_output(show, cwd=_ROOT))
        self.rigged = [sys.executable, "-P", rig]
        home = python("-c", "import pepladder; print(pepladder.__file__)", **self.environment)
        assert Path(home.strip()).is_relative_to(self.folder)


def python(*arguments, **environment):
    """What it prints. Without a release's environment, it runs today's code."""
    ended = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=clean_environment() | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def pepladder(*arguments, **environment):
    return python("-m", "pepladder_cli", *arguments, **environment)
