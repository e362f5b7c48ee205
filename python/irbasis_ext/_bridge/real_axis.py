"""The values of a self-energy at the frequencies of `Lattice.green_at` and its kin."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.errors import ArgumentError, ArgumentTypeError
from .callbacks import batched


def sigma_at(sigma: Any, z: Any, eta: float, side: int) -> Any:
    """`side` is that of the lattice's matrices, or 0 if it has bands. Numbers pass as they are."""
    points = np.asarray(z, complex) + 1j * eta
    if points.ndim > 1 or np.any(points.imag < 0) or not np.isfinite(points).all():
        return None  # the core says what is wrong with them
    points = points.reshape(-1)
    if hasattr(sigma, "green"):
        if getattr(sigma, "statistics", "F") != "F":
            raise ArgumentError(f"sigma = {sigma!r:.60} is bosonic; a self-energy is fermionic")
        values = sigma.green(points)
    elif callable(sigma):
        values = np.asarray(batched(sigma)(points))
    elif hasattr(sigma, "at_matsubara"):
        raise ArgumentTypeError(
            f"sigma = {sigma!r:.60} is known on the imaginary axis alone; continue it first, as "
            "with its method spectrum()"
        )
    else:
        return sigma
    # The core would take the last two axes for a matrix.
    are_scalars = values.ndim == 2 or (values.ndim > 2 and not getattr(sigma, "is_matrix", True))
    if side and are_scalars:
        if side > 1 and values.shape[1:][-2:] == (side, side):
            raise ArgumentError(
                f"sigma holds {side} x {side} functions that were continued one by one; continue a "
                "matrix with matrix=True. If they are diagonals at k-points, give their values"
            )
        if values.shape[-1] not in (1, side):
            raise ArgumentError(
                f"sigma has {values.shape[-1]} components, but there are {side} orbitals; give one "
                "function for all, one for each, or a matrix"
            )
        return values[..., None] * np.eye(side)
    return values
