"""The field's standard comparison of a predicted peptide with its label."""

import numpy as np

from pepladder.kernels.arrays import Flags, Masses
from pepladder.kernels.jit import kernel

RESIDUE_TOLERANCE = 0.1
RUNNING_TOLERANCE = 0.5


@kernel
def matching_residues(predicted: Masses, label: Masses) -> Flags:
    """Which predicted residues are right, walking both peptides from each end by running mass."""
    right = np.zeros(len(predicted), np.bool_)
    for step in (1, -1):
        i, j = (0, 0) if step == 1 else (len(predicted) - 1, len(label) - 1)
        ahead = 0.0  # the predicted running mass less the label's
        while 0 <= i < len(predicted) and 0 <= j < len(label):
            difference = ahead + predicted[i] - label[j]
            if abs(difference) < RUNNING_TOLERANCE:
                right[i] |= abs(predicted[i] - label[j]) < RESIDUE_TOLERANCE
                ahead, i, j = difference, i + step, j + step
            elif difference < 0:
                ahead, i = ahead + predicted[i], i + step
            else:
                ahead, j = ahead - label[j], j + step
    return right


def is_whole_match(right: Flags, label: Masses) -> bool:
    return len(right) == len(label) and bool(right.all())
