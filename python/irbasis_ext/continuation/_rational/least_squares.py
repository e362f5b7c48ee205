"""Least squares for a sum of poles, by variable projection and by vector fitting.

The problem is to find the positions p_k, the d × d weights W_k and perhaps a constant C in

    minimise  Σ_n ‖G(z_n) − C − Σ_k W_k/(z_n − p_k)‖².

The model is linear in W and C, so `Problem.weigh` finds them by QR for any p. Two methods move p:

- Variable projection, `Problem.refine`, takes Gauss-Newton steps on the misfit that is left after
  that linear fit. It converges to the nearest minimum. See J. M. Hokanson and C. C. Magruder,
  "Least squares rational approximation", arXiv:1811.12590.
- Vector fitting, `Problem.relocate`, multiplies the equation by an unknown denominator, which makes
  it linear. It needs no good start, but does not end at a minimum. See Z. Drmač, S. Gugercin and
  C. Beattie, "Vector fitting for matrix-valued rational approximation", arXiv:1503.00411.

What departs from the first paper: it starts from the poles of the AAA algorithm, and here the
caller supplies the start. A step is applied to the denominator, as in vector fitting, and not added
to p. The Jacobian omits the term that is proportional to the residual. What departs from the
second: there is no quadrature over frequency, and the rank of a weight is free.

The arithmetic is real. The rows of the data are their Hermitian parts and then their anti-Hermitian
ones. The columns are the d² real numbers of a Hermitian matrix. So all elements share one design
matrix, in which a real pole has one column, and a complex pole two.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.optimize import linear_sum_assignment

from ..._base.arguments import Array, numeric
from ..._base.errors import ArgumentError

# Derived: near the smallest double, so that it changes no divisor but zero.
TINY = 1e-300
# Derived: a few roundings of a column of unit length. It keeps dependent columns solvable.
RIDGE = 1e-15
# Chosen, not fitted: the fractions of a step that are tried in turn, until the misfit falls.
STEP_LENGTHS = (1, 0.5, 0.2, 0.05, 0.01)
# Chosen, not fitted: a pole this many times beyond the highest frequency acts as a constant, and a
# step that sends one there is refused.
FARTHEST_POLE = 1e6
# Chosen, not fitted: vector fitting has only to come near a minimum, since `refine` follows it.
RELOCATIONS = 4


def adjoint(a: Array) -> Array:
    """A†, in the last two axes."""
    return a.conj().swapaxes(-1, -2)


def packed(hermitian: Array) -> Array:
    """Re H + Im H, as d² real numbers.

    Re H is symmetric and Im H antisymmetric, so the sum loses nothing and has the norm of H.
    """
    flat: Array = (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)
    return flat


def unpacked(flat: Array) -> Array:
    """The inverse of `packed`."""
    side = math.isqrt(flat.shape[-1])
    square = flat.reshape(*flat.shape[:-1], side, side)
    hermitian: Array = ((1 + 1j) * square + (1 - 1j) * square.swapaxes(-1, -2)) / 2
    return hermitian


def stacked(values: Array) -> Array:
    """The real parts above the imaginary ones."""
    return np.concatenate([values.real, values.imag], axis=-2)


def as_matrices(name: str, given: Any, count: int) -> Array:
    """The argument `name` in the shape (count, d, d). Scalars have d = 1."""
    values = numeric(name, given)
    is_scalar = values.ndim == 1
    is_square = values.ndim == 3 and values.shape[1] == values.shape[2]
    if not (is_scalar or is_square) or len(values) != count or not values.size:
        raise ArgumentError(
            f"{name} has shape {values.shape}; give ({count},) or ({count}, d, d), "
            "with one value for each frequency"
        )
    return (values[:, None, None] if is_scalar else values).astype(complex)


def folded(n: Array, values: Array, zeta: int) -> tuple[Array, Array]:
    """The distinct n >= 0, and the means there with G(−iω) = G(iω)†."""
    upper, place, counts = np.unique(
        np.where(n < 0, -n - zeta, n), return_inverse=True, return_counts=True
    )
    sums = np.zeros((len(upper), *values.shape[1:]), complex)
    np.add.at(sums, place, np.where((n < 0)[:, None, None], adjoint(values), values))
    return upper, sums / counts[:, None, None]


def as_rows(values: Array) -> Array:
    """With G = A + iB, and A and B Hermitian: the packed A above the packed B."""
    hermitian = packed(values + adjoint(values)) / 2
    anti_hermitian = packed(0.5j * (adjoint(values) - values))
    return np.vstack([hermitian, anti_hermitian])


def orthogonalised(design: Array) -> tuple[Array, Array]:
    """Q, and a matrix whose upper triangle is R. NumPy's wrapper would cost more than the work."""
    is_complex = design.dtype.kind == "c"
    factorise = lapack.zgeqrf if is_complex else lapack.dgeqrf
    form_q = lapack.zungqr if is_complex else lapack.dorgqr
    reflectors, scales = factorise(design)[:2]
    return form_q(reflectors, scales)[0], reflectors[: len(scales)]


