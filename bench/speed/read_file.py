"""Print the CPU seconds that a local run spends on a file before any worker can have its spectra.

The first release runs this too. It pickled them for its workers; today they are also sampled.
"""

import gc
import pickle
import sys
import time
from pathlib import Path

import pepladder


def as_released(path):
    from pepladder.formats.reading import read_spectra, take_batch

    spectra = read_spectra(path)
    while batch := take_batch(spectra, 64)[0]:
        pickle.dumps(batch)


def as_today(path):
    from pepladder.results.spool import Spool
    from pepladder.runs.local import InputFile, read_ahead

    sampler, error = read_ahead(InputFile(path, path.name, "mgf", 0), Spool(), lambda _: None)
    assert not error
    sampler.sample(*sampler.analyzers)


gc.set_threshold(100_000)  # as the command does
read = as_today if Path(pepladder.__file__).with_name("readers").exists() else as_released
short, long = map(Path, sys.argv[1:])
read(short)  # for the imports
started = time.process_time()
read(long)
print(time.process_time() - started)
