"""The physical basis. 1e-12 leaves the truncation at 1e-15 and sums of 50 terms a wide margin."""

import math

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.integrate import quad
from scipy.special import ellipk, ellipkm1
from support import KINDS, assert_close, frequencies, pole_iw, pole_tau, quadrature

N = np.array([-(10**6), -3, -1, 0, 1, 40, 10**4])


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
@pytest.mark.parametrize("energy", [-8, -0.3, 0.02, 5])
@pytest.mark.parametrize("count", [7, 3000])  # the dense product, and the collapsed polynomial
def test_a_pole_gives_its_closed_forms(statistics, kernel, energy, count):
    basis = ir.FiniteTempBasis(statistics, 10, 8, kernel=kernel)
    gl = basis.from_poles([energy], [1.0])
    tau = np.linspace(0, 10, count)
    exact = pole_tau(statistics, 10, energy, tau)
    assert_close(basis.at_tau(gl, tau), exact, 1e-12)
    assert_close(basis.at_tau(gl, -(10 - tau)), (-1 if statistics == "F" else 1) * exact, 1e-12)
    assert_close(basis.at_matsubara(gl, N), pole_iw(statistics, 10, energy, N), 1e-12)
    assert_close(basis.from_function(lambda t: pole_tau(statistics, 10, energy, t)), gl, 1e-12)
    assert basis.check_cutoff(gl)


def test_the_ends_of_the_interval(basis):
    assert_array_equal(basis.U(-0.0), -basis.U(10))
    assert_array_equal(basis.U(-10), -basis.U(0.0))
    assert_array_equal(basis.U(10 + 4 * np.spacing(10.0)), basis.U(10))
    with pytest.raises(ValueError, match="tau"):
        basis.U(10 + 5 * np.spacing(10.0))


def test_high_temperature_transform():
    Uhat = ir.FiniteTempBasis("F", 1, 1e-6).Uhat(0)
    assert_close(Uhat[:2], [2j / np.pi, -4 * np.sqrt(3) / np.pi**2], 1e-12)


@pytest.mark.parametrize("count", [5, 2000])
def test_any_axis_and_any_shape_of_points(basis, rng, count):
    gl = rng.normal(size=(3, basis.size, 7)) + 1j * rng.normal(size=(3, basis.size, 7))
    tau, n = rng.uniform(-10, 10, (count, 2)), rng.integers(-999, 999, (count, 2))
    assert_close(basis.at_tau(gl, tau, axis=1), np.einsum("alb,ijl->aijb", gl, basis.U(tau)), 1e-13)
    assert_close(
        basis.at_matsubara(gl, n, axis=-2), np.einsum("alb,ijl->aijb", gl, basis.Uhat(n)), 1e-13
    )
    assert basis.at_tau(gl.real, 1.0, axis=1).dtype == float
    assert basis.at_tau(gl[:0], tau, axis=1).shape == (0, count, 2, 7)
    assert basis.at_matsubara(gl, [], axis=1).shape == (3, 0, 7)


def array_only(omega):
    rho = np.zeros(len(omega))
    inside = np.abs(omega) < 1
    rho[inside] = 2 / np.pi * np.sqrt(1 - omega[inside] ** 2)
    return rho


@pytest.mark.parametrize(
    "rho", [array_only, lambda w: 2 / math.pi * math.sqrt(1 - w * w) if abs(w) < 1 else 0]
)
@pytest.mark.parametrize("points", [None, [-1, 1]])
def test_callbacks_for_scalars_and_for_arrays(basis, rho, points):
    assert -basis.from_spectrum(rho, points)[0] / basis.S[0] == pytest.approx(
        0.601244316541724, abs=1e-13
    )


@pytest.mark.parametrize(
    ("rho", "points", "green", "tolerance"),
    [
        (
            lambda w: (abs(w - 0.3) < 1.1) / 2.2,
            None,
            lambda z: np.log((z + 0.8) / (z - 1.4)) / 2.2,
            1e-12,
        ),
        (
            lambda w: 1 / (np.pi * np.sqrt(1.21 - w * w)) if abs(w) < 1.1 else 0,
            [-1.1, 1.1],
            lambda z: 1 / (np.sqrt(z - 1.1) * np.sqrt(z + 1.1)),
            1e-11,
        ),
        (
            lambda w: ellipkm1(w * w / 16) / (2 * np.pi**2) if abs(w) < 4 else 0,
            [-4, 0, 4],
            lambda z: 2 / (np.pi * z) * ellipk((16 / z**2).real),
            1e-12,
        ),
        (
            lambda w: np.exp(-(((w - 2) / 1e-5) ** 2)) / (1e-5 * np.sqrt(np.pi)),
            [2],
            lambda z: 1 / (z - 2),
            1e-10,
        ),
    ],
    ids=["box", "chain", "square lattice", "narrow peak"],
)
def test_spectra_with_singularities(basis, rho, points, green, tolerance):
    """The looser tolerances come from the formulas here: a rounded edge, a finite width."""
    n = np.arange(5)
    assert_close(
        basis.at_matsubara(basis.from_spectrum(rho, points), n),
        green(frequencies("F", 10, n)),
        tolerance,
    )


