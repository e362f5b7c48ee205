"""Figures of a fit, on axes that the caller may give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.arguments import Array
from .._base.errors import ArgumentError
from .._core import FitResult
from .._data.data import Data
from .axes import axes_or_new, figure_of_rows, set_name
from .data import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _index(result: FitResult, component: int | str) -> int:
    count = int(np.prod(result.shape))
    if isinstance(component, str) and component in result.names:
        return result.names.index(component)
    if isinstance(component, str) or not 0 <= component < count:
        raise ArgumentError(
            f"component = {component!r} must be below {count}, or one of {result.names}"
        )
    return component


def _points(data: Data, result: FitResult, index: int) -> Points:
    """The data of the component that has this place in the result."""
    if (data.statistics, data.beta) != (result.basis.statistics, result.basis.beta):
        raise ArgumentError(f"data is {data!r}, but result is {result!r}")
    name = result.names[index] if result.names else None
    return Points(data, data.names.index(name) if name in data.names else index)


def _fitted(result: FitResult, index: int, domain: str, grid: Array) -> tuple[Array, Array]:
    """The values and the errors of one component."""
    flat = FitResult.concatenate([result])
    if domain == "l":
        rows = flat.basis.to_legendre(np.eye(flat.basis.size), grid.max() + 1)[grid]
        variances = np.einsum("ki,ij,kj->k", rows, flat.covariance[index], rows)
        return rows @ flat.coefficients[:, index], np.sqrt(np.abs(variances))
    values, errors = flat.at_tau(grid) if domain == "tau" else flat.at_matsubara(grid)
    return values[:, index], errors[:, index]


def plot_fit(
    data: Data, result: FitResult, ax: Axes | None = None, component: int | str = 0
) -> Axes:
    """Draws the data of one component, and the fit with a band of one standard error.

    Parameters
    ----------
    data : Data
        The measured values.
    result : FitResult
        What `fit` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    component : int or str, optional
        Its flat index, or its name.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> data = ir.read("data/examples/gtau.dat")
    >>> ax = ir.plot_fit(data, data.fit())
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("fit.pdf")
    """
    index = _index(result, component)
    points = _points(data, result, index)
    ax = axes_or_new(ax)
    grid, x = points.grid, points.x
    if data.domain == "tau":
        grid = x = np.linspace(grid.min(), grid.max(), 1001)
    values, errors = _fitted(result, index, data.domain, grid)
    points.draw(ax)
    for k, (_, part) in enumerate(points.parts()):
        ax.plot(x, part(values), color="black", linewidth=0.8, label=None if k else "fit")
        ax.fill_between(
            x, part(values - errors), part(values + errors), color="black", alpha=0.2, linewidth=0
        )
    set_name(ax, points.data.names[0])
    points.label(ax)
    return ax


def plot_residuals(
    data: Data, result: FitResult, ax: Axes | None = None, component: int | str = 0
) -> Axes:
    """Draws the data less the fit, and the errors that were stated or else estimated.

    Parameters
    ----------
    data : Data
        The measured values.
    result : FitResult
        What `fit` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    component : int or str, optional
        Its flat index, or its name.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    A good fit leaves noise with no pattern, and two thirds of it within one error.

    >>> import matplotlib.pyplot as plt
    >>> data = ir.read("data/examples/gtau.dat")
    >>> ax = ir.plot_residuals(data, data.fit())
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("residuals.pdf")
    """
    index = _index(result, component)
    points = _points(data, result, index)
    ax = axes_or_new(ax)
    points.draw_residuals(ax, _fitted(result, index, data.domain, points.grid)[0])
    if points.errors is None:
        band, label = np.full(len(points.x), np.ravel(result.noise)[index]), "estimated noise"
    else:
        band, label = points.errors.real, "stated error"
    ax.plot(points.x, band, points.x, -band, color="black", linewidth=0.8)[0].set_label(label)
    points.label(ax)
    return ax


def plot_coefficients(result: FitResult, ax: Axes | None = None, component: int | str = 0) -> Axes:
    """Draws |G_l| against the singular values, scaled to it, and against its standard error.

    Parameters
    ----------
    result : FitResult
        What `fit` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    component : int or str, optional
        Its flat index, or its name.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    The data determine only the coefficients that lie above their errors.

    >>> import matplotlib.pyplot as plt
    >>> ax = ir.plot_coefficients(ir.read("data/examples/gtau.dat").fit())
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("coefficients.pdf")
    """
    ax = axes_or_new(ax)
    index = _index(result, component)
    size = result.basis.size
    flat = FitResult.concatenate([result])
    gl = np.abs(flat.coefficients[:, index])
    errors = np.sqrt(np.diagonal(flat.covariance[index]).real)
    largest = max(gl.max(), errors.max(), 1e-300)
    ax.semilogy(np.arange(size), np.where(gl > 0, gl, np.nan), "o", markersize=3, label="$|G_l|$")
    ax.semilogy(
        result.basis.S * largest / result.basis.S[0],
        color="black",
        linewidth=0.8,
        label="$S_l$, scaled",
    )
    ax.semilogy(errors, "--", label="error of $G_l$")
    ax.set(xlabel="$l$", ylim=(max(errors.max() * 1e-4, largest * 1e-17), 3 * largest))
    ax.legend(fontsize="small")
    return ax


def figure_of_fits(fits: Sequence[tuple[Data, FitResult]]) -> Figure:
    """A row for each component: its fit, its residuals and its coefficients."""
    components = [(data, result, k) for data, result in fits for k in range(len(data.names))]
    figure, axes = figure_of_rows(len(components))
    for (data, result, k), (left, middle, right) in zip(components, axes, strict=False):
        plot_fit(data, result, left, k)
        plot_residuals(data, result, middle, k)
        plot_coefficients(result, right, k)
    return figure
