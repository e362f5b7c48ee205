"""The spectrum of a Hermitian matrix, G_ij(iω_n) = ∫ A_ij(ω)/(iω_n − ω) dω with A(ω) ≥ 0.

The matrix is split into the blocks that the data connect. A small block goes through the whole
maximum entropy method of the core, with the linear algebra of matrix_dual.py, which also names the
source. That takes about a hundred solutions, each at a cost of d⁶. A large block therefore gets a
first spectrum from scalars (directions.py), and then one solution with that as its default model,
which makes it positive semidefinite and fits it to the data.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from ... import _core
from ..._base.arguments import Array
from .directions import Block, along_directions
from .element import Element
from .grids import Grid
from .matrix_dual import MatrixDual, MatrixEquations
from .memory import require_memory, units_of

# These are the numbers for scalars, whose reasons are in spectra/component_spectrum.hpp. An element
# connects two orbitals if its chi2 about zero is SIGNAL_DEVIATIONS above its mean.
SIGNAL_DEVIATIONS = _core.maxent_tuning()["signal_deviations"]
NOISE_STEP = _core.maxent_tuning()["noise_step"]
MOST_NOISE_STEP = _core.maxent_tuning()["most_noise_step"]
MOST_RAISES = _core.maxent_tuning()["most_raises"]
HARMLESS_MISFIT = _core.maxent_tuning()["harmless_misfit"]
# A misfit under this share of the data is a systematic error.
SMALL_MISFIT = 0.01

# The real numbers of the largest matrix that counts as small: a real 4 × 4, or a complex 3 × 3. It
# takes about a second, and its error is a fifth less than by the way for large ones.
MOST_SMALL_UNITS = 10
# A small matrix may be a Fermi liquid if each diagonal element leans this much on that form, as
# true liquids do by 0.9 and more. Else its one default model makes the form too attractive.
LIQUID_DIAGONAL = 0.75
# The default model of a large matrix has no eigenvalue below this share of their mean. Fitted.
EIGENVALUE_FLOOR = 0.03
# It nearly fits already, so alpha starts at this multiple of that of the diagonal. It falls by a
# factor until chi2 is within FIT_DEVIATIONS of its mean; going on would fit the noise. Fitted.
FIRST_ALPHA = 1000
ALPHA_STEP, MOST_ALPHAS = 10, 6
FIT_DEVIATIONS = 3


def has_signal(element: Element) -> bool:
    seen = element.data[: element.visible]
    return bool(seen @ seen > len(seen) + SIGNAL_DEVIATIONS * math.sqrt(2 * len(seen)))


def until_it_fits(
    block: Block, side: int, size: int, solve: Callable[[MatrixEquations], tuple[Array, float]]
) -> tuple[MatrixEquations, Array]:
    """The equations, and the masses that `solve` gives for them along with its chi2. The misfit
    that any element showed, or that the whole shows, is taken as the noise of all."""
    of_elements = max(one.noise_factor for one in block.values())
    factor = of_elements
    for _ in range(MOST_RAISES):
        for one in block.values():
            one.set_noise_factor(factor)
        equations = MatrixEquations(block, side, size)
        count = len(equations.data)
        masses, chi2 = solve(equations)
        if chi2 < _core.tolerated_chi2(count):
            break
        factor *= min(max(math.sqrt(chi2 / count), NOISE_STEP), MOST_NOISE_STEP)
    elements_have_warned = of_elements > 1 and factor <= NOISE_STEP * of_elements
    level = math.sqrt(count / (equations.data @ equations.data))
    if factor > 1 and level > HARMLESS_MISFIT and not elements_have_warned:
        block[0, 0].doubt(
            "not_positive" if level > SMALL_MISFIT else "misfit",
            f"no positive semidefinite spectrum fits the matrix better than {level:.2g} of it, "
            "which was taken as its noise; check the elements off the diagonal",
        )
    return equations, masses


def complex_masses(masses: Array, side: int) -> Array:
    """From the core's [i][j][Re or Im][frequency] to [i][j][frequency]."""
    parts = masses.reshape(side, side, 2, -1)
    return parts[:, :, 0] + 1j * parts[:, :, 1]


