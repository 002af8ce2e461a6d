"""Training examples: their sources, their variants, and their preparation for a loss."""
