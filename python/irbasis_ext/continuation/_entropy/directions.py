"""A first spectrum of a matrix, from scalar continuations along fixed directions.

For every vector v, v†G v is a scalar with a positive spectrum. The directions (e_i ± e_j)/√2, and
(e_i ± i e_j)/√2 for a complex matrix, have the masses

    q± = (P_ii + P_jj)/2 ± Re P_ij,   and the same with Im P_ij.

J. M. Tomczak and S. Biermann, J. Phys.: Condens. Matter 19, 365206, continue elements off the
diagonal in this way. The matrix that is put together from them need not be positive
semidefinite (G. J. Kraberger and others, arXiv:1705.08838), and matrix.py sees to that.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ... import _core
from ..._base.arguments import Array
from .element import Element
from .evidence import Solution, maximum_entropy
from .grids import Grid

Block = dict[tuple[int, int], Element]  # the elements on and above the diagonal


def uncertainty_of(element: Element) -> Array:
    """A root R of the covariance R Rᵀ that the data leave to the masses of a diagonal element.
    Its prior is diag(p)/α, as in bounds.py."""
    spread = np.sqrt(element.masses / element.alpha)
    _, singular, right = np.linalg.svd(element.visible_equations()[0] * spread, full_matrices=False)
    shrinking = right.T * (1 / np.hypot(1, singular) - 1) @ right
    root: Array = spread[:, None] * (np.eye(len(spread)) + shrinking)
    return root


def whitening(nuisance: Array) -> Array:
    """The matrix that turns N x + unit noise, for x of unit variance, into unit noise."""
    left, singular, _ = np.linalg.svd(np.c_[nuisance, np.eye(len(nuisance))], full_matrices=False)
    turn: Array = left.T / singular[:, None]
    return turn


def along_directions(
    block: Block, side: int, grid: Grid, is_fermionic: bool, step_done: Callable[[], None]
) -> Array:
    """The masses as [frequency][i][j]. Those on the diagonal of `block` come solved."""
    size = len(grid.omega)
    roots = [uncertainty_of(block[i, i]) for i in range(side)]

    def directions_of(pair: tuple[int, int]) -> list[list[Solution]]:
        """q₊ and q₋, for the real part and for any imaginary one."""
        i, j = pair
        kernel, data = block[pair].visible_equations()
        parts = np.hsplit(kernel, kernel.shape[1] // size)
        mean = (block[i, i].masses + block[j, j].masses) / 2
        largest = np.sqrt(mean * mean.sum())  # the prior of the part that is not sought
        found = []
        for own in parts:
            others = [other * largest for other in parts if other is not own]
            turn = whitening(np.hstack([own @ roots[i] / 2, own @ roots[j] / 2, *others]))
            sides = (turn @ (own @ mean + sign * data) for sign in (1, -1))
            found.append([maximum_entropy(grid, turn @ own, d, None, is_fermionic) for d in sides])
        return found

    masses = np.zeros((size, side, side), complex)
    # The diagonal is fitted to its own solutions and to the means of all pairs of directions.
    normal = np.eye(side)
    sums = np.array([block[i, i].masses for i in range(side)])
    pairs = [(i, j) for i, j in block if i != j]
    with ThreadPoolExecutor(_core.num_threads()) as threads:
        for (i, j), found in zip(pairs, threads.map(directions_of, pairs), strict=True):
            for part, (plus, minus) in enumerate(found):
                masses[:, i, j] += 1j**part * (plus.masses - minus.masses) / 2
                normal[np.ix_([i, j], [i, j])] += 0.5
                sums[[i, j]] += (plus.masses + minus.masses) / 2
            block[i, j].liquid_share = float(np.mean([q.liquid_share for q in found[0]]))
            step_done()
    masses += masses.conj().swapaxes(1, 2)
    masses[:, range(side), range(side)] = np.linalg.solve(normal, sums).T
    return masses
