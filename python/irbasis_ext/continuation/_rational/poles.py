"""Continuation of precise data by a sum of poles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import (
    Array,
    flag,
    indices,
    numeric,
    positive,
    reals,
    require_matrix,
    statistics_letter,
)
from ..._base.doubts import Doubt, doubts_in_words, issue_severe
from ..._base.errors import ArgumentError
from ..._base.frequencies import matsubara_frequencies, zeta_of
from .._check import PRECISE, asymmetry, doubts_of_asymmetry, doubts_of_misfit, rms
from .._storage import Result

FEWEST_FREQUENCIES = 4  # one pole and a constant take two, and the noise needs as many again


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Poles(Result):
    """G(z) = constant + Σ weights/(z − positions) above the real axis. `poles` makes it.

    Calling it is the same as `green`.

    Attributes
    ----------
    statistics : str
        "F" or "B".
    positions : ndarray
        Real for a discrete spectrum. Those of a continuum lie below the axis, and mean nothing
        singly.
    weights : ndarray
        Of the shape (poles,) or (poles, d, d).
    constant : float or ndarray
        The limit at infinite frequency.
    sign : int
        −1 if bosonic data are minus the usual G, as a positive susceptibility is.
    noise : float
        The distance of the data from a causal function, for each real or imaginary part. It is
        never less than their root-mean-square distance from this one.
    beta : float
        The inverse temperature of the data.
    doubts : list of Doubt
        Reasons not to trust it. The severe ones were issued as warnings too.

    Examples
    --------
    A level at 0.5, broadened by η, is a Lorentzian of the height 1/(πη):

    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> poles = ir.Data.on_mesh(mesh, 1 / (mesh.iw("F") - 0.5), "F").fit_poles()
    >>> print(poles.positions.round(4), round(np.pi * poles.spectrum(0.5, eta=0.1), 4))
    [0.5] 10.0
    """

    statistics: str
    positions: Array
    weights: Array
    constant: Any
    sign: int
    noise: float
    beta: float | None
    doubts: list[Doubt]

    _stored = (
        "statistics",
        "positions",
        "weights",
        "constant",
        "sign",
        "noise",
        "warnings",
        "warning_codes",
        "beta",
        "doubts",
    )
    _optional = ("beta", "doubts")

    def __init__(
        self,
        statistics: str,
        positions: Array,
        weights: Array,
        constant: Any,
        sign: int,
        noise: float,
        warnings: Sequence[str] = (),
        warning_codes: Sequence[str] = (),
        *,
        beta: float | None = None,
        doubts: Sequence[Doubt] = (),
    ) -> None:
        vars(self).update(
            statistics=statistics,
            positions=positions,
            weights=weights,
            constant=constant,
            sign=sign,
            noise=noise,
            beta=beta,
            doubts=[*doubts, *doubts_in_words(warnings, warning_codes)],
        )
        self.__post_init__()

    def __repr__(self) -> str:
        kind = "complex" if self.positions.imag.any() else "real"
        count = len(self.positions)
        return f"Poles({count} {kind}, noise={self.noise:.1g}, {len(self.warnings)} warnings)"

    def _adjoint(self, values: Array) -> Array:
        return values.conj().swapaxes(-1, -2) if self.weights.ndim > 1 else values.conj()

    def __call__(self, z: ArrayLike) -> Any:
        return self.green(z)

    def green(self, z: ArrayLike) -> Any:
        """The function itself, with its constant, at complex frequencies.

        Parameters
        ----------
        z : array_like
            Below the real axis the function is G(z*)†.

        Returns
        -------
        ndarray
            The axes of `z`, and then those of a matrix.
        """
        points = numeric("z", z)
        above = points.real + 1j * np.abs(points.imag)
        values = np.tensordot(1 / (above[..., None] - self.positions), self.weights, 1)
        is_below = np.reshape(points.imag < 0, points.shape + (1,) * (self.weights.ndim - 1))
        return np.where(is_below, self._adjoint(values), values)[()] + self.constant

    def spectrum(self, omega: ArrayLike, eta: float) -> Any:
        """A(ω) = −Im G(ω + iη)/π. For bosons it has the sign of ω, whatever that of the data.

        Parameters
        ----------
        omega : array_like
            Real frequencies.
        eta : float
            The broadening. Below wmax/100 a continuum may show spikes.

        Returns
        -------
        ndarray
            The axes of `omega`, and then those of a matrix.
        """
        values = np.asarray(self(reals("omega", omega) + 1j * positive("eta", eta)))
        density = self.sign * 0.5j / np.pi * (values - self._adjoint(values))
        return density if self.weights.ndim > 1 else density.real


def poles(
    statistics: str,
    beta: float,
    values: ArrayLike,
    n: ArrayLike,
    wmax: float,
    constant: bool = False,
    *,
    matrix: bool | None = None,
    errors: float = 0,
) -> Poles:
    """Continues precise data, as GW, FLEX or exact diagonalisation give them, by a sum of poles.

    It finds the noise, and whether the spectrum is discrete or a continuum. For noise above about
    1e-5 of the largest value, `spectrum` is the better method, but that alone gives no warning.
    Above 3e-4 the result gets the severe doubt "noisy", unless another cause is found first.

    Parameters
    ----------
    statistics : str
        "F" or "B".
    beta : float
        The inverse temperature.
    values : array_like
        Of the shape (points,) or (points, d, d).
    n : array_like
        Their Matsubara indices, of either sign, such as `mesh.n(statistics)`.
    wmax : float
        The spectrum lies within ±wmax.
    constant : bool, optional
        Whether the values hold a constant, as a self-energy does.
    matrix : bool, optional
        Whether the values are matrices. Their shape must agree.
    errors : float, optional
        The noise that the values have at least. Give it where that is smooth, as after a fit.

    Returns
    -------
    Poles

    Warns
    -----
    AccuracyWarning
        If no causal function fits, the noise is above 3e-4, or the result misses the data.
        `Poles.doubts` has the records, and also tells where the data cannot decide between lines
        and a continuum.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=30, wmax=4)
    >>> g = 0.3 / (mesh.iw("F") + 1.5) + 0.7 / (mesh.iw("F") - 0.5)
    >>> ir.continuation.poles("F", 30, g, mesh.n("F"), wmax=4).positions.round(6)
    array([-1.5,  0.5])
    """
    from .least_squares import as_matrices, folded
    from .search import PoleSearch

    statistics = statistics_letter(statistics)
    zeta = zeta_of(statistics)
    beta = positive("beta", beta)
    wmax = positive("wmax", wmax)
    points = indices("n", n)
    require_matrix("values", values, matrix)
    if points.ndim != 1:
        raise ArgumentError(f"n has shape {points.shape}; give a list")
    given = as_matrices("values", values, len(points))
    upper, matrices = folded(points, given, zeta)
    if len(upper) < FEWEST_FREQUENCIES:
        raise ArgumentError(
            f"n holds {len(upper)} distinct |frequencies|; give at least {FEWEST_FREQUENCIES}"
        )
    least_noise = positive("errors", errors) if errors else 0
    z = 1j * matsubara_frequencies(statistics, beta, upper) / wmax
    with np.errstate(all="ignore"):
        search = PoleSearch(z, matrices, zeta, flag("constant", constant), least_noise)
        positions, weights, offset = search.result()
    order = np.argsort(positions.real)
    positions, weights = positions[order] * wmax, weights[order] * wmax
    doubts = search.doubts

    found = Poles(statistics, positions, weights, offset, search.sign, 0, beta=beta)
    residuals = given - found.at_matsubara(points)
    noise = search.noise * search.scale
    size = float(np.abs(given).max())
    asymmetric = doubts_of_asymmetry(asymmetry(points, given, zeta), noise, size, PRECISE)
    doubts += asymmetric or doubts_of_misfit(residuals, noise, size, PRECISE)
    issue_severe(doubts, "spectrum")

    if np.ndim(values) == 1:
        weights, offset = weights[:, 0, 0], offset[0, 0].real
        weights = weights if positions.imag.any() else weights.real
    noise = max(noise, rms(residuals))
    return Poles(
        statistics, positions, weights, offset, search.sign, noise, beta=beta, doubts=doubts
    )
