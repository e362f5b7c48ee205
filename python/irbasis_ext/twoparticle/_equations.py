"""The linear equations of a ladder, for many momenta in blocks.

With the matrix M of the vertex on the nodes, and the weights w of their quadrature rule,

    λ = 1 − [1 + M (b_q − b)]⁻¹ M b_q,    χ(q) = Σ_i w_i b_q(ν_i) λ(ν_i).

For the irreducible vertex Γ and b = 0 this is the Bethe-Salpeter equation. For an impurity's full
vertex F and its bubble b, called `inside`, it is the dual Bethe-Salpeter equation; see the tutorial
"Spin susceptibility in Sr2RuO4" of TRIQS/TPRF. That one also takes the impurity's measured χ and
three-point vertex, since sums over a box converge slowly. Ours are exact to eps, so F is enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Array
from .._base.doubts import warn
from .._base.errors import ArgumentError
from ._checks import TINY, as_matrices, at_points, warn_of_error
from ._line import COARSE, FINE
from ._operator import Operator

BLOCK = 1 << 17  # entries of the matrices that are solved together: 2 MB, which fits a cache
# Besides the largest χ, so many momenta are solved again as a check. All would double the time.
CHECKED_MOMENTA = 3
# A χ may vanish by a conservation law. Its error is then judged against Σ |b_q| over this number.
# It is empirical, and above 1 so that an ordinary χ, which is about Σ b_q, sets its own scale.
BUBBLE_OVER_SCALE = 3
REMEDY = (
    "Raise wmax above the bands and the differences of many-body energies, or lower eps. An "
    "irreducible vertex may have poles on the Matsubara axis: give F with inside, or a core of "
    "about beta U / 2"
)


class Equations:
    """Inside, bubbles are [q][node][pair][pair]. `weights` are those of the two rules."""

    def __init__(
        self,
        f: Operator,
        bubble_q: ArrayLike,
        inside: ArrayLike | None,
        weights: Array,
        coarse: Array,
        eps: float,
    ) -> None:
        self.f = f
        self.weights = weights
        self.coarse = coarse
        self.eps = eps
        count = weights.shape[1]
        self.side = len(f._fine) // count
        given = at_points("bubble_q", bubble_q, count, f.is_matrix)
        self.inside = (
            np.zeros((count, self.side, self.side))
            if inside is None
            else as_matrices("inside", inside, count, f.is_matrix)
        )
        if self.inside.shape[-1] != self.side or (f.is_matrix and given.shape[-1] != self.side):
            raise ArgumentError(
                f"bubble_q and inside must end in matrices of the size of f's, {self.side}, but "
                f"bubble_q has shape {given.shape}"
            )
        self.shape = given.shape[1:]
        self.momenta = self.shape[:-2] if f.is_matrix else self.shape
        flat = given.reshape(count, math.prod(self.momenta), self.side, self.side)
        self.bubbles = flat.swapaxes(0, 1)

    def shaped(self, values: Array) -> Any:
        return values.reshape(self.shape)[()]

    def blocks(self) -> Iterator[slice]:
        step = max(BLOCK // self.f._fine.size, 1)
        return (slice(top, top + step) for top in range(0, len(self.bubbles), step))

    def kernels(self, operator: Array, bubbles: Array, nodes: Any) -> Array:
        """f (b_q − inside)."""
        excess = (bubbles - self.inside)[:, nodes]
        if self.side == 1:
            return np.asarray(operator * excess[:, None, :, 0, 0])
        columns = operator.reshape(len(operator), -1, self.side).swapaxes(0, 1)
        kernels: Array = (columns @ excess).swapaxes(1, 2).reshape(len(bubbles), *operator.shape)
        return kernels

    def solve(self, operator: Array, bubbles: Array, rule: int = FINE) -> tuple[Array, Array]:
        """λ = 1 − [1 + f (b_q − inside)]⁻¹ f b_q, and χ."""
        nodes = self.coarse if rule == COARSE else slice(None)
        own = bubbles[:, nodes]
        system = self.kernels(operator, bubbles, nodes)
        system[:, np.arange(len(operator)), np.arange(len(operator))] += 1
        try:
            dressed = np.linalg.solve(system, operator @ own.reshape(len(own), -1, self.side))
        except np.linalg.LinAlgError:
            raise ArgumentError(
                "f and bubble_q lie exactly on an instability; see eigenvalues"
            ) from None
        vertices = np.eye(self.side) - dressed.reshape(own.shape)
        return vertices, np.einsum("i,qiab,qibc->qac", self.weights[rule, nodes], own, vertices)

    def susceptibility(self, operator: Array | None = None, rule: int = FINE) -> Array:
        if operator is None:
            operator = self.f._fine
        found = np.empty((len(self.bubbles), self.side, self.side), complex)
        for block in self.blocks():
            _, found[block] = self.solve(operator, self.bubbles[block], rule)
        return found

    def vertices(self) -> tuple[Array, Array]:
        vertices = np.empty(self.bubbles.swapaxes(0, 1).shape, complex)
        found = np.empty(vertices.shape[1:], complex)
        for block in self.blocks():
            vertices.swapaxes(0, 1)[block], found[block] = self.solve(
                self.f._fine, self.bubbles[block]
            )
        return vertices, found

    def error(self) -> Array:
        """The distance from the coarse rule and the noise of the vertex, added in quadrature."""
        found = self.susceptibility()
        variance = np.abs(self.susceptibility(self.f._coarse, COARSE) - found) ** 2
        for deviation in self.f._deviations:
            variance += np.abs(self.susceptibility(self.f._fine + deviation) - found) ** 2
        errors: Array = np.sqrt(variance)
        return errors

    def sample(self, sizes: Array) -> Array:
        """The q of the largest size, and a few others."""
        others = np.linspace(0, len(sizes) - 1, CHECKED_MOMENTA).astype(int)
        return np.unique(np.r_[sizes.argmax(), others])

    def check(self, found: Array) -> None:
        """Warns if the coarse rule is too far from the χ that was `found`."""
        if not found.size:
            return
        some = self.sample(np.abs(found).max(axis=(1, 2)))
        _, coarse = self.solve(self.f._coarse, self.bubbles[some], COARSE)
        gap = np.abs(coarse - found[some]).max()
        bubble = np.abs(self.bubbles[some]).max(axis=(2, 3)) @ np.abs(self.weights[0])
        scale = max(np.abs(found).max(), bubble.max() / BUBBLE_OVER_SCALE)
        warn_of_error("chi", gap / (scale + TINY), self.eps, REMEDY)

    def check_stability(self, found: Array) -> None:
        """For ω = 0. Beyond an instability χ has changed its sign, so it is extreme at that q."""
        if not (found.size and np.isfinite(found).all()):
            return
        values = np.linalg.eigvalsh(found + found.conj().swapaxes(1, 2))
        some = np.r_[self.sample(values[:, -1]), values[:, 0].argmin()]
        kernels = self.kernels(self.f._fine, self.bubbles[some], slice(None))
        leading = -np.linalg.eigvals(kernels).real.min()
        if leading >= 1:
            warn(
                "instability",
                f"the leading eigenvalue is {leading:.3g}; the system is beyond an instability, "
                "where this sum means nothing. See eigenvalues, and raise the temperature",
            )

    def eigenvalues(self, count: int) -> Array:
        def leading(operator: Array, bubbles: Array, nodes: Any) -> Array:
            return -np.sort(np.linalg.eigvals(self.kernels(operator, bubbles, nodes)))[:, :count]

        found = np.empty((len(self.bubbles), count), complex)
        for block in self.blocks():
            found[block] = leading(self.f._fine, self.bubbles[block], slice(None))
        if found.size:
            some = self.sample(found[:, 0].real)
            coarse = leading(self.f._coarse, self.bubbles[some], self.coarse)
            gap = np.abs((coarse[:, 0] - found[some, 0]).real).max()
            scale = max(np.abs(found[:, 0]).max(), 1)  # what matters is the distance from 1
            warn_of_error("the first eigenvalue", gap / scale, self.eps, REMEDY)
        return found.T.reshape(count, *self.momenta)
