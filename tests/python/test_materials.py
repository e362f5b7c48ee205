"""Projectors, energies and insulators, against larger free systems that are diagonalised.

Σ = Σ∞ + V (z − levels)⁻¹ V† is what hidden levels give. So G, its filling, its energies and its
Tr ln follow from the eigenvalues of the bands and those levels together.
"""

import json
import pickle
import runpy
import sys
import warnings

import irbasis_ext as ir
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.special import expit, logsumexp
from support import ROOT, SIMD_PATHS, assert_close, hermitian, mpirun, needs_simd, run

mesh = ir.Mesh(20, 12)
MU = 0.3


def potential(levels, beta):
    return -np.logaddexp(0, -beta * levels).sum() / beta


class Hidden:
    def __init__(self, rng, m, grids=mesh):
        self.grids, self.constant = grids, 0.5 * hermitian(rng, m, m)
        self.v = rng.normal(size=(m, 2 * m, 2)) @ [1, 1j] / np.sqrt(8 * m)
        self.levels = rng.uniform(-2, 2, 2 * m)  # counted from μ
        z = grids.iw("F")[:, None, None]
        self.sigma = self.constant + self.v / (z - self.levels) @ self.v.conj().T

    def at_k(self, h, p, overlap=None):
        """G of the orbitals, the filling, ⟨h⟩, ½ Tr ΣG and L."""
        n, beta, s = len(h), self.grids.beta, np.eye(len(h)) if overlap is None else overlap
        static, coupling = p.conj().T @ self.constant @ p, p.conj().T @ self.v
        whole = np.block(
            [[h - MU * s + static, coupling], [coupling.conj().T, np.diag(self.levels)]]
        )
        e, u = scipy.linalg.eigh(whole, scipy.linalg.block_diag(s, np.eye(len(self.levels))))
        density, rows = u * expit(-beta * e) @ u.conj().T, p @ u[:n]
        green = rows / (self.grids.iw("F")[:, None, None] - e) @ rows.conj().T
        interaction = np.trace(static @ density[:n, :n] + coupling @ density[n:, :n]) / 2
        numbers = [np.trace(s @ density[:n, :n]), np.trace(h @ density[:n, :n]), interaction]
        return green, np.real([*numbers, potential(e, beta) - potential(self.levels, beta)])


def numbers_of(lattice, sigma):
    return np.array(
        [lattice.filling(MU, sigma), *lattice.energy(MU, sigma), lattice.trace_log(MU, sigma)]
    )


def assert_agrees(lattice, sigma, each, weights=None, degeneracy=1):
    """G to rounding, which β|Σ| amplifies. Sums to 10 eps for each orbital and unit of energy."""
    greens, numbers = (np.array(part) for part in zip(*each, strict=True))
    assert_close(lattice.green(MU, sigma), greens.swapaxes(0, 1), 1e-12)
    assert_close(lattice.local_green(MU, sigma), np.average(greens, 0, weights), 1e-12)
    expected = degeneracy * np.average(numbers, 0, weights)
    assert_allclose(
        numbers_of(lattice, sigma), expected, rtol=0, atol=2e-11 * greens.shape[-1] * degeneracy
    )


@pytest.mark.parametrize(("m", "bands"), [(1, 1), (1, 9), (3, 2), (5, 30), (7, 12)])
def test_projectors_that_are_not_orthonormal(rng, m, bands):
    e, weights, hidden = rng.uniform(-4, 4, (5, bands)), rng.random(5), Hidden(rng, m)
    p = rng.normal(size=(5, m, bands, 2)) @ [1, 1j] / np.sqrt(2 * max(m, bands))
    p[0] = 0
    lattice = ir.Lattice.from_bands(mesh, e, weights, 2, projectors=p)
    each = [hidden.at_k(np.diag(own), rows) for own, rows in zip(e, p, strict=True)]
    assert_agrees(lattice, hidden.sigma, each, weights, 2)
    assert_agrees(
        pickle.loads(pickle.dumps(lattice)), np.stack([hidden.sigma] * 5, 1), each, weights, 2
    )
    filling = lattice.filling(MU, hidden.sigma)
    assert lattice.filling(
        lattice.chemical_potential(filling, hidden.sigma), hidden.sigma
    ) == pytest.approx(filling, abs=1e-9)


