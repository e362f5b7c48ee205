"""A lattice on the real axis, against dense inverses and closed forms."""

import json
import runpy
import sys
import tracemalloc
import warnings
from itertools import pairwise

import irbasis_ext as ir
import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy.integrate import quad, quad_vec
from scipy.optimize import brentq
from support import ROOT, SIMD_PATHS, assert_close, command_line, hermitian, mpirun, needs_simd, run

mesh = ir.Mesh(20, 12)
MU = 0.3
OMEGA = np.linspace(-3, 3, 141)  # more than one block
MODEL = runpy.run_path(ROOT / "data/examples/t2g/make_model.py")
few_points = pytest.mark.filterwarnings("ignore:.*k-points are too few")


def causal(rng, *shape):
    root = hermitian(rng, *shape)
    return hermitian(rng, *shape) - 0.1j * (root @ root + np.eye(shape[-1]))


def dense(z, h, sigma, overlap=None, charge=1):
    s = np.eye(h.shape[-1]) if overlap is None else overlap
    z = np.reshape(z, (-1, *[1] * h.ndim))
    return np.linalg.inv(z * s + MU * s * charge - h - sigma)


def spectrum_of(g):
    return -np.einsum("...ii", g).imag / np.pi


@few_points
@pytest.mark.parametrize("d", [1, 3, 23])
@pytest.mark.parametrize("kind", ["plain", "overlap", "nambu", "k-dependent"])
def test_matrices(d, kind, rng):
    h, weights = hermitian(rng, 3, 5, d, d), rng.random((3, 5))
    sigma = causal(rng, len(OMEGA), *((3, 5) if kind == "k-dependent" else (1, 1)), d, d)
    overlap = np.eye(d) + hermitian(rng, 3, 5, d, d) / (6 * d) if kind == "overlap" else None
    charge = (-1.0) ** np.arange(d) if kind == "nambu" else None
    lattice = ir.Lattice(mesh, h, overlap, weights, charge, degeneracy=2)
    z = OMEGA + 0.01j
    g = dense(z, h, sigma, overlap, 1 if charge is None else charge)
    # Rounding, times a condition number of up to a few thousand.
    assert_close(lattice.green_at(z, MU, sigma), g, 1e-11)
    local = np.einsum("wxyab,xy->wab", g, weights) / weights.sum()
    assert_close(lattice.local_green_at(z, MU, sigma), local, 1e-11)
    trace = spectrum_of(g if overlap is None else overlap @ g)
    assert_close(lattice.spectrum(OMEGA, MU, sigma, 0.01), trace, 1e-11)


@few_points
def test_bands_and_single_frequencies(rng):
    e, sigma = rng.normal(size=(7, 4)), rng.normal(size=(len(OMEGA), 4)) - 0.2j
    lattice = ir.Lattice.from_bands(mesh, e)
    g = 1 / (OMEGA[:, None, None] + MU - e - sigma[:, None])
    assert_close(lattice.green_at(OMEGA, MU, sigma), g, 1e-14)
    assert_close(lattice.local_green_at(OMEGA, MU, sigma), g.mean(axis=1), 1e-14)
    assert_close(lattice.spectrum(OMEGA, MU, sigma), -g.imag.sum(axis=2) / np.pi, 1e-14)
    assert_close(lattice.green_at(OMEGA[0], MU, sigma[:1]), g[0], 1e-14)
    assert lattice.spectrum(0.5, MU, eta=0.1).shape == (7,)
    assert lattice.local_green_at([], MU).shape == (0, 4)
    assert_close(lattice.green_at(mesh.iw("F")[-3:], MU), lattice.green(MU)[-3:], 1e-14)


@few_points
@pytest.mark.parametrize("distance", [0, 1e-15, 1e-10, 1e-6, 1e-3, 0.1])
@pytest.mark.parametrize("is_local", [True, False])
def test_projectors_even_on_a_free_band(distance, is_local, rng):
    """There Woodbury's identity alone would lose all digits. Two bands are degenerate."""
    e, p = rng.normal(size=(6, 9)), rng.normal(size=(6, 2, 9, 2)) @ [1, 1j] / 4
    e[:, 1] = e[:, 0]
    omega = np.r_[OMEGA, (e[:, :3] - MU).ravel() + distance]
    sigma = causal(rng, len(omega), 1 if is_local else 6, 2, 2)
    adjoint = p.conj().swapaxes(1, 2)
    g = dense(omega, e[:, None] * np.eye(9), adjoint @ sigma @ p)
    padded = np.c_[e, np.full(6, np.nan)], np.dstack([p, np.ones((6, 2))])
    lattice = ir.Lattice.from_bands(mesh, padded[0], projectors=padded[1])
    # The ten digits that the switch between the two methods is set to keep, less the conditioning.
    assert_allclose(lattice.spectrum(omega, MU, sigma), spectrum_of(g), rtol=1e-7, atol=1e-9)
    assert_close(lattice.green_at(omega, MU, sigma), p @ g @ adjoint, 1e-10)
    assert_close(lattice.local_green_at(omega, MU, sigma), (p @ g @ adjoint).mean(axis=1), 1e-10)


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_every_instruction_set(path):
    needs_simd(path)
    names = "test_matrices or test_projectors or test_green_of"
    options = ["-q", "-p", "no:cacheprovider", "-k", f"({names}) and not 23"]
    run(sys.executable, "-m", "pytest", __file__, *options, env={"IRBASIS_SIMD": path})


