"""Hand-written gradients against finite differences."""

import numpy as np
import pytest
from autograd import grad

from pepladder.training import operations

ROWS = np.array([[0, 2, 2], [1, -1, 0], [3, 0, -1]], np.int32)
FACTORS = np.linspace(-1, 1, 9, dtype=np.float32).reshape(3, 3)


@pytest.mark.parametrize(
    "operation",
    [
        lambda x: operations.dense(x[:, :3] * 1, x, False),
        lambda x: operations.dense(x[:, :3] * 1, x, True),
        operations.relu,
        operations.softplus,
        lambda x: operations.log_sum_exp(x[0]),
        lambda x: operations.join(x, operations.columns(x, 1, 3), x * x),
        lambda x: operations.sum_rows(x, ROWS),
        lambda x: operations.weighted_sum(x.reshape(-1), np.abs(ROWS), FACTORS),
    ],
    ids=[
        "dense",
        "rectified",
        "relu",
        "softplus",
        "log_sum_exp",
        "join",
        "sum_rows",
        "weighted_sum",
    ],
)
def test_the_gradient_is_the_slope(operation):
    inputs = np.random.default_rng(1).normal(size=(4, 5)).astype(np.float32)

    def loss(x):
        return (operation(x) ** 2).sum()

    steps = np.eye(inputs.size, dtype=np.float32).reshape(-1, *inputs.shape) * 0.005
    slopes = [(loss(inputs + step) - loss(inputs - step)) / 0.01 for step in steps]
    assert grad(loss)(inputs).ravel() == pytest.approx(slopes, abs=0.02, rel=0.01)
