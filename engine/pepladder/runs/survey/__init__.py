"""Work out what a run's settings leave open, from a sample of its own spectra.

    sampler = Sampler()
    for spectrum in spectra:  # all of them, in file order
        sampler.add(spectrum)
    outcome = survey(settings, sampler, own_model)  # some seconds, however long the run
    rows = RunSequencer(outcome, own_model).sequence_all(spectra, file)

The outcome is a `pepladder.results.survey.Survey`. Import it from there to store or show it, as
this package loads the engine. It has `to_json` and `from_json`, `settings`, `findings`, `warnings`,
`mass_errors` with their `clock`, and `Survey.neutral(resolved)` for a job that had no survey.
`own_model` is the user's, or None for the shipped ones. Both take a last argument, the
`ProteinIndex` of the settings' FASTA files, if there are any.
"""

from pepladder.results.survey import Survey
from pepladder.runs.survey.run_sequencer import RunSequencer
from pepladder.runs.survey.sampling import Sampler
from pepladder.runs.survey.settling import survey

__all__ = ["RunSequencer", "Sampler", "Survey", "survey"]