@pytest.mark.parametrize("has_overlap", [False, True])
@pytest.mark.parametrize(
    ("orbitals", "d"), [([0], 1), ([2, 0], 3), ([1, 4, 5], 24), (None, 1), (None, 4)]
)
def test_rows_of_a_hamiltonian(rng, orbitals, d, has_overlap):
    h, rows = 2 * hermitian(rng, 4, d, d), np.eye(d)[orbitals or slice(None)]
    h[0] = np.diag(rng.normal(size=d))
    overlap = np.eye(d) + 0.2 * hermitian(rng, 4, d, d) if has_overlap else None
    hidden, weights = Hidden(rng, len(rows)), [1, 1, 3, 0.5]
    each = [hidden.at_k(h[k], rows, overlap[k] if has_overlap else None) for k in range(4)]
    for given in ({"orbitals": orbitals}, {"projectors": [rows] * 4}):
        lattice = ir.Lattice(mesh, h, overlap, weights, **given)
        assert_agrees(lattice, hidden.sigma, each, weights)
        assert_agrees(lattice, np.stack([hidden.sigma] * 4, 1), each, weights)


def test_a_number_is_a_self_energy_of_the_orbitals_alone(rng):
    h = hermitian(rng, 6, 4, 4)
    small, whole = ir.Lattice(mesh, h, orbitals=[0, 1]), ir.Lattice(mesh, h)
    for sigma in (0, 0.7):
        padded = np.diag([sigma, sigma, 0, 0.0])
        assert_allclose(numbers_of(small, sigma), numbers_of(whole, padded), atol=1e-10)
        assert small.chemical_potential(1.3, sigma) == pytest.approx(
            whole.chemical_potential(1.3, padded), abs=1e-9
        )


def test_the_number_of_bands_may_vary(rng):
    """A band with no projection may also lie outside the window."""
    e, p, hidden = rng.uniform(-3, 3, (3, 6)), rng.normal(size=(3, 2, 6)) / 3, Hidden(rng, 2)
    e[0, 0], p[0, :, 0] = -500, 1e-16
    counts = [6, 4, 1]
    each = [hidden.at_k(np.diag(e[k, :n]), p[k, :, :n]) for k, n in enumerate(counts)]
    e[1, 4:], p[1, :, 4:], e[2, 1:] = np.nan, np.nan, np.inf
    lattice = pickle.loads(pickle.dumps(ir.Lattice.from_bands(mesh, e, projectors=p)))
    assert_agrees(lattice, hidden.sigma, each)
    assert lattice.filling(lattice.chemical_potential(2.1)) == pytest.approx(2.1)
    with pytest.raises(ValueError, match=r"outside \(0, 3\.66"):
        lattice.chemical_potential(4)


