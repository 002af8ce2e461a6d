"""Running the lab's own converter on a vendor file, without a shell."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

from pepladder.errors import PepladderError
from pepladder_cli.watch.folder import SPECTRUM_PATTERNS, matches

_PLACEHOLDER = re.compile(r"\{(input|output|output_dir)\}")
_TIMEOUT_HOURS = 6


class Converter:
    def __init__(self, command: str) -> None:
        """The command is split into words here, so a file's name can only ever fill one word."""
        lexer = shlex.shlex(command, posix=True)
        lexer.whitespace_split = True
        lexer.commenters = lexer.escape = ""  # a backslash belongs to a Windows path
        try:
            words = list(lexer)
        except ValueError as error:
            raise PepladderError(f"--convert: {error}") from None
        named = set(_PLACEHOLDER.findall(command))
        if "input" not in named or len(named) < 2:
            raise PepladderError(
                "--convert needs {input}, and {output} or {output_dir}, "
                'as in "msconvert {input} --mzML -o {output_dir}"'
            )
        program = shutil.which(words[0])
        if program is None:
            raise PepladderError(f"--convert: there is no program {words[0]!r}")
        if program.lower().endswith((".bat", ".cmd")):
            raise PepladderError(
                "--convert: Windows runs a batch file through a shell, which would act on "
                "characters in file names; name the converter's .exe"
            )
        self._program, self._arguments = program, words[1:]

    def convert(self, run: Path, folder: Path) -> list[Path]:
        """The run's spectrum files. A conversion that `folder` already holds is not repeated."""
        if not folder.exists():
            unfinished = folder.with_name("unfinished")
            shutil.rmtree(folder.parent, ignore_errors=True)  # of the run's earlier states
            unfinished.mkdir(parents=True)
            try:
                self._run(run, unfinished)
                unfinished.rename(folder)
            finally:
                shutil.rmtree(unfinished, ignore_errors=True)
        return _spectrum_files(folder)

    def _run(self, run: Path, folder: Path) -> None:
        # These are absolute, so none can be taken for a flag.
        places = {"input": run, "output": folder / f"{run.stem}.mzML", "output_dir": folder}
        arguments = [
            _PLACEHOLDER.sub(lambda match: str(places[match[1]]), word) for word in self._arguments
        ]
        try:
            result = subprocess.run(
                [self._program, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_TIMEOUT_HOURS * 3600,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise PepladderError(f"the converter ran for over {_TIMEOUT_HOURS} hours") from None
        said = " ".join(result.stdout[-500:].decode(errors="replace").split())
        if result.returncode:
            raise PepladderError(f"the converter ended with status {result.returncode}: {said}")
        if not _spectrum_files(folder):
            raise PepladderError(f"the converter wrote no mzML or MGF file: {said}")


def _spectrum_files(folder: Path) -> list[Path]:
    return sorted(each for each in folder.iterdir() if matches(each, SPECTRUM_PATTERNS))
