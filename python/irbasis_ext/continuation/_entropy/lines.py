"""Narrow Gaussians of free weight and position, beside a smooth spectrum.

H. Shao and A. W. Sandvik, arXiv:2202.09870, show how much such a constraint sharpens a peak. Here
the position is linearised, K(x + δ) ≈ K(x) + δ K′(x), and so is one more free parameter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base.arguments import Array
from .evidence import TEMPERING, Candidate, Problem, chi2_of, maximum_entropy, price_of
from .grids import widths_of

LEAST_SHARE = 0.01  # of the weight; a smaller peak is not made a line
MOST_LINEARISATIONS = 5  # chosen: three mostly suffice
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)  # the mean over a Gaussian
DERIVATIVE_STEP = 1e-4  # in temperatures, which are the scale of the kernel


@dataclass(frozen=True)
class Peak:
    position: float
    width: float  # the standard deviation
    height: float


def peaks_of(problem: Problem) -> list[Peak]:
    """Those of the plain spectrum, from the highest on. Of an even one, those from zero up."""
    omega = problem.grid.omega
    density = problem.plain / widths_of(omega)
    peaks = []
    for j in np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])) + 1:
        around = slice(j - 1, j + 2)
        a, b, _ = np.polyfit(omega[around] - omega[j], np.log(density[around] + 1e-300), 2)
        if a < 0 and not (problem.is_even and omega[j] < 0):
            peaks.append(Peak(omega[j] - b / (2 * a), (-2 * a) ** -0.5, density[j]))
    least = LEAST_SHARE * problem.mass / np.sqrt(2 * np.pi)
    return sorted((p for p in peaks if p.height * p.width > least), key=lambda p: -p.height)


def columns_of(problem: Problem, positions: Array, widths: Array) -> Array:
    """The data of each Gaussian of unit weight."""
    grid = problem.grid
    omega = (positions[:, None] + widths[:, None] * NODES).clip(-grid.wmax, grid.wmax)
    columns = grid.kernel_at(problem.kernel, omega.ravel()).reshape(-1, *omega.shape)
    means: Array = columns @ NODE_WEIGHTS / NODE_WEIGHTS.sum()
    return means


def with_lines(problem: Problem, peaks: list[Peak], narrowing: float) -> Candidate | None:
    """Each line starts at a peak, and has the share `narrowing` of its width."""
    grid, count = problem.grid, len(peaks)
    positions = np.array([peak.position for peak in peaks])
    widths = narrowing * np.array([peak.width for peak in peaks])
    step = DERIVATIVE_STEP / grid.beta
    can_move = ~(problem.is_even & (np.abs(positions) < grid.omega[grid.middle + 1] / 2))
    if len(problem.data) <= 2 * count + 1:
        return None
    for _ in range(MOST_LINEARISATIONS):
        shapes, above, below = (
            columns_of(problem, positions + shift, widths) for shift in (0, step, -step)
        )
        slopes = (above - below)[:, can_move] / (2 * step)
        found = maximum_entropy(grid, problem.kernel, problem.data, np.c_[shapes, slopes])
        weights = found.parameters[:count]
        if not weights.min() > 0:
            return None
        positions[can_move] += found.parameters[count:] / weights[can_move]
        if not np.abs(positions).max() < grid.wmax:
            return None
        fitted = problem.kernel @ found.masses + columns_of(problem, positions, widths) @ weights
        excess = abs(chi2_of(fitted - problem.data) - found.chi2)
        if excess < 1:
            break
    sizes = np.c_[shapes * problem.mass, slopes * weights[can_move] * problem.spread]
    log_weight = found.log_weight - price_of(sizes) - excess / (2 * TEMPERING)
    steps = widths_of(grid.fine)
    distances = (grid.fine - positions[:, None]) / np.maximum(widths[:, None], steps)
    lines = np.exp(-0.5 * distances**2) * steps
    masses = grid.refined(found.masses) + weights / lines.sum(axis=1) @ lines
    return Candidate(problem.symmetrised(masses), log_weight)
