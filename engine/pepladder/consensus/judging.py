"""The third pass: a spectrum judges, on its own peaks, what the rest of the run proposes.

A proposal counts as far as the spectrum is of that peptide. It may instead be of an isomer, if it
is sure of its own answer and speaks against the proposal; or of an unrelated peptide, which the
network that weighs matches to proteins tells. No answer gets surer than where it was read best.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pepladder.chemistry.peptide import Peptide
from pepladder.consensus.library import Library, Offer
from pepladder.consensus.notes import Consensus, Note
from pepladder.consensus.rescoring import prepared, rescore
from pepladder.inference.psm_fdr import CONFIDENCE_DECIMALS
from pepladder.kernels.arrays import Masses
from pepladder.kernels.jit import with_fixed_types
from pepladder.results.rows import Row, followed_by
from pepladder.sequencing.answers import Answer
from pepladder.sequencing.chimeric.redundancy import fragment_reach, is_redundant, shared_fragments
from pepladder.sequencing.graph.precursor import UNKNOWN_CHARGES
from pepladder.sequencing.lookup.weighing import load_weigher, weigh_ranked
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.ranking.assessment import assess_residues
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.spectrum import Spectrum

_ISOMER_ODDS = 0.01  # that a spectrum which looks like a repeat is of another peptide of that mass
_TEMPER = 0.45  # of a difference of scores, which overstate the odds on weak spectra
_PLAUSIBLE = 0.02  # the probability from which an answer so far competes with an offer
_SETTLED = 0.9  # the confidence from which a spectrum keeps its answer against any offer
_NEAR_MISS = 0.5  # if a peptide was established wrong, the chance that such an answer is the truth

_weigh_ranked = with_fixed_types(weigh_ranked)
_assess_residues = with_fixed_types(assess_residues)


class Judge:
    def __init__(self, sequencer: Sequencer, library: Library) -> None:
        self._sequencer, self._library = sequencer, library
        self._tables = tables = sequencer.pipeline.tables
        self._network = load_weigher(tables.weights)
        self._log_shares = list(map(math.log, tables.weights["prior.letters"].tolist()))

    def rows(self, spectrum: Spectrum, note: Note, consensus: Consensus) -> list[Row]:
        """`spectrum` is recalibrated. Without anything to add, its rows stay as they were."""
        is_stated = spectrum.precursor_mz == note.precursor_mz
        charges = {note.charge, *(spectrum.charges or UNKNOWN_CHARGES if is_stated else ())}
        search = prepared(
            self._sequencer.pipeline,
            replace(spectrum, precursor_mz=note.precursor_mz, charges=tuple(sorted(charges))),
        )
        pooled = consensus.answers if consensus.answers != note.answers else ()
        offers = self._library.offers(search, consensus.answers[:3], consensus.cluster)
        rows = note.rows
        if pooled or any(_may_count(each.answer, note) for each in offers):
            proposed = (*note.answers, *pooled, *(each.answer for each in offers))
            ranked = rescore(self._sequencer.pipeline, search, proposed)
            alone = _probabilities(ranked, note.answers)
            together = self._with_cluster(search, ranked, alone, pooled)
            together = self._with_library(search, ranked, together, offers, note.confidence)
            if (together != alone).any():
                origins = {each.key: each.origin for each in proposed if each.origin}
                search.origins = {
                    at: origins[each.key] for at, each in enumerate(ranked) if each.key in origins
                }
                rows = self._reported(search, ranked, together, note)
        size = consensus.size
        return [row._replace(repeats=size) if row.component == 1 else row for row in rows]

    def _with_cluster(
        self, search: Search, ranked: list[Answer], alone: Masses, pooled: Sequence[Answer]
    ) -> Masses:
        of_cluster = _probabilities(ranked, pooled)
        if not of_cluster.any():
            return alone
        best = int(of_cluster.argmax())
        (log_odds,) = self._log_odds(search, ranked, alone[0], {best: 0.0}).values()
        same = 1 / (1 + _isomer_odds(search, alone, best) + _exp(-log_odds))
        return same * of_cluster + (1 - same) * alone

    def _with_library(
        self, search: Search, ranked: list[Answer], so_far: Masses, offers: list[Offer], own: float
    ) -> Masses:
        places = {each.key: at for at, each in enumerate(ranked)}
        by_sureness = sorted(offers, key=lambda each: each.answer.probability)
        offered = {places[o.answer.key]: o for o in by_sureness if o.answer.key in places}
        if not offered:
            return so_far
        priors = {at: o.log_prior + math.log(o.answer.probability) for at, o in offered.items()}
        odds = {at: _exp(x) for at, x in self._log_odds(search, ranked, own, priors).items()}
        best = max(odds, key=odds.__getitem__)
        same = 1 / ((1 + sum(odds.values())) / odds[best] + _isomer_odds(search, so_far, best))
        # Its source may have been misread, and this spectrum may show where.
        plausible = [at for at, each in enumerate(so_far) if each >= min(_PLAUSIBLE, so_far.max())]
        support = min(1 / _odds_against(search, best, at) for at in (best, *plausible))
        misread = max(support, _NEAR_MISS * min(so_far.max() / _PLAUSIBLE, 1.0))
        right = offered[best].answer.probability
        probability = same * right * support / (right * support + (1 - right) * misread)
        if probability <= so_far[best] + 10**-CONFIDENCE_DECIMALS:
            return so_far
        together = so_far * (1 - probability) / (1 - so_far[best])
        together[best] = probability
        return np.asarray(together)

    def _log_odds(
        self, search: Search, ranked: list[Answer], confidence: float, log_priors: dict[int, float]
    ) -> dict[int, float]:
        """That the spectrum is of each, against being of some peptide that nobody proposed."""
        boosts = [self._surprise(ranked[at]) + prior for at, prior in log_priors.items()]
        weighed = _weigh_ranked(
            self._network, search.peaks, search.ranking, float(confidence), self._tables.breadth,
            np.array(list(log_priors), np.int32), np.zeros(len(boosts), np.int32), np.array(boosts),
        )  # fmt: skip
        return dict(zip(weighed.candidate.tolist(), weighed.log_odds.tolist(), strict=True))

    def _surprise(self, answer: Answer) -> float:
        """Minus the log chance of its letters, as in lookup/matches.py."""
        letters = self._tables.table.letter[list(answer.peptide.residues)]
        triplets = self._tables.ranker.triplets[letters[:-2], letters[1:-1], letters[2:]]
        return -sum(map(self._log_shares.__getitem__, letters.tolist())) - sum(triplets.tolist())

    def _reported(
        self, search: Search, ranked: list[Answer], probabilities: Masses, note: Note
    ) -> list[Row]:
        top = self._sequencer.settings.top
        chosen = np.argsort(-probabilities, kind="stable")[:top].astype(np.int32)
        search.assessment = _assess_residues(
            self._tables.confidence, search.ranking, chosen, probabilities[chosen]
        )
        rows = self._sequencer.identifier.rows(search, note.rows[0].file, note.rows[0].de_novo)
        if rows[0].match == "none":
            rows = [row._replace(de_novo=rows[0].peptidoform) for row in rows]
        firsts = [row for row in note.rows if row.rank and row.component == 1]
        seconds = [row for row in note.rows if row.component == 2]
        masses = search.ranking.spelling.mass[chosen[0], : len(ranked[chosen[0]].peptide.residues)]
        distinct = [row for row in seconds if not self._is_redundant(masses, row)]
        return followed_by(rows, firsts)[:top] + distinct

    def _is_redundant(self, first: Masses, second: Row) -> bool:
        masses = np.array([each.mass for each in Peptide.parse(second.peptidoform).residues])
        return is_redundant(shared_fragments(first, masses, fragment_reach(self._tables.accuracy)))


def _may_count(offered: Answer, note: Note) -> bool:
    """An offer makes no answer surer than itself, and cannot overturn a far surer one."""
    if note.answers and offered.key == note.answers[0].key:
        return offered.probability > note.confidence
    return note.confidence < _SETTLED


def _probabilities(ranked: list[Answer], answers: Sequence[Answer]) -> Masses:
    """Never quite 0 for an answer, so that the first of hopeless ones stays first."""
    known = {each.key: each.probability + 1e-7 / place for place, each in enumerate(answers, 1)}
    return np.array([known.get(each.key, 0.0) for each in ranked])


def _odds_against(search: Search, one: int, other: int) -> float:
    odds = search.ranking.odds
    return float(((odds.item(other) + 1e-30) / (odds.item(one) + 1e-30)) ** _TEMPER)


def _isomer_odds(search: Search, so_far: Masses, proposed: int) -> float:
    own = int(so_far.argmax())
    sureness = so_far.item(own) / (1.001 - so_far.item(own))
    return float((own != proposed) * _ISOMER_ODDS * sureness * _odds_against(search, proposed, own))


def _exp(x: float) -> float:
    return math.exp(min(max(x, -100), 100))
