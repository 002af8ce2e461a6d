"""A job's recent rate, from one stored number: a count of spectra that fades with time."""

from math import exp, expm1

_MEMORY_SECONDS = 20.0
FORGOTTEN_SECONDS = 5 * _MEMORY_SECONDS


def faded(count: float, seconds: float) -> float:
    return count * exp(-max(seconds, 0) / _MEMORY_SECONDS)


def recent_rate(count: float, since_progress: float, since_start: float) -> float:
    span = -_MEMORY_SECONDS * expm1(-max(since_start, 0.001) / _MEMORY_SECONDS)
    return faded(count, since_progress) / span
