"""`screen`, `convolution_matrix` and `Mixer`, against LAPACK and closed forms."""

import copy
import pickle
import sys

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import ROOT, SIMD_PATHS, assert_close, hermitian, needs_simd, pole_tau, run

pytestmark = pytest.mark.filterwarnings("error")
mesh = ir.Mesh(beta=10, wmax=4)
# On either side of where one matrix fills the vectors, and with every kind of last panel.
SIDES = [1, 3, 11, 12, 23, 24, 37, 130, 261]


@pytest.mark.parametrize("d", SIDES)
@pytest.mark.parametrize("is_complex", [False, True])
def test_screen_at_any_size(d, is_complex, rng):
    """Random matrices need their rows swapped. The error is the rounding times the condition."""
    chi0, u = rng.normal(size=(2, 3, d, d, 2)) @ [1, 1j if is_complex else 0]
    for vertex in (u, u[0].T, u.real, np.array(-0.3 + 0.2j if is_complex else -0.3)):
        system = np.eye(d) - (chi0 @ vertex if vertex.ndim else chi0 * vertex)
        tolerance = 1e-15 * (10 + np.linalg.cond(system).max())
        if d > 1 or is_complex:  # else half of them are instabilities
            assert_close(ir.screen(chi0, vertex), np.linalg.solve(system, chi0), tolerance)
    with pytest.raises(ir.ArgumentError, match=r"singular at index \(1,\)"):
        ir.screen(np.multiply.outer([1, 2], np.eye(d)), 0.5 + 0j if is_complex else 0.5)


@pytest.mark.parametrize("d", SIDES[:-1])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("is_complex", [False, True])
def test_screen_warns_just_beyond_two_equal_instabilities(d, sign, is_complex, rng):
    root = hermitian(rng, d, d) if is_complex else hermitian(rng, d, d).real
    chi0 = root @ root + np.eye(d) / 10
    directions = np.linalg.inv(np.linalg.cholesky(chi0))
    eigenvalues = np.r_[1, 1, rng.uniform(-5, 0.5, d)][:d]  # of chi0 u
    u = directions.conj().T * eigenvalues @ directions
    ir.screen(sign * chi0, sign * 0.999 * u)
    with pytest.warns(ir.AccuracyWarning, match=r"above 1, first at index \(2,\)") as caught:
        ir.screen(np.multiply.outer([0.5, 0.999, 1.001, 1.3], sign * chi0), sign * u)
    assert [one.message.code for one in caught] == ["instability"]


@pytest.mark.parametrize("d", [4, 30])
def test_a_singular_bubble_is_no_instability(d, rng):
    root = rng.normal(size=(50, d, 2))
    ir.screen(root @ root.swapaxes(1, 2) + 1e-10 * hermitian(rng, 50, d, d), -1e3)


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_every_instruction_set(path):
    needs_simd(path)
    options = ["-q", "-p", "no:cacheprovider", "-k", "test_screen"]
    run(sys.executable, "-m", "pytest", __file__, *options, env={"IRBASIS_SIMD": path})


@pytest.mark.parametrize("skew", [0, 1])
def test_a_square_or_triangular_grid_of_momenta_is_no_matrix(skew):
    x, y = 2 * np.pi * np.indices((12, 12)) / 12
    chi0 = np.multiply.outer([1, 2, 1], 1 / (9 + np.cos(x) + np.cos(y) + skew * np.cos(x + y)))
    assert_close(ir.screen(chi0, 0.1, matrix=False), chi0 / (1 - 0.1 * chi0), 1e-15)
    with pytest.warns(ir.AccuracyWarning, match="grid of momenta"):
        taken = ir.screen(chi0, 0.1)
    assert_array_equal(ir.screen(chi0, 0.1, matrix=True), taken)
    ring = np.exp(np.cos(x - y))  # a true matrix, which has that inversion symmetry too
    ir.screen(ring, 0.01)


@pytest.mark.parametrize("statistics", ["F", "B"])
def test_convolution_matrices(statistics, rng):
    """Two poles give (A − B)/(a − b). Two transforms lose a digit of the mesh's 1e-12 each."""
    a, b = (pole_tau(statistics, mesh.beta, e, mesh.tau) for e in (0.3, -2))
    matrix = ir.convolution_matrix(mesh, a, statistics)
    assert matrix.dtype == float
    assert_close(matrix @ b, (a - b) / 2.3, 1e-10)
    left, right = hermitian(rng, 2, 3, 3)
    matrix = ir.convolution_matrix(mesh, np.multiply.outer(a, left), statistics)
    found = matrix @ np.multiply.outer(b, right).reshape(-1, 3)
    assert_close(found.reshape(-1, 3, 3), np.multiply.outer((a - b) / 2.3, left @ right), 1e-10)
    a, b = np.exp(-0.3 * mesh.tau), np.exp(-3 * mesh.tau)
    ordered = ir.convolution_matrix(mesh, a, statistics, time_ordered=True)
    assert_close(ordered @ b, (a - b) / 2.7, 1e-10)


