"""Parts of a file that other processes parse.

A cutter does next to no parsing, and so guesses how things stand at each cut. The parser checks the
guess. If anything is amiss, the caller reads the file in the usual way, which alone words the
errors.
"""

from typing import Protocol

from pepladder.spectra.spectrum import Spectrum


class IrregularError(Exception):
    """The file cannot be read in stretches."""


class Stretch(Protocol):
    @property
    def before(self) -> int:
        """The file's spectra before its own."""

    def read(self) -> list[Spectrum]: ...
