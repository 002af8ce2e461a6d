"""A sample's statistics: from PSMs to peptides and proteins, with their FDR. No numba."""