@pytest.mark.parametrize("is_projected", [False, True])
@pytest.mark.parametrize(
    ("d", "beta", "eps"),
    [(1, 10, 1e-12), (10, 100, 1e-8), (10, 1e4, 1e-12), (30, 1e4, 1e-12), (3, 1e4, 1e-6)],
)
def test_the_logarithm_keeps_its_branch(rng, d, beta, eps, is_projected):
    grids = ir.Mesh(beta, 5, eps)
    h, hidden = hermitian(rng, 40 if d < 30 else 2, d, d), Hidden(rng, d, grids)
    expected = np.array([hidden.at_k(one, np.eye(d))[1][3] for one in h])
    lattice = ir.Lattice(grids, h, orbitals=range(d) if is_projected else None)
    assert abs(lattice.trace_log(MU, hidden.sigma) - expected.mean()) < 2 * eps * d
    x = (MU * np.eye(d) - h - hidden.sigma[:, None]) / grids.iw("F")[:, None, None, None]
    assert (
        np.abs(-d * np.log(2) / beta - ir.trace_log(grids, x, "F") - expected).max() < 2 * eps * d
    )


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_entropy_of_a_chain(is_weighted):
    """The entropy is β times a difference of energies, and so has β times their error."""
    e, beta = np.cos(np.pi * (np.arange(20_000) + 0.5) / 20_000), 1000
    weights = 1 + np.arange(20_000) % 3 if is_weighted else None
    lattice = ir.Lattice.from_bands(ir.Mesh(beta, 2), np.c_[e, e + 0.5], weights)
    x = beta * np.abs(np.c_[e, e + 0.5])
    expected = np.average((np.logaddexp(0, -x) + x * expit(-x)).sum(1), weights=weights)
    assert beta * (lattice.energy(0)[0] - lattice.trace_log(0)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_on_every_instruction_set(path):
    needs_simd(path)
    flags = ["-q", "-p", "no:cacheprovider", "-k", "orthonormal or rows_of or its_branch or chain"]
    assert (
        "passed"
        in run(sys.executable, "-m", "pytest", __file__, *flags, env={"IRBASIS_SIMD": path}).stdout
    )


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize(("beta", "eps"), [(10, 1e-12), (1e3, 1e-6), (1e4, 1e-12)])
def test_products_of_two_poles(statistics, beta, eps):
    """Relative to the norms of the two functions. Bosonic poles have the weight tanh(βe/2)."""
    grids, e = ir.Mesh(beta, 1, eps), np.geomspace(0.1 / beta, 1, 20)
    a, b = np.r_[-e, e][:, None], 0.999 * np.r_[-e, e]

    def pole(x):
        return (1 if statistics == "F" else np.tanh(beta * x / 2)) / (
            grids.iw(statistics)[:, None, None] - x
        )

    ta, tb = np.tanh(beta * a / 2), np.tanh(beta * b / 2)
    expected = (tb - ta) / (2 * (a - b))  # for both statistics, but for the sign
    expected *= 1 if statistics == "F" else -1
    found = ir.product_sum(grids, pole(a), pole(b), statistics)
    assert np.max(np.abs(found - expected) / np.sqrt(ta * tb / (4 * a * b))) < 2 * eps


def test_the_double_occupancy_of_an_atom():
    grids, u, mu = ir.Mesh(5, 4), 2.0, 0.6
    z, chances = grids.iw("F") + mu, scipy.special.softmax(-5 * np.array([0, -mu, -mu, u - 2 * mu]))
    n = chances[1] + chances[3]
    dynamic, g = u * u * n * (1 - n) / (z - u * (1 - n)), (1 - n) / z + n / (z - u)
    lattice = ir.Lattice.from_bands(grids, [[0.0]], degeneracy=2)
    for found in (
        u * n * n + ir.product_sum(grids, dynamic, g, "F"),
        lattice.energy(mu, u * n + dynamic)[1],
    ):
        assert found == pytest.approx(u * chances[3], abs=1e-11)
    with pytest.warns(ir.AccuracyWarning, match="a_iw tends to a constant"):
        ir.product_sum(grids, u * n + dynamic, g, "F")


def test_rings_with_a_matrix_that_is_far_from_hermitian(rng):
    """Modes at 1 are pushed to √(1 + λ), for the eigenvalues λ of the coupling."""
    grids, values = ir.Mesh(5, 8), np.array([3, -0.9, 20, 0.5])
    basis = np.eye(4) + 3 * rng.normal(size=(4, 4))
    coupling = basis * values @ np.linalg.inv(basis)
    x = np.multiply.outer(1 / (1 - grids.iw("B") ** 2), coupling)
    expected = 2 * np.log(np.sinh(2.5 * np.sqrt(1 + values)) / np.sinh(2.5)).sum() / 5
    assert ir.trace_log(grids, x, "B") == pytest.approx(expected, abs=1e-10)
    with pytest.raises(ValueError, match="at n = 0, so its logarithm has no branch"):
        ir.trace_log(grids, 1.2 * x, "B")
    with pytest.raises(ValueError, match="no branch"):  # which rounding takes off the axis
        ir.trace_log(grids, -(1.05 + 1e-15j) / (1 - grids.iw("B") ** 2), "B")


def test_the_grand_potential_of_a_self_consistent_loop_has_the_slope_of_the_filling():
    """At second order Φ = ¼ Tr ΣG. The central difference is off by 2e-7 times d³Ω/dμ³."""
    grids, u = ir.Mesh(4, 20), 1.5
    lattice = ir.Lattice.from_bands(grids, np.cos(np.linspace(0, np.pi, 30))[:, None] + 0.1)

    def solved(mu):
        sigma = 0 * grids.iw("F")
        for _ in range(200):
            g = grids.to_tau(lattice.local_green(mu, sigma)[:, 0], "F").real
            sigma = (sigma + grids.to_matsubara(u**2 * g**2 * grids.reflect(g), "F")) / 2
        trace = 2 * lattice.energy(mu, sigma)[1]
        return lattice.trace_log(mu, sigma) - trace + trace / 4, lattice.filling(mu, sigma)

    slope = (solved(0.401)[0] - solved(0.399)[0]) / 0.002
    assert slope == pytest.approx(-solved(0.4)[1], abs=1e-6)


def test_the_entropy_of_the_syk_model():
    example = runpy.run_path(str(ROOT / "python/examples/problems/syk_entropy.py"))
    # The next term of the extrapolation, and β times the error of the energies.
    assert example["limit"] == pytest.approx(np.log(2) / 4 + 0.915965594177219 / np.pi, abs=1e-7)


@pytest.mark.parametrize("form", ["bands", "matrix", "projected"])
@pytest.mark.parametrize(
    ("beta", "wmax", "eps"),
    [
        (100, 100, 1e-12),
        (1000, 1000, 1e-12),
        (1000, 1e4, 1e-12),
        (1000, 1e4, 1e-15),
        (1e5, 100, 1e-10),
    ],
)
def test_mu_in_an_insulator(rng, form, beta, wmax, eps):
    """With a core level. A constant Σ only shifts the levels."""
    grids = ir.Mesh(beta, wmax, eps)
    for _ in range(5):
        filled = -np.append(rng.uniform(0.3, 2, 4), rng.uniform(2, wmax / 3))
        e = np.append(filled, rng.uniform(0.3, 2, 8))
        u = np.linalg.eigh(hermitian(rng, 13, 13))[1]
        lattice = ir.Lattice.from_bands(grids, e, projectors=u if form == "projected" else None)
        if form == "matrix":
            lattice = ir.Lattice(grids, u * e @ u.conj().T)
        expected = 0.01 + (logsumexp(beta * filled) - logsumexp(-beta * e[5:])) / (2 * beta)
        mu = lattice.chemical_potential(5, np.full(len(grids.n("F")), 0.01))
        assert beta * abs(mu - expected) < 1e-2


def test_a_slight_doping_is_kept():
    grids = ir.Mesh(20, 10, 1e-6)
    lattice, sigma = ir.Lattice.from_bands(grids, [[-1.0, 2.0]]), np.zeros(len(grids.n("F")))
    assert abs(lattice.filling(lattice.chemical_potential(1 - 1e-5, sigma)) - (1 - 1e-5)) < 3e-6


def test_mu_where_the_edges_of_the_gap_have_little_weight():
    grids, k = ir.Mesh(1e4, 100), np.pi * np.arange(3000) / 3000
    e = np.c_[-2 + np.cos(k), 3 - 2.5 * np.cos(k) ** 3]
    lattice = ir.Lattice.from_bands(grids, e)
    found = lattice.chemical_potential(1, np.full(len(grids.n("F")), 0.2))
    assert 1e4 * abs(found - 0.2 - lattice.chemical_potential(1)) < 1e-2


@pytest.mark.parametrize("noise", [1e-11, 1e-9, 1e-7])
def test_noise_in_the_sigma_of_an_insulator_is_overcome_or_named(rng, noise):
    grids = ir.Mesh(100, 10)
    lattice = ir.Lattice.from_bands(grids, [[-1.0, 2.0]])
    for _ in range(10):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            mu = lattice.chemical_potential(
                1, noise * rng.normal(size=(len(grids.n("F")), 2)) @ [1, 1j]
            )
        assert [one.message.code for one in caught] in ([], ["gap"] * (noise > 1e-10))
        assert caught or abs(mu - 0.5) < 1e-4


@pytest.mark.parametrize("wmax", [4, 100])
def test_a_superconductor_at_half_filling(wmax):
    k = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    h = -2 * np.cos(k)[:, None, None] * np.diag([1, -1]) + 0.1 * np.array([[0, 1], [1, 0]])
    lattice = ir.Lattice(ir.Mesh(20, wmax), h, charge=[1, -1])
    assert (lattice.chemical_potential(1), lattice.filling(0)) == pytest.approx((0, 1), abs=1e-10)


def test_a_sigma_of_the_wrong_sign_is_named(rng):
    lattice, sigma = ir.Lattice(mesh, hermitian(rng, 3, 2, 2)), 0.2 / (mesh.iw("F") - 3)
    wrong = np.multiply.outer(sigma, np.diag([1, -1]))
    for call in (
        lattice.green,
        lattice.local_green,
        lattice.filling,
        lattice.energy,
        lattice.chemical_potential,
    ):
        with pytest.warns(ir.AccuracyWarning, match="sign of omega, in orbital 1"):
            call(0.7, wrong)
    with pytest.raises(ValueError, match="no logarithm that is continuous"):
        lattice.trace_log(0, -1 / mesh.iw("F"))


H, E, P = np.zeros((3, 2, 2)), np.zeros((3, 4)), np.ones((3, 2, 4)) / 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ir.Lattice(mesh, H, orbitals=[0, 2]), "orbitals holds 2"),
        (lambda: ir.Lattice(mesh, H, orbitals=[1, 1]), "at most once"),
        (lambda: ir.Lattice(mesh, H, orbitals=[]), "orbitals is empty"),
        (lambda: ir.Lattice(mesh, H, orbitals=[0], projectors=H), "give one of them"),
        (lambda: ir.Lattice(mesh, H, charge=[1, -1], orbitals=[0]), "charge cannot go with"),
        (lambda: ir.Lattice(mesh, H, charge=[1, -1]).energy(0), "energy does not take .* charge"),
        (lambda: ir.Lattice(mesh, H, charge=[1, -1]).trace_log(0), "trace_log does not take"),
        (
            lambda: ir.Lattice.from_bands(mesh, E, projectors=P.swapaxes(1, 2)),
            r"has shape \(3, 4, 2\)",
        ),
        (lambda: ir.Lattice.from_bands(mesh, E, projectors=P * np.nan), "projectors holds nan"),
        (lambda: ir.Lattice.from_bands(mesh, E * np.nan), "e holds nan"),
        (
            lambda: ir.Lattice.from_bands(mesh, E, projectors=P).filling(0, np.eye(4)),
            "of the orbitals",
        ),
        (lambda: ir.Lattice.from_bands(mesh, E, projectors=P).filling(0, 7), "larger wmax"),
        (lambda: ir.Lattice.from_bands(mesh, E + 13, projectors=P).energy(0, -1), "eigenvalue 13"),
        (lambda: ir.product_sum(mesh, mesh.iw("F")[1:], mesh.iw("F"), "F"), "a_iw has shape"),
        (lambda: ir.trace_log(mesh, np.ones((len(mesh.n("F")), 3)), "F"), "square matrix"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_level_just_within_the_window_passes():
    """P†P has the eigenvalue 2, so Σ = 6 moves a level to 12."""
    assert ir.Lattice.from_bands(mesh, E, projectors=P).filling(
        0, np.diag([6, 5.9])
    ) == pytest.approx(1.5)


RANKS = """
import json, numpy as np, irbasis_ext as ir
from mpi4py import MPI
world, mesh, rng = MPI.COMM_WORLD, ir.Mesh(50, 10), np.random.default_rng(0)
e, p, weights = rng.uniform(-3, 3, (50, 6)), rng.normal(size=(50, 2, 6)) / 3, rng.random(50)
e[:13, 4:], sigma = np.nan, 0.2 / (mesh.iw("F") - 1)
def results(part, bands, reduce):
    lattice = ir.Lattice.from_bands(
        mesh, e[part, :bands], weights[part], reduce=reduce, projectors=p[part, :, :bands])
    calls = lattice.chemical_potential, lattice.energy, lattice.trace_log, lattice.local_green
    return np.hstack([np.ravel(call(1.7, sigma)) for call in calls])
mine = [(slice(0, 13), 4), (slice(13, 50), 6), (slice(0, 0), 1)][world.rank]
errors = world.gather(np.abs(results(*mine, world.allreduce) - results(slice(None), 6, None)).max())
if errors: print(json.dumps(errors))
"""


def test_ranks_with_different_numbers_of_bands_agree_with_one_process(cpp_build):
    errors = json.loads(mpirun([sys.executable, "-c", RANKS], ["scalar", "avx512", "avx2"]).stdout)
    assert max(errors) < 1e-12  # the order of the sums differs
