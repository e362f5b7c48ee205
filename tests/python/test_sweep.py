"""What needs no reference, at random (statistics, Lambda, eps) over the whole range.

The tests run a seeded sample. `python tests/python/test_sweep.py 400` prints the worst errors of
a long run.
"""

import sys
import warnings

import irbasis_ext as ir
import numpy as np
import pytest
from support import pole_iw, pole_tau, quadrature

pytestmark = pytest.mark.filterwarnings("ignore:the regularized kernel")

# Rounding is about 1e-14 a function; the last three are in units of what truncation leaves.
BOUNDS = {"orthonormality": 1e-12, "kernel": 10, "tau": 100, "matsubara": 100}


def case(seed):
    rng = np.random.default_rng(seed)
    eps = 10 ** rng.uniform(-16, -0.01) if seed % 4 else 1e-16
    return "FB"[rng.integers(2)], 10 ** rng.uniform(-8, 10), eps


def errors_for(statistics, Lambda, eps):
    b = ir.generate(statistics, Lambda, eps)
    basis = ir.FiniteTempBasis.from_basis(b, beta=2)  # so that U(t) = u(t - 1), with t exact
    size = b.dim()
    l = np.arange(size)
    assert b.sl(-1) >= eps * b.sl(0)
    assert np.all(np.diff(b.sl()) <= 0)
    assert np.all(b.ulx(None, 1.0) > 0)
    assert np.all(b.vly(None, -1.0) > 0)

    t, t_weights = quadrature(1 - b.section_edges_x[b.section_edges_x >= 0][::-1])
    y, y_weights = quadrature(b.section_edges_y[b.section_edges_y >= 0])
    u, v = basis.U(t), b.vly(None, y)
    same_parity = (l[:, None] + l) % 2 == 0
    gram = [2 * (f.T * w) @ f * same_parity for f, w in ((u, t_weights), (v, y_weights))]
    for j in l:  # values lost in rounding have no sign to count
        signs = np.sign(u[np.abs(u[:, j]) > 1e-13 * np.abs(u[:, j]).max(), j])
        assert 2 * np.count_nonzero(np.diff(signs)) + j % 2 == j

    t, y, u, v = t[::5], y[::5], u[::5], v[::5]
    weight = 1 / (1 + np.exp(-Lambda * y)) if statistics == "F" else -y / np.expm1(-Lambda * y)
    gap = (u * b.sl()) @ v.T - weight * np.exp(-Lambda * np.outer(t, y) / 2)
    in_norm = np.sqrt(t_weights[::5, None] * y_weights[::5]) * gap
    accuracy = max(eps, 1e-14)
    errors = {
        "orthonormality": max(np.abs(g - np.eye(size)).max() for g in gram),
        "kernel": np.linalg.norm(in_norm) / (b.sl(0) * accuracy),
    }

    energy = 0.37 * basis.wmax
    exact = basis.from_poles([energy], [1.0])
    times, frequencies = ir.TauSampling(basis), ir.MatsubaraSampling(basis)
    # The first term left out is about eps S_0 V_L(energy), and V_L is a few times wmax^(-1/2).
    left_out = accuracy * basis.S[0] / np.sqrt(basis.wmax) / (1 if statistics == "F" else energy)
    errors["tau"] = (
        np.abs(times.fit(pole_tau(statistics, 2, energy, times.points)) - exact).max() / left_out
    )
    fitted = frequencies.fit(pole_iw(statistics, 2, energy, frequencies.points))
    errors["matsubara"] = np.abs(fitted - exact).max() / left_out
    return errors


@pytest.mark.parametrize("seed", range(40))
def test_random_basis(seed):
    for name, error in errors_for(*case(seed)).items():
        assert error < BOUNDS[name], name


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("Lambda", [1e-8, 1e10])
@pytest.mark.parametrize("eps", [1e-16, 0.999])
def test_corners_of_the_range(statistics, Lambda, eps):
    for name, error in errors_for(statistics, Lambda, eps).items():
        assert error < BOUNDS[name], name


if __name__ == "__main__":
    warnings.simplefilter("ignore", ir.AccuracyWarning)  # of the regularized kernel
    results = [(errors_for(*case(seed)), case(seed)) for seed in range(int(sys.argv[1]))]
    for name in BOUNDS:
        found, where = max(results, key=lambda result: result[0][name])
        print(f"{name}: {found[name]:.2g} at {where}")
