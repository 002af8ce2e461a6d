"""Files out. Nothing here touches the network or loads numba."""
