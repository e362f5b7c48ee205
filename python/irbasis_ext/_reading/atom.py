"""The tail of Σ from the density matrix ρ of the impurity's many-body states.

With q = [c, H_int],

    Σ(∞) = ⟨{q, c†}⟩   and   Σ₁ = ⟨{q, q†}⟩ − Σ(∞)²,

as in X. Wang, H. Dang and A. Millis, Phys. Rev. B 84, 073104. All operators are sparse matrices in
the eigenstates of the local Hamiltonian, which fall into subspaces.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import limits
from .records import Array

Orbital = tuple[str, int]  # the block, and the index in it
# A coefficient, and its factors: whether each creates, and its orbital.
Term = tuple[complex, list[tuple[bool, Orbital]]]
# The parts of an annihilator: the subspace that each leads to, the one it acts on, and its matrix.
Parts = Iterable[tuple[int, int, Array]]


def levels_in(
    local: Iterable[Term], interaction: Iterable[Term], sizes: Mapping[str, int]
) -> dict[str, Array]:
    """For each block the matrix h in H_loc − H_int = Σ h_ij c_i† c_j, as a tail of one term."""
    levels = {block: np.zeros((1, size, size), complex) for block, size in sizes.items()}
    for sign, terms in ((1, local), (-1, interaction)):
        for coefficient, factors in terms:
            if [creates for creates, _ in factors] == [True, False]:
                (block, row), (other, column) = (orbital for _, orbital in factors)
                if block == other and max(row, column) < sizes.get(block, 0):
                    levels[block][0, row, column] += sign * coefficient
    return levels


def tails_of(
    rho: Sequence[Array],
    annihilators: Mapping[Orbital, Parts],
    interaction: Iterable[Term],
    sizes: Mapping[str, int],
) -> dict[str, Array]:
    """Σ(∞) and Σ₁ of each block. `rho` has a matrix for each subspace."""
    from scipy import sparse

    starts = np.cumsum([0, *map(len, rho)])
    limits.require_within("local states", int(starts[-1]), limits.MAX_LOCAL_STATES)
    density = sparse.block_diag(rho, "csr")
    density /= density.diagonal().sum()
    c = {}
    for orbital, parts in annihilators.items():
        whole = sparse.lil_matrix(density.shape, dtype=complex)
        for to, of, matrix in parts:
            whole[starts[to] : starts[to + 1], starts[of] : starts[of + 1]] = matrix
        c[orbital] = whole.tocsr()
    creators = {orbital: one.conj().T.tocsr() for orbital, one in c.items()}

    h_int = sparse.csr_matrix(density.shape)
    for value, factors in interaction:
        if matrices := [(creators if creates else c)[orbital] for creates, orbital in factors]:
            h_int += value * functools.reduce(operator.matmul, matrices)

    def anticommutators(left: Sequence[Any], right: Sequence[Any]) -> Array:
        """⟨{a_i, b_j†}⟩ = Tr (ρ a_i + a_i ρ) b_j†."""
        weighted = [density @ a + a @ density for a in left]
        return np.array([[a.multiply(b.conj()).sum() for b in right] for a in weighted])

    tails = {}
    for block, size in sizes.items():
        own = [c[block, index] for index in range(size)]
        q = [one @ h_int - h_int @ one for one in own]
        constant = anticommutators(q, own)
        constant = (constant + constant.conj().T) / 2
        tails[block] = np.array([constant, anticommutators(q, q) - constant @ constant])
    return tails
