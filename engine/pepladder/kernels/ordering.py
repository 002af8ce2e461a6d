"""One compiled sort for every kernel, as numba takes seconds to compile each of its own."""

import numpy as np

from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf

_BLOCK = 64


@kernel
def ascending(values: Masses) -> Ints:
    """The stable order that sorts `values`, by merging blocks that are sorted by counting."""
    count = len(values)
    order = np.empty(count, np.int32)
    for i in range(count):
        order[i] = i
    is_sorted = True
    for i in range(count - 1):
        is_sorted &= values[i] <= values[i + 1]
    if is_sorted:
        return order
    keys, merged_keys, merged = values.copy(), np.empty(count), np.empty(count, np.int32)
    for start in range(0, count, _BLOCK):
        end = start + _BLOCK
        _place_by_rank(values[start:end], start, keys[start:end], order[start:end])
    width = _BLOCK
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            _merge(keys, order, merged_keys, merged, start, middle, end)
        keys, merged_keys, order, merged = merged_keys, keys, merged, order
        width *= 2
    return order


@leaf
def _place_by_rank(block: Masses, start: int, keys: Masses, order: Ints) -> None:
    """Comparing all with all takes vector instructions and no branch."""
    for i in range(len(block)):
        value, rank = block[i], 0
        for j in range(len(block)):
            rank += (block[j] < value) | ((block[j] == value) & (j < i))
        keys[rank], order[rank] = value, start + i


@leaf
def _merge(
    keys: Masses, order: Ints, into_keys: Masses, into: Ints, start: int, middle: int, end: int
) -> None:
    """By arithmetic on the comparison, whose outcome no processor could predict."""
    one = np.uint64(1)
    left, right, slot = np.uint64(start), np.uint64(middle), np.uint64(start)
    while left < np.uint64(middle) and right < np.uint64(end):
        is_left = np.uint64(keys[left] <= keys[right])
        taken = right + (left - right) * is_left
        into_keys[slot], into[slot] = keys[taken], order[taken]
        left, right, slot = left + is_left, right + one - is_left, slot + one
    rest = left if left < np.uint64(middle) else right
    while slot < np.uint64(end):
        into_keys[slot], into[slot] = keys[rest], order[rest]
        rest, slot = rest + one, slot + one


@kernel
def descending(values: Masses) -> Ints:
    negated = np.empty(len(values))
    for i in range(len(values)):
        negated[i] = -values[i]
    return ascending(negated)
