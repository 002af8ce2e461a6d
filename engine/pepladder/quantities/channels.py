"""The channels of isobaric labels."""

_TMT = ("126", *(f"{mass}{kind}" for mass in range(127, 135) for kind in "NC"), "135N")
_NAMES = {
    4: ("114", "115", "116", "117"),
    8: ("113", "114", "115", "116", "117", "118", "119", "121"),
    11: _TMT[:11],
    18: _TMT,
}


def channel_names(count: int) -> tuple[str, ...]:
    """Of a row with so many reporter intensities."""
    return _NAMES.get(count) or tuple(str(126 + step) for step in range(count))
