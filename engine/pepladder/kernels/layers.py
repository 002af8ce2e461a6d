"""Dense layers as sequencing runs them. training/operations.py has their differentiable twins.

Three inputs in four are zero: ions that are absent, and units that a ReLU has shut. So a row of
outputs is summed from only the weight rows whose input is not. Unlike a BLAS product, that sum has
one order on every processor.
"""

import math
from collections.abc import Mapping

import numpy as np

from pepladder.kernels.arrays import Floats, Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.kernels.vectors import LANES, combine_rows, list_active

Weights = Mapping[str, Floats]
Shapes = dict[str, tuple[int, ...]]

# Not plain booleans, for each of which numba would compile the kernels once more.
RELU, NO_RELU = np.True_, np.False_

_CACHE_LINE = 64


def layer_shapes(name: str, *sizes: int) -> Shapes:
    """The weights of a stack of dense layers; the last row of each is its bias."""
    return {f"{name}.{i}": (sizes[i] + 1, sizes[i + 1]) for i in range(len(sizes) - 1)}


def padded(matrix: Floats) -> Floats:
    """As the kernels need it: zero columns make each row a whole number of cache lines."""
    rows, columns = len(matrix), -(-matrix.shape[1] // LANES) * LANES
    room = np.zeros(rows * columns + LANES, np.float32)
    start = -room.ctypes.data % _CACHE_LINE // room.itemsize
    aligned = room[start : start + rows * columns].reshape(rows, columns)
    aligned[:, : matrix.shape[1]] = matrix
    return aligned


def stack(weights: Weights, name: str) -> tuple[Floats, ...]:
    """The padded layers of that name, in order."""
    return tuple(padded(weights[each]) for each in sorted(weights) if each[:-1] == f"{name}.")


def sigmoid(logits: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits))


@kernel
def dense(inputs: Floats, matrix: Floats, rectify: np.bool_) -> Floats:
    """`rectify` puts the inputs through a ReLU. Both inputs and outputs may be padded."""
    outputs = np.empty((len(inputs), matrix.shape[1]), np.float32)
    _fill_layer(outputs, inputs, matrix, rectify, np.empty(len(matrix), np.int32))
    return outputs


@leaf
def _fill_layer(
    outputs: Floats, inputs: Floats, matrix: Floats, rectify: np.bool_, active: Ints
) -> None:
    bias = len(matrix) - 1
    for line in range(len(inputs)):
        count = list_active(active, inputs[line][:bias], bool(rectify))
        combine_rows(outputs[line], matrix[bias], matrix, active[:count], inputs[line])


@kernel
def run_stack(inputs: Floats, matrices: tuple[Floats, ...], rectify: np.bool_) -> Floats:
    """With a ReLU between the layers, and before the first if asked."""
    for layer in range(len(matrices)):
        inputs = dense(inputs, matrices[layer], RELU if layer else rectify)
    return inputs


@kernel
def add_rows(sums: Floats, table: Floats, rows: Ints) -> None:
    """Add to each line of `sums` the rows of `table` that its line of `rows` names, up to a -1."""
    _add_rows(sums, table, rows, np.full(len(table), 1, np.float32))


@leaf
def _add_rows(sums: Floats, table: Floats, rows: Ints, ones: Floats) -> None:
    for line in range(len(rows)):
        count = 0
        while count < rows.shape[1] and rows[line, count] >= 0:
            count += 1
        combine_rows(sums[line], sums[line], table, rows[line][:count], ones)


@leaf
def normalise_logs(logits: Masses) -> None:
    """Shift them to log probabilities."""
    best, total = -np.inf, 0.0
    for logit in logits:
        best = max(best, logit)
    for logit in logits:
        total += math.exp(logit - best)
    for i in range(len(logits)):
        logits[i] -= best + math.log(total)
