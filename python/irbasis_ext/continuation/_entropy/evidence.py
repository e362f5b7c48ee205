"""Maximum entropy for equations that Python has put together, d = K p + F x + unit noise.

The masses p are positive, and the few parameters x are free. Every solution has the tempered log
evidence of spectra/entropy.hpp, so that different forms of a spectrum can be weighed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import _core
from ..._base.arguments import Array
from .grids import Grid, widths_of

OCCAM_FACTOR = _core.maxent_tuning()["occam_factor"]
TEMPERING = _core.maxent_tuning()["tempering"]
# An equation that the whole weight cannot move by this share of the noise is set aside. Fitted
# with the other numbers of `expect`, and so not the `visible_share` of spectra/equations.hpp.
VISIBLE = 0.03
# The prior of a free parameter has this share of its natural size as its width. Fitted.
PRIOR_WIDTH = 0.3
NOTHING_TO_BEAT = -1e300  # as a log weight to beat, it lets no solution be given up early


@dataclass(frozen=True)
class Candidate:
    """One form of a spectrum, as masses on the fine grid."""

    masses: Array
    log_weight: float
    liquid_share: float = 0.0

    def favoured_by(self, log_factor: float) -> Candidate:
        return replace(self, log_weight=self.log_weight + log_factor)


@dataclass(frozen=True)
class Solution:
    masses: Array
    parameters: Array
    chi2: float
    log_weight: float
    liquid_share: float


def maximum_entropy(
    grid: Grid, kernel: Array, data: Array, free: Array | None = None, may_be_liquid: bool = False
) -> Solution:
    """The average over all blur kernels, on the usual grid. `free` is F."""
    free = np.zeros((len(data), 0)) if free is None else free
    basis = np.linalg.qr(free)[0]
    rows = kernel - basis @ (basis.T @ kernel)
    rest = data - basis @ (basis.T @ data)
    flat = rows @ widths_of(grid.omega) / (2 * grid.wmax)
    if not (np.linalg.norm(rest) > 0 and np.linalg.norm(flat) > 0):
        return Solution(0 * grid.omega, np.zeros(free.shape[1]), chi2_of(rest), -np.inf, 0.0)
    mass = float(np.linalg.norm(rest) / np.linalg.norm(flat))
    left = np.linalg.eigh(rows @ rows.T)[1][:, ::-1]
    rows, rest = left.T @ rows, rest @ left
    is_visible = np.abs(rows).max(axis=1) * mass > VISIBLE
    is_visible[0] = True
    masses, log_weight, liquid_share = _core.average_over_blurs(
        grid.beta, grid.wmax, rows[is_visible], rest[is_visible], mass, may_be_liquid
    )
    if not len(masses):  # every solution has overflowed, as for a linearisation gone astray
        masses, log_weight = np.zeros(len(grid.omega)), -np.inf
    log_weight -= chi2_of(rest[~is_visible]) / (2 * TEMPERING)
    residual = data - kernel @ masses
    parameters = np.linalg.lstsq(free, residual, rcond=None)[0]
    chi2 = chi2_of(residual - free @ parameters)
    return Solution(masses, parameters, chi2, log_weight, liquid_share)


def chi2_of(residual: Array) -> float:
    return float(residual @ residual)


def price_of(columns: Array) -> float:
    """Occam's factor, in the logarithm, for free parameters whose natural size moves the data by
    these columns."""
    sizes = np.linalg.qr(PRIOR_WIDTH * columns)[1].diagonal()
    return float(OCCAM_FACTOR / TEMPERING * np.log(np.hypot(1, sizes)).sum())


def blend(candidates: list[Candidate]) -> Candidate:
    """The average by the weights, with the logarithm of their sum."""
    log_weights = np.array([one.log_weight for one in candidates])
    total = float(np.logaddexp.reduce(log_weights))
    shares = np.exp(log_weights - total)
    liquid_share = float(shares @ [one.liquid_share for one in candidates])
    return Candidate(shares @ np.array([one.masses for one in candidates]), total, liquid_share)


class Problem:
    """The equations of one scalar function, and the spectrum that they give with nothing declared.

    Attributes
    ----------
    plain : ndarray
        Its masses on the usual grid.
    is_even : bool
        Whether the data hold only an even spectrum. `kernel` then sees no odd part.
    spread : float
        Its standard deviation in ω.
    """

    def __init__(self, grid: Grid, kernel: Array, data: Array, plain: Array, is_fermionic: bool):
        self.grid = grid
        self.data = data
        self.plain = plain
        self.is_fermionic = is_fermionic
        self.is_even = bool(np.allclose(plain, plain[::-1], rtol=1e-3, atol=1e-6 * plain.max()))
        self.kernel = self.symmetrised(kernel)
        self.mass = float(plain.sum())
        self.mean = float(plain @ grid.omega) / self.mass
        self.spread = float(np.sqrt(plain @ (grid.omega - self.mean) ** 2 / self.mass))

    def symmetrised(self, values: Array) -> Array:
        """Along the last axis, if the spectrum is even."""
        return (values + values[..., ::-1]) / 2 if self.is_even else values