def small_block(block: Block, side: int, grid: Grid) -> Array:
    diagonal = [block[i, i] for i in range(side)]
    guess = np.mean([one.masses for one in diagonal], axis=0)

    def flat_solution(equations: MatrixEquations) -> tuple[Array, float]:
        duals = functools.partial(MatrixDual, equations)
        return _core.flat_solution(grid.beta, grid.wmax, duals, guess.sum())

    equations, _ = until_it_fits(block, side, len(grid.omega), flat_solution)
    may_be_liquid = min(one.liquid_share for one in diagonal) > LIQUID_DIAGONAL
    masses, _, share = _core.ensemble_average(
        grid.beta, grid.wmax, functools.partial(MatrixDual, equations), guess, may_be_liquid
    )
    for one in block.values():
        one.liquid_share = share
    return complex_masses(masses, side)


def large_block(block: Block, side: int, grid: Grid, first: Array) -> Array:
    """`first` holds Hermitian matrices, as [frequency][i][j]."""
    values, vectors = np.linalg.eigh(first if first.imag.any() else first.real)
    model = np.maximum(values.clip(0).mean(axis=1), 1e-300)
    logarithms = np.log(np.maximum(values.clip(0) / model[:, None], EIGENVALUE_FLOOR))
    offsets = vectors * logarithms[:, None] @ vectors.conj().swapaxes(1, 2)
    first_alpha = FIRST_ALPHA * float(np.median([block[i, i].alpha for i in range(side)]))
    # The masses are hidden ones times this envelope, as in spectra/blur.hpp. Without it the noise
    # moves the few masses in the dip of a Fermi liquid by as much as they are.
    envelope = np.ones(len(model))
    if any(block[i, i].liquid_share > LIQUID_DIAGONAL for i in range(side)):
        squares = grid.omega**2 + (np.pi / grid.beta) ** 2
        envelope = squares / (squares + np.average(squares, weights=model))

    def nearest_fit(equations: MatrixEquations) -> tuple[Array, float]:
        def duals(_: None, hidden_model: Array) -> MatrixDual:
            return MatrixDual(equations, np.diag(envelope), hidden_model, offsets)

        count = len(equations.data)
        for lowered in range(MOST_ALPHAS):
            alpha = first_alpha / ALPHA_STEP**lowered
            masses, chi2 = _core.solution_at(duals, model / envelope, alpha)
            if chi2 < count + FIT_DEVIATIONS * math.sqrt(2 * count):
                break
        return masses, chi2

    return (
        complex_masses(until_it_fits(block, side, len(grid.omega), nearest_fit)[1], side) * envelope
    )


def solve_block(
    block: Block, side: int, grid: Grid, is_fermionic: bool, step_done: Callable[[], None]
) -> None:
    if not any(block[i, i].masses.any() for i in range(side)):
        block[0, 0].doubt("not_positive", "the matrix has nothing on its diagonal")
        return
    is_complex = any(one.kernel.shape[1] > len(grid.omega) for one in block.values())
    require_memory(side, is_complex, sum(one.visible for one in block.values()))
    if units_of(side, is_complex) <= MOST_SMALL_UNITS:
        masses = small_block(block, side, grid)
    else:
        first = along_directions(block, side, grid, is_fermionic, step_done)
        masses = large_block(block, side, grid, first)
    for (i, j), one in block.items():
        one.masses = np.r_[masses[i, j].real, masses[i, j].imag][: one.kernel.shape[1]]


def solve_matrix(
    flat: list[Element | None], grid: Grid, is_fermionic: bool, step_done: Callable[[], None]
) -> None:
    """Fills in the masses of the elements, of which those on the diagonal come solved singly."""
    side = math.isqrt(len(flat))
    elements = {divmod(k, side): one for k, one in enumerate(flat) if one}
    sign = max((elements[i, i] for i in range(side)), key=lambda one: one.masses.sum()).sign
    links = np.eye(side)
    for (i, j), one in elements.items():
        if i != j:
            one.sign = sign
            one.masses = np.zeros(one.kernel.shape[1])
            one.alpha = math.sqrt(elements[i, i].alpha * elements[j, j].alpha)
            links[i, j] = has_signal(one)
        elif one.sign != sign and one.masses.any():
            one.doubt("not_positive", "the diagonal elements differ in their sign")
    count, labels = connected_components(links, directed=False)
    for label in range(count):
        orbitals = np.flatnonzero(labels == label).tolist()
        block = {
            (orbitals.index(i), orbitals.index(j)): one
            for (i, j), one in elements.items()
            if i in orbitals and j in orbitals
        }
        if len(orbitals) > 1:
            solve_block(block, len(orbitals), grid, is_fermionic, step_done)
