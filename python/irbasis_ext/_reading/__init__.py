"""Reading measured Green's functions: choose a format, list, select, load, and settle the rest."""

from __future__ import annotations

import itertools
import math
import numbers
import os
from collections.abc import Generator, Iterator, Sequence, ValuesView
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import whole
from .._base.doubts import warn
from .._base.errors import ArgumentError, ArgumentTypeError
from .._data.data import Data
from . import limits, roles, runs
from .formats import format_of
from .grouping import combine
from .inference.arrays import require_finite
from .inference.columns import ROLES
from .inference.grids import KINDS
from .inference.signs import size_of_matrices, usual_sign
from .records import Entry, Function, Notes, Settings, ambiguous, refuse_flags, settle
from .selection import chosen_entries, component_names, holds_selected, is_selected, none_selected
from .source import Source, opened

__all__ = ["Data", "read", "read_runs"]


@contextmanager
def _reading(what: Any, settings: Settings) -> Iterator[Source]:
    with opened(what, settings) as source, np.errstate(all="ignore"):
        try:
            yield source
        except ArgumentError as error:
            kind = ArgumentTypeError if isinstance(error, TypeError) else ArgumentError
            raise kind(f"{source.path}: {error}") from None


def list_entries(file_name: str) -> tuple[str, list[Entry]]:
    """The name of the format of a file, and what it holds."""
    with _reading(file_name, Settings()) as source:
        module = format_of(source)
        return module.__name__.rpartition(".")[2], list(module.entries(source))


def _load(source: Source) -> list[Function]:
    """With beta and the statistics settled."""
    settings, module = source.settings, format_of(source)
    entries = list(module.entries(source))
    if settings.for_dyson:
        entries = roles.for_dyson(entries)
    if settings.iterations:
        selected = [one for one in entries if holds_selected(one, settings.select or "*")]
        entries = roles.of_last_iterations(selected, settings.iterations) or entries
    entries, notes = chosen_entries(entries, settings.select)
    source.notes.extend(notes)
    if hasattr(module, "tails"):
        source.tails = module.tails(source, entries)
    if entries[0].name:
        refuse_flags(settings, "grid columns axis bin_axis", "a file that states its own layout")
    if settings.dataset is None:
        refuse_flags(settings, "grid_dataset", "a file of which no dataset is named")
    functions = []
    for function in (one for entry in entries for one in module.load(source, entry)):
        if function.is_optional and len(entries) > 1 and not np.nan_to_num(function.values).any():
            source.notes.assume(f"{function.name} is left out: it was not measured", "select")
            continue
        if not function.is_settled:
            beta, statistics, notes = settle(function.stated, settings)
            if beta is None:
                raise ambiguous("the file does not state beta", "beta", "B")
            function.stated = replace(function.stated, beta=beta, statistics=statistics)
            source.notes.extend(notes)
        functions.append(function)
    return functions


