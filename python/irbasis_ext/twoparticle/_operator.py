"""A vertex as a matrix on the nodes of a ladder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arguments import Array
from .._base.doubts import Doubt, Doubted
from .._base.frozen import Frozen


@dataclass(frozen=True, eq=False, repr=False)
class Operator(Frozen, Doubted):
    """The map y ↦ (1/β) Σ_ν′ F(ν, ν′) y(ν′), from `Ladder.operator` or `Ladder.from_box`.

    NumPy takes it as the matrix on the nodes, in which the pairs of orbitals run fastest.

    Attributes
    ----------
    is_matrix : bool
        Whether it acts on matrices over pairs of orbitals.
    inside : ndarray or None
        For a measured vertex the impurity's bubble at the nodes, which is then the default.

    Examples
    --------
    A constant vertex F = 2 maps y to 2 (1/β) Σ y. For y = 1/ν² that is 2 β/4:

    >>> ladder = ir.twoparticle.Ladder(ir.Mesh(beta=5, wmax=2))
    >>> f = ladder.operator(np.full(ladder.points.shape[1], 2.0))
    >>> nu = np.pi * (2 * ladder.n + 1) / 5
    >>> np.allclose(np.asarray(f) @ (1 / nu**2), 2.5)
    True
    """

    is_matrix: bool
    inside: Array | None
    _key: tuple[Any, ...]  # of its ladder
    _fine: Array
    _coarse: Array  # on fewer nodes, by a rougher rule
    # Changes of `_fine` by its noise, whose squares add up to its variance. Use `_deviations`.
    _patterns: Array
    # The fields of each doubt, as plain values. Pickles of earlier releases have none.
    _doubts: tuple[tuple[str, str, tuple[int, ...], bool], ...] = ()

    _stored = ("is_matrix", "inside", "_key", "_fine", "_coarse", "_patterns", "_doubts")

    @property
    def doubts(self) -> list[Doubt]:  # type: ignore[override]
        """Reasons not to trust a measured vertex. "misfit" says that the box is not explained."""
        return [Doubt(*fields) for fields in self._doubts]

    @property
    def _deviations(self) -> Array:
        """`_patterns` is their name in the stored format."""
        return self._patterns

    def __repr__(self) -> str:
        return f"Operator(size={len(self._fine)}, is_matrix={self.is_matrix})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._fine, dtype)
