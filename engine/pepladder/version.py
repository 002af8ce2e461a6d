"""The release number, and the number that says whether two installs give the same answers."""

__version__ = "0.1.0"

# Raise this with any change that alters a row, so that one job never mixes two engines.
ENGINE_VERSION = 3
