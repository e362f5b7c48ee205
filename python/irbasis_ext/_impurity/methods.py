"""The methods of `SelfEnergy` that are written in Python."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.errors import ArgumentError, ArgumentTypeError
from .._reading.formats.triqs import LiveMesh, domain_of

if TYPE_CHECKING:
    from ..continuation import Spectrum


def fill(sigma: _core.SelfEnergy, gf: Any) -> None:
    if not hasattr(gf, "mesh") or not hasattr(gf, "data"):
        raise ArgumentTypeError(
            f"gf is a {type(gf).__name__}, but must be one Gf of TRIQS. For a BlockGf, write: for "
            "name, gf in Sigma_iw: sigmas[name].fill(gf)"
        )
    mesh = LiveMesh(gf.mesh)
    if "matsubara" not in domain_of(mesh) or not str(mesh.get("statistic")).startswith("F"):
        raise ArgumentError(
            f"gf has the mesh {gf.mesh!r:.60}, but Sigma with its constant needs the Matsubara "
            "frequencies of fermions. For real frequencies, use spectrum().green(omega)"
        )
    if not math.isclose(mesh.get("beta"), sigma.beta, rel_tol=1e-6):
        raise ArgumentError(f"gf has beta = {mesh.get('beta')}, but Sigma has {sigma.beta}")
    shape = gf.data.shape[1:]
    if shape != sigma.shape and not math.prod(shape) == math.prod(sigma.shape) == 1:
        raise ArgumentError(f"gf has the shape {shape}, but Sigma has {sigma.shape}")
    n = mesh.nodes(in_tau=False)
    gf.data[...] = np.reshape(sigma.at_matsubara(n)[0], (len(n), *shape))


def spectrum(sigma: _core.SelfEnergy, **options: Any) -> Spectrum:
    """Σ is smooth, so the sampling points of its window hold all that is known of it."""
    wmax = sigma.data([-1, 0]).suggest_wmax()
    n = _core.Mesh(sigma.beta, wmax).n("F")
    options.setdefault("constant", True)
    return sigma.data(n[n >= 0] if sigma.is_matrix else n).spectrum(**options)
