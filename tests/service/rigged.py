"""The `pepladder` command with traps that a spectrum's title springs. The product has none.

HOLD      sequencing it, but for the survey, waits while the file `hold` exists in RIG_FOLDER
HOLD-READ reading it waits likewise
FATAL     sequencing it kills the process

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


def rig_sequencer():
    from pepladder.runs.run_sequencer import RunSequencer

    sequence_all = RunSequencer.sequence_all

    def rigged(self, spectra, *arguments):
        for spectrum in spectra:
            if spectrum.spectrum_id == "HOLD":
                hold()
            if spectrum.spectrum_id == "FATAL":
                os.kill(os.getpid(), signal.SIGKILL)
            if spectrum.index == 50 and "RIG_BROKEN" in os.environ:
                raise OSError("Input/output error")
        time.sleep(PAUSE_SECONDS * len(spectra))
        rows = sequence_all(self, spectra, *arguments)
        if version := os.environ.get("RIG_ENGINE_VERSION"):
            return [row._replace(method=f"{row.method}/{version}") for row in rows]
        return rows

    RunSequencer.sequence_all = rigged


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