def cubic(side, dimensions, shift=0):
    k = 2 * np.pi * (np.arange(side) + shift) / side
    return -sum(np.meshgrid(*[np.cos(k)] * dimensions, indexing="ij")) / dimensions


def square_lattice(z):
    """2 K(1/z²)/πz, by the arithmetic-geometric mean."""
    a, b = np.ones_like(z), np.sqrt(1 - z**-2)
    for _ in range(20):
        a, b = (a + b) / 2, np.sqrt(a * b)
    return 1 / (a * z)


def square_grids(side):
    """As a grid, as a list, half a step beside k = 0, and as an irreducible wedge."""
    e = cubic(side, 2)
    folded = np.minimum(np.indices(e.shape), side - np.indices(e.shape)).reshape(2, -1)
    wedge, counts = np.unique(np.sort(folded, axis=0), axis=1, return_counts=True)
    yield ir.Lattice.from_bands(mesh, e[..., None])
    yield ir.Lattice(mesh, e.reshape(-1, 1, 1), orbitals=[0])
    yield ir.Lattice.from_bands(mesh, cubic(side, 2, shift=0.5)[..., None])
    yield ir.Lattice.from_bands(mesh, e[tuple(wedge)][:, None], 1.0 * counts)


@pytest.mark.parametrize(
    ("side", "width", "is_enough"),
    [
        (16, 0.1, 0),
        (32, 0.02, 0),
        (33, 0.02, 0),
        (64, 0.02, 0),
        (64, 0.1, 1),
        (128, 0.02, 1),
        (101, 0.1, 1),
    ],
)
def test_a_coarse_grid_warns_and_a_fine_one_is_right(side, width, is_enough, recwarn):
    omega = np.linspace(-1.2, 1.2, 49)
    exact = square_lattice(omega + 1j * width)
    for lattice in square_grids(side):
        recwarn.clear()
        warnings.simplefilter("always")
        g = lattice.local_green_at(omega, 0, -1j * width).ravel()
        assert (np.abs(g - exact).max() < 0.01 * np.abs(exact).max()) == is_enough
        assert [one.message.code for one in recwarn] == ([] if is_enough else ["k_grid"])


def test_sigma_as_a_function_or_a_continuation(rng):
    lattice, z = ir.Lattice(mesh, hermitian(rng, 3, 3, 3)), np.array([-1, 0, 1]) + 0.1j
    diagonal = MODEL["exact_sigma"](z)
    expected = lattice.spectrum(z.real, MU, diagonal[:, :, None] * np.eye(3), 0.1)
    assert_close(lattice.spectrum(z.real, MU, MODEL["exact_sigma"], 0.1), expected, 1e-14)
    continued = ir.read(ROOT / "data/examples/t2g/sigma.dat").spectrum()
    assert_close(lattice.spectrum(z.real, MU, continued, 0.1), expected, 0.05)  # from noisy data
    data = ir.Data.on_mesh(mesh, np.multiply.outer(1 / (mesh.iw("F") - 2), np.ones((2, 3))), "F")
    scalars = data.spectrum()  # one for each of two k-points and three orbitals
    pair, diagonals = (
        ir.Lattice(mesh, hermitian(rng, 2, 3, 3)),
        scalars.green(z)[..., None] * np.eye(3),
    )
    assert_close(pair.green_at(z, MU, scalars), pair.green_at(z, MU, diagonals), 1e-14)
    square = ir.Data.on_mesh(mesh, np.multiply.outer(1 / (mesh.iw("F") - 2), np.ones((3, 3))), "F")
    with pytest.raises(ir.ArgumentError, match="matrix=True"):
        lattice.green_at(z, MU, square.spectrum())
    weights = hermitian(rng, 3, 3) + 9 * np.eye(3)  # three frequencies would broadcast against it
    expected = lattice.green_at(z, MU, weights / z[:, None, None])
    assert_close(lattice.green_at(z, MU, lambda z: weights / z), expected, 1e-14)
    pole = ir.Data.on_mesh(mesh, 1 / (mesh.iw("F") - 2), "F").fit_poles()
    assert_close(lattice.green_at(z, MU, pole), lattice.green_at(z, MU, 1 / (z - 2)), 1e-9)


