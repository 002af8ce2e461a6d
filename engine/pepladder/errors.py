"""Errors whose message is written for the user."""


class PepladderError(Exception):
    """The root of every error that pepladder raises on purpose."""


class SettingsError(PepladderError, ValueError):
    """A setting is unknown, malformed or past its limit."""

    def __init__(self, message: str, fields: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.fields = fields or {}  # setting name -> what is wrong with it


class InputError(PepladderError):
    """A file cannot be read as spectra."""


class TruncatedInputError(InputError):
    """A file breaks off. Raised after its whole spectra have been handed over."""


class ModelError(PepladderError):
    """A model file is damaged, or of a format that this release does not know."""


class CacheError(PepladderError):
    """This machine has no place for the protein index. Another machine may have."""


class OutOfMemoryError(PepladderError, MemoryError):
    """This machine has too little memory for a step, which the message names."""
