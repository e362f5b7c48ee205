"""Lattices and screening, against LAPACK and exact poles.

Two backward-stable inverses agree to cond(A) ulp, which is under 1e-13 at beta = 10.
"""

import json
import os
import sys
from pathlib import Path

import irbasis_ext as ir
import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import brentq
from scipy.special import expit
from support import SIMD_PATHS, assert_close, hermitian, mpirun, needs_simd, run

mesh = ir.Mesh(10, 12, 1e-14)
iw = mesh.iw("F")


def green(mesh, h, mu, sigma=0, overlap=None, charge=1):
    s = np.eye(h.shape[-1]) if overlap is None else overlap
    z = mesh.iw("F").reshape(-1, *[1] * h.ndim)
    return np.linalg.inv(z * s + mu * s * charge - h - sigma)


def counting():
    """A `reduce` for one process, and the list of its calls that held values at each frequency."""
    sweeps = []
    return lambda values: (len(values) > 50 and sweeps.append(1)) or values, sweeps


@pytest.mark.parametrize("d", [1, 2, 3, 7, 21, 30])
def test_green_for_every_shape_of_sigma(rng, d):
    h, weights = hermitian(rng, 2, 3, d, d), rng.random((2, 3))
    lattice, one = ir.Lattice(mesh, h, weights=weights), np.eye(d)
    scalar = 0.3 + 1 / (iw - 1)
    full = np.multiply.outer(scalar, h @ h) / 4
    skewed = full[:, 0, 0] + 0.01 * rng.normal(size=(len(iw), d, d))  # G(-iw) is no adjoint
    for sigma, expanded in [
        (None, 0),
        (0.4, 0.4 * one),
        (h[0, 0], h[0, 0]),
        (h[None], h),
        (scalar, np.multiply.outer(scalar, [[one]])),
        (full[:, 0, 0], full[:, :1, :1]),
        (skewed, skewed[:, None, None]),
        (full[:, :, :1], full[:, :, :1]),
        (full[:, 0], full[:, :1]),
        (np.asfortranarray(full), full),
        (full.real, full.real),
    ]:
        expected = green(mesh, h, 0.2, expanded)
        assert_close(lattice.green(0.2, sigma), expected, 1e-13)
        mean = np.average(expected.reshape(len(iw), 6, d, d), 1, weights.ravel())
        assert_close(lattice.local_green(0.2, sigma), mean, 1e-13)
    expected, out = green(mesh, h, 0.2, full), np.empty(full.shape[::-1], complex).T
    assert lattice.green(0.2, full, out=out) is out
    assert_close(out, expected, 1e-13)
    assert_close(lattice.green(0.2, full, out=full), expected, 1e-13)


@pytest.mark.parametrize("d", [2, 3, 10, 24, 41])
def test_a_zero_diagonal_at_a_low_temperature(rng, d):
    cold = ir.Mesh(1e7, 4, 1e-6)
    h = hermitian(rng, 5, d, d) * (1 - np.eye(d))
    h[0] = np.eye(d)[::-1] * (1 - np.eye(d))
    a = cold.iw("F")[:, None, None, None] * np.eye(d) - h
    expected = np.linalg.inv(a)
    error = np.abs(ir.Lattice(cold, h).green(0) - expected).max((2, 3)) / np.abs(expected).max(
        (2, 3)
    )
    # Each is within a few cond(A) ulp of the truth. Without pivots the error is 1e-2.
    assert np.all(error < 1e-15 * np.linalg.cond(a) + 1e-15)


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_on_every_instruction_set(path):
    needs_simd(path)
    chosen = "every_shape or zero_diagonal or overlap or nambu or screen_against or bands_have"
    flags = ["-q", "-p", "no:cacheprovider", "-k", chosen]
    assert (
        "passed"
        in run(sys.executable, "-m", "pytest", __file__, *flags, env={"IRBASIS_SIMD": path}).stdout
    )


