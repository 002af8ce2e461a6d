"""One compiled sort for every kernel, as numba takes seconds to compile each of its own."""

import numpy as np

from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel


@kernel
def ascending(values: Masses) -> Ints:
    """The stable order that sorts `values`, by bottom-up merge sort."""
    count = len(values)
    order = np.empty(count, np.int32)
    for i in range(count):
        order[i] = i
    is_sorted = True
    for i in range(count - 1):
        is_sorted &= values[i] <= values[i + 1]
    if is_sorted:
        return order
    merged = np.empty(count, np.int32)
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for slot in range(start, end):
                if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[slot] = order[left]
                    left += 1
                else:
                    merged[slot] = order[right]
                    right += 1
        order, merged = merged, order
        width *= 2
    return order


@kernel
def descending(values: Masses) -> Ints:
    negated = np.empty(len(values))
    for i in range(len(values)):
        negated[i] = -values[i]
    return ascending(negated)
