"""The mesh, against poles. At eps = 1e-15 and Lambda = 80 a transform is good to about 1e-13."""

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_close, hermitian, pole_iw, pole_tau


@pytest.fixture(scope="module")
def mesh():
    return ir.Mesh(10, 8, 1e-15)


@pytest.mark.parametrize("statistics", "FB")
def test_transforms_sums_and_moments(mesh, statistics):
    g_tau, g_iw = pole_tau(statistics, 10, 0.7, mesh.tau), 1 / (mesh.iw(statistics) - 0.7)
    assert_close(mesh.to_matsubara(g_tau, statistics), g_iw, 1e-12)
    assert_close(mesh.to_tau([g_iw, 2j * g_iw], statistics, axis=1), [g_tau, 2j * g_tau], 1e-12)
    assert_close(
        mesh.at_tau(g_tau, [0, 3], statistics), pole_tau(statistics, 10, 0.7, [0, 3]), 1e-12
    )
    assert_close(
        mesh.at_matsubara(g_iw, [-77, 12345], statistics),
        pole_iw(statistics, 10, 0.7, [-77, 12345]),
        1e-11,
    )
    assert_array_equal(mesh.reflect(mesh.tau), 10 - mesh.tau)
    assert_array_equal(
        mesh.reflect([g_iw.conj()[: len(mesh.tau)]], axis=1)[0], g_iw.conj()[: len(mesh.tau)][::-1]
    )
    occupation = 1 / (np.exp(7) + 1) if statistics == "F" else -1 / np.expm1(7)
    assert mesh.matsubara_sum(g_iw, statistics) == pytest.approx(occupation, abs=1e-13)
    # Each derivative at the end multiplies the error of a transform by up to 1000 wmax.
    assert np.all(
        np.abs(mesh.moments(g_iw, statistics, 4) - 0.7 ** np.arange(4))
        < 1e-13 * 8000.0 ** np.arange(4)
    )


@pytest.mark.parametrize("statistics", "FB")
def test_convolution_of_two_poles(mesh, statistics):
    a, b = (pole_tau(statistics, 10, energy, mesh.tau) for energy in (0.7, -1.1))
    result = mesh.convolve(a, b, statistics)
    assert result.dtype == float
    assert_close(result, (a - b) / 1.8, 1e-12)


def test_convolution_of_matrices(mesh, rng):
    a, b = (pole_tau("F", 10, energy, mesh.tau) for energy in (0.7, -1.1))
    left, right = rng.normal(size=(5, 2, 3)), rng.normal(size=(3, 4)) * 1j
    outer = np.multiply.outer
    assert_close(
        mesh.convolve(outer(a, left), outer(b, right), "F"),
        outer((a - b) / 1.8, left @ right),
        1e-12,
    )
    assert_close(
        mesh.convolve(outer(left, a), outer(right, b), "F", axis=-1),
        outer(left @ right, (a - b) / 1.8),
        1e-12,
    )
    assert_close(
        mesh.convolve(outer(a, left), outer(b, left), "F", elementwise=True),
        outer((a - b) / 1.8, left**2),
        1e-12,
    )
    assert_close(mesh.convolve(a, outer(b, right), "F"), outer((a - b) / 1.8, right), 1e-12)


@pytest.mark.parametrize("orbitals", [1, 3, 30])
def test_free_green_and_dyson(mesh, rng, orbitals):
    h = hermitian(rng, 4, orbitals, orbitals)
    z = (mesh.iw("F")[:, None, None, None] + 0.2) * np.eye(orbitals)
    assert_close(mesh.free_green(h, 0.2), np.linalg.inv(z - h), 1e-13)
    scalar = 0.3 + 1 / (mesh.iw("F") - 1)
    local = np.multiply.outer(scalar, h[0] @ h[0])
    full = np.multiply.outer(scalar, h @ h)
    for sigma, expanded in (
        (scalar, np.multiply.outer(scalar, [np.eye(orbitals)])),
        (local, local[:, None]),
        (full, full),
    ):
        assert_close(mesh.dyson(h, sigma, mu=0.2), np.linalg.inv(z - h - expanded), 1e-12)


def test_chemical_potential_fills_the_levels(mesh, rng):
    h = hermitian(rng, 6, 3, 3)
    for filling in (0.01, 1.3, 2.9):
        mu = mesh.chemical_potential(h, filling)
        assert np.sum(1 / (1 + np.exp(10 * (np.linalg.eigvalsh(h) - mu)))) / 6 == pytest.approx(
            filling, abs=1e-11
        )
    shifted = mesh.chemical_potential(h, 1.3, sigma_iw=0 * mesh.iw("F") + 50)
    assert shifted == pytest.approx(mesh.chemical_potential(h, 1.3) + 50, abs=1e-10)


@pytest.mark.parametrize("beta", [10, 30, 100, 1000])
def test_chemical_potential_in_a_gap_balances_electrons_and_holes(beta):
    mu = ir.Mesh(beta, 12).chemical_potential([-1, -1, 1], 2 / 3)
    # The filling is good to 1e-11, and is resolved where it has changed by 1e-8.
    assert mu == pytest.approx(np.log(2) / (2 * beta), abs=1e-3 / beta)


@pytest.mark.parametrize("shift", [0, 0.5])
def test_a_grid_of_momenta_does_not_pass_for_a_matrix(mesh, shift):
    k = 2 * np.pi * (np.arange(8) + shift) / 8
    band = -np.cos(k)[:, None] - np.cos(k)
    g = mesh.free_green(band, elementwise=True)
    assert_close(g, 1 / (mesh.iw("F")[:, None, None] - band), 1e-15)
    g_tau = mesh.to_tau(g, "F")
    for call in (
        lambda: mesh.free_green(band),
        lambda: mesh.dyson(band, 0.1),
        lambda: mesh.chemical_potential(band, 0.4),
        lambda: mesh.convolve(g_tau, g_tau, "F"),
    ):
        with pytest.raises(ValueError, match="set elementwise"):
            call()
    inverse = np.linalg.inv(mesh.iw("F")[:, None, None] * np.eye(8) - band)
    assert_close(mesh.free_green(band, elementwise=False), inverse, 1e-13)


def test_a_spectrum_outside_the_window_is_refused(mesh):
    with pytest.raises(ValueError, match="larger wmax"):
        mesh.free_green([[0, 9], [9, 0]])
    with pytest.raises(ValueError, match="larger wmax"):
        mesh.chemical_potential([-1.0, 1.0], 0.3, sigma_iw=900 / mesh.iw("F"))
    with pytest.raises(ValueError, match="larger wmax"):
        mesh.dyson(5, 5 + 1 / mesh.iw("F"))
    assert_close(mesh.dyson(15, -10), mesh.free_green(5), 1e-15)
    with pytest.raises(ValueError, match="not Hermitian"):
        mesh.free_green([[0, 1], [2, 0]])
    with pytest.raises(ValueError, match="degeneracy"):
        mesh.chemical_potential([0.0], 1.2)


def test_rescaling_and_an_augmented_mesh(mesh):
    assert_array_equal(mesh.rescaled(20).tau, ir.Mesh(20, 4, 1e-15).tau)
    augmented = ir.Mesh.from_basis(mesh.basis("F").augmented("matsubara_constant"))
    sigma = 3 + 1 / (augmented.iw("F") - 1)
    assert_close(augmented.to_tau(sigma, "F"), pole_tau("F", 10, 1, augmented.tau), 1e-11)
