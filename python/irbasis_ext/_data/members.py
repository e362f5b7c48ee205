"""The checks of what a `Data` is made from. Each gives the value in the form that is kept."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base.arguments import Array, indices, numeric, reals, times, whole
from .._base.errors import ArgumentError, ArgumentTypeError

# The row, the column and the size of its matrix; None for a component that is in no matrix.
Element = tuple[int, int, int] | None


def owned(array: Array, given: Any) -> Array:
    """`array`, or a copy if the caller could still change it through `given`."""
    base = array if array.base is None else array.base
    is_frozen = isinstance(base, np.ndarray) and not base.flags.writeable
    return array.copy() if not is_frozen and np.may_share_memory(array, given) else array


def checked_values(given: Any, bin_axis: Any) -> tuple[Array, int | None]:
    """The values with their bins last, and that axis. NaN marks what was not measured."""
    values = owned(numeric("values", given, finite=False), given)
    if not values.ndim or not values.size:
        raise ArgumentError(f"values has shape {values.shape}; it needs the points first")
    if bin_axis is None:
        return values, None
    axis = whole("bin_axis", bin_axis, -values.ndim, values.ndim - 1)
    if axis % values.ndim == 0:
        raise ArgumentError(f"bin_axis = {axis} is the axis of the points; put those first")
    if axis % values.ndim == values.ndim - 1:
        return values, axis
    return np.moveaxis(values, axis, -1), -1


def checked_points(
    tau: Any, n: Any, legendre: bool, beta: float, count: int
) -> tuple[Array | None, Array | None]:
    if (tau is not None) + (n is not None) + legendre != 1:
        raise ArgumentError("give the points of the values as one of tau, n and legendre")
    tau = None if tau is None else owned(times("tau", tau, beta), tau)
    n = None if n is None else indices("n", n)
    for name, points in (("tau", tau), ("n", n)):
        if points is not None and points.shape != (count,):
            raise ArgumentError(
                f"{name} has shape {points.shape}, but the first axis of values has {count} "
                "points; put the points first"
            )
    return tau, n


def checked_errors(given: Any, count: int, shape: tuple[int, ...]) -> Array | None:
    """One for each point, or one for each value."""
    if given is None:
        return None
    errors = owned(numeric("errors", given, finite=False), given)
    if errors.shape not in ((), (count,), (count, *shape)):
        raise ArgumentError(
            f"errors has shape {errors.shape}; give a number, one for each of the {count} points, "
            f"or the shape {(count, *shape)}"
        )
    if np.any(errors.real < 0) or np.any(errors.imag < 0):
        raise ArgumentError(f"errors holds {errors.min()}; none may be negative")
    return errors if errors.ndim else np.full(count, errors)


def checked_covariance(given: Any, count: int, shape: tuple[int, ...]) -> Array | None:
    if given is None:
        return None
    covariance = owned(numeric("covariance", given, finite=False), given)
    squares = ((count, count), (2 * count, 2 * count))
    if covariance.shape[-2:] not in squares or covariance.shape[:-2] not in ((), shape):
        raise ArgumentError(
            f"covariance has shape {covariance.shape}; give {squares[0]}, or {squares[1]} for the "
            "real and then the imaginary parts, after the axes of the components if they differ"
        )
    return covariance


def checked_poles(given: Any) -> Array | None:
    return None if given is None else owned(reals("poles", given), given)


def checked_tails(given: Any) -> dict[str, Array]:
    if not isinstance(given, Mapping):
        raise ArgumentTypeError(f"tails = {given!r:.60} must be a dict of arrays")
    tails = {}
    for name, value in given.items():
        tail = tails[name] = owned(numeric(f"tails[{name!r}]", value), value)
        if tail.ndim not in (3, 4) or tail.shape[1] != tail.shape[2]:
            raise ArgumentError(
                f"tails[{name!r}] has shape {tail.shape}; give (terms, d, d), and then any bins"
            )
        tail.flags.writeable = False
    return tails


def checked_names(given: Any, shape: tuple[int, ...]) -> tuple[str, ...]:
    """One name stands for all components, which get their indices after it."""
    names = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
    if not all(isinstance(name, str) for name in names):
        raise ArgumentTypeError(
            f"names = {given!r:.60} must be a string, or one for each component"
        )
    count = math.prod(shape)
    if len(names) == count:
        return names
    if len(names) > 1:
        raise ArgumentError(f"names has {len(names)} entries, but there are {count} components")
    return tuple(
        indexed(names[0] if names else "G", index) if count > 1 else "G"
        for index in np.ndindex(shape)
    )


def indexed(name: str, index: Iterable[int | str]) -> str:
    """As in "G[0,1]"."""
    listed = ",".join(map(str, index))
    return f"{name}[{listed}]" if listed else name


def for_each(name: str, given: Iterable[Any], count: int, default: Any) -> tuple[Any, ...]:
    own = tuple(given) or (default,) * count
    if len(own) != count:
        raise ArgumentError(f"{name} has {len(own)} entries, but there are {count} components")
    return own


def matrix_side(shape: tuple[int, ...]) -> int:
    if len(shape) < 2 or shape[-1] != shape[-2]:
        raise ArgumentError(
            f"matrix needs a square matrix on the last two axes, but the components have the "
            f"shape {shape}"
        )
    return shape[-1]


def elements_of(side: int, count: int) -> tuple[Element, ...]:
    """For components that fill matrices row by row."""
    return tuple((k // side % side, k % side, side) for k in range(count))
