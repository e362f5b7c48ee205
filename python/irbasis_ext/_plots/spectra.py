"""Figures of a spectrum, on axes that the caller may give. Needs matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Array, instance, numeric, reals, whole
from .._base.errors import ArgumentError
from .._data.data import Data
from .._data.tabulated import Tabulated
from ..continuation import Poles, Spectrum
from .axes import MOST_ROWS, axes_or_new, figure_of_rows, set_name
from .data import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_RESIDUALS = 3000  # each takes an integral over the spectrum


def label_of(spectrum: Spectrum | Poles) -> str:
    return r"$A(\omega)$" if spectrum.statistics == "F" else r"$A(\omega)/\omega$"


def index_of(spectrum: Spectrum, component: int) -> int:
    return whole(
        "component", component, 0, instance("spectrum", spectrum, Spectrum).density[0].size - 1
    )


def occupied_range(omega: Array, density: Array) -> tuple[float, float]:
    """Where all but a thousandth of the weight lies, with a margin."""
    sums = np.cumsum(
        np.nansum(np.abs(density).reshape(len(omega), -1), axis=1) * np.gradient(omega)
    )
    low, high = (
        np.interp([1e-3 * sums[-1], 0.999 * sums[-1]], sums, omega) if sums[-1] else omega[[0, -1]]
    )
    low, high = min(low, 0), max(high, 0)
    return max(low - 0.15 * (high - low), omega[0]), min(high + 0.15 * (high - low), omega[-1])


def plot_spectrum(spectrum: Spectrum, ax: Axes | None = None, component: int = 0) -> Axes:
    """Draws a spectrum, in a band of one standard error of its local mean.

    No data fix A(ω) at a single frequency. So the band is the error of the mean over a Gaussian
    whose width is a tenth of √(ω² + (10/β)²), or 3 % of the drawn range if that is less.

    Parameters
    ----------
    spectrum : Spectrum
        What to draw.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.
    component : int, optional
        Which one, in row-major order.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> ax = ir.continuation.plot_spectrum(ir.read("data/examples/gtau.dat").spectrum())
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("spectrum.pdf")
    """
    k, ax, omega = index_of(spectrum, component), axes_or_new(ax), spectrum.omega
    density = spectrum.density.reshape(len(omega), -1)[:, k]
    (line,) = ax.plot(omega, density.real, label="Re")
    if density.imag.any():
        ax.plot(omega, density.imag, "--", label="Im")
        ax.legend(fontsize="small")
    low, high = occupied_range(omega, density)
    side = spectrum.density.shape[-1] if spectrum.is_matrix else 1
    is_diagonal = k // side % side == k % side
    widths = np.minimum(0.1 * np.hypot(omega, 10 / spectrum.beta), 0.03 * (high - low))
    errors = spectrum.local_error(widths, k)
    lower = np.maximum(density.real - errors, 0 if is_diagonal else -np.inf)
    ax.fill_between(
        omega, lower, density.real + errors, color=line.get_color(), alpha=0.25, linewidth=0
    )
    ax.axhline(0, color="0.6", linewidth=0.5)
    ax.set(xlabel=r"$\omega$", ylabel=label_of(spectrum), xlim=(low, high))
    return ax


def plot_residuals(
    spectrum: Spectrum,
    values: ArrayLike,
    tau: ArrayLike | None = None,
    n: ArrayLike | None = None,
    ax: Axes | None = None,
    component: int = 0,
) -> Axes:
    """Draws the data less what the spectrum gives. They should look like noise.

    Parameters
    ----------
    spectrum : Spectrum
        The continuation.
    values : array_like
        The data, without an axis of bins.
    tau, n : array_like, optional
        Their times, or their Matsubara indices.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.
    component : int, optional
        Which one, in row-major order.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> data = ir.read("data/examples/gtau.dat")
    >>> ax = ir.continuation.plot_residuals(data.spectrum(), data.values, data.tau)
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("residuals.pdf")
    """
    k, given = index_of(spectrum, component), numeric("values", values, finite=False)
    if (tau is None) == (n is None):
        raise ArgumentError("give the points of the values as either tau or n")
    data = Data(spectrum.beta, spectrum.statistics, given, tau=tau, n=n)
    if len(data.names) != spectrum.density[0].size:
        raise ArgumentError(
            f"values has shape {given.shape}, for the components {spectrum.density.shape[1:]}"
        )
    return draw_residuals(spectrum, data, axes_or_new(ax), k)


def draw_residuals(spectrum: Spectrum, data: Data, ax: Axes, component: int) -> Axes:
    points = Points(data, component, MOST_RESIDUALS)
    model = spectrum.at_tau(points.grid) if data.n is None else spectrum.at_matsubara(points.grid)
    points.draw_residuals(ax, model.reshape(len(points.grid), -1)[:, component])
    ax.axhline(0, color="0.6", linewidth=0.5)
    return ax


def plot_map(spectrum: Spectrum, ax: Axes | None = None, k: ArrayLike | None = None) -> Axes:
    """Draws A(k, ω) in colour. Of matrices it takes the trace.

    Parameters
    ----------
    spectrum : Spectrum
        Of many functions, in row-major order along the path.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.
    k : array_like, optional
        The place of each on the path. By default they are counted.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    The band e(k) = −cos k of a chain, at three momenta:

    >>> import matplotlib.pyplot as plt
    >>> k, tau = np.linspace(0, np.pi, 3), np.linspace(0, 5, 51)
    >>> g = -np.exp(np.outer(tau, np.cos(k))) / (1 + np.exp(5 * np.cos(k)))
    >>> g += 1e-3 * np.random.default_rng(0).normal(size=g.shape)
    >>> spectrum = ir.Data.in_tau(g, tau, beta=5, statistics="F", errors=1e-3).spectrum(wmax=3)
    >>> ax = ir.continuation.plot_map(spectrum, k=k)
    >>> plt.close(ax.figure)  # after plt.show(), or ax.figure.savefig("bands.pdf")
    """
    density, omega = instance("spectrum", spectrum, Spectrum).density.real, spectrum.omega
    density = (np.einsum("...ii", density) if spectrum.is_matrix else density).reshape(
        len(omega), -1
    )
    places = np.arange(density.shape[1]) if k is None else reals("k", k)
    if places.shape != density.shape[1:]:
        raise ArgumentError(
            f"k has shape {places.shape}, but there are {density.shape[1]} functions"
        )
    ax = axes_or_new(ax)
    # A few sharp peaks would otherwise leave all else dark.
    brightest = np.nanmedian(density.max(axis=0)) * 1.5
    colours = ax.pcolormesh(
        places, omega, density, shading="nearest", cmap="magma", vmin=0, vmax=brightest
    )
    ax.figure.colorbar(colours, ax=ax, label=label_of(spectrum), extend="max")
    ax.set(xlabel="$k$", ylabel=r"$\omega$", ylim=occupied_range(omega, density))
    return ax


def drawn_components(one: Tabulated) -> list[int | None]:
    """Of a matrix its upper triangle. None stands for a map of all, where there are many."""
    side = (one.data.matrix_shape or (1, 1))[0]
    if len(one.data.names) > MOST_ROWS * side**2:
        return [None]
    upper = (k for k in range(len(one.data.names)) if k // side % side <= k % side)
    return [k for k in upper if one.density[:, k].any()]


def figure_of_spectra(results: Sequence[Tabulated]) -> Figure:
    """A row for each component: its data, its residuals or its poles, and its spectrum."""
    rows = [(one, k) for one in results for k in drawn_components(one)]
    figure, axes = figure_of_rows(len(rows))
    for (one, k), (left, middle, right) in zip(rows, axes, strict=False):
        data, result = one.data, one.result
        Points(data, k or 0).draw(left)
        set_name(left, data.names[k or 0])
        right.set_title("spectra of this and the next" if k is None else "spectrum")
        if isinstance(result, Poles):
            middle.plot(result.positions.real, result.positions.imag, "x")
            middle.set(xlabel="Re of the poles", ylabel="Im")
            right.plot(one.omega, one.density[:, k or 0].real)
            right.set(xlabel=r"$\omega$", ylabel=label_of(result))
            continue
        if data.legendre:
            middle.set_axis_off()
        else:
            draw_residuals(result, data, middle, k or 0).set_title("residuals")
        if k is None:
            plot_map(result, right)
        else:
            plot_spectrum(result, right, k)
    return figure
