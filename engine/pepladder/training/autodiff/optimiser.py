"""SOAP (Vyas et al. 2024): AdamW along the principal axes of each matrix's gradients.

The inputs of these small networks are strongly correlated, which slows plain AdamW several times.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from autograd import grad
from numpy.random import Generator

from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Shapes
from pepladder.training.autodiff.operations import Tensor, Traced

Batch = TypeVar("Batch")

_STEPS_BETWEEN_AXES = 30
_LONGEST_ROTATED = 256  # rows or columns


def initial_weights(shapes: Shapes, rng: Generator) -> dict[str, Floats]:
    weights = {}
    for name, shape in shapes.items():
        is_layer = name.rpartition(".")[2].isdigit()
        scale = math.sqrt(1 / shape[0]) if is_layer else 0.1 * name.endswith("context.embedding")
        if is_layer and shape[1] < 20:
            scale *= 0.2  # outputs start near the priors
        weights[name] = rng.normal(0, scale, shape).astype(np.float32)
        if is_layer:
            weights[name][-1] = 0
    return weights


class _Moments:
    """What is remembered of one array's gradients."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean, self._variance = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        sides = [side for side, size in enumerate(shape) if 1 < size <= _LONGEST_ROTATED]
        self._sides = sides if len(shape) == 2 else []
        self._spread = {side: np.zeros((shape[side],) * 2, np.float32) for side in self._sides}
        self._axes = {side: np.eye(shape[side], dtype=np.float32) for side in self._sides}

    def direction(self, gradient: Floats, step: int) -> Floats:
        for side, spread in self._spread.items():
            spread += 0.02 * ((gradient.T @ gradient if side else gradient @ gradient.T) - spread)
        if step % _STEPS_BETWEEN_AXES == 1:
            self._renew_axes()
        self._mean += 0.1 * (gradient - self._mean)
        self._variance += 0.01 * (self._rotated(gradient) ** 2 - self._variance)
        scale = np.sqrt(self._variance / (1 - 0.99**step)) + 1e-5
        return self._rotated(self._rotated(self._mean) / scale, back=True) / (1 - 0.9**step)

    def _renew_axes(self) -> None:
        for side, spread in self._spread.items():
            axes = np.linalg.eigh(spread.astype(np.float64))[1].astype(np.float32)
            shares = (axes.T @ self._axes[side]) ** 2  # of each old axis in each new one
            self._variance = self._variance @ shares.T if side else shares @ self._variance
            self._axes[side] = axes

    def _rotated(self, array: Floats, back: bool = False) -> Floats:
        for side, axes in self._axes.items():
            axes = axes.T if back else axes
            array = array @ axes if side else axes.T @ array
        return array


def optimise(
    weights: dict[str, Floats],
    loss: Callable[[Traced, Batch], Tensor],
    batches: Iterable[Batch],
    steps: int,
    rate: float,
    decay: float,
) -> None:
    """Change the arrays in place, a step a batch, at a rate that warms up and then falls to 0."""
    moments = {name: _Moments(array.shape) for name, array in weights.items()}
    gradient_of = grad(loss)
    for step, batch in zip(range(1, steps + 1), batches, strict=False):
        gradient = gradient_of(weights, batch)
        if not all(np.isfinite(array).all() for array in gradient.values()):
            continue
        size = rate * min(step / 30, 1, 1.25 * (1 - step / (steps + 1)))
        for name, array in weights.items():
            array *= 1 - size * decay
            array -= size * moments[name].direction(gradient[name].astype(np.float32), step)
