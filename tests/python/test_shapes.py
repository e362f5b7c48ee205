"""Fermi liquids, declared peaks and gaps, large matrices and executors, against known spectra."""

import json
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import irbasis_ext as ir
import numpy as np
import pytest
import real_axis_cases as cases
from irbasis_ext import continuation
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import wofz
from support import ROOT, command_line, mpirun


def continued(case, values=None, **options):
    values = case.values if values is None else values
    options.setdefault("matrix", case.values.ndim > 1)
    return continuation.spectrum(
        case.statistics, case.beta, values, case.tau, case.n, errors=case.sigma, **options
    )


def scores(case, s):
    return cases.score(case, s.omega, s.density, s.constant)


def test_fermi_liquids_with_nothing_declared():
    liquids = [one for one in cases.of_kind("sigma_metal") if one.name.startswith("liquid")]
    results = [continued(case) for case in liquids]
    found = [scores(*pair) for pair in zip(liquids, results, strict=True)]
    # Without the form of a liquid these medians are 0.5 and 0.15.
    assert np.median([one["damping0"] for one in found]) < 0.15
    assert np.median([one["A_k"] for one in found]) < 0.08
    assert np.median([s.fermi_liquid for s in results]) > 0.9


def test_a_matrix_of_fermi_liquids():
    case = cases.named("liquid_matrix")
    s = continued(case)
    assert_allclose(s.at(0), case.masses[cases.POINTS // 2] / case.step, rtol=0.2)
    assert s.fermi_liquid.min() > 0.9


@pytest.mark.parametrize("name", ["three_lorentzians", "kondo", "mott", "optical"])
def test_others_do_not_lean_on_that_form(name):
    assert continued(cases.named(name)).fermi_liquid < 0.01


@pytest.mark.parametrize(("kind", "most"), [("peak", 0.5), ("gap", 0.65)])
def test_a_true_expectation_lowers_the_error(kind, most):
    ratios = []
    for case in cases.of_kind(kind):
        plain, s = continued(case), continued(case, expect=kind)
        ratios.append(scores(case, s)["L1"] / scores(case, plain)["L1"])
        assert s.density.min() >= 0
        fitted = s.at_tau(case.tau) if case.n is None else s.at_matsubara(case.n)
        chi2 = np.sum(np.abs((fitted - case.values) / case.sigma) ** 2)
        assert chi2 < s.measurements + 6 * np.sqrt(2 * s.measurements), case.name
    assert np.exp(np.mean(np.log(ratios))) < most


def test_the_grid_resolves_the_width_of_a_level():
    case = cases.named("liquid_level")
    found = scores(case, continued(case, expect="peak"))
    assert found["width"] < 0.2  # in the logarithm
    assert found["position"] < 0.005


def test_a_given_edge_power_finds_the_gap():
    case = cases.named("hard_gap")
    assert scores(case, continued(case, expect="gap", edge_power=0.5))["gap"] < 0.05


@pytest.mark.parametrize(
    ("name", "expect"),
    [("semicircle", "gap"), ("kondo", "gap"), ("hubbard", "peak"), ("precise_gaussians", "peak")],
)
def test_data_that_speak_against_an_expectation(name, expect):
    with pytest.warns(ir.AccuracyWarning, match="speak against"):
        assert "expectation" in continued(cases.named(name), expect=expect).warning_codes


def test_a_refined_spectrum_has_every_method(tmp_path):
    case = cases.named("quasiparticle")
    values = np.c_[case.values, -2 * case.values.conj(), np.nan * case.values]
    with pytest.warns(ir.AccuracyWarning, match="not continued"):
        s = continuation.spectrum("F", case.beta, values, n=case.n, expect="peak")
    assert_allclose(s.density[:, 1], 2 * s.density[::-1, 0], atol=0.02 * np.nanmax(s.density))
    exact = np.exp(-2 * (case.grid - 0.5) ** 2) @ case.masses
    (value, error), (low, high) = s.smeared(0.5, 0.5), s.bounds(0.5, 0.5)
    assert abs(value[0] - exact) < 4 * error[0]
    assert low[0] < exact < high[0]
    assert s.local_error(0.2).shape == s.omega.shape
    continuation.plot_spectrum(s)
    s.save(tmp_path / "s.h5")
    for again in (continuation.load(tmp_path / "s.h5"), pickle.loads(pickle.dumps(s))):
        assert again.expect == "peak"
        assert_array_equal(again.bounds(0.5, 0.5), (low, high))


def test_the_second_format_of_a_spectrum():
    """That of 1/(z − 1 + 0.03i), which has the weight 0.94 under this window."""
    s = continuation.load(ROOT / "tests/fixtures/spectrum_v2.h5")
    low, high = s.bounds(1, 0.4)
    assert s.expect == "peak"
    assert low < 0.943 < high < low + 0.1
    assert s.omega[s.density.argmax()] == pytest.approx(1, abs=0.01)


def test_the_flag_of_the_command(tmp_path):
    case = cases.named("lorentz")
    np.savetxt(tmp_path / "g.dat", np.c_[case.tau, case.values, case.sigma])
    command_line("spectrum", "g.dat", "--expect", "peak", "--write", "A.dat", cwd=tmp_path)
    assert cases.score(case, *np.loadtxt(tmp_path / "A.dat", unpack=True))["L1"] < 0.4  # else 0.8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"expect": "liquid"}, "expect = 'liquid'"),
        ({"expect": "gap", "method": "spm"}, "needs method"),
        ({"expect": "peak", "edge_power": 0.5}, "goes with"),
        ({"expect": "gap", "edge_power": -1}, "above -1"),
        ({"executor": 4}, "no executor with a method submit"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises((ir.ArgumentError, TypeError), match=words):
        continued(cases.named("bcs"), **options)


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_large_matrix(is_complex):
    case, steps = cases.named("seven_orbitals"), []
    phases = np.exp(1j * is_complex * np.subtract.outer(np.arange(7), np.arange(7)))
    s = continued(case, case.values * phases, progress=lambda *step: steps.append(step))
    assert np.linalg.eigvalsh(s.density).min() > -1e-12
    assert cases.score(case, s.omega, s.density / phases)["L1"] < 0.17  # the whole method has 0.13
    misses = (s.at_matsubara(case.n) - case.values * phases) / case.sigma[:, None, None]
    assert np.mean(np.abs(misses) ** 2) / 2 < 1.2
    assert steps == [(done, 22) for done in range(1, 23)]


def test_a_large_matrix_keeps_the_rate_of_a_fermi_liquid(rng):
    """−Im Σ = (ω² + π²T²) exp(−ω²/4) times a matrix. A scalar finds that rate to about 3 %."""
    n, floor, mixing = np.arange(120), (np.pi / 100) ** 2, 0.9 * np.eye(5) + 0.1
    z = 1j * np.pi * (2 * n + 1) / 100
    sigma = np.multiply.outer(-1j * (z**2 + floor) * wofz(z / 2) - 2 * z / np.sqrt(np.pi), mixing)
    sigma += rng.normal(size=(120, 5, 5, 2)) @ [1e-4, 1e-4j]
    found = ir.Data.in_frequency(sigma, n, 100, "F", matrix=True).spectrum()
    assert_allclose(-found.green(0.0).imag / floor, mixing, atol=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("energy", [0.5, 2])
def test_a_single_line_does_not_speak_against_a_peak(energy, rng):
    n = np.arange(100)
    g = 1 / (1j * np.pi * (2 * n + 1) / 30 - energy) + rng.normal(size=(100, 2)) @ [1e-4, 1e-4j]
    found = ir.Data.in_frequency(g, n, 30, "F").spectrum(expect="peak")
    assert found.omega[found.density.argmax()] == pytest.approx(energy, rel=0.01)


def test_a_large_matrix_that_is_nearly_singular_still_fits(rng):
    """Narrow levels, each with a vector of its own: clipping alone misses by hundreds of errors."""
    vectors, n = np.linalg.qr(rng.normal(size=(6, 6)))[0], np.arange(60)
    z = 1j * np.pi * (2 * n[:, None, None] + 1) / 30
    g = vectors * 8 * cases.bethe(8 * (z - np.linspace(-1.5, 1.5, 6))) @ vectors.T
    g += rng.normal(size=(*g.shape, 2)) @ [1e-4, 1e-4j]
    s = continuation.spectrum("F", 30, g, n=n, errors=1e-4, matrix=True)
    assert np.mean(np.abs(s.at_matsubara(n) - g) ** 2) / 2 < 1.3e-8
    assert np.linalg.eigvalsh(s.density).min() > -1e-12


def test_a_large_matrix_that_is_not_positive_is_doubted():
    case = cases.named("five_orbitals")
    with pytest.warns(ir.AccuracyWarning, match="no positive semidefinite"):
        continued(case, case.values * (8 - 7 * np.eye(5)))


def test_a_huge_matrix_is_refused_unless_it_falls_into_blocks(rng):
    n = np.arange(40)
    z = 1j * np.pi * (2 * n[:, None, None] + 1) / 10
    noise = rng.normal(size=(40, 40, 40, 2)) @ [1e-4, 1e-4j]
    with pytest.raises(ir.ArgumentError, match=r"40 connected orbitals.*limit is 4 GB"):
        continuation.spectrum("F", 10, cases.bethe(z) * (1 + np.eye(40)) + noise, n=n, matrix=True)
    diagonal = (cases.bethe(z) + noise[:, :14, :14]) * np.eye(14)
    s = continuation.spectrum("F", 10, diagonal, n=n, errors=1e-4, wmax=2, matrix=True)
    assert_allclose(s.norm, np.eye(14), atol=0.01)


MANY = """
import numpy as np, irbasis_ext as ir
n = np.arange(40)
z = 1j * np.pi * (2 * n[:, None] + 1) / 10
g = 1 / (z + 0.3j - np.linspace(-1, 1, 70))
g += np.random.default_rng(0).normal(size=(*g.shape, 2)) @ [1e-3, 1e-3j]
data = ir.Data.in_frequency(g, n, beta=10, statistics="F", errors=1e-3)
"""


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2, get_context("spawn"))]
)
def test_an_executor_gives_the_same_result(pool):
    scope, steps = {}, []
    exec(MANY, scope)
    with pool() as executor:
        s = scope["data"].spectrum(executor=executor, progress=lambda *step: steps.append(step))
    assert_array_equal(s.density, scope["data"].spectrum().density)
    assert steps == [(1, 70), (33, 70), (65, 70), (70, 70)]


def test_the_executor_of_mpi4py(cpp_build):
    program = f"""{MANY}
from mpi4py.futures import MPICommExecutor
with MPICommExecutor() as executor:
    if executor:
        print(np.abs(data.spectrum(executor=executor).density - data.spectrum().density).max())
"""
    assert json.loads(mpirun([sys.executable, "-c", program], ["avx2"] * 3).stdout) == 0
