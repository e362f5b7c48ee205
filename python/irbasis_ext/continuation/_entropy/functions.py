"""The arguments of `spectrum` as a list of functions, of which any subset can go to the core."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.arguments import Array, numeric, whole
from ..._base.errors import ArgumentError
from .element import Element

# For each keyword that may differ among the components, its axes before and after theirs.
OTHER_AXES = {"errors": (1, 0), "covariance": (0, 2), "norm": (0, 0), "constant": (0, 0)}


class Functions:
    """Scalars or matrices in row-major order. `usable` lists those whose numbers are all finite."""

    def __init__(self, values: ArrayLike, matrix: bool, options: dict[str, Any]) -> None:
        array = numeric("values", values, finite=False)
        if options["bin_axis"] is not None:
            axis = whole("bin_axis", options["bin_axis"], 1 - array.ndim, array.ndim - 1)
            if axis == 0:
                raise ArgumentError("bin_axis = 0 is the axis of the points; put those first")
            array = np.moveaxis(array, axis, -1)
            options = options | {"bin_axis": -1}
        self.shape = array.shape[1 : array.ndim - (options["bin_axis"] is not None)]
        self.own_shape = self.shape[-2:] if matrix else ()
        is_square = len(self.shape) >= 2 and self.shape[-1] == self.shape[-2]
        if not array.ndim or not array.size or (matrix and not is_square):
            wanted = "the points first, and a square matrix last" if matrix else "the points first"
            raise ArgumentError(f"values has shape {array.shape}; it needs {wanted}")
        self.count = math.prod(self.shape) // math.prod(self.own_shape)
        self.shared: dict[str, Any] = options | {"matrix": matrix}
        self.listed = {"values": self._as_list("values", array, 1)}
        for name, (before, after) in OTHER_AXES.items():
            if self.shape and np.ndim(options[name]) == before + len(self.shape) + after:
                self.listed[name] = self._as_list(name, self.shared.pop(name), before)
        for name in ("norm", "constant"):
            if len(self.shape) > 1 and np.shape(self.shared.get(name, 0)) not in (
                (),
                self.own_shape,
            ):
                self._as_list(name, self.shared[name], 0)  # which names the components' true shape
        self.listed_moments = {}
        if self.shape and np.iterable(options["moments"]):
            for k, moment in enumerate(options["moments"]):
                if np.ndim(moment) == len(self.shape):
                    self.listed_moments[k] = self._as_list("moments", moment, 0)
        arrays = [*self.listed.values(), *self.listed_moments.values()]
        finite = [np.isfinite(one).reshape(self.count, -1).all(axis=1) for one in arrays]
        self.usable = np.flatnonzero(np.all(finite, axis=0))
        if len(self.usable) == 0:
            self.usable = np.arange(1)  # whose error then names the value

    def _as_list(self, name: str, given: ArrayLike, before: int) -> Array:
        """With one first axis for the functions, in the place of those after `before` others."""
        array = numeric(name, given, finite=False)
        if array.shape[before : before + len(self.shape)] != self.shape:
            raise ArgumentError(
                f"{name} has shape {array.shape}, but the components have {self.shape}"
            )
        after = array.shape[before + len(self.shape) :]
        listed = array.reshape(*array.shape[:before], self.count, *self.own_shape, *after)
        return np.moveaxis(listed, before, 0)

    def part(self, which: Array) -> Functions:
        """The functions at these places. It holds only their numbers, and can be pickled."""
        part = copy.copy(self)
        part.count, part.usable = len(which), np.arange(len(which))
        part.listed = {name: array[which] for name, array in self.listed.items()}
        part.listed_moments = {k: array[which] for k, array in self.listed_moments.items()}
        return part

    def keywords(self) -> dict[str, Any]:
        """Those of `irbasis_ext.fit`, with the values."""
        keywords = dict(self.shared)
        for name, array in self.listed.items():
            keywords[name] = array.swapaxes(0, 1) if name in ("values", "errors") else array
        if self.listed_moments:
            keywords["moments"] = list(keywords["moments"])
            for k, array in self.listed_moments.items():
                keywords["moments"][k] = array
        return keywords


def elements_of(
    statistics: str, beta: float, wmax: float, functions: Functions
) -> tuple[Array, list[list[Element | None]]]:
    """The grid, and each function's elements in row-major order."""
    omega, found = _core.continue_components(statistics, beta, wmax, **functions.keywords())
    flat = [None if one is None else Element(**one) for one in found]
    size = len(flat) // functions.count
    return omega, [flat[first : first + size] for first in range(0, len(flat), size)]
