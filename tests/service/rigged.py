"""The `pepladder` command with traps that a spectrum's title springs. The product has none.

HOLD      sequencing it, but for the survey, waits while the file `hold` exists in RIG_FOLDER
HOLD-READ reading it waits likewise
FATAL     sequencing it kills the process

HOLD and FATAL strike in the first pass, and with -POOLING or -JUDGING after them, in that one.

With RIG_BROKEN set, sequencing the spectrum with index 50 fails as on a bad disk.
With RIG_ENGINE_VERSION set, it is that release, which marks the `method` of its rows.
With RIG_PAUSE_SECONDS set, each spectrum takes that much longer to sequence, half of it to read.
"""

import os
import signal
import sys
import time
from pathlib import Path

from pepladder.readers import reading
from pepladder_cli.main import main

PAUSE_SECONDS = float(os.environ.get("RIG_PAUSE_SECONDS", 0))


def hold():
    folder = Path(os.environ["RIG_FOLDER"])
    if (folder / "hold").exists():
        (folder / f"held-{os.getpid()}").touch()
        while (folder / "hold").exists():
            time.sleep(0.02)


def spring(title, suffix=""):
    if title == f"HOLD{suffix}" and not Path(os.environ["RIG_FOLDER"], f"pass-{title}").exists():
        hold()
    if title == f"FATAL{suffix}":
        os.kill(os.getpid(), signal.SIGKILL)


def rig_sequencer():
    from pepladder.runs import passes
    from pepladder.runs.run_sequencer import RunSequencer

    identify, pool, judge = RunSequencer.identify, passes.pool, passes.LastPass.judge
    version = os.environ.get("RIG_ENGINE_VERSION")

    def marked(rows):
        if not version:
            return rows
        return [row._replace(method=f"{row.method.partition('/')[0]}/{version}") for row in rows]

    def rigged(self, spectra, *arguments):
        for spectrum in spectra:
            spring(spectrum.spectrum_id)
            if spectrum.index == 50 and "RIG_BROKEN" in os.environ:
                raise OSError("Input/output error")
        time.sleep(PAUSE_SECONDS * len(spectra))
        return [
            each._replace(rows=marked(each.rows)) for each in identify(self, spectra, *arguments)
        ]

    def rigged_pool(notes, *arguments):
        for note in notes.values():
            spring(note.rows[0].spectrum_id, "-POOLING")
        return pool(notes, *arguments)

    def rigged_judge(self, index, spectrum, *arguments):
        spring(spectrum.spectrum_id, "-JUDGING")
        judged = judge(self, index, spectrum, *arguments)
        return judged._replace(rows=marked(judged.rows))

    RunSequencer.identify, passes.pool, passes.LastPass.judge = rigged, rigged_pool, rigged_judge


def rig_reader():
    read_spectra = reading.read_spectra

    def rigged(*arguments, **keywords):
        for spectrum in read_spectra(*arguments, **keywords):
            if spectrum.spectrum_id == "HOLD-READ":
                hold()
            time.sleep(PAUSE_SECONDS / 2)
            yield spectrum

    reading.read_spectra = rigged


if __name__ == "__main__":
    if "RIG_ENGINE_VERSION" in os.environ:
        from pepladder_worker import build

        build.ENGINE_VERSION = int(os.environ["RIG_ENGINE_VERSION"])
    rig_sequencer() if sys.argv[1] == "worker" else rig_reader()
    main()
