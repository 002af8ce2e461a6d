"""The second pass: what each cluster of repeats is, from all their peaks.

Its confidence is that of one merged spectrum, never a product over the repeats. So a cleavage that
all of them lack stays as doubtful as in one, and copies of a spectrum add nothing.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pepladder.consensus.clustering import cluster
from pepladder.consensus.merging import merged_spectrum
from pepladder.consensus.notes import Consensus, Note
from pepladder.consensus.rescoring import prepared, rescore, spectrum_of
from pepladder.kernels.arrays import Masses
from pepladder.sequencing.answers import KEPT, Answer
from pepladder.sequencing.chimeric.redundancy import fragment_reach, is_redundant, shared_fragments
from pepladder.sequencing.pipeline import Search
from pepladder.sequencing.sequencer import Sequencer
from pepladder.sequencing.tables import SearchTables

_MOST_MERGED = 100  # repeats, the most confident; more would change the merged peaks little
_PROPOSING = 8  # repeats whose answers the merged spectrum ranks along with its own
_PROPOSED = 3  # answers of each
_SURE = 0.8  # the confidence from which a repeat can show an isomer
_RULED_OUT = 0.02  # the probability of a peptide that such a one's peaks speak against
_DECISIVE_ODDS = 0.95  # with which another repeat follows it
_NEVER = 1e-6  # no charge alone makes a peptide's odds smaller
_LEAST_LINKED = 0.02  # confidence; below it an answer says nothing of the fragments
# The merged spectrum's answers stand, unless a repeat alone is far surer: merging can bury a good
# spectrum under poor or mixed ones. Each weighs as its confidence to this power. The repeat's
# weight is divided by the number of repeats, as the surest of many is often just the luckiest.
_ALONE_WEIGHT, _POWER = 0.2, 4
# An instrument picks a precursor below its lightest isotope peak once in some 200 times, and seldom
# again. So such an answer has these odds of what they would be for one spectrum.
_PICKED_LOW_AGAIN = 0.25


@dataclass(slots=True)
class _Cluster:
    """Repeats of one charge."""

    indexes: list[int]
    notes: list[Note]  # distinct, the most confident first
    answers: tuple[Answer, ...]
    search: Search | None = None  # of the merged spectrum


def pool(
    notes: Mapping[int, Note], sequencer: Sequencer, on_cluster: Callable[[], object]
) -> Iterator[tuple[list[int], Consensus]]:
    """The notes are of one cell and analyser, by index. Each consensus comes with its spectra."""
    by_charge: dict[int, dict[int, Note]] = defaultdict(dict)
    for index, note in notes.items():
        by_charge[note.charge][index] = note
    clusters = []
    for _, own in sorted(by_charge.items()):
        for alike in cluster(own, sequencer.pipeline.tables):
            on_cluster()
            parts = _parting_isomers(alike, notes, sequencer)
            clusters += [_read_merged(indexes, notes, sequencer) for indexes in parts]
    for linked in _across_charges(clusters, sequencer):
        on_cluster()
        indexes = sorted(chain.from_iterable(each.indexes for each in linked))
        yield indexes, Consensus(indexes[0], len(indexes), _conclude(linked, sequencer))


def _parting_isomers(
    indexes: list[int], notes: Mapping[int, Note], sequencer: Sequencer
) -> Iterator[list[int]]:
    """Where two repeats are each sure that the other is wrong, the rest take sides."""
    while dissenters := [each for each in indexes[1:] if _dissents(notes[each], notes[indexes[0]])]:
        dissenter = dissenters[0]
        sides = notes[indexes[0]].answers[0], notes[dissenter].answers[0]
        followers = {dissenter}
        for index in indexes[1:]:
            search = prepared(sequencer.pipeline, spectrum_of(notes[index]))
            is_open = len(rescore(sequencer.pipeline, search, sides)) == len(sides)
            if is_open and search.ranking.odds[1] >= _DECISIVE_ODDS:
                followers.add(index)
        yield [index for index in indexes if index in followers]
        indexes = [index for index in indexes if index not in followers]
    yield indexes


def _dissents(note: Note, leader: Note) -> bool:
    if note.confidence < _SURE:
        return False
    key = leader.answers[0].key
    return sum(each.probability for each in note.answers if each.key == key) < _RULED_OUT


def _read_merged(indexes: list[int], notes: Mapping[int, Note], sequencer: Sequencer) -> _Cluster:
    distinct = list({notes[index].mz.tobytes(): notes[index] for index in indexes}.values())
    if len(distinct) == 1:
        return _Cluster(indexes, distinct, distinct[0].answers)
    proposed = [each for note in distinct[:_PROPOSING] for each in note.answers[:_PROPOSED]]
    merged = merged_spectrum(distinct[:_MOST_MERGED], sequencer.pipeline.tables)
    sequencer.pipeline.search(search := Search(merged, offered=proposed))
    return _Cluster(indexes, distinct, search.answers, None if search.reason else search)


def _across_charges(clusters: list[_Cluster], sequencer: Sequencer) -> Iterator[list[_Cluster]]:
    """Charges fragment too unlike for their peaks to be compared, so their answers are."""
    tables = sequencer.pipeline.tables
    reach = fragment_reach(tables.accuracy)
    by_mass: dict[int, list[list[_Cluster]]] = defaultdict(list)

    def is_alike(one: _Cluster, other: _Cluster) -> bool:
        ours, theirs = one.answers[0], other.answers[0]
        if ours.key == theirs.key:
            return True
        if abs(ours.mass(tables.table) - theirs.mass(tables.table)) > reach:
            return False
        first, second = (tables.table.mass[list(each.peptide.residues)] for each in (ours, theirs))
        are_isomers = _confidence(other.answers) >= _SURE
        return not are_isomers and is_redundant(shared_fragments(first, second, reach))

    for each in sorted(clusters, key=lambda each: (-_confidence(each.answers), each.indexes[0])):
        if _confidence(each.answers) < _LEAST_LINKED:
            yield [each]
            continue
        near = by_mass[round(each.answers[0].mass(tables.table))]
        for linked in near:
            is_new = all(other.notes[0].charge != each.notes[0].charge for other in linked)
            if is_new and is_alike(linked[0], each):
                linked.append(each)
                break
        else:
            near.append([each])
    yield from chain.from_iterable(by_mass.values())


def _conclude(linked: list[_Cluster], sequencer: Sequencer) -> tuple[Answer, ...]:
    surest = max((each.notes[0] for each in linked), key=lambda note: note.confidence)
    search = _weigh_charges(linked, sequencer) if len(linked) > 1 else linked[0].search
    if search is None:
        return surest.answers
    if sequencer.identifier.matcher:
        sequencer.identifier.matcher.answer(search)
    merged = search.answers
    repeats = sum(len(each.notes) for each in linked)
    alone = _ALONE_WEIGHT * surest.confidence**_POWER / repeats
    share = alone / (alone + (_confidence(merged) + 0.01) ** _POWER)
    blended = {
        each.key: each._replace(probability=(1 - share) * each.probability) for each in merged
    }
    for each in surest.answers:
        known = blended.get(each.key, each._replace(probability=0.0))
        blended[each.key] = known._replace(
            probability=known.probability + share * each.probability,
            origin=known.origin or each.origin,
        )
    answers = _doubting_low_picks(list(blended.values()), search, sequencer.pipeline.tables)
    return tuple(sorted(answers, key=lambda each: -each.probability)[:KEPT])


def _doubting_low_picks(
    answers: list[Answer], search: Search, tables: SearchTables
) -> list[Answer]:
    precursors = search.precursors
    nearest = (np.abs(precursors.mass - each.mass(tables.table)).argmin() for each in answers)
    factors = [_PICKED_LOW_AGAIN if precursors.steps[each] < 0 else 1.0 for each in nearest]
    pairs = list(zip(answers, factors, strict=True))
    total = 1 - sum(each.probability * (1 - factor) for each, factor in pairs)
    return [each._replace(probability=each.probability * factor / total) for each, factor in pairs]


def _weigh_charges(linked: list[_Cluster], sequencer: Sequencer) -> Search | None:
    """Every charge scores the answers of all. The one that is surest of the outcome stands."""
    pipeline = sequencer.pipeline
    answers = [
        each for cluster in linked for each in (*cluster.answers, *cluster.notes[0].answers[:1])
    ]
    searches = [each.search or prepared(pipeline, spectrum_of(each.notes[0])) for each in linked]
    keys = [[each.key for each in rescore(pipeline, search, answers)] for search in searches]
    scored = [(search, own) for search, own in zip(searches, keys, strict=True) if own]
    logs = [dict(zip(own, _logs(search.ranking.odds), strict=True)) for search, own in scored]
    for search, own in scored:
        # Between the sum and the mean, as the charges share some of their gaps and their prior.
        summed = np.array([sum(each.get(key, math.log(_NEVER)) for each in logs) for key in own])
        odds = np.array(list(map(math.exp, (summed - summed.max()) / math.sqrt(len(logs)))))
        search.ranking.odds[:] = odds / odds.sum()
        pipeline.assess(search)
    assessed = [search for search, _ in scored]
    return max(assessed, key=lambda each: each.confidence) if assessed else None


def _logs(odds: Masses) -> list[float]:
    return [math.log(each + _NEVER) for each in odds.tolist()]


def _confidence(answers: Sequence[Answer]) -> float:
    return answers[0].probability if answers else 0.0
