"""One spectrum in, its rows out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from pepladder.chemistry.peptide import Peptide
from pepladder.kernels.jit import announcing_compilation
from pepladder.kernels.second_core import compiling_meanwhile
from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row
from pepladder.sequencing.answering import Answerer
from pepladder.sequencing.candidates.graph_search import score_graph
from pepladder.sequencing.candidates.pool import PRECURSOR, contents, new_pool
from pepladder.sequencing.chimeric.second import LEAST_REPORTED, SecondReader
from pepladder.sequencing.editing.rounds import rank_and_edit
from pepladder.sequencing.explanation import Explanation, explain_graph
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES
from pepladder.sequencing.lookup.matcher import Evidence, Matcher, Proteins
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.pipeline import Pipeline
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
_MOST_PRECURSORS = 8  # of one spectrum

# A stated charge is overruled only by this much evidence.
_DOUBT_CHARGE_BELOW = 0.1  # confidence under the stated charge
_IMPLAUSIBLE_CHARGE = 0.03  # its probability among all charges
_OVERRULE_CHARGE_FROM = 0.5  # confidence under another


class Sequencer:
    """Sequences spectra with resolved settings. It holds tables, so keep it."""

    def __init__(self, settings: Settings, model: Model, proteins: Proteins | None = None) -> None:
        self.settings, self._weights = settings, model.weights
        self._pipeline = Pipeline(settings, model.weights)
        self._stages = Stages(self._pipeline)
        self._first = Answerer(self._pipeline, model.weights, proteins)
        self._reader = SecondReader(self._pipeline, model.weights) if settings.chimeric else None
        if self._reader:
            self._second = Answerer(self._reader.pipeline, self._reader.weights, proteins)

    def sequence(self, spectrum: Spectrum, file: str = "") -> list[Row]:
        """At least one row, best first, without q-values. Depends on nothing but the spectrum."""
        return self.sequence_all([spectrum], file)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """The same rows as one by one. It is fastest with about BATCH_SIZE spectra."""
        rows = []
        for spectrum, work in zip(spectra, self._answer(spectra, self.settings.top), strict=True):
            first, second = self._reader.read(spectrum, work) if self._reader else (work, None)
            rows += self._first.rows(first, file)
            if second:
                (row,) = self._second.rows(second, file)
                rows += [row._replace(component=2)] * ((row.confidence or 0) >= LEAST_REPORTED)
        return rows

    def explain(self, spectrum: Spectrum) -> Explanation | None:
        """The first peptide's other candidates and graph; None for a spectrum that is skipped."""
        (work,) = self._answer([spectrum], EXPLAINED_CANDIDATES)
        if work.reason:
            return None
        if self._reader:
            work, _ = self._reader.read(spectrum, work)
        pipeline, precursors = self._pipeline, work.precursors
        which = work.ranking.candidates.facts[work.assessment.candidate[0], PRECURSOR]
        graph = score_graph(pipeline.grapher, work.peaks, work.composition, precursors, which)
        accuracy = pipeline.accuracy
        reach = 0.5 if accuracy.is_low else 20 * accuracy.spread + precursors.slack[which]
        return explain_graph(self._first.rows(work, ""), graph, pipeline.residues, reach)

    def evidence(self, spectra: Sequence[Spectrum], index: ProteinIndex) -> list[list[Evidence]]:
        """For each spectrum not skipped: that it is of these proteins, and of reversed ones."""
        sides = [Proteins(index, is_reversed=each) for each in (False, True)]
        matchers = [Matcher(self._pipeline, self._weights, each) for each in sides]
        return [
            [matcher.evidence(work) for matcher in matchers]
            for start in range(0, len(spectra), BATCH_SIZE)
            for work in self._answer(spectra[start : start + BATCH_SIZE], 1)
            if not work.reason
        ]

    def _answer(self, spectra: Sequence[Spectrum], top: int) -> list[Work]:
        """Each precursor that a spectrum states is tried, and the most confident answer is kept."""
        groups = [
            [Work(each, top, each.skip_reason) for each in _by_precursor(spectrum)]
            for spectrum in spectra
        ]
        works = list(chain.from_iterable(groups))
        self._stages.up_to_ranking(works)
        run(works, self._stages.assess)
        answers = []
        for group in groups:
            tried = (self._with_other_charge(work) or work for work in group)
            answers.append(max(tried, key=lambda work: (not work.reason, work.confidence)))
        return answers

    def _with_other_charge(self, work: Work) -> Work | None:
        """The answer under another charge than the stated, if the evidence overrules that."""
        is_doubtful = work.reason in ("", NO_READING) and work.confidence < _DOUBT_CHARGE_BELOW
        if self.settings.method == "exact" or not (is_doubtful and work.spectrum.charges):
            return None
        other = Work(work.spectrum, work.top)
        other.peaks, other.composition = work.peaks, work.composition
        other.charges = usable_charges(work.spectrum, sorted({*work.charges, *UNKNOWN_CHARGES}))
        self._stages.weigh(other)
        charges, logs = other.precursors.charge.tolist(), other.precursors.log_probability.tolist()
        stated = [log for charge, log in zip(charges, logs, strict=True) if charge in work.charges]
        if sum(map(math.exp, stated)) > _IMPLAUSIBLE_CHARGE:
            return None
        run([other], self._stages.find_candidates, self._stages.rank, self._stages.assess)
        return other if other.confidence >= _OVERRULE_CHARGE_FROM else None


def _by_precursor(spectrum: Spectrum) -> list[Spectrum]:
    others = spectrum.other_precursors[: _MOST_PRECURSORS - 1]
    return [spectrum, *(replace(spectrum, precursor_mz=mz, charges=z) for mz, z in others)]


def warm_up() -> None:
    """Load or compile the kernels. Call it before forking."""
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    settings, model = with_defaults(Settings(instrument="cid")), shipped_model("cid")
    with announcing_compilation() as announcer:
        pipeline, work = Pipeline(settings, model.weights), Work(spectrum, 1)
        stages = Stages(pipeline)
        run([work], stages.clean, stages.weigh)
        if announcer.has_compiled:  # then the two large stages are still to come
            known = work.peaks, work.composition, work.precursors, contents(new_pool(0))
            with compiling_meanwhile(rank_and_edit, pipeline.editor, *known):
                stages.find_candidates(work)
        Sequencer(settings, model).sequence(spectrum)
