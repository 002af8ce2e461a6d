"""Every look at, and change of, the state of jobs, workers, tokens and models."""
