"""The linear algebra of maximum entropy for a Hermitian matrix. The core makes all decisions.

The masses are matrices P_j, and each equation measures one element, d = Σ_j K_j tr(E P_j), where E
is a Hermitian unit matrix. With von Neumann's entropy in the place of Shannon's, the solution is

    P_j = m_j exp(X_j),   X_j = Σ (Kᵀλ)_j E,

which is positive definite by construction. The dual function of spectra/entropy.hpp keeps its form,
with tr P for p. The usual approach continues each element on its own, with an entropy for functions
of either sign (S. Yang, L. Du and L. Huang, arXiv:2401.00018), and does not ensure positivity.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from ..._base.arguments import Array
from .element import Element

# A row of a kernel this far below its other part is the rounding of a zero.
NEGLIGIBLE_ROW = 1e-11
# exp(±300) keeps every product finite, and lies beyond the exponent that the core calls vanishing.
LARGEST_EXPONENT = 300
# Added to the diagonal of the Hessian, as a share of it, so that rounding leaves it positive.
HESSIAN_JITTER = 1e-13


class MatrixEquations:
    """The equations of all elements of one block.

    An equation that ties the real part of an element to the imaginary one has a term for each.

    Attributes
    ----------
    units : ndarray
        The matrices E: one for each real and each imaginary part on or above the diagonal.
    terms : ndarray
        K, as [term][frequency]. Those of one unit are the rows `spans[unit]`.
    unit_of, equation_of : ndarray
        For each term.
    add_terms : sparse matrix
        Sums the terms of each equation.
    data : ndarray
        d, for each equation.
    """

    def __init__(self, elements: dict[tuple[int, int], Element], side: int, size: int) -> None:
        is_complex = any(one.kernel.shape[1] > size for one in elements.values())
        terms, equations, data, units = [], [], [], []
        count = 0
        for (i, j), one in elements.items():
            kernel, values = one.visible_equations()
            if is_complex and i != j and kernel.shape[1] == size:  # its imaginary part is zero
                kernel = linalg.block_diag(kernel, kernel)
                values = np.r_[values, 0 * values]
            row_sizes = np.abs(kernel).max(axis=1)
            for part, block in enumerate(np.hsplit(kernel, kernel.shape[1] // size)):
                rows = np.flatnonzero(np.abs(block).max(axis=1) > NEGLIGIBLE_ROW * row_sizes)
                half = np.zeros((side, side), complex)
                half[i, j] = 0.5 * 1j**part
                units.append(half + half.conj().T)
                terms.append(block[rows])
                equations.append(count + rows)
            data.append(values)
            count += len(values)
        lengths = [len(own) for own in terms]
        self.units = np.array(units) if is_complex else np.array(units).real
        self.terms = np.vstack(terms)
        self.data = np.concatenate(data)
        self.spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *lengths]))]
        self.unit_of = np.repeat(np.arange(len(terms)), lengths)
        self.equation_of = np.concatenate(equations)
        places = self.equation_of, np.arange(len(self.terms))
        self.add_terms = sparse.csr_matrix(
            (np.ones(len(self.terms)), places), (count, sum(lengths))
        )


class MatrixDual:
    """The methods of `dual_problem` in spectra/entropy.hpp, for the blur kernel `shapes`.

    A default model that is no multiple of the identity is m_j exp(`offsets`[j]).
    """

    def __init__(
        self,
        equations: MatrixEquations,
        shapes: Array | None,
        default_model: Array,
        offsets: Array | float = 0.0,
    ) -> None:
        self.equations = equations
        self.data = equations.data
        self.default_model = default_model
        self.terms = equations.terms if shapes is None else equations.terms @ shapes.T
        self.offsets = offsets
        self.restart()
        self.change, self.default_trace = self.fields, 0.0
        self.default_trace = self.try_step(0)

    def model_mass(self) -> float:
        return float(self.default_model.sum())

    def model_curvature(self) -> float:
        return float(np.sum(self.terms**2 @ self.default_model))

    def restart(self) -> None:
        self.fields = np.zeros((len(self.default_model), len(self.equations.units)))  # Kᵀλ

    def aim(self, direction: Array) -> None:
        of_terms = direction[self.equations.equation_of]
        self.change = np.array([of_terms[own] @ self.terms[own] for own in self.equations.spans]).T

    def try_step(self, length: float) -> float:
        """Σ tr(P − m), from the eigenvalues of each X."""
        self.tried_fields = self.fields + length * self.change
        exponents, self.vectors = np.linalg.eigh(
            np.tensordot(self.tried_fields, self.equations.units, 1) + self.offsets
        )
        self.exponents = exponents.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)
        return float(self.default_model @ np.expm1(self.exponents).sum(axis=1)) - self.default_trace

    def accept_step(self, alpha: float) -> Array:
        """K P. In the eigenbasis of X, the derivative of exp(X) multiplies each entry by the
        divided difference (eˣ − eʸ)/(x − y) of two eigenvalues."""
        self.fields = self.tried_fields
        equations = self.equations
        weights = self.default_model[:, None] * np.exp(self.exponents)
        turned_units = (
            self.vectors.conj().swapaxes(1, 2)[:, None] @ equations.units @ self.vectors[:, None]
        )
        distances = np.abs(self.exponents[:, :, None] - self.exponents[:, None]) + 1e-100
        larger = np.maximum(weights[:, :, None], weights[:, None])
        differences = larger * -np.expm1(-distances) / distances
        roots = turned_units * np.sqrt(differences)[:, None]
        roots = roots.reshape(len(roots), len(equations.units), -1).view(float)
        curvature = (roots @ roots.swapaxes(1, 2)).transpose(1, 2, 0)  # [unit][unit][shape]
        between_terms = np.vstack(
            [
                self.terms[own] @ (self.terms * row[equations.unit_of]).T
                for own, row in zip(equations.spans, curvature, strict=True)
            ]
        )
        hessian = equations.add_terms @ (equations.add_terms @ between_terms).T
        np.fill_diagonal(hessian, hessian.diagonal() * (1 + HESSIAN_JITTER) + alpha)
        self.factor = linalg.cho_factor(hessian, check_finite=False)

        measured = np.einsum("jaii,ji->aj", turned_units, weights).real  # tr(E P)
        of_terms = np.sum(self.terms * measured[equations.unit_of], axis=1)
        fitted: Array = equations.add_terms @ of_terms
        return fitted

    def solve(self, b: Array) -> Array:
        solution: Array = linalg.cho_solve(self.factor, b, check_finite=False)
        return solution

    def describe(self, alpha: float) -> tuple[Array, float, float]:
        """The masses as [shape][i][j][Re or Im], the least exponent, and ln det(H/α)."""
        weights = self.default_model[:, None] * np.exp(self.exponents)
        masses = (self.vectors * weights[:, None]) @ self.vectors.conj().swapaxes(1, 2)
        log_determinant = np.sum(np.log(self.factor[0].diagonal() ** 2 / alpha))
        return masses.astype(complex).view(float), self.exponents.min(), log_determinant