def scaled_solution(design: Array, target: Array) -> Array:
    """The x that minimises |design x − target|, with columns scaled to unit length."""
    count = design.shape[1]
    lengths = np.sqrt(np.einsum("ij,ij->j", design, design.conj()).real) + TINY
    # The QR of [design, target; RIDGE, 0] holds R, and in its last column Q† target.
    system = np.zeros((len(design) + count, count + 1), design.dtype, order="F")
    system[:-count, :count] = design / lengths
    system[:-count, count] = target
    np.fill_diagonal(system[-count:, :count], RIDGE)
    factorise = lapack.zgeqrf if design.dtype.kind == "c" else lapack.dgeqrf
    r = factorise(system, overwrite_a=True)[0]
    scaled: Array = solve_triangular(r[:count, :count], r[:count, count], check_finite=False)
    solution: Array = scaled / lengths
    return solution


def denominator_zeros(positions: Array, shifts: Array) -> Array:
    """The zeros of 1 − Σ shifts/(z − positions), which are positions + shifts to first order."""
    zeros: Array = np.linalg.eigvals(np.diag(positions) + shifts[:, None])
    if positions.dtype.kind == "c":
        return zeros
    # Real poles stay real: a pair a ± ib becomes a ± b.
    real: Array = zeros.real + zeros.imag
    return real


def moved(positions: Array, shifts: Array, is_off_axis: Array) -> Array:
    """The poles after a step in the denominator. Those on the real axis stay on it."""
    zeros = denominator_zeros(positions, shifts)
    if positions.dtype.kind != "c" or is_off_axis.all():
        return zeros
    # Eigenvalues come in any order, so each is first matched to the pole that it continues.
    order = linear_sum_assignment(np.abs(positions[:, None] - zeros))[1]
    matched: Array = np.where(is_off_axis, zeros[order], zeros[order].real)
    return matched


@dataclass
class Fit:
    """Poles, with the weights that are best for them."""

    positions: Array
    weights: Array  # packed; complex for a pole off the axis
    constant: Array
    residual: Array
    span: Array  # orthonormal columns that span those of the design matrix
    misfit: float  # the norm of the residual; infinite if the weights are not determined

    @property
    def parameters(self) -> int:
        """How many real numbers the positions hold."""
        return len(self.positions) + int(np.count_nonzero(self.positions.imag))

    @property
    def traces(self) -> Array:
        """The real part of the trace of each weight."""
        side = math.isqrt(self.weights.shape[1])
        sums: Array = self.weights.real[:, :: side + 1].sum(axis=1)
        return sums


