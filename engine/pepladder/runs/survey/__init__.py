"""Work out what a run's settings leave open, from a sample of its own spectra.

    sampler = Sampler.of(spectra)  # all of them, in file order
    outcome = survey(settings, sampler, own_model, index)  # some seconds, however long the run

`own_model` is the user's, or None for the shipped one; `index` is of the settings' FASTA files.
To store or show the outcome, import `pepladder.results.survey`, as this package loads the engine.
"""

from pepladder.results.survey import Survey
from pepladder.runs.survey.sampling import Sampler
from pepladder.runs.survey.settling import survey

__all__ = ["Sampler", "Survey", "survey"]
