"""Calling a user's function at many points, whether it was written for scalars or for arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def shape_at(function: Callable[[Any], Any], point: Any) -> tuple[int, ...] | None:
    try:
        return tuple(np.shape(function(point)))
    except Exception:  # it was written for arrays alone
        return None


def batched(function: Callable[[Any], Any]) -> Callable[[NDArray[Any]], Any]:
    """`function` on an array of points, with the points as the first axis of the result."""
    takes_arrays = True
    shape_at_one_point: list[tuple[int, ...] | None] = []  # it is asked for once

    def on_array(points: NDArray[Any]) -> Any:
        values = np.asarray(function(points.copy()))
        if values.shape[:1] != points.shape:
            return None
        if len(points) <= 1:
            return values
        if not shape_at_one_point:
            shape_at_one_point.append(shape_at(function, points[0]))
        # If one point gives as many values, the points fell on an axis of those.
        return None if values.shape == shape_at_one_point[0] else values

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
