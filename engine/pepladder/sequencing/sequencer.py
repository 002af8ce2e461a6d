"""One spectrum in, its rows out: pipeline.py, then a second peptide, then the proteins."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pepladder.chemistry.peptide import Peptide
from pepladder.inference.match_shares import Evidence
from pepladder.kernels.jit import announcing_compilation
from pepladder.kernels.parallel_compile import compiling_meanwhile
from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row
from pepladder.results.survey import MatchShares
from pepladder.sequencing.candidates.buffer import contents, new_buffer
from pepladder.sequencing.candidates.graph_search import score_graph
from pepladder.sequencing.chimeric.second import LEAST_REPORTED, SecondReader
from pepladder.sequencing.editing.rounds import rank_and_edit
from pepladder.sequencing.explanation import Explanation, explain_graph
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES
from pepladder.sequencing.identifying import Identified, Identifier
from pepladder.sequencing.lookup.matcher import Matcher, Proteins
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.pipeline import (
    EXPLAINED_CANDIDATES,
    Pipeline,
    Search,
    run,
    usable_charges,
)
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.simulate import simulate
from pepladder.spectra.spectrum import Spectrum

BATCH_SIZE = 64  # spectra that go through each step together
_MOST_PRECURSORS = 8  # of one spectrum, as each is a search of its own

# A stated charge is overruled only by this much evidence.
_DOUBT_CHARGE_BELOW = 0.1  # confidence under the stated charge
_IMPLAUSIBLE_CHARGE = 0.03  # its probability among all charges
_OVERRULE_CHARGE_FROM = 0.5  # confidence under another


class Sequencer:
    """Sequences spectra with resolved settings. It holds tables, so keep it."""

    def __init__(self, settings: Settings, model: Model, proteins: Proteins | None = None) -> None:
        self.settings = settings
        self.pipeline = Pipeline(settings, model.weights, model.parameters(settings.effort))
        self.identifier = Identifier(self.pipeline.tables, proteins)
        self._reader = None
        if settings.chimeric:
            self._reader = SecondReader(self.pipeline, model.weights_for_second)
            self._second = Identifier(self._reader.pipeline.tables, proteins)

    def sequence(self, spectrum: Spectrum, file: str = "") -> list[Row]:
        """At least one row, best first, without q-values. Depends on nothing but the spectrum."""
        return self.sequence_all([spectrum], file)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """The same rows as one by one. It is fastest with about BATCH_SIZE spectra."""
        return [row for each in self.identify(spectra, file) for row in each.rows]

    def identify(self, spectra: Sequence[Spectrum], file: str = "") -> list[Identified]:
        identified = []
        for spectrum, search in zip(spectra, self._answer(spectra, self.settings.top), strict=True):
            first, second = self._reader.read(spectrum, search) if self._reader else (search, None)
            rows = self.identifier.identify(first, file)
            if second:
                (row,) = self._second.identify(second, file)
                rows += [row._replace(component=2)] * ((row.confidence or 0) >= LEAST_REPORTED)
            identified.append(Identified(first, rows))
        return identified

    def explain(self, spectrum: Spectrum, peptidoform: str = "") -> Explanation | None:
        """The first peptide's candidates, and its graph with the path of the best or of this one.

        None if the spectrum alone has no such graph.
        """
        (search,) = self._answer([spectrum], EXPLAINED_CANDIDATES)
        if search.reason:
            return None
        if self._reader:
            search, _ = self._reader.read(spectrum, search)
        tables, precursors = self.pipeline.tables, search.precursors
        rows = self.identifier.identify(search, "")
        peptide = Peptide.parse(peptidoform or rows[0].peptidoform)
        which = int(np.abs(precursors.mass - peptide.mass).argmin())
        if abs(precursors.mass[which] - peptide.mass) > 1:
            return None
        graph = score_graph(tables.grapher, search.peaks, search.composition, precursors, which)
        accuracy = tables.accuracy
        reach = 0.5 if accuracy.is_low else 20 * accuracy.spread + precursors.slack[which]
        return explain_graph(rows, peptide, graph, tables.residues, reach)

    def witness(
        self, index: ProteinIndex, shares: MatchShares
    ) -> Callable[[Sequence[Spectrum]], list[list[Evidence]]]:
        """It tells, for each spectrum not skipped, that it is of these proteins, and of decoys."""
        sides = [Proteins(index, shares, is_reversed) for is_reversed in (False, True)]
        matchers = [Matcher(self.pipeline.tables, each) for each in sides]
        return lambda spectra: [
            [matcher.evidence(search) for matcher in matchers]
            for search in self._answer(spectra, 1)
            if not search.reason
        ]

    def _answer(self, spectra: Sequence[Spectrum], top: int) -> list[Search]:
        """Each precursor that a spectrum states is tried, and the most confident answer is kept."""
        groups = [
            [Search(each, top, each.skip_reason) for each in _by_precursor(spectrum)]
            for spectrum in spectra
        ]
        self.pipeline.search(*chain.from_iterable(groups))
        answers = []
        for group in groups:
            tried = (self._with_other_charge(search) or search for search in group)
            answers.append(max(tried, key=lambda search: (not search.reason, search.confidence)))
        return answers

    def _with_other_charge(self, search: Search) -> Search | None:
        """The answer under another charge than the stated, if the evidence overrules that."""
        is_doubtful = search.has_precursors and search.confidence < _DOUBT_CHARGE_BELOW
        if self.settings.method == "exact" or not (is_doubtful and search.spectrum.charges):
            return None
        other = Search(search.spectrum, search.top)
        other.peaks, other.composition = search.peaks, search.composition
        other.charges = usable_charges(search.spectrum, sorted({*search.charges, *UNKNOWN_CHARGES}))
        self.pipeline.weigh_precursors(other)
        charges, logs = other.precursors.charge.tolist(), other.precursors.log_probability.tolist()
        stated = [
            log for charge, log in zip(charges, logs, strict=True) if charge in search.charges
        ]
        if sum(map(math.exp, stated)) > _IMPLAUSIBLE_CHARGE:
            return None
        run([other], self.pipeline.find_candidates, self.pipeline.rank, self.pipeline.assess)
        return other if other.confidence >= _OVERRULE_CHARGE_FROM else None


def _by_precursor(spectrum: Spectrum) -> list[Spectrum]:
    others = spectrum.other_precursors[: _MOST_PRECURSORS - 1]
    return [spectrum, *(replace(spectrum, precursor_mz=mz, charges=z) for mz, z in others)]


def warm_up() -> None:
    """Load or compile the kernels. Call it before forking."""
    spectrum = simulate(Peptide.parse("SAMPLEDPEPTLDEK"))
    settings, model = with_defaults(Settings(instrument="cid")), shipped_model("cid")
    with announcing_compilation() as announcer:
        pipeline, search = Pipeline(settings, model.weights), Search(spectrum)
        run([search], pipeline.clean, pipeline.weigh_precursors)
        if announcer.has_compiled:  # then the two large steps are still to come
            known = search.peaks, search.composition, search.precursors, contents(new_buffer(0))
            with compiling_meanwhile(rank_and_edit, pipeline.tables.editor, *known):
                pipeline.find_candidates(search)
        Sequencer(settings, model).sequence(spectrum)
