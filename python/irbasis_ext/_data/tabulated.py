"""A continuation of either kind as a table on real frequencies, to be printed or drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.arguments import Array
from ..continuation import Poles, Spectrum
from .data import Data

POINTS = 2000  # even, so that ω = 0 is left out, by which a bosonic spectrum is divided
BROADENING = 1 / 200  # of wmax, which is five steps of the table


@dataclass(frozen=True)
class Tabulated:
    """`density` is A(ω), or A(ω)/ω for bosons, with a column for each name of `data`."""

    data: Data
    result: Spectrum | Poles
    omega: Array
    density: Array

    def weights(self) -> Array:
        """The integral of each column. That of poles is taken without their broadening."""
        if isinstance(self.result, Poles):
            return weights_of(self.result, self.omega[-1]).ravel()
        weights: Array = np.diff(self.omega) @ (self.density[1:] + self.density[:-1]) / 2
        return weights


def weights_of(poles: Poles, wmax: float) -> Array:
    """∫A is the sum of the residues. For bosons ∫A/ω is the constant less the value at zero."""
    near_zero = 1e-12j * wmax  # beside a pole that may lie there with no weight
    is_fermionic = poles.statistics == "F"
    total = poles.weights.sum(axis=0) if is_fermionic else poles.constant - poles.green(near_zero)
    matrix = poles.sign * np.atleast_2d(total)
    hermitian_part: Array = (matrix + matrix.conj().T) / 2
    return hermitian_part


def of_spectrum(data: Data, spectrum: Spectrum) -> Tabulated:
    return Tabulated(
        data, spectrum, spectrum.omega, spectrum.density.reshape(len(spectrum.omega), -1)
    )


def broadening(wmax: float, eta: float | None) -> float:
    return BROADENING * wmax if eta is None else eta


def of_poles(data: Data, poles: Poles, wmax: float, eta: float | None) -> Tabulated:
    omega = wmax * np.linspace(-1, 1, POINTS)
    density = poles.spectrum(omega, broadening(wmax, eta)).reshape(POINTS, -1)
    if data.statistics == "B":
        density = density / omega[:, None]
    return Tabulated(data, poles, omega, density)