LEVELS = ir.Lattice(mesh, np.diag([0.0, 1.0]))
TWO_POINTS = ir.Lattice(mesh, np.array([0.0, 1.0]).reshape(2, 1, 1))
FIRST_DAMPED = np.diag([-1j, 0])


@pytest.mark.filterwarnings("error")
def test_a_level_has_a_width_from_a_damped_neighbour_or_lies_outside():
    joined = ir.Lattice(mesh, np.array([[0.0, 0.5], [0.5, 1.0]]))
    assert joined.spectrum([0.0, 1.0, 2.0], 0, FIRST_DAMPED).min() > 0
    assert LEVELS.spectrum([0.0, 0.5], 0, FIRST_DAMPED)[0] == pytest.approx(1 / np.pi)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: LEVELS.green_at(OMEGA, MU, 0.1j), "acausal"),
        (lambda: LEVELS.spectrum(0, MU, -1j * np.array([[0.1, 0.3], [0.3, 0.1]])), "acausal"),
        (lambda: TWO_POINTS.green_at([0.5], 0, np.reshape([0, 0.1j], (1, 2, 1, 1))), "acausal"),
        (
            lambda: TWO_POINTS.green(0, np.outer(-1 / mesh.iw("F"), [0, 1])[..., None, None]),
            "acausal",
        ),
        (lambda: LEVELS.spectrum([0.1, 0.2], MU), "no_width"),
        (lambda: LEVELS.spectrum([0.5, 2], 0, FIRST_DAMPED), "no_width"),
        (lambda: TWO_POINTS.spectrum([0.5], 0, np.reshape([0, 0.1], (1, 2, 1, 1))), "no_width"),
        (lambda: ir.Lattice.from_bands(mesh, [0, 1]).spectrum([2], 0, [[0, 0]]), "no_width"),
        (lambda: ir.Lattice.from_bands(mesh, [0, 1]).spectrum([0, 2], 0, [[-1j, 0]]), "no_width"),
        (
            lambda: ir.Lattice(mesh, np.diag([0.0, 1]), orbitals=[0]).spectrum([0, 2], 0, -1j),
            "no_width",
        ),
    ],
)
def test_warnings(call, code):
    with pytest.warns(ir.AccuracyWarning) as caught:
        call()
    assert [one.message.code for one in caught] == [code]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: LEVELS.green(0, ir.Data.on_mesh(mesh, 1 / mesh.iw("F"), "F").fit()),
            "at_matsubara",
        ),
        (lambda: LEVELS.green_at([1 - 0.1j], 0), "must not be negative"),
        (lambda: LEVELS.green_at(np.ones((2, 2)), 0), "one frequency, or a list"),
        (lambda: LEVELS.green_at([np.nan], 0), "z holds"),
        (lambda: LEVELS.local_green_at([1.0], 0), "singular.*raise Im z"),
        (lambda: LEVELS.spectrum([1j], 0), "omega is complex"),
        (lambda: LEVELS.spectrum([1.0], 0, eta=-1), "eta = -1"),
        (lambda: LEVELS.spectrum(OMEGA, 0, np.ones(5)), "141 frequencies"),
        (lambda: LEVELS.spectrum(OMEGA, 0, MODEL["exact_sigma"]), "3 components"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ir.ArgumentError, match=words):
        call()


RANKS = """
import json, warnings, numpy as np, irbasis_ext as ir
from mpi4py import MPI
world, mesh, k = MPI.COMM_WORLD, ir.Mesh(50, 10), 2 * np.pi * np.arange(48) / 48
e, omega = -np.add.outer(np.cos(k), np.cos(k))[..., None] / 2, np.linspace(-1, 1, 21)
whole = ir.Lattice.from_bands(mesh, e)
mine = ir.Lattice.from_bands(mesh, np.split(e, [24, 48])[world.rank], reduce=world.allreduce)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    both = [one.local_green_at(omega, 0, -0.1j) for one in (mine, whole)]
    mine.local_green_at(omega, 0, -0.01j)
found = world.gather([np.abs(both[0] - both[1]).max(), [one.message.code for one in caught]])
if found: print(json.dumps(found))
"""


