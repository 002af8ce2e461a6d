"""The few operations that the networks are made of, each with its gradient for autograd."""

from collections.abc import Callable, Mapping
from typing import Any

import autograd.numpy  # noqa: F401  # teaches autograd to trace arrays
import numpy as np
from autograd.extend import defvjp, defvjp_argnums, primitive

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import kernel
from pepladder.kernels.layers import sigmoid

Tensor = Any  # a float32 array, or autograd's box around one
Traced = Mapping[str, Tensor]  # weights
Backward = Callable[[Floats], Floats]

_primitive: Callable[[Callable[..., Floats]], Callable[..., Tensor]] = primitive  # with types


def layers(weights: Traced, name: str, inputs: Tensor) -> Tensor:
    """Run the stack of that name, with a ReLU between its layers."""
    layer = 0
    while f"{name}.{layer + 1}" in weights:
        inputs = dense(inputs, weights[f"{name}.{layer}"], True)
        layer += 1
    return dense(inputs, weights[f"{name}.{layer}"], False)


@_primitive
def dense(inputs: Floats, matrix: Floats, rectify: bool) -> Floats:
    outputs: Floats = inputs.dot(matrix[:-1])
    _finish_layer(outputs, matrix, rectify)
    return outputs


@_primitive
def relu(inputs: Floats) -> Floats:
    return _gate(inputs, inputs)


@_primitive
def softplus(inputs: Floats) -> Floats:
    return np.asarray(np.maximum(inputs, 0) + np.log1p(np.exp(-np.abs(inputs))))


@_primitive
def join(*blocks: Floats) -> Floats:
    """Side by side; or end to end, if they are vectors."""
    return np.concatenate(blocks, axis=-1)


@_primitive
def columns(inputs: Floats, start: int, end: int) -> Floats:
    return inputs[:, start:end]


@_primitive
def sum_rows(table: Floats, rows: Ints) -> Floats:
    """For each line of `rows`, the sum of those rows of `table`. A -1 ends the line."""
    return _sum_rows(np.ascontiguousarray(table), rows)


@kernel
def _finish_layer(outputs: Floats, matrix: Floats, rectify: bool) -> None:
    last, floor = len(matrix) - 1, np.float32(0 if rectify else -np.inf)
    for i in range(outputs.shape[0]):
        for j in range(outputs.shape[1]):
            outputs[i, j] = np.fmax(outputs[i, j] + matrix[last, j], floor)


@kernel
def _gate(values: Floats, gates: Floats) -> Floats:
    gated = np.empty_like(values)
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            gated[i, j] = values[i, j] if gates[i, j] > 0 else np.float32(0)
    return gated


@kernel
def _sum_rows(table: Floats, rows: Ints) -> Floats:
    sums = np.zeros((len(rows), table.shape[1]), np.float32)
    for i in range(len(rows)):
        for slot in range(rows.shape[1]):
            row = rows[i, slot]
            if row < 0:
                break
            for j in range(table.shape[1]):
                sums[i, j] += table[row, j]
    return sums


@kernel
def _spread_rows(gradient: Floats, rows: Ints, height: int) -> Floats:
    table = np.zeros((height, gradient.shape[1]), np.float32)
    for i in range(len(rows)):
        for slot in range(rows.shape[1]):
            row = rows[i, slot]
            if row < 0:
                break
            for j in range(gradient.shape[1]):
                table[row, j] += gradient[i, j]
    return table


def _packed(gradient: Floats) -> Floats:
    return np.ascontiguousarray(gradient, np.float32)


def _join_backward(position: int) -> Callable[..., Backward]:
    def backward(_: Floats, *blocks: Tensor) -> Backward:
        start = sum(block.shape[-1] for block in blocks[:position])
        return lambda g: g[..., start : start + blocks[position].shape[-1]]

    return backward


def _columns_backward(_: Floats, inputs: Floats, start: int, end: int) -> Backward:
    def backward(gradient: Floats) -> Floats:
        whole = np.zeros_like(inputs)
        whole[:, start:end] = gradient
        return whole

    return backward


def _dense_backward(
    wanted: tuple[int, ...], outputs: Floats, arguments: tuple[Tensor, ...], _: object
) -> Callable[[Floats], list[Floats]]:
    inputs, matrix, rectify = arguments

    def backward(gradient: Floats) -> list[Floats]:
        gradient = _gate(_packed(gradient), outputs) if rectify else _packed(gradient)
        by_inputs = [gradient @ matrix[:-1].T] if 0 in wanted else []
        by_matrix = [np.vstack([inputs.T @ gradient, gradient.sum(axis=0)])] if 1 in wanted else []
        return by_inputs + by_matrix

    return backward


defvjp_argnums(dense, _dense_backward)
defvjp(relu, lambda _, x: lambda g: _gate(_packed(g), x))
defvjp(softplus, lambda _, x: lambda g: g * sigmoid(x))
defvjp(join, *map(_join_backward, range(8)))
defvjp(columns, _columns_backward)
defvjp(sum_rows, lambda _, table, rows: lambda g: _spread_rows(_packed(g), rows, len(table)))