class Problem:
    """Minimises |data − model|, where the data are `as_rows` of the values at z."""

    def __init__(self, z: Array, data: Array, constant: bool = False) -> None:
        self.z = z[:, None]
        self.data = data
        self.constant_column = np.ones((len(z), 1 if constant else 0))

    def kernel(self, positions: Array) -> Array:
        """A column 1/(z − p) for each real pole."""
        return stacked(1 / (self.z - positions))

    def weigh(self, positions: Array) -> Fit:
        """The best weights for fixed positions, by linear least squares."""
        is_off_axis = positions.imag != 0
        terms = 1 / (self.z - positions)
        # The weight of a pole off the axis has an anti-Hermitian part too, and so a second column.
        columns = np.concatenate([terms, 1j * terms[:, is_off_axis], self.constant_column], axis=1)
        span, r = orthogonalised(stacked(columns))
        projection = span.T @ self.data
        solution, is_singular = lapack.dtrtrs(r, projection)

        residual = self.data - span @ projection
        residual -= span @ (span.T @ residual)  # what rounding left in the span
        is_determined = not is_singular and np.isfinite(solution).all()
        misfit = math.sqrt(np.vdot(residual, residual)) if is_determined else np.inf

        count = len(positions)
        end = count + np.count_nonzero(is_off_axis)
        weights = solution[:count]
        if is_off_axis.any():
            weights = weights.astype(complex)
            weights[is_off_axis] += 1j * solution[count:end]
        constant = solution[end:].sum(axis=0)  # of one row, or of none
        return Fit(positions, weights, constant, residual, span, misfit)

    def refine(self, positions: Array, tolerance: float, steps: int) -> Fit:
        """Variable projection. A pole on the real axis stays there.

        It ends once a step would change the residual by less than `tolerance` times its norm.
        """
        is_off_axis = positions.imag != 0
        fit = self.weigh(positions)
        if fit.misfit == np.inf:
            return fit
        for _ in range(steps):
            shifts, change = self.gauss_newton_step(fit, is_off_axis)
            if not change > tolerance * fit.misfit:  # also if it is NaN
                break
            better = self.line_search(fit, shifts, is_off_axis)
            if better is None:
                break
            fit = better
        return fit

    def gauss_newton_step(self, fit: Fit, is_off_axis: Array) -> tuple[Array, float]:
        """The shifts of the poles, and the norm of the change that they predict in the residual."""
        # The derivative of the model in p_k is W_k/(z - p_k)², and in Im p_k it is i times that.
        slopes = fit.weights.T[:, None, :] / (self.z - fit.positions) ** 2
        slopes = stacked(np.concatenate([slopes, 1j * slopes[..., is_off_axis]], axis=2))
        # What lies in the span is undone by a change of the weights, so only the rest counts.
        jacobian = (slopes - fit.span @ (fit.span.T @ slopes)).reshape(-1, slopes.shape[2])
        step = scaled_solution(jacobian, fit.residual.T.ravel())
        count = len(fit.positions)
        shifts = step[:count].astype(fit.positions.dtype)
        if is_off_axis.any():
            shifts[is_off_axis] += 1j * step[count:]
        return shifts, float(np.linalg.norm(jacobian @ step))

    def line_search(self, fit: Fit, shifts: Array, is_off_axis: Array) -> Fit | None:
        """The fit after the longest part of the step that lowers the misfit, if any does."""
        farthest = FARTHEST_POLE * np.abs(self.z).max()
        for length in STEP_LENGTHS:
            positions = moved(fit.positions, length * shifts, is_off_axis)
            if np.abs(positions).max() < farthest:
                trial = self.weigh(positions)
                if trial.misfit < fit.misfit:
                    return trial
        return None

    def relocate(self, positions: Array) -> Array:
        """Vector fitting.

        Each pass solves G(z) [1 − Σ s_k/(z − p_k)] = C + Σ W_k/(z − p_k), which is linear in s, W
        and C. The zeros of the bracket are the poles of that G, and so the next p.
        """
        count = len(self.z)
        values = (self.data[:count] + 1j * self.data[count:]).T[:, :, None]
        for _ in range(RELOCATIONS):
            terms = 1 / (self.z - positions)
            numerator = np.concatenate([terms, self.constant_column], axis=1)
            denominator = values * np.concatenate([terms, np.ones_like(self.z)], axis=1)
            if positions.dtype.kind != "c":
                numerator = stacked(numerator)
                denominator = stacked(denominator)
            # With W and C projected out, all elements give one system for s. G is its last column.
            span = orthogonalised(numerator)[0]
            system = denominator - span @ (adjoint(span) @ denominator)
            system = system.reshape(-1, len(positions) + 1)
            shifts = scaled_solution(system[:, :-1], system[:, -1])
            if not np.isfinite(shifts).all():
                break
            positions = denominator_zeros(positions, shifts)
        return positions
