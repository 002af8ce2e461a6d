"""Fit the network that weighs matches, on spectra that the scores were not fitted on.

Their peptides are planted among reversed proteins: as they are, with one residue changed, with two,
or not at all. So the truth is known, and every other match is a chance one.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from autograd.tracer import getval
from numpy.random import Generator

from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.matching import is_whole_match, matching_residues
from pepladder.inference.match_shares import missed
from pepladder.kernels.arrays import Flags, Floats, Masses
from pepladder.kernels.layers import Weights
from pepladder.proteins.fasta import Protein
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.results.survey import MatchShares
from pepladder.sequencing.answers import EXACT_MATCH
from pepladder.sequencing.candidates.buffer import LENGTH
from pepladder.sequencing.lookup import weighing
from pepladder.sequencing.lookup.matcher import Matcher, Proteins
from pepladder.sequencing.lookup.matches import KIND
from pepladder.sequencing.pipeline import Search
from pepladder.training.autodiff.operations import Tensor, Traced, layers
from pepladder.training.autodiff.optimiser import initial_weights, optimise
from pepladder.training.data.augmentation import Augmenter, weakened, without_answer
from pepladder.training.data.examples import Example, Pipelines, admitting_label

_CHANGES = {0: 0.45, 1: 0.15, 2: 0.1, None: 0.3}  # residues changed in a planted peptide; how often
_SPOILT = 0.3  # of the spectra, as most of a real run's have no answer
_SHARES = MatchShares(of_poor=(0.25, 0.08), of_good=(0.43, 0.14))  # as follows from those
_WEAKENED = 0.4  # a search of proteins answers spectra that are far poorer than any label's
_SIZES = (1.0, 0.15, 1.0, 0.4, 1.0, 0.03, 1.0, 1.0)  # of the proteins that are used, by round
_STEPS, _BATCH, _RATE = 2500, 128, 2e-3


class Outcome(NamedTuple):
    features: Floats  # [match, ...]
    offset: Masses  # log odds against none of them, but for the network's part
    is_right: Flags


def fit_matching(
    weights: Weights, examples: Sequence[Example], proteins: Sequence[Protein], rng: Generator
) -> dict[str, Floats]:
    fitted = initial_weights(weighing.SHAPES, rng)
    augmenter = Augmenter(examples, weights["prior.letters"], disguise=True)
    examples = list(filter(None, map(admitting_label, examples)))
    found: list[Outcome] = []
    for number, size in enumerate(_SIZES):
        varied = [augmenter.vary(each, rng) if number > 1 else each for each in examples]
        background = [each for each in proteins if rng.random() < size]
        found += _outcomes({**weights, **fitted}, varied, background, rng)

    def loss(traced: Traced, batch: list[Outcome]) -> Tensor:
        learnt = match_logits(traced, np.concatenate([each.features for each in batch]))
        slopes, start = [], 0
        for each in batch:
            logit = getval(learnt)[start : (start := start + len(each.offset))] + each.offset
            slope = np.exp(logit - np.logaddexp.reduce(logit, initial=0.0))
            if each.is_right.any():
                slope[each.is_right] -= np.exp(logit - np.logaddexp.reduce(logit[each.is_right]))[
                    each.is_right
                ]
            slopes.append(slope)
        return (learnt * np.concatenate(slopes).astype(np.float32)).sum() / len(batch)

    batches = ([found[i] for i in rng.integers(len(found), size=_BATCH)] for _ in range(_STEPS))
    optimise(fitted, loss, batches, _STEPS, _RATE, decay=0.3)
    return fitted


def match_logits(weights: Traced, features: Floats) -> Tensor:
    direct = layers(weights, "match.direct", features)
    return 3 * (direct + layers(weights, "match.hidden", features))[:, 0]


def _outcomes(
    weights: Weights, examples: Sequence[Example], background: Sequence[Protein], rng: Generator
) -> Iterator[Outcome]:
    proteins = [each._replace(sequence=each.sequence[::-1]) for each in background]
    for number, sequence in enumerate(sorted({each.peptide.sequence for each in examples})):
        changes = list(_CHANGES)[rng.choice(len(_CHANGES), p=list(_CHANGES.values()))]
        if changes is not None:
            proteins.append(Protein(f"planted{number}", "", _planted(sequence, changes, rng)))
    pipelines = Pipelines(weights)
    with tempfile.TemporaryDirectory() as folder:
        write_index(proteins, Path(folder))
        target, matchers = Proteins(ProteinIndex(Path(folder))), {}
        for example in examples:
            pipeline, spectrum = pipelines[example.settings], example.spectrum
            if example.settings not in matchers:
                matchers[example.settings] = Matcher(pipeline.tables, target)
            if rng.random() < _WEAKENED:
                spectrum = weakened(spectrum, rng)
            is_spoilt = rng.random() < _SPOILT
            search = Search(without_answer(spectrum, rng) if is_spoilt else spectrum, top=1)
            pipeline.search(search)
            if not search.reason and (found := matchers[example.settings].look_up(search)):
                matches, weighed = found
                is_exact = matches.facts[weighed.match, KIND] == EXACT_MATCH
                shares = _SHARES.at(search.confidence)
                rest = 1 - sum(shares) * (1 - missed(search.confidence))
                offset = weighed.offset + np.log(np.where(is_exact, *shares) / rest)
                is_right = [_is_right(weighed, each, example.masses) for each in weighed.candidate]
                yield Outcome(weighed.features, offset, np.array(is_right))


def _is_right(weighed: weighing.Weighed, candidate: int, label: Masses) -> bool:
    ranking = weighed.ranking
    masses = ranking.spelling.mass[candidate, : ranking.candidates.facts[candidate, LENGTH]]
    return is_whole_match(matching_residues(masses, label), label)


def _planted(sequence: str, changes: int, rng: Generator) -> str:
    letters = list(sequence)
    for at in rng.choice(len(letters), min(changes, len(letters)), replace=False):
        letters[at] = rng.choice([each for each in LETTERS if each != letters[at]])
    before, after = ("".join(rng.choice(list(LETTERS), 12)) for _ in range(2))
    return f"{before}{'K' if rng.random() < 0.93 else ''}{''.join(letters)}{after}"
