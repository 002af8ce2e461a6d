"""How often residues, and runs of three, occur in proteins.

Three is the limit: a longer context would memorise proteins, which is a database search.
"""

import gzip
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pepladder.chemistry.masses import LETTERS
from pepladder.kernels.arrays import Floats


def count_priors(fasta_files: Iterable[Path]) -> dict[str, Floats]:
    """Each gzipped file counts the same, whatever its size."""
    size = len(LETTERS)
    code = np.full(256, -1)
    code[list(f"{LETTERS}I".encode())] = [*range(size), LETTERS.index("L")]
    triplets = np.zeros(size**3)
    for path in fasta_files:
        lines = gzip.decompress(path.read_bytes()).splitlines()
        text = b"".join(b"*" if line.startswith(b">") else line for line in lines)
        runs = np.lib.stride_tricks.sliding_window_view(code[np.frombuffer(text, np.uint8)], 3)
        counts = 5 + np.bincount(
            runs[runs.min(axis=1) >= 0] @ [size**2, size, 1], minlength=size**3
        )
        triplets += counts / counts.sum()
    joint = triplets.reshape(size, size, size)
    letters = joint.sum(axis=(0, 1)) / joint.sum()
    odds = np.log(joint / joint.sum(axis=2, keepdims=True) / letters)
    return {"prior.letters": letters.astype(np.float32), "prior.triplets": odds.astype(np.float32)}
