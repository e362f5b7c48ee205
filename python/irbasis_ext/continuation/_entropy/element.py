"""One scalar function, or one element of a matrix, as the core has reduced it.

The reduced equations are sign d = K p + unit noise, for the masses p; see spectra/equations.hpp.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..._base.arguments import Array


@dataclass
class Element:
    """Complex masses are the real parts and then the imaginary ones."""

    kernel: Array
    data: Array
    visible: int  # the first equations, which are all that a spectrum can move
    sign: float
    rough_mass: float  # about the sum of the masses
    masses: Array
    alpha: float  # the typical weight of the entropy
    liquid_share: float  # of the masses that have the form of a Fermi liquid
    # The constant is `offsets` less `constant_rows` times the signed masses, for each part.
    offsets: Array
    constant_rows: Array
    rest: float  # the part of chi2 that lies outside the equations
    noise_factor: float  # by which a misfit raised the noise
    count: float  # of the real measurements
    warnings: list[tuple[str, str]]  # each a code and a message
    # On a finer grid, where a form was expected. `masses` then only give the same data.
    fine_masses: Array = field(default_factory=lambda: np.zeros(0))

    def has(self, code: str) -> bool:
        return any(code == own for own, _ in self.warnings)

    def doubt(self, code: str, message: str) -> None:
        self.warnings.append((code, message))

    def set_noise_factor(self, factor: float) -> None:
        change = self.noise_factor / factor
        self.kernel = self.kernel * change
        self.data = self.data * change
        self.noise_factor = factor

    def visible_equations(self) -> tuple[Array, Array]:
        """K and sign d."""
        return self.kernel[: self.visible], self.sign * self.data[: self.visible]

    def misfit(self) -> float:
        residual = self.kernel @ self.masses - self.sign * self.data
        return float(residual @ residual)

    def constant(self) -> complex:
        return complex(*(self.offsets - self.sign * (self.constant_rows @ self.masses)))