def _components(
    function: Function, factor: float, pattern: str | None, size: int | None, first: int
) -> Iterator[Data]:
    """With a `size`, the components of the file fill such matrices, and `first` counts them."""
    values, stated = function.values, function.stated
    assert stated.beta is not None and stated.statistics is not None
    shape = values.shape[1 : values.ndim - function.has_bins]
    axes = function.matrix_axes if len(shape) >= function.matrix_axes else 0
    rows, columns = shape[len(shape) - axes :][: axes // 2], shape[len(shape) - axes // 2 :]
    side = math.prod(rows) if axes and rows == columns else 0
    if len(values) < 2 or not values.size:
        raise ArgumentError(
            f"{function.name} has shape {values.shape}, with fewer than two points or no component"
        )
    limits.require_within("components", math.prod(shape), 128 * limits.MAX_COMPONENTS)
    for flat, (name, index) in enumerate(component_names(function.name, shape)):
        if (
            pattern is not None
            and not is_selected(name, pattern)
            and not is_selected(function.name, pattern)
        ):
            continue
        where: Any = (slice(None), *index)
        sigma = function.sigma
        sigma = (
            None if sigma is None else (sigma if sigma.ndim == 1 else sigma[where]) * abs(factor)
        )
        for array in (values[where], sigma, function.times):
            require_finite(name, np.empty(0) if array is None else array)
        place, side = (first + flat, size) if size else (flat, side)
        element = (place // side % side, place % side, side) if side else None
        weight = factor * (function.sign or 1) * (element is None or element[0] == element[1])
        yield Data(
            stated.beta,
            stated.statistics,
            values[where] * factor,
            (name,),
            None if function.times is None else function.times * stated.beta + 0.0,
            function.n,
            sigma,
            None if function.covariance is None else function.covariance * factor**2,
            -1 if function.has_bins else None,
            function.symmetric,
            legendre=function.times is None and function.n is None,
            poles=None if function.poles is None else function.poles / stated.beta,
            norms=(None if function.norm is None else function.norm * weight,),
            quantities=(function.quantity,),
            elements=(element,),
        )


def _note_weights(components: list[Data], notes: Notes) -> None:
    weights = [
        -float(np.mean(one.values[0] + one.values[-1]).real)
        for one in components
        if one.statistics == "F"
        and one.tau is not None
        and one.tau[0] == 0
        and one.tau[-1] == one.beta
    ]
    largest = max(weights, key=abs, default=1.0)
    if abs(largest - 1) > 0.05:
        notes.assume(f"the weight -G(0) - G(beta) is {largest:.4g}, not 1, and is left so", "scale")
    else:
        notes.assume("the normalisation is kept", "scale")


def _assemble(source: Source) -> list[Data]:
    settings, functions, inferred = source.settings, _load(source), 1
    if settings.sign is None and (unknown := [one for one in functions if one.sign is None]):
        inferred = usual_sign(unknown, settings, source.notes)
    if all(one.may_be_bosonic for one in functions):
        source.notes.doubt(
            "G(beta) vanishes, so the sum rules of both statistics hold. It is taken as an empty "
            "level of fermions, but could be a boson with a gap",
            "statistics",
        )
    counts = [math.prod(one.values.shape[1 : one.values.ndim - one.has_bins]) for one in functions]
    if settings.matrix and sum(counts) % settings.matrix**2:
        raise ArgumentError(
            f"matrix = {settings.matrix} needs a multiple of {settings.matrix**2} components, but "
            f"there are {sum(counts)}"
        )
    size, components = settings.matrix or size_of_matrices(functions, source.notes), []
    for function, first in zip(functions, itertools.accumulate([0, *counts]), strict=False):
        if function.sign == -1 and settings.sign is None:
            source.notes.assume("this code's G is positive, and was multiplied by -1", "sign")
        sign = settings.sign or function.sign or inferred
        factor = sign * (settings.scale or 1.0)
        for one in _components(function, factor, settings.select, size, first):
            components.append(one)
            limits.require_within("components", len(components), 2 * limits.MAX_COMPONENTS)
    if not components and settings.select is not None:
        raise none_selected(settings.select, [one.name for one in functions])
    if not components:
        raise ArgumentError("none of the functions in the file was measured")
    return components


def _checked_settings(
    beta: float | None,
    statistics: str | None,
    grid: str | None,
    columns: str | Sequence[str] | None,
    sign: int | None,
    symmetric: bool | None,
) -> Settings:
    beta, statistics = _core.checked_physics(beta, statistics)
    if grid is not None and grid not in KINDS:
        raise ArgumentError(f"grid = {grid!r} must be one of {', '.join(KINDS)}")
    if isinstance(columns, str):
        columns = columns.replace(",", " ").split()
    named = None if columns is None else list(columns)
    for role in named or ():
        if role not in ROLES:
            raise ArgumentError(f"columns holds {role!r}; the roles are {', '.join(ROLES)}")
    if sign not in (None, 1, -1):
        raise ArgumentError(f"sign = {sign!r} must be 1 or -1")
    if symmetric not in (None, True, False):
        raise ArgumentError(f"symmetric = {symmetric!r} must be True, False or None")
    return Settings(beta, statistics, grid, named, sign, symmetric)


def _read_one(what: Any, settings: Settings) -> Data:
    with _reading(what, settings) as source:
        components = _assemble(source)
    if not settings.errors:
        components = [replace(one, sigma=None, covariance=None) for one in components]
    if settings.symmetric is not None:
        components = [replace(one, symmetric=settings.symmetric) for one in components]
    if settings.scale is None:
        _note_weights(components, source.notes)
    for doubt in source.notes.doubts:
        warn("reading", f"{source.path}: {doubt}")
    data = combine(components, source.notes)
    return replace(data, tails=source.tails) if source.tails else data


def _is_list(given: Any) -> bool:
    """Of runs, and not of the blocks of one function."""
    is_of_names = isinstance(given, np.ndarray) and given.dtype.kind in "OU" and given.ndim == 1
    is_sequence = (
        isinstance(given, list | tuple | set | ValuesView | Generator | map) or is_of_names
    )
    return is_sequence and not hasattr(given, "mesh")


def read_runs(given: Any, settings: Settings, iterations: int | None) -> Data:
    """Each run gives its last iteration, or the last `iterations`, or all that `select` counts."""
    items = list(given) if _is_list(given) else [given]
    if not items:
        raise ArgumentError("the list of runs is empty; if it came from a pattern, check that")
    if iterations is not None:
        iterations = whole("iterations", iterations, 1, limits.MAX_NODES)
    count = iterations or (None if roles.ITERATIONS.search(settings.select or "") else 1)
    found = []
    for place, item in enumerate(items):
        is_path = isinstance(item, str | bytes | os.PathLike)
        label = os.fsdecode(item) if is_path else f"run {place}"
        if isinstance(item, _core.Measurement):
            found.append(runs.Run(label, item.data(matrix=len(item.shape) == 2)))
        elif isinstance(item, Data):
            found += runs.runs_in(label, item, iterations or 1)
        else:
            found += runs.runs_in(
                label, _read_one(item, replace(settings, iterations=count)), count
            )
    if iterations is None or len(found) >= iterations * len(items):
        return runs.stacked(found, iterations is not None)
    if len(found) != len(items) or len(found) < iterations:
        raise ArgumentError(f"iterations = {iterations}, but {len(found)} were found in all")
    return runs.stacked(found[-iterations:], True)


def read(
    file_name: Any,
    beta: float | None = None,
    statistics: str | None = None,
    *,
    grid: str | None = None,
    columns: str | Sequence[str] | None = None,
    sign: int | None = None,
    scale: float | None = None,
    errors: bool = True,
    symmetric: bool | None = None,
    select: str | None = None,
    dataset: str | None = None,
    axis: int | None = None,
    bin_axis: int | None = None,
    matrix: int | None = None,
    grid_dataset: str | None = None,
    iterations: int | None = None,
) -> Data:
    """Reads measured functions from a table, a NumPy file, or the output of a code.

    Each argument after the first overrides an inference.

    Parameters
    ----------
    file_name : path, an object of TRIQS, or a list
        The file, or a Gf, a BlockGf or a solver. The manual lists the codes whose layouts are
        known. A list of these, or of `Data`, holds independent runs of one problem, which become
        bins. They must agree in β, grid and blocks, and in G₀ to 0.1 %.
    beta : float, optional
        The inverse temperature.
    statistics : str, optional
        "F" for fermions or "B" for bosons.
    grid : str, optional
        What the points are: "tau", "tau/beta", "tau-index" (counted times with both ends), "slices"
        (the same without τ = β), "omega", "n", "n+1", "2n+1", or "legendre" for the orders l.
    columns : str or sequence of str, optional
        A role for each column: "grid", "index", "bin", "skip", "re", "im", "err", "re_err" or
        "im_err".
    sign : int, optional
        1 or −1, which multiplies the values.
    scale : float, optional
        Multiplies the values and their errors.
    errors : bool, optional
        False drops the stated errors.
    symmetric : bool, optional
        Whether G(β − τ) = G(τ).
    select : str, optional
        Keeps the components with this name, prefix or shell pattern. In an archive it acts
        before anything is loaded.
    dataset : str, optional
        The path of an array in any HDF5 file.
    axis : int, optional
        The axis of the points in that array, or in a NumPy file or a table of values alone.
    bin_axis : int, optional
        Its axis of bins, if it has one.
    matrix : int, optional
        The components, in their order, fill matrices of this size row by row. 1 keeps them apart.
    grid_dataset : str, optional
        The path of the times or frequencies that belong to `dataset`. They may be iω.
    iterations : int, optional
        The last so many iterations of a converged loop become bins. They are those in the archive,
        or else the entries of the list.

    Returns
    -------
    Data
        Its `assumptions` list all that was inferred.

    Raises
    ------
    ArgumentError
        If the file leaves something open. The message names the argument that settles it.

    Warns
    -----
    AccuracyWarning
        If two readings remain, or iterations differ in G₀ by over 1 %. `Data.doubts` has both.

    Examples
    --------
    >>> ir.read("data/examples/gtau.dat").beta
    20.0
    """
    settings = _checked_settings(beta, statistics, grid, columns, sign, symmetric)
    if scale is not None and not (isinstance(scale, numbers.Real) and 1e-100 < scale < 1e100):
        raise ArgumentError(f"scale = {scale!r} must be positive and finite")
    for name, value, kind in (
        ("select", select, str),
        ("dataset", dataset, str),
        ("grid_dataset", grid_dataset, str),
        ("axis", axis, numbers.Integral),
        ("bin_axis", bin_axis, numbers.Integral),
    ):
        if value is not None and not isinstance(value, kind):
            raise ArgumentTypeError(
                f"{name} = {value!r} must be {'a string' if kind is str else 'an integer'}"
            )
    size = None if matrix is None else whole("matrix", matrix, 1, 128)
    settings = replace(
        settings,
        matrix=size,
        scale=scale,
        select=select,
        dataset=dataset,
        grid_dataset=grid_dataset,
        axis=axis,
        bin_axis=bin_axis,
        errors=errors,
    )
    if _is_list(file_name) or iterations is not None:
        return read_runs(file_name, settings, iterations)
    return _read_one(file_name, settings)
