"""The channels of isobaric labels."""

_TMT = ("126", *(f"{mass}{kind}" for mass in range(127, 135) for kind in "NC"), "135N")
_NAMES = {
    4: ("114", "115", "116", "117"),
    8: ("113", "114", "115", "116", "117", "118", "119", "121"),
    **{count: _TMT[:count] for count in (10, 11, 16, 18)},
}


def channel_names(count: int) -> tuple[str, ...]:
    """Of a row with so many reporter intensities."""
    return _NAMES.get(count) or tuple(str(126 + step) for step in range(count))