def test_a_dyson_equation_in_tau():
    """G = G₀ + G₀ Σ G with a level at 0 and Σ = 1/iω has poles at ±1."""
    level = ir.convolution_matrix(mesh, np.full(len(mesh.tau), -0.5), "F")
    g = np.linalg.solve(np.eye(len(level)) - level @ level, np.full(len(level), -0.5))
    assert_close(g, sum(pole_tau("F", mesh.beta, e, mesh.tau) for e in (1, -1)) / 2, 1e-10)


def test_a_convolution_matrix_watches_its_function():
    with pytest.warns(ir.AccuracyWarning, match="a_tau has weight outside"):
        ir.convolution_matrix(mesh, np.exp(-20 * mesh.tau), "F")
    with pytest.raises(ir.ArgumentError, match="a_tau has shape"):
        ir.convolution_matrix(mesh, np.ones((len(mesh.tau), 2)), "F")


@pytest.mark.parametrize("unit", [1, 1j])
def test_the_mixer_solves_a_linear_problem_that_plain_mixing_cannot(unit, rng):
    """With four distinct eigenvalues it is exact, as GMRES is, once no safeguard holds it back."""
    slopes, source = np.resize([1.8, -3, 0.99, 0.2], (300, 200)), unit * rng.normal(size=(300, 200))
    mixer, x = ir.Mixer(), 0
    for _ in range(14):
        x = mixer.step(x, slopes * x + source)
    assert x.dtype == source.dtype
    assert_close(x, source / (1 - slopes), 1e-9)  # the normal equations square the condition


def test_each_step_is_the_least_squares_combination(rng):
    mixer, xs, news = ir.Mixer(depth=3, damping=0.4), *rng.normal(size=(2, 8, 50))
    for k in range(8):
        kept = slice(max(k - 3, 0), k + 1)
        residuals = (news - xs)[kept]
        c = np.linalg.solve(residuals @ residuals.T, np.ones(len(residuals)))
        found, expected = mixer.step(xs[k], news[k]), c / c.sum() @ (xs[kept] + 0.4 * residuals)
        if k != 1:  # where the older step may have no more than half of the weight
            assert_close(found, expected, 1e-13)
    mixer.reset()
    assert mixer.step(1, 2) == ir.Mixer(0, 0.4).step(1, 2) == 1.4


def test_the_mixer_stays_at_a_solution_and_keeps_symmetries():
    mixer, g = ir.Mixer(), 0
    for _ in range(80):
        g = mixer.step(g, 1 / (mesh.iw("F") + 4j * np.sign(mesh.n("F") + 0.5) - 0.3 - g))
    assert_array_equal(g[::-1], g.conj())
    assert_close(g, 1 / (mesh.iw("F") + 4j * np.sign(mesh.n("F") + 0.5) - 0.3 - g), 1e-14)


def test_a_loop_goes_on_from_a_checkpoint():
    """The fixture is that of these two steps."""
    mixer = ir.Mixer(2, 0.5)
    mixer.step([0, 0], [1, 2j])
    mixer.step([0.5, 1j], [2, 1 + 1j])
    stored = pickle.loads((ROOT / "tests/fixtures/mixer_v1.pickle").read_bytes())
    for other in (stored, copy.copy(mixer), pickle.loads(pickle.dumps(mixer))):
        assert_array_equal(other.step([1, 1j], [3, 1]), copy.copy(mixer).step([1, 1j], [3, 1]))


def test_bad_input_leaves_the_mixer_as_it_was():
    mixer = ir.Mixer()
    mixer.step(0, [1.0, 2.0])
    for call, words in [
        (lambda: mixer.step(0, [1.0, 2.0, 3.0]), "call reset"),
        (lambda: mixer.step([[0], [0]], [1, 2]), "x has shape"),
        (lambda: mixer.step(0, [1, np.nan]), "new holds nan"),
        (lambda: ir.Mixer(-1), "depth = -1"),
        (lambda: ir.Mixer(damping=0), "damping = 0"),
    ]:
        with pytest.raises(ir.ArgumentError, match=words):
            call()
    assert "1 steps kept" in repr(mixer)
