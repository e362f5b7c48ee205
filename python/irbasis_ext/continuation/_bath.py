"""A hybridisation function as a few bath levels, for exact diagonalisation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Array, numeric, require_matrix
from .._base.doubts import Doubt
from .._core import Mesh, bath_sites, fit_bath
from ._storage import Result


@dataclass(frozen=True, eq=False, repr=False)
class Bath(Result):
    """Δ(z) = Σ weights/(z − energies), with positive semidefinite weights. `bath` makes it.

    Calling it is the same as `green`.

    Attributes
    ----------
    energies : ndarray
        Increasing, and within ±wmax.
    weights : ndarray
        Of the shape (levels,) or (levels, d, d).
    couplings : ndarray
        V with V V† = weights: (levels,) for a scalar, (levels, d) for sites, and (levels, d, d) for
        poles, with a column for each site of that energy. They are real if Δ is symmetric.
    error : float
        The root-mean-square misfit over the chosen frequencies, relative to that of Δ. Both signs
        of each count.
    beta : float
        The inverse temperature of the data.
    doubts : list of Doubt
        Reasons not to trust it. The severe ones were issued as warnings too.

    Examples
    --------
    One site at the energy 0.5 with the coupling 0.4 gives Δ(z) = 0.16/(z − 0.5):

    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> bath = ir.Data.on_mesh(mesh, 0.16 / (mesh.iw("F") - 0.5), "F").bath(sites=1)
    >>> print(bath.energies.round(4), bath.weights.round(4), round(bath.green(1.0).real, 4))
    [0.5] [0.16] 0.32
    """

    energies: Array
    weights: Array
    couplings: Array
    error: float
    beta: float | None = None
    doubts: list[Doubt] = field(default_factory=list)

    statistics = "F"
    _stored = ("energies", "weights", "couplings", "error", "beta", "doubts")
    _optional = ("beta", "doubts")

    def __repr__(self) -> str:
        return f"Bath({len(self.energies)} levels, error={self.error:.2g})"

    def __call__(self, z: ArrayLike) -> Any:
        return self.green(z)

    def green(self, z: ArrayLike) -> Any:
        """Δ at complex frequencies.

        Parameters
        ----------
        z : array_like
            Off the real axis.

        Returns
        -------
        ndarray
            The axes of `z`, and then those of a matrix.
        """
        return np.tensordot(1 / (numeric("z", z)[..., None] - self.energies), self.weights, 1)[()]

    def sites(self) -> tuple[Array, Array]:
        """The bath as a solver wants it: H = Σ_s ε_s b_s† b_s + Σ_si (V_si c_i† b_s + h.c.).

        A pole whose weight has the rank r gives r sites of one energy.

        Returns
        -------
        energies : ndarray, shape (sites,)
            ε_s.
        couplings : ndarray, shape (sites, d)
            V_si, with d = 1 for a scalar.
        """
        energies, couplings = bath_sites(self.energies, self.couplings)
        return energies, couplings if np.iscomplexobj(self.couplings) else couplings.real.copy()


def bath(
    mesh: Mesh,
    delta_iw: ArrayLike,
    poles: int | None = None,
    sites: int | None = None,
    eps: float | None = None,
    n: ArrayLike | None = None,
    weight: ArrayLike | None = None,
    *,
    matrix: bool | None = None,
) -> Bath:
    """The causal bath inside the window that is nearest to Δ.

    Give one of `poles`, `sites` and `eps`.

    Parameters
    ----------
    mesh : Mesh
        Gives β and the window.
    delta_iw : array_like
        Δ at `mesh.n("F")`, of the shape (points,) or (points, d, d), with no constant.
    poles : int, optional
        The number of energies, with weights of any rank. Fewer come back if the data resolve no
        more.
    sites : int, optional
        The same, with weights of rank one.
    eps : float, optional
        Asks for the fewest poles whose `error` is at most this.
    n : array_like, optional
        The Matsubara indices of the misfit. By default from 0 up to 2 wmax, and at least 64.
    weight : array_like, optional
        For each of them a factor of the difference, before it is squared.
    matrix : bool, optional
        Whether the values are matrices. Their shape must agree.

    Returns
    -------
    Bath

    Raises
    ------
    ArgumentError
        If Δ has the wrong sign, or `eps` is below its noise.

    Warns
    -----
    AccuracyWarning
        If Δ is far from every causal function in the window, or its two signs of n disagree.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=50, wmax=2)
    >>> z = mesh.iw("F")
    >>> b = ir.continuation.bath(mesh, (z - z * np.sqrt(1 - z**-2)) / 2, eps=1e-4)
    >>> len(b.energies), b.error < 1e-4
    (7, True)
    """
    require_matrix("delta_iw", delta_iw, matrix)
    energies, weights, couplings, error, doubts = fit_bath(
        mesh, numeric("delta_iw", delta_iw), poles, sites, eps, n, weight
    )
    if not couplings.imag.any():
        weights, couplings = weights.real.copy(), couplings.real.copy()
    return Bath(energies, weights, couplings, error, mesh.beta, doubts)
