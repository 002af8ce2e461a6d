"""Find DIA windows that are as narrow as data-dependent ones, by how they tile the m/z range."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

from pepladder.errors import InputError
from pepladder.readers.draft import Draft

TILED = "DIA window: one of a row of adjoining windows"
WINDOWS_IN_A_ROW = 5  # data-dependent picks are never so evenly spaced
_STEP_TOLERANCE = 0.02  # m/z


def mark_tiled_windows(drafts: Iterable[Draft]) -> Iterator[Draft]:
    recent: deque[Draft] = deque()
    try:
        for draft in drafts:
            recent.append(draft)
            if len(recent) == WINDOWS_IN_A_ROW:
                if _are_tiled(recent):
                    for each in recent:
                        each.skip(TILED)
                yield recent.popleft()
    except InputError:
        yield from recent
        raise
    yield from recent


def _are_tiled(drafts: deque[Draft]) -> bool:
    width = drafts[0].window_width
    if not width or any(draft.is_data_dependent for draft in drafts):
        return False
    steps = [(b.window_centre or 0) - (a.window_centre or 0) for a, b in pairwise(drafts)]
    is_even = max(steps) - min(steps) < _STEP_TOLERANCE
    return is_even and 0.45 * width <= abs(steps[0]) <= 1.05 * width