def test_spectra_that_cannot_be_integrated_are_refused(basis):
    with pytest.raises(ValueError, match=r"does not converge near omega = 0\.3"):
        basis.from_spectrum(lambda w: 1 / (np.abs(w - 0.31) + 1e-300))
    with pytest.raises(ValueError, match="zero at every point"):
        basis.from_spectrum(lambda w: 1.0 * (np.abs(w - 0.31) < 1e-9))
    with pytest.raises(ZeroDivisionError):
        basis.from_spectrum(lambda w: 1 // 0)


def test_matrix_valued_spectra_and_poles(basis):
    matrix = np.array([[1, 2j], [-2j, 3]])
    scalar = basis.from_spectrum(lambda w: np.exp(-w * w))
    assert_close(
        basis.from_spectrum(lambda w: matrix * math.exp(-w * w)),
        scalar[:, None, None] * matrix,
        1e-13,
    )
    assert_close(
        basis.from_poles([1, 2], [matrix, 0 * matrix]),
        basis.from_poles(1, 1)[:, None, None] * matrix,
        1e-14,
    )


def test_bosonic_spectrum_is_a_over_omega():
    basis = ir.FiniteTempBasis("B", 10, 8)
    exact = quad(
        lambda w: -w * w * np.exp(-w * w) / (w * w + (0.2 * np.pi) ** 2), -8, 8, epsabs=1e-14
    )[0]
    assert basis.at_matsubara(basis.from_spectrum(lambda w: np.exp(-w * w)), 1) == pytest.approx(
        exact, abs=1e-12
    )
    with pytest.raises(ValueError, match="bosonic pole at zero"):
        basis.from_poles([0.0], [1.0])


@pytest.mark.parametrize("eps", [1e-6, 1e-10, 1e-15])
@pytest.mark.parametrize("Lambda", [10, 1e3, 1e6])
def test_cutoff_check(eps, Lambda):
    basis = ir.FiniteTempBasis("F", Lambda, 1, eps)
    for energy in (0, 1e-3, 0.5, 1):
        assert basis.check_cutoff(
            basis.from_function(lambda t, e=energy: pole_tau("F", Lambda, e, t))
        )
    check = basis.check_cutoff(basis.from_function(lambda t: pole_tau("F", Lambda, 4, t)))
    assert not check
    assert "raise wmax" in check.message


def test_truncation_equals_a_looser_basis(basis):
    loose = ir.FiniteTempBasis("F", 10, 8, 1e-8)
    for short in (basis.truncated(eps=1e-8), basis.truncated(size=loose.size)):
        assert_close(short.S, loose.S, 1e-14)
        assert_close(short.U([0, 3.0]), loose.U([0, 3.0]), 1e-12)
        assert_array_equal(ir.MatsubaraSampling(short).points, ir.MatsubaraSampling(loose).points)


def test_from_basis_and_rescaling(basis):
    other = ir.FiniteTempBasis.from_basis(ir.load("F", 80), beta=5)
    assert (other.wmax, other.statistics) == (16, "F")
    assert_array_equal(basis.rescaled(5).U(1.0), other.U(1.0))
    assert ir.FiniteTempBasis.from_basis(ir.load("F", 80), 5, "B").kernel == "logistic"
    assert {
        ir.FiniteTempBasis("F", beta, 1000 / beta).Lambda for beta in np.linspace(1, 9, 200)
    } == {1000}


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
def test_extra_functions_and_their_transforms(statistics, kernel):
    basis = (
        ir.FiniteTempBasis(statistics, 10, 2, kernel=kernel)
        .augmented("tau_constant")
        .augmented("tau_linear")
        .augmented("matsubara_constant")
    )
    tau, w = quadrature(np.linspace(0, 10, 30))
    assert_close(
        basis.U(tau)[:, :3],
        np.column_stack([0 * tau + 0.1**0.5, 0.3**0.5 * (tau / 5 - 1), 0 * tau]),
        1e-14,
    )
    n = np.arange(-3, 4)
    transform = (np.exp(np.outer(frequencies(statistics, 10, n), tau)) * w) @ basis.U(tau)
    transform[:, 2] = 1
    assert_close(basis.Uhat(n), transform, 1e-12)
    gl = np.cos(np.arange(basis.size))
    assert_close(basis.at_tau(gl, -tau), basis.U(-tau) @ gl, 1e-13)
    assert_close(basis.at_tau(basis.from_function(lambda t: 0 * t + 2), tau), 0 * tau + 2, 1e-12)
