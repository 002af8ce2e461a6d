"""Find DIA windows that are as narrow as data-dependent ones, by how they tile the m/z range."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

from pepladder.errors import InputError
from pepladder.readers.builder import SpectrumBuilder

TILED = "DIA window: one of a row of adjoining windows"
WINDOWS_IN_A_ROW = 5  # data-dependent picks are never so evenly spaced
_STEP_TOLERANCE = 0.02  # m/z


def mark_tiled_windows(builders: Iterable[SpectrumBuilder]) -> Iterator[SpectrumBuilder]:
    recent: deque[SpectrumBuilder] = deque()
    try:
        for builder in builders:
            recent.append(builder)
            if len(recent) == WINDOWS_IN_A_ROW:
                if _are_tiled(recent):
                    for each in recent:
                        each.skip(TILED)
                yield recent.popleft()
    except InputError:
        yield from recent
        raise
    yield from recent


def _are_tiled(builders: deque[SpectrumBuilder]) -> bool:
    width = builders[0].window_width
    if not width or any(builder.is_data_dependent for builder in builders):
        return False
    steps = [(b.window_centre or 0) - (a.window_centre or 0) for a, b in pairwise(builders)]
    is_even = max(steps) - min(steps) < _STEP_TOLERANCE
    return is_even and 0.45 * width <= abs(steps[0]) <= 1.05 * width
