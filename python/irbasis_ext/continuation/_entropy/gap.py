"""A spectrum with a gap around ω = 0.

At a distance x beyond each edge, wide Gaussians are multiplied by (x/√(x² + h²))^p. The power p is
−½ for the edge of a superconductor, 0 for a band in two dimensions, and ½ in three. For each p the
edges are moved to where the evidence is greatest, as H. Shao and A. W. Sandvik optimise their
constraints in arXiv:2202.09870.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize

from ... import _core
from ..._base.arguments import Array
from .evidence import Candidate, Problem
from .grids import binned, widths_of

# The default model is that of spectra/blur.hpp.
MODEL_SPREAD = _core.maxent_tuning()["model_spread"]
MODEL_FLOOR = _core.maxent_tuning()["model_floor"]
POWERS = (-0.5, 0.0, 0.5)
# The rest was fitted on the problems of tests/python/real_axis_cases.py.
WIDTHS = (0.17, 0.3)  # of the Gaussians, as shares of the spread of the spectrum
# Narrower ones stand among them, with this share of the width and of the default weight.
NARROWER = 0.4
SPACING = 0.7  # of their centres, in widths
EDGE_SHARE = 0.03  # the search starts where the plain spectrum has gathered this much weight
ALIKE = 0.1  # edges that start within this share of each other are moved as one
FIRST_MOVE, FARTHEST_IN, FARTHEST_OUT = -0.08, -1, 0.7  # of the logarithm of an edge
LATEST_START = 0.45  # of wmax, so that an edge stays inside the window when it moves farthest out
SEARCH = {"xatol": 5e-3, "fatol": 0.1, "maxfev": 40}
# Damping fills a gap a little. Three shapes inside it, a flat one and a tail of each edge, have
# this share of the weight by default.
INSIDE_SHARE = 1e-4
INSIDE = np.linspace(-1, 1, 41)
# A root singularity, once damped, falls as the power -3/2. It is centred a little beyond the edge.
EDGE_TAIL = (1.05 - INSIDE) ** -1.5
INSIDE_SHAPES = np.array([np.ones_like(INSIDE), EDGE_TAIL, EDGE_TAIL[::-1]])
CELLS = np.linspace(0, 1, 161) ** 3  # the bounds of the cells beyond an edge, which crowd at it


class GappedForm:
    """The shapes of a spectrum with the edges −edges[0] and edges[1], as masses in cells."""

    def __init__(self, problem: Problem, edges: Array, power: float, width: float) -> None:
        wmax, spread = problem.grid.wmax, problem.spread
        below, above = (edge + (wmax - edge) * CELLS for edge in edges)
        inside = np.linspace(-edges[0], edges[1], len(INSIDE) + 1)
        self.bounds = np.r_[-below[::-1], inside[1:-1], above]
        self.omega = (self.bounds[1:] + self.bounds[:-1]) / 2
        shapes, model = [], []
        for side, edge, bounds in zip((-1, 1), edges, (below, above), strict=True):
            x = bounds - edge
            middles = (x[1:] + x[:-1]) / 2
            envelope = np.diff(x ** (1 + power)) / (1 + power)
            envelope *= np.hypot(middles, min(edge, spread)) ** -power
            for share in (NARROWER, 1):
                centres = np.arange(edge - share * width, wmax, SPACING * share * width)
                offsets = (edge + middles - centres[:, None]) / (share * width)
                own = np.exp(-0.5 * offsets**2) * envelope
                shapes.append(np.pad(own, [(0, 0), (len(self.omega) - len(middles), 0)])[:, ::side])
                distances = (side * centres - problem.mean) / (MODEL_SPREAD * spread)
                gaussian = np.exp(-0.5 * distances**2) + MODEL_FLOOR
                model.append(share**2 * own.sum(axis=1) * gaussian)
        shapes.append(np.pad(INSIDE_SHAPES, [(0, 0), (len(CELLS) - 1,) * 2]))
        self.shapes = np.vstack(shapes)
        self.shapes /= self.shapes.sum(axis=1, keepdims=True) + 1e-300
        outside = np.concatenate(model)
        self.model = problem.mass * np.r_[outside / outside.sum(), [INSIDE_SHARE] * 3]

    def on_fine_grid(self, hidden: Array, fine: Array) -> Array:
        """Each cell is spread evenly over the steps that it covers."""
        total = np.r_[0, np.cumsum(hidden @ self.shapes)]
        points = np.union1d(fine, self.bounds)
        pieces = np.diff(np.interp(points, self.bounds, total))
        return binned((points[1:] + points[:-1]) / 2, np.maximum(pieces, 0), fine)


def first_edges(problem: Problem) -> Array:
    """One number for both sides, or one for each."""
    omega, edges = problem.grid.omega, []
    for side in (-1, 1):
        gathered = np.cumsum((problem.plain * (side * omega > 0))[::side])
        edges.append(np.interp(EDGE_SHARE * gathered[-1], gathered, omega))
    both = np.clip(edges, widths_of(omega).min(), LATEST_START * omega[-1])
    start: Array = both.mean(keepdims=True) if abs(both[0] / both[1] - 1) < ALIKE else both
    return start


def with_gap(problem: Problem, powers: Sequence[float], to_beat: float) -> Iterator[Candidate]:
    """The likeliest spectrum for each power and width. Any that is far below the log weight
    `to_beat` is given up early."""
    grid, start = problem.grid, first_edges(problem)
    fine_kernel = grid.kernel_at(problem.kernel, grid.fine)

    def solved(moves: Array, power: float, width: float) -> tuple[GappedForm, Array, float]:
        edges = np.broadcast_to(start * np.exp(moves.clip(FARTHEST_IN, FARTHEST_OUT)), 2)
        form = GappedForm(problem, edges, power, width * problem.spread)
        kernel = np.array([np.interp(form.omega, grid.fine, row) for row in fine_kernel])
        hidden, log_weight, _ = _core.average_over_alpha(
            kernel @ form.shapes.T, problem.data, form.model, to_beat
        )
        return form, hidden, log_weight

    simplex = np.vstack([0 * start, FIRST_MOVE * np.eye(len(start))])
    for power in powers:
        for width in WIDTHS:
            moves = minimize(
                lambda *arguments: -solved(*arguments)[2],
                simplex[0],
                args=(power, width),
                method="Nelder-Mead",
                options=SEARCH | {"initial_simplex": simplex},
            ).x
            form, hidden, log_weight = solved(moves, power, width)
            yield Candidate(problem.symmetrised(form.on_fine_grid(hidden, grid.fine)), log_weight)
