"""One spectrum in, its rows out."""

import math
from collections.abc import Sequence

from pepladder.chemistry.peptide import Peptide
from pepladder.kernels.jit import announcing_compilation
from pepladder.results.rows import Row, skipped_row
from pepladder.sequencing.candidates.graph_search import score_graph
from pepladder.sequencing.candidates.pool import PRECURSOR
from pepladder.sequencing.explanation import Explanation, explain_graph
from pepladder.sequencing.graph.edges import read_composition
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.pipeline import Pipeline
from pepladder.sequencing.reporting import Reporter
from pepladder.sequencing.stages import (
    EXPLAINED_CANDIDATES,
    NO_READING,
    Stages,
    Work,
    run,
    usable_charges,
)
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import simulate
from pepladder.spectra.spectrum import Spectrum

BATCH_SIZE = 64

# A stated charge is overruled only by this much evidence.
_DOUBT_CHARGE_BELOW = 0.1  # confidence under the stated charge
_IMPLAUSIBLE_CHARGE = 0.03  # its probability among all charges
_OVERRULE_CHARGE_FROM = 0.5  # confidence under another


class Sequencer:
    """Sequences spectra with resolved settings. It holds tables, so keep it."""

    def __init__(self, settings: Settings, model: Model) -> None:
        self.settings = settings
        self._pipeline = Pipeline(settings, model.weights)
        self._reporter = Reporter(self._pipeline)
        self._stages = Stages(self._pipeline)

    def sequence(self, spectrum: Spectrum, file: str = "") -> list[Row]:
        """At least one row, best first, without q-values. Depends on nothing but the spectrum."""
        return self.sequence_all([spectrum], file)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """The same rows as one by one. It is fastest with about BATCH_SIZE spectra."""
        works = self._answer(spectra, self.settings.top)
        return [row for work in works for row in self._rows(work, file)]

    def explain(self, spectrum: Spectrum) -> Explanation | None:
        """The other candidates and the graph; None for a spectrum that is skipped."""
        (work,) = self._answer([spectrum], EXPLAINED_CANDIDATES)
        if work.reason:
            return None
        pipeline, precursors = self._pipeline, work.precursors
        which = work.candidates.facts[work.assessment.candidate[0], PRECURSOR]
        composition = read_composition(work.peaks, pipeline.table)
        graph = score_graph(pipeline.grapher, work.peaks, composition, precursors, which)
        accuracy = pipeline.accuracy
        reach = 0.5 if accuracy.is_low else 20 * accuracy.spread + precursors.slack[which]
        return explain_graph(self._rows(work, ""), graph, pipeline.residues, reach)

    def _answer(self, spectra: Sequence[Spectrum], top: int) -> list[Work]:
        works = [Work(spectrum, top, spectrum.skip_reason) for spectrum in spectra]
        self._stages.up_to_candidates(works)
        run(works, self._stages.assess)
        return [self._with_other_charge(work) or work for work in works]

    def _with_other_charge(self, work: Work) -> Work | None:
        """The answer under another charge than the stated, if the evidence overrules that."""
        is_doubtful = work.reason in ("", NO_READING) and work.confidence < _DOUBT_CHARGE_BELOW
        if self.settings.method == "exact" or not (is_doubtful and work.spectrum.charges):
            return None
        other = Work(work.spectrum, work.top)
        other.peaks = work.peaks
        other.charges = usable_charges(work.spectrum, sorted({*work.charges, *UNKNOWN_CHARGES}))
        self._stages.weigh(other)
        charges, logs = other.precursors.charge.tolist(), other.precursors.log_probability.tolist()
        stated = [log for charge, log in zip(charges, logs, strict=True) if charge in work.charges]
        if sum(map(math.exp, stated)) > _IMPLAUSIBLE_CHARGE:
            return None
        run([other], self._stages.find_candidates, self._stages.assess)
        return other if other.confidence >= _OVERRULE_CHARGE_FROM else None

    def _rows(self, work: Work, file: str) -> list[Row]:
        if work.reason:
            return [skipped_row(work.spectrum, file, work.reason)]
        found = work.precursors, work.candidates, work.assessment
        places = range(len(work.assessment.candidate))
        return [self._reporter.row(work.spectrum, file, *found, place) for place in places]


def warm_up() -> None:
    """Load or compile the kernels. Call it before forking."""
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    settings = with_defaults(Settings(instrument="cid"))
    with announcing_compilation():
        Sequencer(settings, shipped_model("cid")).sequence(spectrum)
