"""The grid of a continuation, ω_j = c sinh(j s), and the finer ones that sharp features need.

Kernels are smooth in the index j, so Lagrange's formula gives them between the points. A spectrum
is a mass at each point, and moves between grids with its weight and its mean unchanged.
"""

from __future__ import annotations

import math

import numpy as np

from ... import _core
from ..._base.arguments import Array

STENCIL = 12  # chosen: the points of the polynomial, which is then good to about 1e-12
# The finest grid halves each step this often. Its steps are 1/2000 of |ω|, which no data tell.
HALVINGS = 6
KEPT_HALVINGS = 1  # so many are never undone, which leaves a smooth spectrum 1e-4 of its data
# A finer point is kept if leaving it out would move this share of the weight.
THINNING = 2e-6
# Frequencies times points in one block of `green_of`, whose factors then stay in the cache.
BLOCK = 2**15


def widths_of(omega: Array) -> Array:
    """Of the trapezoidal rule. A mass is the density times the width."""
    return np.convolve(np.diff(omega), [0.5, 0.5])


def green_of(omega: Array, density: Array, z: Array) -> Array:
    """∫ density/(z − ω) dω at a list of z; see spectra/cauchy.hpp."""
    columns = density.reshape(len(omega), -1)
    values = np.empty((len(z), columns.shape[1]), complex)
    step = BLOCK // len(omega) + 1
    for first in range(0, len(z), step):
        real, imaginary = _core.cauchy_factors(omega, z[first : first + step]) @ columns
        values[first : first + step] = real + 1j * imaginary
    return values.reshape(len(z), *density.shape[1:])


def lagrange(size: int, places: Array) -> tuple[Array, Array]:
    """The indices of the points around each fractional index, and their factors."""
    first = np.clip(places.astype(int) - STENCIL // 2 + 1, 0, size - STENCIL)
    nodes = np.arange(STENCIL)
    distances = (places - first)[:, None] - nodes
    factors = [np.prod(distances[:, nodes != j] / (j - nodes[nodes != j]), axis=1) for j in nodes]
    return first[:, None] + nodes, np.transpose(factors)


def binned(omega: Array, masses: Array, onto: Array) -> Array:
    """Each mass is shared between the two points of `onto` beside it."""
    places = np.interp(omega, onto, np.arange(len(onto)))
    left = np.minimum(places.astype(int), len(onto) - 2)
    right_part = masses * (places - left)
    shared: Array = np.bincount(left, masses - right_part, len(onto))
    return shared + np.bincount(left + 1, right_part, len(onto))


class Grid:
    """`omega` is the grid of spectra/real_grid.hpp, and `fine` the finest that refines it."""

    def __init__(self, beta: float, wmax: float) -> None:
        self.beta, self.wmax = beta, wmax
        self.omega = _core.real_grid(beta, wmax)
        self.middle = len(self.omega) // 2
        first, second = self.omega[self.middle + 1 : self.middle + 3]
        self.step = math.acosh(second / (2 * first))
        self.scale = first / math.sinh(self.step)
        places = np.arange(-self.middle << HALVINGS, (self.middle << HALVINGS) + 1) / 2**HALVINGS
        self.fine = self.scale * np.sinh(self.step * places)
        self.fine[:: 2**HALVINGS] = self.omega

    def _lagrange(self, omega: Array) -> tuple[Array, Array]:
        return lagrange(len(self.omega), np.arcsinh(omega / self.scale) / self.step + self.middle)

    def kernel_at(self, kernel: Array, omega: Array) -> Array:
        """The columns that a kernel on the grid has at any frequencies."""
        indices, factors = self._lagrange(omega)
        columns: Array = np.einsum("rjs,js->rj", kernel[:, indices], factors)
        return columns

    def equivalent(self, omega: Array, masses: Array) -> Array:
        """Masses on the grid, of either sign, that give the same data as these."""
        indices, factors = self._lagrange(omega)
        return np.bincount(indices.ravel(), (factors * masses[:, None]).ravel(), len(self.omega))

    def refined(self, masses: Array) -> Array:
        """The same smooth spectrum on `fine`. A spline through its root stays positive."""
        from scipy.interpolate import CubicSpline

        root = CubicSpline(self.omega, np.sqrt(masses / widths_of(self.omega)))
        refined: Array = root(self.fine) ** 2 * widths_of(self.fine)
        return refined

    def thinned(self, spectra: list[Array]) -> Array:
        """Those points of `fine` that any of these masses on it needs."""
        is_kept = np.zeros(len(self.fine), bool)
        is_kept[:: 2 ** (HALVINGS - KEPT_HALVINGS)] = True
        widths = widths_of(self.fine)
        for step in 2 ** np.arange(HALVINGS - KEPT_HALVINGS):
            middles = np.arange(step, len(self.fine), 2 * step)
            for masses in spectra:
                density = masses / widths
                bend = density[middles] - (density[middles - step] + density[middles + step]) / 2
                is_kept[middles] |= np.abs(bend) * step * widths[middles] > THINNING * masses.sum()
            needed = middles[is_kept[middles]]
            is_kept[needed - step] = is_kept[needed + step] = True
        kept: Array = self.fine[is_kept]
        return kept
