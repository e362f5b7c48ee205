"""What a data file may claim. Each limit is checked before memory is taken for what it bounds."""

from __future__ import annotations

import math

from .._base.errors import ArgumentError

MAX_FILE_BYTES = 1 << 29
MAX_JSON_BYTES = 1 << 27
MAX_SIDE_FILE_BYTES = 1 << 24
MAX_LINE_BYTES = 1 << 20
MAX_LINES = 10_000_000
MAX_TEXT_LINES = 100_000  # comments, headers, and changes in the number of columns
MAX_COLUMNS = 8192
MAX_VALUES = 1 << 25
MAX_COMPONENTS = 8192
MAX_LOCAL_STATES = 1 << 14  # of an f shell
MAX_NESTING = 16
MAX_NODES = 20_000


def require_within(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise ArgumentError(
            f"the number of {what} is {count} or more, beyond the limit of {limit}; "
            "use --select, split the file, or pass the values to fit() as arrays"
        )


class Budget:
    """Counts over all that is loaded from one file."""

    def __init__(self) -> None:
        self._values = 0
        self._nodes = 0

    def spend_values(self, shape: tuple[int, ...], parts: int = 1) -> None:
        self._values += math.prod(max(abs(extent), 1) for extent in shape) * parts
        require_within("values", self._values, MAX_VALUES)

    def spend_nodes(self, count: int) -> None:
        self._nodes += count
        require_within("groups and datasets", self._nodes, MAX_NODES)
