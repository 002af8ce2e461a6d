"""Telling the machine's faults from those of a job, in words for the job's owner."""

import errno

from pepladder.errors import CacheError, PepladderError
from pepladder_models.errors import StoreFaultError, StoreFullError
from pepladder_models.records import Obstacle

# Counted as deaths, these would end with every spectrum skipped.
MACHINE_ERRORS = (MemoryError, OSError, ImportError, CacheError, StoreFaultError, StoreFullError)


def obstacle_of(error: Exception) -> Obstacle:
    code = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        is_worded = isinstance(error, PepladderError)
        return Obstacle("memory", str(error) if is_worded else "a worker ran out of memory")
    if isinstance(error, CacheError):
        return Obstacle("disk", str(error))
    if isinstance(error, OSError):
        return Obstacle("disk", f"a worker cannot use its disk: {error.strerror or error}")
    # The words of the rest may quote the database or other jobs, so they stay in the log.
    if isinstance(error, StoreFullError):
        return Obstacle("disk", "the database's disk is full")
    if isinstance(error, StoreFaultError):
        return Obstacle("database", "the database refused a worker's statement; see its log")
    if isinstance(error, ImportError):
        return Obstacle("software", "a worker cannot load the engine; see its log")
    return Obstacle("software", f"a worker met a {type(error).__name__}; see its log")
