"""What the store raises."""

from pepladder.errors import PepladderError


class NotFoundError(PepladderError):
    """There is no such job, spectrum, token or model, or it is someone else's."""


class ForbiddenError(PepladderError):
    """The caller may see it, but it is someone else's to change."""


class ConflictError(PepladderError):
    """The request contradicts what is already stored."""


class StoreUnavailableError(PepladderError):
    """The database cannot be reached or written just now. Trying again may help."""


class StoreFullError(StoreUnavailableError):
    """PostgreSQL's disk is full, which only a write that fails can show."""


class StoreFaultError(PepladderError):
    """The database answers, and refuses a statement. Waiting will not help; no job is to blame."""


class DeploymentError(PepladderError):
    """The environment or the database does not suit this release."""


class LeaseLostError(PepladderError):
    """The work was cancelled, or has passed to another worker."""
