"""Names for the columns of a feature matrix, which kernels take as constants."""


class Columns:
    """Hands out columns in the order of their declaration. Stored weights go by that order."""

    def __init__(self, first: int = 0) -> None:
        self.count = first

    def __call__(self, width: int = 1) -> int:
        """The first of the next `width` columns."""
        self.count += width
        return self.count - width
