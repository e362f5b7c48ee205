"""A sharp peak as the effect of a smooth self-energy.

For g(z) = ∫ density/(z − ω) dω there is a function Σ of the same kind with

    1/g = a z − b − Σ(z).

Where g has a narrow peak, Σ is merely small, which maximum entropy resolves far better. The same
step can be taken for Σ, and so on: that is a continued fraction of some depth, which ends in a
smooth function. About a present solution g₀ each step is linear, g ≈ 2g₀ − g₀²(a z − b − Σ), so
the fraction is found by solving the linear problem a few times over.

Continuing a self-energy in the place of G is usual in DMFT (X. Wang and others, Phys. Rev. B 80,
045101). Here it is done inside the fit, so the noise of the data keeps its form.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._base.arguments import Array
from .evidence import TEMPERING, Candidate, Problem, chi2_of, maximum_entropy, price_of
from .grids import green_of, widths_of

MOST_LINEARISATIONS = 4  # chosen: the second mostly agrees with the first
# The data are combinations of g at these many Matsubara frequencies: the lowest, and spread ones.
LOWEST, SPREAD = 12, 40
HIGHEST = 5  # in units of β wmax: the index of the last
NEGLIGIBLE_SINGULAR_VALUE = 1e-11
# A pole of the fraction is given this width, in steps of the fine grid, so that the grid holds it.
POLE_WIDTH = 1.5
SMOOTH_STEP = 8  # the last function is evaluated at every so many points of the fine grid


@dataclass(frozen=True)
class Fraction:
    levels: Array  # a and b, from the outermost on
    masses: Array  # of the last function

    def functions(self, z: Array, last: Array) -> list[Array]:
        """g, Σ and so on at z, where the last has the values `last`."""
        found = [last]
        for a, b in self.levels[::-1]:
            found.insert(0, 1 / (a * z - b - found[0]))
        return found

    def masses_of(self, problem: Problem) -> Array:
        """Those of g, on the fine grid. 2 g(ω + iη) − g(ω + 2iη) widens each pole to a positive
        peak, and changes the data only by η²."""
        grid = problem.grid
        coarser = grid.fine[::SMOOTH_STEP]
        density = (grid.refined(self.masses) / widths_of(grid.fine))[::SMOOTH_STEP]
        last = np.interp(grid.fine, coarser, green_of(coarser, density, coarser + 0j))
        eta = POLE_WIDTH * np.gradient(grid.fine)
        near, far = (self.functions(grid.fine + 1j * k * eta, last)[0] for k in (1, 2))
        masses: Array = np.maximum((far - 2 * near).imag, 0) / np.pi * widths_of(grid.fine)
        return masses


class Inversion:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        grid = problem.grid
        spread = np.geomspace(LOWEST, HIGHEST * grid.beta * grid.wmax + LOWEST + SPREAD, SPREAD)
        n = np.unique(np.r_[:LOWEST, spread.astype(int)])
        self.z = 1j * np.pi * (2 * n + 1) / grid.beta
        self.cauchy = 1 / (self.z[:, None] - grid.omega)
        parts = np.vstack([self.cauchy.real, self.cauchy.imag])
        left, singular, right = np.linalg.svd(parts, full_matrices=False)
        kept = singular > NEGLIGIBLE_SINGULAR_VALUE * singular[0]
        self.factors = problem.kernel @ right[kept].T / singular[kept], left[:, kept].T

    def data_of(self, values: Array) -> Array:
        """What the equations measure of functions at `z`."""
        data: Array = self.factors[0] @ (self.factors[1] @ np.r_[values.real, values.imag])
        return data

    def step(self, start: Fraction, depth: int) -> tuple[Fraction, float, float, float] | None:
        """The fraction of that depth, linearised about `start`. With it come its log weight, its
        share of a Fermi liquid, and by how much its true χ² differs from the linear one. It is
        None if that fraction is not causal."""
        problem, z = self.problem, self.z
        factor, offset, columns = np.ones_like(z), np.zeros_like(z), []
        for g in start.functions(z, self.cauchy @ start.masses)[:depth]:
            offset = offset + 2 * factor * g
            factor = factor * g**2
            columns += [-factor * z] if problem.is_even else [-factor * z, factor]
        free = self.data_of(np.transpose(columns))
        found = maximum_entropy(
            problem.grid,
            problem.symmetrised(self.data_of(factor[:, None] * self.cauchy)),
            problem.data - self.data_of(offset),
            free,
            may_be_liquid=problem.is_fermionic and depth == 1,
        )
        levels = found.parameters.reshape(depth, -1)
        if not (levels[:, 0].min() > 0 and found.masses.sum() > 0):
            return None
        sizes = np.abs(levels[:, :1]) * [1, problem.spread][: levels.shape[1]]
        if problem.is_even:  # its levels have no shift
            levels = np.pad(levels, [(0, 0), (0, 1)])
        fraction = Fraction(levels, found.masses)
        g = fraction.functions(z, self.cauchy @ found.masses)[0]
        excess = abs(chi2_of(self.data_of(g) - problem.data) - found.chi2)
        log_weight = found.log_weight - price_of(free * sizes.ravel()) - excess / (2 * TEMPERING)
        return fraction, log_weight, found.liquid_share, excess


def fractions(problem: Problem, deepest: int) -> Iterator[Candidate]:
    """One for each depth from 1 on, as long as the data leave something for the last function."""
    inversion = Inversion(problem)
    fraction = Fraction(np.zeros((0, 2)), problem.plain)
    for depth in range(1, deepest + 1):
        if len(problem.data) <= 2 * depth + 1:
            return
        for _ in range(MOST_LINEARISATIONS):
            if not (found := inversion.step(fraction, depth)):
                return
            fraction, log_weight, liquid_share, excess = found
            if not excess >= 1:
                break
        if not np.isfinite(log_weight):
            return
        yield Candidate(fraction.masses_of(problem), log_weight, liquid_share)
