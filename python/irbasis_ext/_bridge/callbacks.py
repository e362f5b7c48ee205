"""Calling a user's function at many points, whether it was written for scalars or for arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def batched(function: Callable[[Any], Any]) -> Callable[[NDArray[Any]], Any]:
    """`function` on an array of points, with the points as the first axis of the result."""
    takes_arrays = True

    def on_array(points: NDArray[Any]) -> Any:
        values = np.asarray(function(points.copy()))
        if values.shape[:1] != points.shape or (len(points) > 1 and has_shape(points[0], values)):
            return None
        return values

    def has_shape(point: Any, values: NDArray[Any]) -> bool:
        """Whether one point gives as many values, so that the points fell on an axis of theirs."""
        try:
            return bool(np.shape(function(point)) == values.shape)
        except Exception:  # it was written for arrays alone
            return False

    def call(points: NDArray[Any]) -> Any:
        nonlocal takes_arrays
        if takes_arrays:
            # Scalar code fails on an array in many ways. A true fault recurs in the loop below.
            try:
                values = on_array(points)
            except Exception:
                values = None
            if values is not None:
                return values
            takes_arrays = False
        return [function(point) for point in points]

    return call
