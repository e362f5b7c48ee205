"""The figure of a basis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core import Basis
from .axes import pyplot_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_basis(b: Basis, axes: Sequence[Axes] | None = None, count: int = 4) -> Sequence[Axes]:
    """Draws the first u_l(x) and v_l(y), and all s_l / s_0.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.
    axes : sequence of matplotlib.axes.Axes, optional
        Three of them; by default in a new figure.
    count : int, optional
        How many functions to draw.

    Returns
    -------
    sequence of matplotlib.axes.Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> axes = ir.plot_basis(ir.load("F", 100), count=3)
    >>> len(axes)  # u, v and s
    3
    >>> plt.close(axes[0].figure)  # after plt.show(), or axes[0].figure.savefig("basis.pdf")
    """
    axes = pyplot_axes(3) if axes is None else axes
    left, middle, right = axes
    shown = np.arange(min(count, b.dim()))
    # At large Lambda the functions crowd toward x = 1 and y = 0; the other half follows by parity.
    is_crowded = b.Lambda > 50
    z = np.geomspace(0.03 / b.Lambda, 1, 600) if is_crowded else np.linspace(-1, 1, 600)
    for l in shown:
        style = "--" if l % 2 else "-"  # for bosons, neighbours can coincide
        left.plot(z, b.ulx(l, 1 - z if is_crowded else z), style, label=f"$l={l}$")
        middle.plot(z, b.vly(l, z), style)
    scale = "log" if is_crowded else "linear"
    left.set(xlabel="$1-x$" if is_crowded else "$x$", ylabel="$u_l(x)$", xscale=scale)
    middle.set(xlabel="$y$", ylabel="$v_l(y)$", xscale=scale)
    left.legend(fontsize="small")
    right.semilogy(b.sl() / b.sl(0), ".")
    right.set(xlabel="$l$", ylabel="$s_l/s_0$")
    middle.set_title(f"{'Fermions' if b.statistics == 'F' else 'Bosons'}, $\\Lambda={b.Lambda:g}$")
    return axes