def test_ranks_agree_with_one_process_and_all_warn(cpp_build):
    found = json.loads(mpirun([sys.executable, "-c", RANKS], ["scalar", "avx512", "avx2"]).stdout)
    assert all(error < 1e-13 and codes == ["k_grid"] for error, codes in found)


def test_green_of_a_spectrum_is_the_integral_of_its_broken_line():
    s = ir.read(ROOT / "data/examples/gtau.dat").spectrum()

    def integral(z):
        def part(x):
            return (np.interp(x, s.omega, s.density) - s.at(z.real)) / (z - x)

        points = np.union1d(s.omega, np.clip(z.real, s.omega[0], s.omega[-1]))
        steps = pairwise(points)
        smooth = sum(quad_vec(part, a, b, epsabs=1e-13)[0] for a, b in steps)
        return smooth + s.at(z.real) * (np.log(z - s.omega[0]) - np.log(z - s.omega[-1]))

    for z in (0.3 + 0j, s.omega[90] + 0j, -1.234 + 1e-3j):
        assert s.green(z) == pytest.approx(integral(z), abs=1e-9)  # a real z is lifted by 1e-12
    assert s.green(0.3 - 1e-3j) == s.green(0.3 + 1e-3j).conjugate()
    tracemalloc.start()
    values = s.green(np.linspace(-3, 3, 50000).reshape(5, -1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.shape == (5, 10000)
    assert peak < 6 * values.nbytes


def test_the_command_writes_sigma_on_the_real_axis(tmp_path):
    table = tmp_path / "sigma.dat"
    source = ROOT / "data/examples/t2g/sigma.dat"
    report = json.loads(command_line("spectrum", source, "--write-green", table, "--json").stdout)
    assert all(one["fermi_liquid"] > 0.9 for one in report["components"])
    omega, *parts = np.loadtxt(table, unpack=True)
    assert np.ptp(np.diff(omega)) < 1e-12
    is_low = np.abs(omega) < 0.3
    exact = MODEL["exact_sigma"](omega[is_low]).view(float)
    assert_allclose(np.transpose(parts)[is_low], exact, atol=0.01)  # a tenth of Im Σ at 0.3
    assert (
        "name of their own"
        in command_line("spectrum", source, "--write-green", source, check=False).stderr
    )


def test_the_spectral_function_example_against_its_exact_sigma(tmp_path, monkeypatch):
    path = ROOT / "python/examples/problems/spectral_function.py"
    assert len(path.read_text(encoding="utf-8").splitlines()) < 60
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(path)])
    found = runpy.run_path(path)
    assert imread("spectral_function.png").std() > 0.05
    hoppings, omega, beta = found["hoppings"], found["omega"], MODEL["BETA"]

    def green(z, mu, h):
        shift = (z[:, None] + mu - MODEL["exact_sigma"](z))[:, None, :, None] * np.eye(3)
        return np.linalg.inv(shift - h.reshape(-1, 3, 3))

    def filling(mu):
        """A plain Matsubara sum, with the tail in 1/ω² summed from its last term."""
        w = np.pi * (2 * np.arange(400) + 1) / beta
        terms = np.einsum("wkii->w", green(1j * w, mu, hoppings.on_grid((24, 24, 1)))).real / 24**2
        return 3 + 4 / beta * (terms.sum() + terms[-1] * w[-1] ** 2 * beta**2 / (1600 * np.pi**2))

    mu = brentq(lambda mu: filling(mu) - 4, 2, 3, xtol=1e-5)
    assert found["mu"] == pytest.approx(mu, abs=2e-3)  # the two grids of k differ
    assert_allclose(found["rate"], -MODEL["exact_sigma"]([0])[0].imag, rtol=0.05)
    exact = spectrum_of(green(omega, mu, hoppings.at(found["path"])))
    assert np.abs(found["bands"] - exact).sum() < 0.08 * exact.sum()


def test_the_optical_conductivity_example():
    """For a chain with Σ = −iγ, the k-sum of (v A)² is a closed form, whose integral is this."""
    path = ROOT / "python/examples/problems/optical_conductivity.py"
    lines = run(sys.executable, "-W", "error::UserWarning", path).stdout.splitlines()

    def integrand(omega):
        z = omega + 0.1j
        root = np.sqrt(z - 1) * np.sqrt(z + 1)
        transport = ((root.imag - 0.1) / 0.1 - (z / root - 1).real) / (2 * np.pi)
        return transport * 10 / (4 * np.cosh(5 * omega) ** 2)

    assert float(lines[0].split(" = ")[1]) == pytest.approx(quad(integrand, -4, 4)[0], abs=1e-8)
