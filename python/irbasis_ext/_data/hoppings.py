"""`Hoppings`: a tight-binding Hamiltonian, and its Fourier sum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Array, indices, numeric, reals
from .._base.errors import ArgumentError
from .._base.frozen import Frozen

MOST_PHASES = 1 << 19  # at a time, which is 8 MB


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Hoppings(Frozen):
    """A tight-binding model, H(k) = Σ_R exp(2πi k·R) H(R). `read_hoppings` gives one.

    Parameters
    ----------
    vectors : array_like of int, shape (count, 3)
        The lattice vectors R, in units of the primitive ones.
    matrices : array_like, shape (count, d, d)
        H_mn(R) = ⟨m, 0|H|n, R⟩, already divided by any degeneracy.

    Examples
    --------
    >>> chain = ir.Hoppings([[1, 0, 0], [-1, 0, 0]], [[[-0.5]], [[-0.5]]])
    >>> print(chain.at([0.5, 0, 0]).real, chain.on_grid((8, 1, 1)).shape)
    [[1.]] (8, 1, 1, 1, 1)
    """

    vectors: Array
    matrices: Array

    _stored = ("vectors", "matrices")

    def __init__(self, vectors: ArrayLike, matrices: ArrayLike) -> None:
        places, values = indices("vectors", vectors), numeric("matrices", matrices).astype(complex)
        if (
            values.ndim != 3
            or values.shape[1] != values.shape[2]
            or places.shape != (len(values), 3)
        ):
            raise ArgumentError(
                f"vectors has shape {places.shape} and matrices {values.shape}; give (count, 3) "
                "and (count, d, d)"
            )
        vars(self).update(vectors=places, matrices=values)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"Hoppings({self.matrices.shape[1]} orbitals, {len(self.vectors)} lattice vectors)"

    def at(self, k: ArrayLike) -> Array:
        """H(k) at any points, such as those of a path.

        Parameters
        ----------
        k : array_like, shape (..., 3)
            In units of the reciprocal vectors, so that the zone runs from 0 to 1.

        Returns
        -------
        ndarray of complex, shape (..., d, d)
        """
        points = reals("k", k)
        if points.shape[-1:] != (3,):
            raise ArgumentError(
                f"k has shape {points.shape}; its last axis must have three coordinates"
            )
        count, d = self.matrices.shape[:2]
        flat, terms = points.reshape(-1, 3), self.matrices.reshape(count, d * d)
        h = np.empty((len(flat), d * d), complex)
        step = max(MOST_PHASES // max(count, 1), 1)
        for first in range(0, len(flat), step):
            phases = np.exp(2j * np.pi * (flat[first : first + step] @ self.vectors.T))
            np.matmul(phases, terms, out=h[first : first + step])
        return h.reshape(*points.shape[:-1], d, d)

    def on_grid(self, shape: Sequence[int]) -> Array:
        """H(k) at k_j = j/N along each axis, by a fast Fourier transform in place.

        Parameters
        ----------
        shape : tuple of int
            N for each of the three axes. Along any that is left out at the end, k is zero.

        Returns
        -------
        ndarray of complex, shape (*shape, d, d)
        """
        from scipy.fft import ifftn

        sizes = indices("shape", shape)
        if sizes.ndim != 1 or not 1 <= len(sizes) <= 3 or sizes.min() < 1:
            raise ArgumentError(
                f"shape = {shape!r:.60} must be up to three positive integers, as in (16, 16, 16)"
            )
        h = np.zeros((*sizes, *self.matrices.shape[1:]), complex)
        np.add.at(h, tuple((self.vectors[:, : len(sizes)] % sizes).T), self.matrices)
        return np.asarray(ifftn(h, axes=range(len(sizes)), norm="forward", overwrite_x=True))


Hoppings.__module__ = "irbasis_ext"  # which pickles then name
