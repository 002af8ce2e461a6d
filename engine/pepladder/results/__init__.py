"""Rows, their q-values, and files out. Nothing here touches the network or loads numba."""