def test_threads_change_no_bit(rng):
    lattice, found = ir.Lattice(mesh, hermitian(rng, 40000, 2, 2)), []
    for count in (1, 3, 0):
        ir.set_num_threads(count)
        found.append((lattice.local_green(0.1, 1 / iw).tobytes(), lattice.chemical_potential(0.7)))
    assert len(set(found)) == 1


def test_bands_have_their_own_axis(rng):
    e, weights = rng.normal(size=(40, 3)), rng.random(40)
    lattice = ir.Lattice.from_bands(mesh, e, weights, degeneracy=2)
    by_band = np.outer(1 / (iw - 1), [1, 2, 3])
    for sigma in (by_band, by_band[:, None] * e**2 / 9, np.array([[0.1, 0.2, 0.3]])):
        expected = 1 / (
            iw[:, None, None] + 0.1 - e - (sigma[:, None] if sigma.ndim == 2 else sigma)
        )
        local = np.average(expected, 1, weights)
        assert_close(lattice.green(0.1, sigma), expected, 1e-14)
        assert_close(lattice.local_green(0.1, sigma), local, 1e-14)
        filling = 2 * mesh.matsubara_sum(local.sum(1), "F").real
        assert lattice.chemical_potential(filling, sigma) == pytest.approx(0.1, abs=1e-11)
    assert lattice.filling(0.3) == pytest.approx(
        2 * np.average(expit(3 - 10 * e).sum(1), 0, weights), 1e-14
    )
    with pytest.raises(ValueError, match=r"Lattice\.from_bands"):
        mesh.chemical_potential(e, 1)


@pytest.mark.parametrize("d", [1, 2, 5, 30])
def test_an_overlap(rng, d):
    h, s = hermitian(rng, 6, d, d), np.eye(d) + hermitian(rng, 6, d, d) / 5
    lattice = ir.Lattice(mesh, h, s)
    assert_close(
        lattice.green(0.2, 1 / iw),
        green(mesh, h, 0.2, np.multiply.outer(1 / iw, [np.eye(d)]), s),
        1e-13,
    )
    for shift in (0, 0.3):  # without and with Matsubara sums
        e = np.array(
            [scipy.linalg.eigvalsh(a + shift * np.eye(d), b) for a, b in zip(h, s, strict=True)]
        )
        filling = expit(10 * (0.2 - e)).sum() / 6
        assert lattice.filling(0.2, shift) == pytest.approx(filling, abs=1e-12)
        assert lattice.chemical_potential(filling, shift) == pytest.approx(0.2, abs=1e-10)


def test_nambu_spinors_have_the_filling_of_bcs():
    e = -2 * np.cos(np.linspace(0, np.pi, 50))
    h = np.multiply.outer(e, [[1, 0], [0, -1]]) + 0.4 * np.eye(2)[::-1]
    lattice = ir.Lattice(mesh, h, charge=[1, -1])
    energy = np.hypot(e + 0.5, 0.4)
    filling = np.mean(1 - (e + 0.5) / energy * np.tanh(5 * energy))
    assert_close(lattice.green(-0.5), green(mesh, h, -0.5, charge=np.array([1, -1])), 1e-14)
    assert lattice.filling(-0.5) == pytest.approx(filling, abs=1e-12)
    assert lattice.chemical_potential(filling) == pytest.approx(-0.5, abs=1e-11)


def test_six_decimals_are_hermitian_enough(rng):
    h = hermitian(rng, 9, 3, 3)
    rounded = h + 5e-7 * rng.normal(size=h.shape) * np.sqrt(100)  # a sum over 100 lattice vectors
    expected = green(mesh, (rounded + rounded.conj().swapaxes(1, 2)) / 2, 0)
    assert_close(ir.Lattice(mesh, rounded).green(0), expected, 1e-13)
    assert_close(mesh.free_green(rounded), expected, 1e-13)


