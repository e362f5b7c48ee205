"""What a data file may claim. Each limit is checked before memory is taken for what it bounds."""

from __future__ import annotations

from .._errors import ArgumentError

MAX_FILE_BYTES = 1 << 29
MAX_LINE_BYTES = 1 << 20
MAX_LINES = 10_000_000
MAX_TEXT_LINES = 100_000  # comments, headers, and changes in the number of columns
MAX_COLUMNS = 8192
MAX_VALUES = 1 << 25
MAX_COMPONENTS = 8192
MAX_NESTING = 16
MAX_NODES = 20_000


def require_within(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ArgumentError(
            f"the number of {what} is {count} or more, beyond the limit of {limit}; "
            "split the file, or pass the values to fit() as arrays"
        )
