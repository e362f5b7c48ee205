"""The same spectrum at another temperature."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, instance, one_of
from .._core import Mesh
from .._errors import ArgumentError
from .._objects import warn


def transfer(mesh: Mesh, values_iw: ArrayLike, statistics: str, new_mesh: Mesh) -> Array:
    """The same spectrum and constant on another mesh, as when a DMFT loop is cooled.

    It evaluates the fit of `poles`, and stays causal. Cooling reaches below the lowest frequency of
    the data, and so amplifies their noise: change β by a small factor at a time.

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
    from ._pole_search import PoleSearch
    from ._rational import adjoint, as_matrices, folded

    zeta = int(one_of("statistics", statistics, "F", "B") == "F")
    n = instance("mesh", mesh, Mesh).n(statistics)
    new_z = instance("new_mesh", new_mesh, Mesh).iw(statistics) / mesh.wmax
    upper, values = folded(n, as_matrices("values_iw", values_iw, len(n)), zeta)
    if len(upper) < 4:
        raise ArgumentError(f"mesh has only {len(n)} frequencies; lower its eps")
    with np.errstate(all="ignore"):
        search = PoleSearch(
            1j * np.pi * (2 * upper + zeta) / mesh.beta / mesh.wmax, values, zeta, True
        )
        positions, weights, constant = search.result()
    if np.abs(constant).max() < 2 * search.noise * search.scale:
        constant = 0 * constant
    result = constant + np.tensordot(1 / (1j * np.abs(new_z)[:, None] - positions), weights, 1)
    if zeta and search.sign > 0:
        damping, vectors = np.linalg.eigh((result - adjoint(result)) / 2j)
        result -= 1j * (vectors * damping.clip(min=0)[:, None]) @ adjoint(vectors)
    # On the imaginary axis only a gross misfit matters.
    if search.noise > 0.01 or (zeta and search.sign < 0):
        warn(
            "spectrum",
            "values_iw is far from every causal function in the window; check its sign and wmax. "
            "An "
            "element off the diagonal needs its matrix",
        )
    result = np.where((new_z.imag < 0)[:, None, None], adjoint(result), result)
    return result[:, 0, 0] if np.ndim(values_iw) == 1 else result
