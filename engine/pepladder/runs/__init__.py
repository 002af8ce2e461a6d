"""A whole file: what suits it, and the pool that sequences it on this machine."""
