"""The linear algebra for matrices, held to that for scalars. Both run under one schedule."""

import functools

import irbasis_ext as ir
import numpy as np
import pytest
from irbasis_ext.continuation._entropy.element import Element
from irbasis_ext.continuation._entropy.matrix import complex_masses
from irbasis_ext.continuation._entropy.matrix_dual import MatrixDual, MatrixEquations
from support import pole_tau


@pytest.mark.parametrize("noise", [1e-3, 1e-5])
def test_a_matrix_of_size_one_gives_the_scalar_spectrum(noise, rng):
    beta, wmax = 20, 5
    tau, energies = np.linspace(0, beta, 201), np.linspace(-3, 3, 120)
    weights = np.exp(-((energies - 1) ** 2)) + np.exp(-4 * (energies + 1) ** 2)
    values = weights @ [pole_tau("F", beta, one, tau) for one in energies] / weights.sum()
    values += rng.normal(0, noise, len(tau))
    omega, (keywords,) = ir._core.continue_components("F", beta, wmax, values, tau)
    scalar = Element(**keywords)

    equations = MatrixEquations({(0, 0): scalar}, 1, len(omega))
    duals = functools.partial(MatrixDual, equations)
    guess, _ = ir._core.flat_solution(beta, wmax, duals, scalar.rough_mass)
    masses = complex_masses(ir._core.ensemble_average(beta, wmax, duals, guess[::2], True)[0], 1)[
        0, 0
    ]
    # They take the same steps, and differ in rounding, which Hessians of condition 1e10 amplify.
    assert np.abs(masses - scalar.masses).sum() < 1e-5
