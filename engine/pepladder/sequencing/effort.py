"""The search parameters at each `--effort`.

They trade time for recall, and were chosen with the dev sets in view: `bench.accuracy` measures the
one and `bench.stages` the other. The confidence networks were fitted under them.
"""

from typing import NamedTuple

from pepladder.kernels.jit import leaf

_USUAL_MASS = 1500.0  # Da, of a tryptic peptide
_MOST_GROWTH = 2.5  # the search's time grows with the square of the nodes


class SearchParameters(NamedTuple):
    """The defaults are those of `normal`. Margins and floors are log odds."""

    # The graph. Peaks and pairs are for a peptide of usual mass: see `scaled`.
    peaks: int = 110  # that are read as nodes
    pairs: int = 52  # of complementary nodes that are kept
    node_floor: float = -4.6  # a pair of nodes that is less likely is dropped
    # Its paths.
    paths: int = 30  # that Compute-Q gives
    margin: float = 5.0  # how far a path may score below the best
    candidates: int = 20  # that are ranked, of the likeliest precursor
    precursors: int = 3  # hypotheses of charge and isotope step that get a graph
    precursor_margin: float = 2.5  # how much less likely than the best such a one may be
    convincing_score: float = 7.0  # of a path, by kDa, that halves that margin
    # Edits to the best candidates.
    edit_rounds: int = 2
    edited_candidates: int = 1  # in a round
    segments: int = 8  # of each, that are spelt anew
    segment_floor: float = -7.0  # how likely it must be that a segment is wrong
    beam: int = 10  # partial spellings that are kept for a segment
    edits: int = 20  # that are ranked in a round
    # A candidate's doubt is its expected number of false cleavages. Edits cannot better one that
    # has next to none, nor mend one that has many.
    least_doubt: float = 0.8
    most_doubt: float = 6.5
    # The ensemble.
    ensemble_candidates: int = 5  # the top ones, which it scores
    ensemble_members: int = 3


EFFORTS = {
    "fast": SearchParameters(
        peaks=60,
        pairs=26,
        node_floor=-3.8,
        paths=18,
        margin=4.5,
        candidates=12,
        precursors=2,
        precursor_margin=0.7,
        convincing_score=5.0,
        edit_rounds=1,
        segments=4,
        segment_floor=-4.0,
        beam=6,
        edits=8,
        least_doubt=1.2,
        most_doubt=2.5,
        ensemble_candidates=4,
        ensemble_members=0,
    ),
    "normal": SearchParameters(),
    "thorough": SearchParameters(
        peaks=200,
        pairs=90,
        node_floor=-6.5,
        paths=160,
        margin=10.0,
        candidates=96,
        precursors=5,
        precursor_margin=6.0,
        convincing_score=15.0,
        edit_rounds=6,
        edited_candidates=3,
        segments=20,
        segment_floor=-10.0,
        beam=24,
        edits=160,
        least_doubt=0.2,
        most_doubt=25.0,
        ensemble_candidates=24,
        ensemble_members=4,
    ),
}


def paths_only(parameters: SearchParameters) -> SearchParameters:
    """The graph's candidates are ranked once: no edits, and no ensemble."""
    return parameters._replace(edit_rounds=0, ensemble_candidates=0, ensemble_members=0)


@leaf
def scaled(count: int, mass: float) -> int:
    """A heavier peptide has more cleavages, and more ions to each."""
    return int(count * min(max(mass / _USUAL_MASS, 1.0), _MOST_GROWTH))
