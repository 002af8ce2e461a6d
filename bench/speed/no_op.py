"""The `pepladder` command with nothing left but coordination. Only the benchmark runs it.

The reader repeats real spectra that it has parsed once, and the engine repeats real rows or
makes some up, so the database gets blobs of the true size.
"""

import os
import pickle
from itertools import cycle
from pathlib import Path

from pepladder.readers import reading
from pepladder.runs import survey as surveying
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.spectra.spectrum import Spectrum
from pepladder_cli.main import main

SPECTRA, ROWS, COUNT = pickle.loads(Path(os.environ["NO_OP_FILE"]).read_bytes())


def read_spectra(*_arguments, **_keywords):
    for index, each in zip(range(COUNT), cycle(SPECTRA)):
        head = each.spectrum_id, each.scan, each.retention_time, each.precursor_mz, each.charges
        yield Spectrum(index, *head, each.mz, each.intensity)


def sequence_all(_sequencer, spectra, file=""):
    if callable(ROWS):
        return [ROWS(each.index, file) for each in spectra]
    return [ROWS[each.index % len(ROWS)]._replace(index=each.index) for each in spectra]


def survey(settings, _sampler, own_model, _index, real=surveying.survey):
    """The spectra are still fetched and sampled, but none of the sample is sequenced."""
    return real(settings.replace(consensus=False), surveying.Sampler(), own_model)


reading.read_spectra = read_spectra
RunSequencer.sequence_all = sequence_all
surveying.survey = survey
main()
