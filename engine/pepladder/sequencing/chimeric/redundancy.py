"""Whether a second peptide is redundant: the first's isotope, a loss, another charge."""

import numpy as np

from pepladder.kernels.arrays import Masses
from pepladder.spectra.mass_error import Accuracy

_REDUNDANT_FROM = 0.5  # the share of shared fragments; unrelated peptides have far fewer


def fragment_reach(accuracy: Accuracy) -> float:
    """Within which two fragments count as one."""
    return 0.5 if accuracy.is_low else 0.02


def shared_fragments(first: Masses, second: Masses, reach: float) -> float:
    """The share of the second's cleavages that lie as the first's do, but for one shift.

    Both are residue masses. The b ions may have been read as y ions, so either way counts.
    """
    own, most = np.cumsum(second[:-1]), 0
    for residues in (first, first[::-1]):
        shifts = np.sort(np.subtract.outer(np.cumsum(residues[:-1]), own), axis=None)
        together = np.searchsorted(shifts, shifts + reach) - np.arange(len(shifts))
        most = max(most, int(together.max(initial=0)))
    # Any two peptides have a few cleavages alike.
    return max(most - 2, 0) / max(len(own) - 2, 1)


def is_redundant(share: float) -> bool:
    return share >= _REDUNDANT_FROM
