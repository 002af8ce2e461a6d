"""Print the CPU seconds that a local run's first process spends on reading a file.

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
    from pepladder.runs.reading_ahead import read_here, read_in_workers
    from pepladder.runs.spool import Spool

    arguments = path, path.name, Spool(), lambda _: None
    sampler = read_in_workers(*arguments, pool) if pool else read_here(*arguments)[0]
    sampler.sample(*sampler.analyzers)


short, long, workers = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
gc.set_threshold(100_000)  # as the command does
read = as_today if Path(pepladder.__file__).with_name("readers").exists() else as_released
pool = None
if workers > 1:
    from pepladder.runs.process_pool import Pool

    pool = Pool(workers, None)
read(short)  # for the imports
gc.freeze()
started = time.process_time()
read(long)
print(time.process_time() - started)
