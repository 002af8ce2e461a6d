"""How wide the search is at each `--effort`."""

from typing import NamedTuple

from pepladder.kernels.jit import leaf

_USUAL_MASS = 1500.0


class Width(NamedTuple):
    """Margins and floors are log odds. Peaks and pairs are those of a peptide of usual mass."""

    peaks: int  # that are read as nodes
    pairs: int  # of complementary nodes in a graph
    node_floor: float
    paths: int
    margin: float
    candidates: int
    precursors: int
    precursor_margin: float
    convincing: float  # a path score, by kDa, that halves that margin
    rounds: int  # of edits to the best candidates
    bases: int  # candidates that are edited in a round
    stretches: int  # of each, that are spelt anew
    stretch_floor: float  # how likely it must be that a stretch is wrong
    beam: int
    edits: int  # that are ranked in a round
    # The best candidate is edited only if it is expected to have so many false cleavages.
    least_doubt: float
    most_doubt: float
    finalists: int  # that the jury judges
    jurors: int


WIDTHS = {
    "fast": Width(60, 26, -3.8, 18, 4.5, 12, 2, 0.7, 5.0, 1, 1, 4, -4.0, 6, 8, 1.2, 2.5, 4, 0),
    "normal": Width(110, 52, -4.6, 30, 5.0, 20, 3, 2.5, 7.0, 2, 1, 8, -7.0, 10, 20, 0.8, 6.5, 5, 3),
    "thorough": Width(
        200, 90, -6.5, 160, 10.0, 96, 5, 6.0, 15.0, 6, 3, 20, -10.0, 24, 160, 0.2, 25.0, 24, 4
    ),
}


@leaf
def scaled(count: int, mass: float) -> int:
    """A heavier peptide has more cleavages, and more ions to each."""
    return int(count * min(max(mass / _USUAL_MASS, 1.0), 2.5))