@pytest.mark.parametrize("beta", [0.1, 10, 1000])
@pytest.mark.parametrize("share", [1e-9, 0.03, 0.37, 0.5, 0.999])
def test_mu_with_a_pole_in_sigma_takes_few_sweeps(rng, beta, share):
    """Sigma = 0.4 + 0.5 / (iw - 1) splits each level in two."""
    wide, h = ir.Mesh(beta, 12 + 30 / beta, 1e-14), hermitian(rng, 2000, 3, 3)
    e, sigma = np.linalg.eigvalsh(h), 0.4 + 0.5 / (wide.iw("F") - 1)

    def filling(mu):
        a = e + 0.4 - mu
        r = np.sqrt((a - 1) ** 2 / 4 + 0.5)
        return (
            sum((abs(p - 1) / (2 * r) * expit(-beta * p)).sum() for p in (a + 1) / 2 + [r, -r])
            / 2000
        )

    if not filling(-wide.wmax + 3) < 3 * share < filling(wide.wmax - 3):
        with pytest.raises(ValueError, match="larger wmax"):
            ir.Lattice(ir.Mesh(beta, 4), h).chemical_potential(
                3 * share, 0.5 / (ir.Mesh(beta, 4).iw("F") - 1)
            )
        return
    reduce, sweeps = counting()
    lattice = ir.Lattice(wide, h, reduce=reduce)
    mu = lattice.chemical_potential(3 * share, sigma)
    assert filling(mu) == pytest.approx(3 * share, abs=2e-12)  # the accuracy of a Matsubara sum
    if share in (0.37, 0.5):
        assert len(sweeps) <= 7
        sweeps.clear()
        again = lattice.chemical_potential(3 * share, sigma, guess=mu + 1e-3 / beta)
        assert len(sweeps) <= 2
        assert again == pytest.approx(mu, abs=1e-10)
        assert lattice.chemical_potential(3 * share, sigma, guess=1e4) == pytest.approx(
            mu, abs=1e-10
        )


@pytest.mark.parametrize("beta", [1, 100, 1e4, 1e7])
@pytest.mark.parametrize("filling", [1e-30, 0.4, 1.3, 2.999])
def test_mu_without_sigma_is_that_of_the_levels(rng, beta, filling):
    h = hermitian(rng, 7, 3, 3)
    e = np.linalg.eigvalsh(h)
    expected = brentq(
        lambda mu: expit(beta * (mu - e)).sum() / 7 / filling - 1, -99, 99, xtol=1e-15, maxiter=999
    )
    found = ir.Lattice(ir.Mesh(beta, 100, 1e-3), h).chemical_potential(filling)
    assert found == pytest.approx(expected, abs=1e-12)  # whatever the eps of the mesh


@pytest.mark.parametrize("beta", [3, 30, 1000, 1e7])
def test_mu_in_a_gap_balances_electrons_and_holes(beta):
    lattice = ir.Lattice.from_bands(ir.Mesh(beta, 12, 1e-4), [[-1, 2], [-7, 2]], weights=[1, 2])
    holes = np.log(1 / 3 + 2 / 3 * np.exp(-6 * beta))
    # Boltzmann's law, which at beta = 3 is off by exp(-4.5).
    assert lattice.chemical_potential(1) == pytest.approx(
        0.5 + holes / (2 * beta), abs=np.exp(-1.5 * beta) + 1e-14
    )


def test_mu_in_a_gap_with_sigma():
    def mu(eps):
        grids = ir.Mesh(100, 10, eps)
        return ir.Lattice(grids, np.diag([-1.0, 2.0])).chemical_potential(
            1, 0 * grids.iw("F") + np.linspace(0, 1e-30, len(grids.iw("F")))
        )

    assert mu(1e-12) == pytest.approx(0.5, abs=1e-4)
    assert mu(1e-6) == pytest.approx(0.5, abs=1e-3)
    with pytest.warns(ir.AccuracyWarning, match="smaller eps"):
        assert mu(1e-4) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-3])
def test_noise_in_sigma_moves_mu_by_as_much(rng, noise):
    e, grids = np.linspace(-2, 2, 101), ir.Mesh(40, 15)
    sigma = 0.5 + 1 / (grids.iw("F") - 1)
    exact = grids.chemical_potential(e, 0.4, sigma)
    for _ in range(20):
        noisy = sigma + noise * rng.normal(size=(len(sigma), 2)) @ [1, 1j]
        assert abs(grids.chemical_potential(e, 0.4, noisy) - exact) < 5 * noise
    assert abs(grids.chemical_potential(e, 0.4, sigma.round(8)) - exact) < 1e-8


