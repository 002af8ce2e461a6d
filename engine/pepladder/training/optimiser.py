"""AdamW with a warm-up and a cosine decay, over a dictionary of float32 weights."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from autograd import grad
from numpy.random import Generator

from pepladder.kernels.arrays import Floats
from pepladder.kernels.layers import Shapes, Weights
from pepladder.training.operations import Tensor, Traced

Batch = TypeVar("Batch")


def initial_weights(shapes: Shapes, rng: Generator) -> dict[str, Floats]:
    weights = {}
    for name, shape in shapes.items():
        is_layer = name.rpartition(".")[2].isdigit()
        scale = math.sqrt(1 / shape[0]) if is_layer else 0.1 * (name == "context.embedding")
        if is_layer and shape[1] < 20:
            scale *= 0.2  # outputs start near the priors
        weights[name] = rng.normal(0, scale, shape).astype(np.float32)
        if is_layer:
            weights[name][-1] = 0
    return weights


def optimise(
    weights: Weights,
    loss: Callable[[Traced, Batch], Tensor],
    batches: Iterable[Batch],
    steps: int,
    rate: float,
    decay: float,
) -> dict[str, Floats]:
    """Take one step a batch, for at most `steps` steps. `weights` is left as it is."""
    current = {name: array.copy() for name, array in weights.items()}
    mean = {name: np.zeros_like(array) for name, array in weights.items()}
    variance = {name: np.zeros_like(array) for name, array in weights.items()}
    gradient_of = grad(loss)
    for step, batch in zip(range(1, steps + 1), batches, strict=False):
        gradient = gradient_of(current, batch)
        if not all(np.isfinite(array).all() for array in gradient.values()):
            continue
        size = rate * min(step / 50, 1) * (1 + math.cos(math.pi * step / (steps + 1))) / 2
        corrected = size * math.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        for name, array in current.items():
            mean[name] += 0.1 * (gradient[name] - mean[name])
            variance[name] += 0.01 * (gradient[name] ** 2 - variance[name])
            array *= 1 - size * decay
            array -= corrected * mean[name] / (np.sqrt(variance[name]) + 1e-6)
    return current
