"""The table of docs/performance.md: speed, scaling and memory, measured in one run on Linux."""
