"""The same spectrum at another temperature."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, instance, one_of
from .._core import Mesh
from .._objects import warn


class PositiveFit:
    """A constant and positive weights on real energies, by non-negative least squares."""

    def __init__(self, z: Array, grid: Array, is_bosonic: bool) -> None:
        self.z, self.grid, self.is_bosonic = z, grid, is_bosonic

    def kernel(self, z: Array, energies: Array) -> Array:
        """For bosons that of A / ω."""
        distances = z[:, None] - energies
        return (
            np.where(z[:, None] == 0, -1, energies / (distances + (z == 0)[:, None]))
            if self.is_bosonic
            else 1 / distances
        )

    def solve(self, values: Array, energies: Array, constant: bool) -> tuple[Array, float]:
        from scipy.optimize import nnls

        kernel = self.kernel(self.z, energies)
        both = np.c_[kernel, values]
        both = np.vstack([both.real - constant * both.real.mean(axis=0), both.imag])
        lengths = np.linalg.norm(both[:, :-1], axis=0) + 1e-300
        weights, misfit = nnls(both[:, :-1] / lengths, both[:, -1], maxiter=100 * len(energies))
        return weights / lengths, float(misfit)

    def continued(self, values: Array, z: Array) -> tuple[Array, float]:
        """With the misfit. The grid is refined where it has weight, so that sharp poles fit too."""
        energies, step = self.grid, 1.0
        places = np.arange(len(energies), dtype=float)
        weights, misfit = self.solve(values, energies, True)
        for _ in range(6):
            step /= 4
            near = (places[weights > 0, None] + step * np.arange(-3, 4)).clip(0, len(self.grid) - 1)
            places = np.unique(np.r_[near.ravel(), : len(self.grid) : 2])
            energies, before = np.interp(places, np.arange(len(self.grid)), self.grid), misfit
            weights, misfit = self.solve(values, energies, True)
            if misfit > 0.7 * before:
                break
        constant = np.mean((values - self.kernel(self.z, energies) @ weights).real)
        if (
            abs(constant) < 3 * misfit
            and (plain := self.solve(values, energies, False))[1] < 2 * misfit
        ):
            constant, weights = 0, plain[0]
        return constant + self.kernel(z, energies) @ weights, misfit


def transfer(mesh: Mesh, values_iw: ArrayLike, statistics: str, new_mesh: Mesh) -> Array:
    """The function with the same spectrum and constant on another mesh, as when a DMFT loop is
    cooled.

    It stays causal. Cooling reaches below the lowest frequency of the data, and so amplifies their
    noise: change β by a small factor at a time.

    Parameters
    ----------
    mesh : Mesh
        That of the values.
    values_iw : array_like
        At `mesh.n(statistics)`, of the shape (points,) or (points, d, d).
    statistics : str
        "F" or "B".
    new_mesh : Mesh
        Of any β and wmax.

    Returns
    -------
    ndarray
        At `new_mesh.n(statistics)`.

    Warns
    -----
    AccuracyWarning
        If the values are far from every causal function in the window.

    Examples
    --------
    >>> warm, cold = ir.Mesh(beta=10, wmax=4), ir.Mesh(beta=20, wmax=4)
    >>> sigma = ir.continuation.transfer(warm, 2 + 1 / (warm.iw("F") - 1), "F", cold)
    >>> np.allclose(sigma, 2 + 1 / (cold.iw("F") - 1))
    True
    """
    from ._rational import adjoint, as_matrices, folded

    zeta = int(one_of("statistics", statistics, "F", "B") == "F")
    n, new_n = (
        instance("mesh", mesh, Mesh).n(statistics),
        instance("new_mesh", new_mesh, Mesh).n(statistics),
    )
    upper, values = folded(n, as_matrices("values_iw", values_iw, len(n)), zeta)
    reach = np.arcsinh(mesh.beta * mesh.wmax)
    grid = np.sinh(reach * np.linspace(-1, 1, 2 * int(10 * reach + 8))) / mesh.beta
    fit = PositiveFit(1j * np.pi * (2 * upper + zeta) / mesh.beta, grid, not zeta)
    z = 1j * np.abs(new_mesh.iw(statistics))
    sign = -1 if not zeta and np.trace(values[0] - values[-1]).real > 0 else 1
    side, misfits = values.shape[1], []

    def along(vector: Array) -> Array:
        found, misfit = fit.continued(sign * vector.conj() @ values @ vector, z)
        misfits.append(misfit)
        return sign * found

    # Each u† G u is a causal scalar, and d² of them give G.
    result, units = np.zeros((len(z), side, side), complex), np.eye(side)
    for i in range(side):
        result[:, i, i] = along(units[i])
    for i, j in itertools.combinations(range(side), 2):
        for phase in (1, 1j) if np.any(values != values.swapaxes(1, 2)) else (1,):
            cross = (along(units[i] + phase * units[j]) - result[:, i, i] - result[:, j, j]) / 2
            result[:, i, j] += cross / phase
            result[:, j, i] += cross * phase
    if zeta and side > 1:
        damping, vectors = np.linalg.eigh((result - adjoint(result)) / 2j)
        result -= 1j * (vectors * damping.clip(min=0)[:, None]) @ adjoint(vectors)
    size = np.linalg.norm(values - (values[-1] + adjoint(values[-1])) / 2)
    if max(misfits) > 0.02 * size + 1e-13 * np.linalg.norm(values):
        warn(
            "spectrum",
            f"values_iw is {max(misfits) / size:.0%} away from every causal function in the "
            "window; check its sign and wmax. An element off the diagonal needs its matrix",
        )
    result = np.where((new_n < 0)[:, None, None], adjoint(result), result)
    return result[:, 0, 0] if np.ndim(values_iw) == 1 else result
