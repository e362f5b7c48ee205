"""What the data d = K p + unit noise say of the weight f·p under a window f, for masses p >= 0.

`weight_bounds` gives strict bounds, which need no prior:

    the least and the greatest f·p,  with p >= 0 and |K p − d| <= r.

If r² is a quantile of χ² for the number of equations, the true p lies in that set with that
probability, and then all windows lie within their bounds at once. P. Batlle, P. Patil, M. Stanley,
H. Owhadi and M. Kuusela describe the method in arXiv:2310.02461. They also show that the shorter
radius r² = least χ² + a quantile of χ² for one equation does not always cover. What departs from
the plain method: that second radius is used where it is the longer, so the set is never empty.

A line may lie anywhere, so the columns (K(ω), f(ω)) form a curve, of which the grid has only a few
points. A short piece of it is a parabola, and lies in the triangle of its ends and of the point
where their tangents meet. With all those corners as columns, the set holds every line.

`posterior_errors` gives standard errors in the Gaussian (Laplace) approximation to maximum entropy,
whose prior has the covariance C = diag(p)/α:

    variance of f·p = fᵀ C f − fᵀ C Kᵀ (K C Kᵀ + 1)⁻¹ K C f.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..._base.arguments import Array
from ..._core import nonnegative_least_squares
from .grids import lagrange

# Fitted. The prior of the formula is white, and that of the spectrum smooth. Without this factor on
# alpha the errors are two to three times too large. `test_intervals_cover` in
# tests/python/test_spectrum.py holds their coverage.
SMOOTHNESS = 2.5
# Fitted, as `test_errors_cover_at_high_temperature` in tests/python/test_bounds.py shows. The
# default model takes three numbers from the data. With under twice as many, nothing shows how far
# the spectrum is from that model, and the evidence calls it exact. For detail finer than πT the
# prior then has at most this alpha, in units of the inverse mass.
FEWEST_MEASURED = 6
LOOSE_ALPHA = 3

# These are chosen, and no measurement singles them out. Weights are in units of the total mass.
STIFFNESS = 1e5  # the factor of the equation f·p = t; a finite one can only widen the bounds
PIECES = 2  # parabolas in each step of the grid
LOWER_START = -1e-3  # no weight is negative, so this is below the lower bound
UPPER_STARTS = (2, 20, 200)  # if the data allow even the last, there is no upper bound
TOLERANCE = 1e-5  # the step at which Newton's method ends
MOST_STEPS = 60  # ending early is safe, since every iterate is a bound


def cautious_alpha(kernel: Array, masses: Array, alpha: float) -> float:
    """`alpha`, or a looser one if the data fix too few numbers of the spectrum to tell it."""
    if not (kernel.any() and masses.any()):
        return alpha
    squares = np.linalg.svd(kernel * np.sqrt(masses), compute_uv=False) ** 2
    measured = np.sum(squares / (squares + alpha))
    return alpha if measured >= FEWEST_MEASURED else min(alpha, LOOSE_ALPHA / float(masses.sum()))


def posterior_errors(kernel: Array, masses: Array, alpha: float, windows: Array) -> Array:
    """The standard error of the weight under each window.

    The difference in the formula can come out negative by rounding. It equals the least value of
    |√C (f − Kᵀz)|² + |z|² over z, and so is found as the residual of least squares.
    """
    spread = np.sqrt(masses / (SMOOTHNESS * alpha))
    design = np.vstack([(kernel * spread).T, np.eye(len(kernel))])
    target = np.vstack([(windows * spread).T, np.zeros((len(kernel), len(windows)))])
    orthogonal = np.linalg.qr(design)[0]
    errors: Array = np.linalg.norm(target - orthogonal @ (orthogonal.T @ target), axis=0)
    return errors


@functools.cache
def interpolation(size: int) -> Array:
    """The matrix that takes values on a grid to the ends and the middles of all pieces."""
    places = np.arange(2 * PIECES * (size - 1) + 1) / (2 * PIECES)
    indices, factors = lagrange(size, places)
    matrix = np.zeros((size, len(places)))
    matrix[indices.T, np.arange(len(places))] = factors.T
    return matrix


def refined(values: Array) -> Array:
    """Functions on the grid, in the last axis, at the ends and the middles of all pieces."""
    fine: Array = values @ interpolation(values.shape[-1])
    return fine


def corners(fine: Array) -> Array:
    """With each middle replaced by the point where the tangents at its two ends meet."""
    found = fine.copy()
    found[..., 1::2] = 2 * fine[..., 1::2] - (fine[..., :-1:2] + fine[..., 2::2]) / 2
    return found


class ConfidenceSet:
    """All p >= 0 with |K p − d| <= r.

    Let D(t) be the least |K p − d| of all p >= 0 with f·p = t. The bounds are the two roots of
    D(t) = r. D is convex, so Newton's method approaches each from outside and never overshoots.
    """

    def __init__(self, kernel: Array, data: Array, level: float) -> None:
        from scipy.special import chdtri

        self.kernel = kernel
        self.data = data
        no_window = np.zeros(kernel.shape[1])
        least_chi2 = self.nearest(no_window, 0)[1] ** 2
        simultaneous = chdtri(len(data), 1 - level)
        around_best_fit = least_chi2 + chdtri(1, 1 - level)
        self.radius = math.sqrt(max(simultaneous, around_best_fit))

    def nearest(self, window: Array, weight: float) -> tuple[Array, float]:
        """The residual and D, by non-negative least squares with f·p = t as a stiff last row."""
        design = np.vstack([self.kernel, STIFFNESS * window])
        target = np.append(self.data, STIFFNESS * weight)
        masses, distance = nonnegative_least_squares(design, target)
        return target - design @ masses, distance

    def newton_step(self, window: Array, weight: float) -> float:
        """(r − D)/D′ at t = `weight`, or zero if the data allow that weight."""
        residual = self.nearest(window, weight)[0]
        distance = float(np.linalg.norm(residual))
        if distance <= self.radius:
            return 0
        # Only the last equation holds t, so dD/dt = STIFFNESS residual[-1]/D.
        return float((self.radius - distance) * distance / (STIFFNESS * residual[-1]))

    def root(self, window: Array, weight: float) -> float:
        """The bound that is nearest to a weight outside the bounds."""
        for _ in range(MOST_STEPS):
            step = self.newton_step(window, weight)
            weight += step
            if abs(step) < TOLERANCE:
                break
        return weight

    def lower_bound(self, window: Array) -> float:
        return max(self.root(window, LOWER_START), 0)

    def upper_bound(self, window: Array) -> float:
        for start in UPPER_STARTS:
            if self.newton_step(window, start) < 0:
                return self.root(window, start)
        return math.inf


def weight_bounds(kernel: Array, data: Array, mass: float, windows: Array, level: float) -> Array:
    """The strict bounds at the confidence `level`, as [2][window].

    `mass` is about the sum of p. It serves as the unit of the weights. The kernel is on the grid,
    and the windows are at its `refined` frequencies.
    """
    allowed = ConfidenceSet(corners(refined(kernel)) * mass, data, level)
    windows = corners(windows).clip(min=0)
    lower = [allowed.lower_bound(window) for window in windows]
    upper = [allowed.upper_bound(window) for window in windows]
    bounds: Array = np.array([lower, upper], float) * mass
    return bounds
