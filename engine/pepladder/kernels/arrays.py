"""Short names for the array types that kernels take."""

import numpy as np
from numpy.typing import NDArray

Masses = NDArray[np.float64]  # daltons or m/z
Floats = NDArray[np.float32]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]
