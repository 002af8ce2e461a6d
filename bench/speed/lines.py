"""A line of the table, and how two sides' runs become one."""

from typing import NamedTuple

SMALL, MEDIUM, LARGE = 20_000, 50_000, 500_000  # spectra, at scale 1
MOST_MEGABYTES = 500


class Line(NamedTuple):
    what: str
    measured: str
    target: str = ""
    is_met: bool | None = None


def rate(runs):
    return sum(run.spectra for run in runs) / sum(run.seconds for run in runs)


def compared(what, runs, others, least, style):
    """The ratio of the two rates over all rounds, and its range from round to round."""
    ratio = rate(runs) / rate(others)
    rounds = [run.rate / other.rate for run, other in zip(runs, others, strict=True)]
    measured = f"{ratio:{style}} ({min(rounds):{style}} to {max(rounds):{style}})"
    if least is None:
        return Line(what, measured)
    return Line(what, measured, f"{least:{style}}", ratio >= least)
