"""The Bethe-Salpeter equation at one bosonic frequency.

With Σ for (1/β) times a sum over ν′, the three-point vertex λ and the susceptibility obey

    λ(ν) = 1 − Σ Γ(ν, ν′) b_q(ν′) λ(ν′),    χ(q) = Σ b_q λ.

This is Nyström's method: the sums become quadrature rules, and the equation a small linear system.
Bubbles lie in the span of φ(ν) and φ(ν + ω), so their values at a few dozen nodes ν_j fix them. A
vertex maps that span into itself, and becomes the matrix

    M_ij = Σ_k w_ik Γ(ν_i, ν′_ik) ℓ_j(ν′_ik),

where ℓ_j interpolates between the nodes. Each row has a rule (ν′_ik, w_ik) of its own, because a
vertex has ridges at ν′ = ν_i and ν′ = −ν_i − ω. `_line.py` makes the rules, and `_equations.py`
solves the system.

M. Wallerberger, H. Shinaoka and A. Kauch, "Solving the Bethe-Salpeter equation with exponential
convergence" (2021), expand whole two-particle functions in the IR. Here ω is fixed and only one
frequency is expanded at a time, so that no basis in several frequencies is needed.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Array, flag, indices, instance, numeric, whole
from .._base.doubts import Doubt
from .._base.errors import ArgumentError
from .._base.frozen import Frozen
from .._core import FiniteTempBasis, Mesh
from . import _box
from ._checks import (
    FINEST_EPS,
    MEMORY,
    StatedErrors,
    as_matrices,
    matrix_flag,
    offset_of,
    require_memory,
)
from ._equations import Equations
from ._families import Family
from ._line import COARSE, FINE, Line
from ._operator import Operator

# At ω = 0 the legs coincide. That needs half of the nodes, but gives double poles, which lose
# digits. So eps is made finer by this factor. Empirical: for an impurity's χ at Λ = 40 to 1200, it
# cuts the worst error from 700 eps to 30 eps.
FINER_IF_STATIC = 30


class Ladder(Frozen):
    """χ(q, ω) from a local vertex, with exponential convergence.

    With b(ν) = −G(ν) G(ν + ω) and sums (1/β) Σ, the conventions are χ = Σ b − Σ Σ b F b and
    F = Γ − Σ Γ b F. So to first order Γ is U in the density channel, and −U in the magnetic one.

    Parameters
    ----------
    mesh : Mesh
        Gives β and eps. Its wmax must bound the bands, and the differences of many-body energies.
    m : int, optional
        The index of ω.
    channel : str, optional
        "ph" for the legs ν and ν + ω, or "pp" for ν and ω − ν.
    core : int, optional
        Every frequency within so many of zero, on either leg, becomes a node, and so does all
        between. A Γ with poles on the Matsubara axis needs about βU/2.
    matrix : bool, optional
        The default of the methods that take it.
    memory : float, optional
        Work that would take more bytes is refused.

    Attributes
    ----------
    n : ndarray
        The nodes, at which to give bubbles.
    partner : ndarray
        The index of the other leg at each node.
    points : ndarray
        The indices (n, n2) at which to give a vertex, of the shape (2, count).

    Examples
    --------
    >>> ladder = ir.twoparticle.Ladder(ir.Mesh(beta=5, wmax=2))
    >>> bubble = 1 / (np.pi * (2 * ladder.n + 1) / 5) ** 2  # whose sum is beta / 4
    >>> gamma = ladder.operator(np.full(ladder.points.shape[1], -0.4))
    >>> round(float(ladder.susceptibility(gamma, bubble).real), 9)  # 1.25 / (1 - 0.4 * 1.25)
    2.5
    """

    _stored = (
        "mesh",
        "m",
        "channel",
        "core",
        "matrix",
        "_memory",
        "n",
        "partner",
        "points",
        "_places",
        "_interpolation",
        "_row_weights",
        "_row_edges",
        "_weights",
        "_coarse",
    )

    def __init__(
        self,
        mesh: Mesh,
        m: int = 0,
        channel: str = "ph",
        core: int = 0,
        matrix: bool = False,
        memory: float = MEMORY,
    ) -> None:
        self.mesh = instance("mesh", mesh, Mesh)
        self.m = m
        self.channel = channel
        self.core = whole("core", core, 0, 10**6)
        self.matrix = flag("matrix", matrix)
        self._memory = memory

        # Frequencies are k = 2n + 1 from here on. One leg is centred on 0, and one on `other`.
        other = -2 * offset_of(m, channel)
        eps = max(mesh.eps / FINER_IF_STATIC if m == 0 else mesh.eps, FINEST_EPS)
        families = [
            Family(FiniteTempBasis(kind, mesh.beta, mesh.wmax, eps, "logistic")) for kind in "BF"
        ]
        core_size = 2 * core + abs(m) if core else 0
        size = 2 * len(families[0].weights) + core_size
        require_memory(f"a ladder with core = {core}", 48 * size**3, memory)
        in_core = min(other, 0) + 1 - 2 * core + 2 * np.arange(core_size)

        # The nodes, for bubbles.
        line = Line(families, {0, other}, in_core, eps)
        order = np.argsort(line.nodes)
        nodes = line.nodes[order]
        self.n = nodes // 2
        self.partner = self.n + m if channel == "ph" else m - 1 - self.n
        self._weights = line.weights[:, order]
        self._coarse = np.flatnonzero(order < core_size + line.ranks[COARSE])

        # The rule of each row. A node k and its mirror image have the same ridges, and share one.
        ridges = np.maximum(nodes, other - nodes).tolist()
        rules = {k: Line(families, {0, other, k, other - k}, in_core, eps) for k in set(ridges)}
        rows = [rules[k] for k in ridges]
        inner_nodes = np.concatenate([row.nodes for row in rows])
        counts = np.array([len(row.nodes) for row in rows])
        self.points = np.array([np.repeat(self.n, counts), inner_nodes // 2])
        self._row_weights = np.hstack([row.weights for row in rows])
        self._row_edges = np.r_[0, counts.cumsum()]
        distinct, self._places = np.unique(inner_nodes, return_inverse=True)
        self._interpolation = line.interpolation(distinct)[:, :, order]
        self.__post_init__()

    def __repr__(self) -> str:
        sizes = f"{len(self.n)} nodes, {self.points.shape[1]} points"
        return f"Ladder({self.mesh!r}, m={self.m}, {self.channel!r}, {sizes})"

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.mesh.beta, int(self.m), self.channel, *self.n.tolist()

    def _matrix_of(self, vertex: Array, rule: int = FINE) -> Array:
        """M, from a vertex as [point][pair][pair]."""
        side = vertex.shape[-1]
        weighted = vertex * self._row_weights[rule, :, None, None]
        found = np.empty((len(self.n), side, len(self.n), side), vertex.dtype)
        for i, row in enumerate(map(slice, self._row_edges[:-1], self._row_edges[1:])):
            interpolation = self._interpolation[rule, self._places[row]]
            found[i] = interpolation.T @ weighted[row].swapaxes(0, 1)
        if rule == COARSE:
            found = found[self._coarse][:, :, self._coarse]
        return found.reshape(len(found) * side, -1)

    def _operator(
        self,
        vertex: Array,
        matrix: bool,
        inside: Array | None = None,
        deviations: Iterable[Array] = (),
        doubts: Iterable[Doubt] = (),
    ) -> Operator:
        require_memory("the operator", 64 * (len(self.n) * vertex.shape[-1]) ** 2, self._memory)
        fine = self._matrix_of(vertex)
        changes = [self._matrix_of(one) for one in deviations]
        return Operator(
            matrix,
            inside,
            self._key,
            fine,
            self._matrix_of(vertex, COARSE),
            np.reshape(changes, (-1, *fine.shape)),
            tuple(astuple(one) for one in doubts),
        )

    def operator(self, vertex_at_points: ArrayLike, matrix: bool | None = None) -> Operator:
        """A vertex as an operator, which serves every q.

        Parameters
        ----------
        vertex_at_points : array_like
            F or Γ at `points`. F is safer, since Γ may have poles on the Matsubara axis.
        matrix : bool, optional
            Whether it has two more axes, a matrix over pairs of orbitals.

        Returns
        -------
        Operator
        """
        matrix = matrix_flag(matrix, self.matrix)
        vertex = as_matrices("vertex_at_points", vertex_at_points, self.points.shape[1], matrix)
        return self._operator(vertex, matrix)

    def bubble(self, first: ArrayLike, second: ArrayLike, matrix: bool | None = None) -> Array:
        """Minus the product of two legs, for several orbitals as a matrix over their pairs.

        Parameters
        ----------
        first, second : array_like
            G at `n` and at `partner`. Further axes broadcast.
        matrix : bool, optional
            Whether their last two axes are orbitals. The rows (a, b) and columns (d, c) then hold
            −first_da second_bc in "ph", and −first_da second_cb in "pp".

        Returns
        -------
        ndarray
        """
        legs = numeric("first", first), numeric("second", second)
        matrix = matrix_flag(matrix, self.matrix)
        try:
            return _box.bubble_of(*legs, self.channel) if matrix else -legs[0] * legs[1]
        except ValueError:
            raise ArgumentError(
                f"first and second have the shapes {legs[0].shape} and {legs[1].shape}, which do "
                "not match"
            ) from None

    def from_box(
        self,
        g2: ArrayLike,
        g: Any,
        spin: str,
        sigma: ArrayLike | None = None,
        bin_axis: int | None = None,
        n: ArrayLike | None = None,
        matrix: bool | None = None,
        *,
        errors: ArrayLike | None = None,
    ) -> Operator:
        """The full vertex of a measured G₂, extended beyond its box, with its errors.

        Parameters
        ----------
        g2 : array_like
            At this ω, as [n][n2]. The manual has the convention, and those of other codes.
        g : array_like, callable or FitResult
            The impurity's G: at `mesh.n("F")`, as a function of an array of n, or fitted. It counts
            as exact.
        spin : str
            "m" for uu − ud, "d" for uu + ud, or "orbitals" if the spin is among the orbitals.
        sigma : array_like, optional
            The older spelling of `errors`.
        bin_axis : int, optional
            In the place of `errors`, an axis of g2 that runs over independent bins.
        n : array_like, optional
            The indices of both axes. By default as many negative ones as others.
        matrix : bool, optional
            Whether g2 has two more axes for pairs of orbitals, and g two for orbitals.
        errors : array_like, optional
            The standard error of each real or imaginary part. By default it is estimated.

        Returns
        -------
        Operator
            It knows `inside`, and `error` gives the error bars of χ.

        Warns
        -----
        AccuracyWarning
            If the box is not explained within its errors. That is also in `Operator.doubts`.
        """
        matrix = matrix_flag(matrix, self.matrix)
        stated = StatedErrors(errors, sigma)
        values = _box.bins_first(numeric("g2", g2), bin_axis, stated)
        side = values.shape[1] if values.ndim > 1 else 0
        box = np.arange(side) - side // 2 if n is None else indices("n", n).ravel()
        other = box + self.m if self.channel == "ph" else self.m - 1 - box
        legs = [
            _box.green_at(self.mesh, g, one, matrix) for one in (box, other, self.n, self.partner)
        ]
        bubble = _box.bubble_of(legs[0], legs[1], self.channel)
        inside = _box.bubble_of(legs[2], legs[3], self.channel)
        pairs = bubble.shape[1:] if matrix else ()
        expected = (len(box), len(box), *pairs)
        if values.shape[1:] != expected or side < 4 or (n is None and side % 2):
            raise ArgumentError(
                f"g2 has shape {values.shape[1:]}, where {expected} is expected, with an even "
                "size of 4 or more"
            )
        free = _box.free_part(
            self.mesh.beta, legs[0], bubble, _box.disconnected_weight(spin, self.m, self.channel)
        )
        noise = stated.broadcast(expected, 2).reshape(free.shape) if stated.is_given else None
        connected = values.reshape(-1, *free.shape) - free
        fit = _box.BoxFit(
            self.mesh,
            offset_of(self.m, self.channel),
            box,
            connected,
            bubble,
            noise,
            self.points,
            self._memory,
        )
        if not matrix:
            inside = inside[:, 0, 0]
        return self._operator(fit.vertex(), matrix, inside, fit.deviations(), fit.doubts)

    def _equations(
        self, f: Operator, bubble_q: ArrayLike, inside: ArrayLike | None, matrix: bool | None
    ) -> Equations:
        if instance("f", f, Operator)._key != self._key:
            raise ArgumentError("f belongs to another ladder; make it with this one's operator")
        if matrix_flag(matrix, f.is_matrix) != f.is_matrix:
            raise ArgumentError(f"matrix = {matrix}, but f was made with matrix = {f.is_matrix}")
        return Equations(
            f,
            bubble_q,
            f.inside if inside is None else inside,
            self._weights,
            self._coarse,
            self.mesh.eps,
        )

    def susceptibility(
        self,
        f: Operator,
        bubble_q: ArrayLike,
        inside: ArrayLike | None = None,
        matrix: bool | None = None,
    ) -> Any:
        """χ(q, ω).

        Parameters
        ----------
        f : Operator
            The vertex.
        bubble_q : array_like
            The lattice bubble, with `n` first. Further axes are momenta.
        inside : array_like, optional
            The bubble at `n` that f has summed already, if f is a full vertex F. Without it, f is
            the irreducible Γ.
        matrix : bool, optional
            Whether the last two axes of the bubbles are a matrix. It must agree with f.

        Returns
        -------
        ndarray
            With the axes of the momenta, and of any matrix.

        Warns
        -----
        AccuracyWarning
            If a coarser rule differs by more than 1000 eps of the largest χ, where that limit is
            kept between 1e-6 and 1e-2. It is tried at the largest χ and at three other q. At
            m = 0 it also warns if an eigenvalue is above 1, which is beyond an instability.

        Examples
        --------
        A constant Γ = −U gives Stoner's χ = χ₀/(1 − Uχ₀). Here U = 0.5, and χ₀ is 1 at one
        momentum and 1.5 at another:

        >>> ladder = ir.twoparticle.Ladder(ir.Mesh(beta=4, wmax=2))
        >>> nu = np.pi * (2 * ladder.n + 1) / 4
        >>> bubble_q = np.outer(1 / nu**2, [1, 1.5])  # (1/β) Σ 1/ν² is β/4
        >>> gamma = ladder.operator(np.full(ladder.points.shape[1], -0.5))
        >>> print(ladder.susceptibility(gamma, bubble_q).real.round(6))
        [2. 6.]
        """
        equations = self._equations(f, bubble_q, inside, matrix)
        found = equations.susceptibility()
        equations.check(found)
        if self.m == 0:
            equations.check_stability(found)
        return equations.shaped(found)

    def error(
        self,
        f: Operator,
        bubble_q: ArrayLike,
        inside: ArrayLike | None = None,
        matrix: bool | None = None,
    ) -> Any:
        """An estimate of the absolute error of `susceptibility`.

        It is the distance from the result of a coarser rule, and as a rule too large. For a
        measured vertex it includes the standard error, by resampling.

        Parameters
        ----------
        f : Operator
            The vertex.
        bubble_q : array_like
            The lattice bubble, with `n` first. Further axes are momenta.
        inside : array_like, optional
            The bubble at `n` that f has summed already, if f is a full vertex F. Without it, f is
            the irreducible Γ.
        matrix : bool, optional
            Whether the last two axes of the bubbles are a matrix. It must agree with f.

        Returns
        -------
        ndarray
            Of the shape of χ.
        """
        equations = self._equations(f, bubble_q, inside, matrix)
        return equations.shaped(equations.error())

    def vertex(
        self,
        f: Operator,
        bubble_q: ArrayLike,
        inside: ArrayLike | None = None,
        matrix: bool | None = None,
    ) -> Array:
        """The three-point vertex λ(ν; q, ω) = 1 − Σ F_q b_q, with which χ = Σ b_q λ.

        Parameters
        ----------
        f : Operator
            The vertex.
        bubble_q : array_like
            The lattice bubble, with `n` first. Further axes are momenta.
        inside : array_like, optional
            The bubble at `n` that f has summed already, if f is a full vertex F. Without it, f is
            the irreducible Γ.
        matrix : bool, optional
            Whether the last two axes of the bubbles are a matrix. It must agree with f.

        Returns
        -------
        ndarray
            Of the shape of `bubble_q`.
        """
        equations = self._equations(f, bubble_q, inside, matrix)
        vertices, found = equations.vertices()
        equations.check(found)
        if self.m == 0:
            equations.check_stability(found)
        return vertices.reshape(np.shape(bubble_q))

    def eigenvalues(
        self,
        f: Operator,
        bubble_q: ArrayLike,
        inside: ArrayLike | None = None,
        matrix: bool | None = None,
        count: int = 4,
    ) -> Array:
        """The leading eigenvalues of −f (bubble_q − inside). χ diverges where one reaches 1.

        Parameters
        ----------
        f : Operator
            The vertex.
        bubble_q : array_like
            The lattice bubble, with `n` first. Further axes are momenta.
        inside : array_like, optional
            The bubble at `n` that f has summed already, if f is a full vertex F. Without it, f is
            the irreducible Γ.
        matrix : bool, optional
            Whether the last two axes of the bubbles are a matrix. It must agree with f.
        count : int, optional
            How many, in the order of falling real parts.

        Returns
        -------
        ndarray
            Of the shape (count, momenta).
        """
        equations = self._equations(f, bubble_q, inside, matrix)
        return equations.eigenvalues(whole("count", count, 1, len(f._fine)))
