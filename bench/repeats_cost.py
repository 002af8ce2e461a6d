"""What reading repeats together costs, on one worker. The table of docs/repeats.md.

    python -m bench.repeats_cost ../shared

The long run is simulated: ten recordings of a real one, each with other noise.
"""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from bench.many_runs import recorded_again
from bench.speed.usage import ended_cpu_seconds, peak_megabytes
from pepladder.readers.reading import read_spectra
from tests.planted import write_mgf
from tests.service.processes import PEPLADDER


def used(run: Path, *flags: str) -> tuple[float, float]:
    """Processor seconds, and the megabytes of the largest process."""
    before, megabytes = ended_cpu_seconds(), 0.0
    command = [*PEPLADDER, "sequence", run, "--workers", "1", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.returncode is None:
            megabytes = max(megabytes, peak_megabytes(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    assert process.returncode == 0
    return ended_cpu_seconds() - before, megabytes


def main() -> None:
    data = Path(sys.argv[1])
    real = [(each, None) for each in read_spectra(data / "runs/qtof-human.mgf.gz")]
    with tempfile.TemporaryDirectory() as folder:
        runs = [data / "runs/elite-human-repeats.mgf.gz", data / "spectra/bacteria-dev.mgf.gz"]
        for count in (1, 10):
            runs.append(Path(folder, f"qtof-human-{count}.mgf"))
            spectra = [each for seed in range(count) for each, _ in recorded_again(real, seed)]
            write_mgf(spectra, runs[-1])
        used(runs[0])  # so that no timed run compiles
        print("| Run | Spectra | Seconds | Times that of `--no-consensus` | MB |")
        for run in runs:
            (seconds, megabytes), (alone, _) = used(run), used(run, "--no-consensus")
            count = sum(1 for _ in read_spectra(run))
            cells = f"{count:,} | {seconds:.1f} | {seconds / alone:.2f} | {megabytes:.0f}"
            print(f"| {run.name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
