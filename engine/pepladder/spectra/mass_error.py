"""How closely a fragment peak must, and usually does, match its mass."""

from typing import NamedTuple

from pepladder.chemistry.tolerance import Tolerance
from pepladder.settings import AUTO_RULES, Settings

LOW_RESOLUTION_FROM = 0.15  # Da; from this tolerance on, isotope spacings tell no charge

# The tolerances that the shipped models were fitted with.
DEFAULT_FRAGMENT_TOL = {"hcd": "0.02Da", "tof": "0.05Da", "cid": "0.5Da"}
DEFAULT_PRECURSOR_TOL = {"hcd": "20ppm", "tof": "50ppm", "cid": "2.5Da"}
DEFAULT_ENZYME = "trypsin"
DEFAULT_FIXED = ("Carbamidomethyl@C",)
DEFAULT_VARIABLE = ("Oxidation@M",)


class Accuracy(NamedTuple):
    """At m/z x, a match lies within `window + window_slope * x`, typically `spread + ...`."""

    window: float
    window_slope: float
    spread: float
    spread_slope: float
    is_low: bool  # low resolution


def with_defaults(settings: Settings) -> Settings:
    """Fill in all that is left open. The instrument must be named."""
    fixed, variable = settings.fixed_mod, settings.variable_mod
    return settings.replace(
        enzyme=DEFAULT_ENZYME if settings.enzyme == "auto" else settings.enzyme,
        fixed_mod=DEFAULT_FIXED if fixed == AUTO_RULES else fixed,
        variable_mod=DEFAULT_VARIABLE if variable == AUTO_RULES else variable,
        fragment_tol=settings.fragment_tol or DEFAULT_FRAGMENT_TOL[settings.instrument],
        precursor_tol=settings.precursor_tol or DEFAULT_PRECURSOR_TOL[settings.instrument],
    )


def fragment_accuracy(tolerance: Tolerance) -> Accuracy:
    width = tolerance.at(1000)
    is_low = width >= LOW_RESOLUTION_FROM
    # A tight window does not make the instrument more exact, so the spread has a floor.
    scale = max(width, 0.5 if is_low else 0.02)
    spread, slope = (0.3 * scale, 0.0) if is_low else (0.08 * scale, 0.3e-3 * scale)
    return Accuracy(tolerance.daltons, tolerance.ppm * 1e-6, spread, slope, is_low)
