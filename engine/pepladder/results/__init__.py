"""What sequencing gives: the rows, and a run's survey."""
