"""Running the whole service as child processes on one machine."""