def test_mu_with_a_measured_sigma():
    path = Path(os.environ.get("IRBASIS_TEST_DATA", ""), "triqs_sr2ruo4_sigma.h5")
    if not path.exists():
        pytest.skip("needs third-party data files, in the folder IRBASIS_TEST_DATA")
    result = ir.read(path, select="S_iw/up_0").fit()
    grids = ir.Mesh(result.basis.beta, 50)
    sigma = result.at_matsubara(grids.n("F"))[0].ravel() - 5.25
    found = grids.chemical_potential(np.linspace(-2, 2, 101), 0.4, sigma)
    assert found == pytest.approx(-0.491144, abs=1e-5)  # from a sum over a dense grid


h2, s2 = np.array([[np.eye(2)] * 3] * 2), np.array([[np.eye(2)] * 3] * 2)
s2[1, 2] = [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ir.Lattice(mesh, h2, s2), r"overlap is not positive definite at k-point \(1, 2\)"),
        (lambda: ir.Lattice(mesh, h2, s2, charge=[1, -1]), r"overlap joins orbitals .* \(1, 2\)"),
        (lambda: ir.Lattice(mesh, h2, np.eye(2)), r"overlap has shape \(2, 2\)"),
        (lambda: ir.Lattice(mesh, np.triu(s2)), r"h is not Hermitian.* k-point \(1, 2\)"),
        (lambda: ir.Lattice(mesh, np.ones((5, 3))), r"Lattice\.from_bands"),
        (lambda: ir.Lattice(mesh, np.ones((0, 2, 2))), "h is empty"),
        (
            lambda: ir.Lattice(mesh, h2, weights=1 - s2[..., 0, 1]),
            r"weights holds -1.0 at k-point \(1, 2\)",
        ),
        (lambda: ir.Lattice(mesh, h2, weights=np.zeros((2, 3))), "weights sum to 0"),
        (lambda: ir.Lattice(mesh, h2, weights=np.ones(6)), r"weights has shape \(6,\)"),
        (lambda: ir.Lattice(mesh, h2, charge=[1, 0]), "charge holds 0.0 at index 1"),
        (lambda: ir.Lattice(mesh, h2, degeneracy=0), "degeneracy = 0"),
        (lambda: ir.Lattice(mesh, h2, reduce=3), "reduce = 3"),
        (lambda: ir.Lattice(mesh, h2, reduce=np.sum), "reduce gave 1 values"),
        (lambda: ir.Lattice(mesh, h2, reduce=lambda values: None), r"reduce\(values\) = None"),
        (lambda: ir.Lattice.from_bands(mesh, [[1j]]), "e is not Hermitian"),
        (
            lambda: ir.Lattice(mesh, h2).chemical_potential(2),
            r"filling = 2.0 is outside \(0, 2.0\)",
        ),
        (lambda: ir.Lattice(mesh, h2).chemical_potential(1, guess=np.nan), "guess = nan"),
        (lambda: ir.Lattice(mesh, h2).filling(np.inf), "mu = inf"),
        (lambda: ir.Lattice(mesh, h2).green(0, iw[:, None, None]), "sigma has shape .* identity"),
        (lambda: ir.Lattice(mesh, h2).green(0, iw[1:]), "sigma has shape .* Matsubara"),
        (lambda: ir.Lattice(mesh, h2).green(0, np.ones((len(iw), 2, 2, 2))), "sigma has shape"),
        (lambda: ir.Lattice(mesh, h2).local_green(0, iw * np.nan), "sigma holds nan"),
        (lambda: ir.Lattice(mesh, 5 * s2).local_green(0), r"k-point \(1, 2\).* larger wmax"),
        (
            lambda: ir.Lattice(mesh, s2).local_green(0.3, iw - 2.7),
            r"sigma is singular at k-point \(1, 2\)",
        ),
        (lambda: ir.screen(s2, 1 / 3), r"1 - chi0 u is singular at index \(1, 2\)"),
        (lambda: ir.screen(np.ones(3), 1), "chi0 has shape"),
        (lambda: ir.screen(h2, np.ones((3, 1, 1))), "u has shape"),
        (lambda: ir.screen(h2, np.ones((4, 2, 2))), "do not broadcast"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("d", [1, 2, 9, 25])
@pytest.mark.filterwarnings("ignore:chi0 u has an eigenvalue above 1")  # as some random ones do
def test_screen_against_lapack(rng, d):
    chi0, u = hermitian(rng, 5, 27, d, d) / 2 + 0.1j, hermitian(rng, 27, d, d) / 2
    for a, b in ((chi0, u), (chi0[:, :1], u), (chi0, u[0]), (chi0.real, u.real), (chi0[0, 0], 0.3)):
        matrix = np.eye(d) - a @ (b if np.ndim(b) else b * np.eye(d))
        expected = np.linalg.solve(matrix, np.broadcast_to(a, matrix.shape))
        assert ir.screen(a, b).dtype == expected.dtype
        assert_close(ir.screen(a, b), expected, 1e-15 * (10 + np.linalg.cond(matrix).max()))
    expected = ir.screen(chi0, u)
    assert np.array_equal(ir.screen(chi0, u, out=chi0), expected)


RANKS = """
import json, numpy as np, irbasis_ext as ir
from mpi4py import MPI
world, rng, mesh = MPI.COMM_WORLD, np.random.default_rng(1), ir.Mesh(100, 12, 1e-14)
h, weights = rng.normal(size=(50, 2, 2)) / 4, rng.random(50)
h, sigma = h + h.swapaxes(1, 2) + np.diag([-3, 3]), 0.2 / (mesh.iw("F") - 1)
def results(part, reduce):
    lattice = ir.Lattice(mesh, h[part], weights=weights[part], reduce=reduce)
    mu = [lattice.chemical_potential(n, s) for n, s in ((0.7, None), (1, None), (0.7, sigma))]
    return np.hstack([mu, lattice.filling(-3, sigma), lattice.local_green(0.1, sigma).ravel()])
mine = [slice(0, 13), slice(13, 50), slice(0, 0)][world.rank]
error = np.abs(results(mine, world.allreduce) - results(slice(None), None)).max()
h[20, 0, 0] = 99
try: results(mine, world.allreduce)
except ValueError as refusal: found = world.gather([error, str(refusal)])
if found: print(json.dumps(found))
"""


def test_ranks_agree_with_one_process_and_fail_together(cpp_build):
    found = json.loads(mpirun([sys.executable, "-c", RANKS], ["scalar", "avx512", "avx2"]).stdout)
    assert max(error for error, _ in found) < 1e-12  # the order of the sums differs
    assert ["k-point 7" in message for _, message in found] == [False, True, False]
    assert "another of the processes" in found[2][1]


def test_ranks_agree_with_one_process_in_cpp(cpp_build):
    def report(paths):
        lines = mpirun([cpp_build / "lattice_mpi"], paths).stdout.splitlines()
        return {key: float(value) for key, value in (line.split(" = ") for line in lines)}

    alone = report(["avx512"])
    assert report(["scalar", "avx512", "avx2"]) == pytest.approx(alone, abs=1e-11)
    assert alone["filling"] == pytest.approx(1.5, abs=1e-10)


def test_momenta_in_the_place_of_bands():
    for k in (np.arange(16) * np.pi / 8, np.linspace(-np.pi, np.pi, 7)):
        energies = np.add.outer(np.cos(k), np.cos(k))
        with pytest.warns(ir.AccuracyWarning, match="axis of length 1"):
            ir.Lattice.from_bands(mesh, energies)
        ir.Lattice.from_bands(mesh, energies[..., None] + np.zeros(6))  # degenerate bands
    with pytest.raises(ValueError, match="energies are real"):
        ir.Lattice.from_bands(mesh, [[1 - 0.1j]])
