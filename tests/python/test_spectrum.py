"""Noisy data on the real axis, against spectra that are known."""

import json
import pickle
import warnings

import irbasis_ext as ir
import numpy as np
import pytest
import spectra
from irbasis_ext import continuation
from numpy.testing import assert_allclose, assert_array_equal
from spectra import OMEGA, WEIGHT
from support import EXAMPLE, SIMD_PATHS, command_line, needs_simd, pole_tau, python

# The L1 errors of ana_cont 1.1.2 at seed 0, which tests/benchmarks/continuations.py measures.
PEER = [0.098, 0.291, 0.100, 0.373, 0.187, 0.064, 0.262, 0.065, 0.115, 0.109, 0.197, 0.486]
CASES = {case.name: case for case in spectra.cases(0)}
BETA, TAU, N = 20, np.linspace(0, 20, 161), np.arange(100)


def continued(case, factor=1, **options):
    noise = (
        {"sigma": factor * case.sigma}
        if case.covariance is None
        else {"covariance": factor**2 * case.covariance}
    )
    return continuation.spectrum(
        case.statistics,
        case.beta,
        case.values,
        case.tau,
        case.n,
        matrix=case.values.ndim > 1,
        **(noise | options),
    )


def errors_of(cases, **options):
    found = [continued(case, **options) for case in cases]
    return np.array(
        [spectra.score(case, s.omega, s.density) for case, s in zip(cases, found, strict=True)]
    )


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


def peak(centre, width=0.5):
    return np.exp(-0.5 * ((OMEGA - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


def measured(density, noise=1e-5, statistics="F", tau=None, n=N, seed=0):
    n = n if tau is None else None
    exact = np.tensordot(spectra.kernel(statistics, BETA, OMEGA, tau, n) * WEIGHT, density, 1)
    draw = np.random.default_rng(seed).normal(size=(2, *exact.shape))
    return exact + noise * (draw[0] + 1j * draw[1] if tau is None else draw[0])


def distance(s, density):
    return (
        np.tensordot(WEIGHT, np.abs(s.at(OMEGA) - density), 1).sum()
        / np.tensordot(WEIGHT, np.abs(density), 1).sum()
    )


@pytest.mark.parametrize("wmax", [8, None])
def test_the_error_is_well_below_that_of_ana_cont(wmax):
    ratios = errors_of(CASES.values(), wmax=wmax) / PEER
    assert geometric_mean(ratios) < 0.7
    assert ratios.max() < 1.5


def test_sparse_modelling_is_level_with_ana_cont():
    scalars = [case for case in CASES.values() if case.values.ndim == 1]
    assert geometric_mean(errors_of(scalars, wmax=8, method="spm") / np.delete(PEER, 9)) < 1


def test_wrong_errors_or_none_cost_little():
    cases = [case for case in CASES.values() if case.values.ndim == 1]
    right = errors_of(cases, wmax=8)
    for factor in (0.1, 10):
        assert geometric_mean(errors_of(cases, wmax=8, factor=factor) / right) < 1.05
    assert geometric_mean(errors_of(cases, wmax=8, sigma=None, covariance=None) / right) < 1.1


def test_the_result_gives_back_its_data():
    for case in CASES.values():
        s = continued(case, wmax=8)
        assert s.warnings == []
        z = (
            None
            if case.n is None
            else 1j * np.pi * (2 * case.n + (case.statistics == "F")) / case.beta
        )
        residuals = ((s.at_tau(case.tau) if z is None else s.green(z)) - case.values).T / case.sigma
        assert np.abs(residuals).max() < 5.5, case.name  # of up to 600 complex normal numbers
        assert np.all(np.abs(s.chi2 / s.measurements - 1) < 0.5)  # 3.5 standard deviations
        assert_allclose(s.norm, case.norm, rtol=0.02, atol=0.01)
        assert_allclose(s.constant, case.constant, atol=2e-3)


def test_green_on_the_real_axis_has_the_density():
    s, omega = continued(CASES["self_energy"]), np.array([-1.234, 0.5, 0])
    assert_allclose(-s.green(omega).imag / np.pi, s.at(omega), atol=1e-9)
    assert_allclose(s.green(omega - 0.3j), s.green(omega + 0.3j).conj())
    # Kramers-Kronig: a slightly broadened sum over a far finer grid.
    fine = np.linspace(s.omega[0], s.omega[-1], 400001)
    direct = s.constant + (s.at(fine) / (omega[:, None] + 1e-3j - fine)).sum(axis=1) * (
        fine[1] - fine[0]
    )
    assert_allclose(s.green(omega + 1e-3j), direct, atol=1e-6)
    assert s.at([99, -99]).tolist() == [0, 0]


def test_intervals_cover():
    centres, within, bounded = np.array([-1.7, 0.1, 1.2]), [], []
    for case in (
        case for seed in (1, 2, 3) for case in spectra.cases(seed) if case.values.ndim == 1
    ):
        s = continued(case, wmax=8)
        for width in (0.15, 0.5):
            exact = (
                np.exp(-0.5 * ((OMEGA - centres[:, None]) / width) ** 2) * WEIGHT @ case.spectrum
            )
            (values, errors), (low, high) = s.smeared(centres, width), s.bounds(centres, width)
            within.append(np.abs(values - exact) <= 1.96 * errors)
            bounded.append((low <= exact) & (exact <= high))
            assert np.all(high - low < case.norm)
    assert 0.9 <= np.mean(within) < 0.995
    assert np.mean(bounded) >= 0.95


@pytest.mark.parametrize("strength", [0.5, 1e-3])
def test_intervals_cover_off_the_diagonal(strength):
    """A self-energy with a Fock term, whose complex element is strong, or lost in the noise."""
    mixing = strength * (0.6 + 0.8j) * (peak(-1.5) - peak(1))
    density = np.array([[peak(-1.5) + peak(1), mixing.conj()], [mixing, peak(-1.5) + peak(1)]]).T
    fock, centres = np.array([[2, 0.2j], [-0.2j, 1]]), np.array([-1.7, 0.1, 1.2])
    windows = np.exp(-2 * (OMEGA - centres[:, None]) ** 2) * WEIGHT
    exact, within = np.tensordot(windows, density, 1)[:, 0, 1:], []
    for seed in range(6):
        values = fock + measured(density, 1e-3, seed=seed)
        s = continuation.spectrum("F", BETA, values, n=N, matrix=True)
        assert_allclose(s.constant, fock, atol=1e-3)  # the mean of 100 values has the error 1e-4
        found, errors = (one[:, 0, 1:] for one in s.smeared(centres, 0.5))
        low, high = (one[:, 0, 1:] for one in s.bounds(centres, 0.5))
        assert np.all((low <= exact.real) & (exact.real <= high))
        within.append(np.abs((found - exact).view(float)) <= 1.96 * errors.view(float))
    assert np.mean(within) >= 0.85  # of 36 intervals at the level 0.95


def test_bins_and_legendre_coefficients():
    density = (peak(-1) + peak(1.5)) / 2
    random = np.random.default_rng(1)
    smooth = np.cos(np.outer(TAU, np.arange(6)) * np.pi / BETA) @ random.normal(size=(6, 40))
    bins = measured(density, 0, tau=TAU)[:, None] + 1e-4 * (
        smooth + 0.3 * random.normal(size=(161, 40))
    )
    s = continuation.spectrum("F", BETA, bins, TAU, bin_axis=1)
    assert (distance(s, density) < 0.15, s.warnings) == (True, [])
    basis = ir.FiniteTempBasis("F", BETA, 8)
    coefficients = basis.to_legendre(basis.from_poles(OMEGA, WEIGHT * density), 50)
    s = continuation.spectrum(
        "F", BETA, coefficients + 1e-5 * random.normal(size=50), legendre=True, norm=1
    )
    assert distance(s, density) < 0.15
    assert s.norm == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("density", [peak(-2) + peak(2), peak(1.5), 5 * peak(0, 0.01) + peak(0, 2)])
def test_bosons_of_either_sign_and_any_symmetry(sign, density):
    s = continuation.spectrum("B", BETA, sign * measured(density, statistics="B"), n=N, sigma=1e-5)
    assert (s.sign, s.warnings) == (sign, [])
    exact = np.exp(-0.5 * (OMEGA - np.array([[-2], [0], [2]])) ** 2) * WEIGHT @ density
    assert_allclose(s.smeared([-2, 0, 2], 1)[0], exact, atol=0.01)


@pytest.mark.parametrize("points", [{"tau": TAU}, {"n": N}, {"n": np.arange(-60, 60)}])
def test_a_complex_matrix_with_errors_that_differ(points):
    vectors = np.linalg.qr(np.array([[1, 0.5j], [0.6 + 0.3j, 1], [0.4j, -0.8]]))[0]
    density = np.einsum(
        "kw,ki,kj->wij", [peak(-1.5), peak(0.2, 0.3), peak(2)], vectors, vectors.conj()
    )
    sigma = np.array([[1e-5, 4e-5], [4e-5, 2e-5]]) * np.ones((len(*points.values()), 1, 1))
    values = measured(density, 0, **points)
    values = values + sigma * (np.random.default_rng(2).normal(size=(*values.shape, 2)) @ [1, 1j])
    s = continuation.spectrum("F", BETA, values, **points, sigma=sigma, matrix=True)
    assert s.warnings == []
    assert_array_equal(s.density, s.density.conj().swapaxes(1, 2))
    assert np.linalg.eigvalsh(s.density).min() > -1e-15
    assert distance(s, density) < 0.1
    exact = np.tensordot(np.exp(-2 * OMEGA**2) * WEIGHT, density, 1)
    (value, error), (low, high) = s.smeared(0, 0.5), s.bounds(0, 0.5)
    assert np.all(np.abs((value - exact).view(float)) <= 4 * error.view(float) + 1e-15)
    assert np.all((low < exact.real) & (exact.real < high))


def test_many_momenta_with_a_bad_one():
    bands = np.linspace(-2, 2, 40)
    values = measured(np.stack([peak(e) for e in bands], axis=1)).reshape(-1, 8, 5)
    values[3, 1, 2], steps = np.nan, []
    with pytest.warns(ir.AccuracyWarning, match=r"component \(1, 2\): it was not continued"):
        s = continuation.spectrum("F", BETA, values, n=N, progress=lambda *step: steps.append(step))
    assert steps[-1] == (40, 40)
    assert np.flatnonzero(np.isnan(s.norm)).tolist() == [7]
    found = s.omega[np.nan_to_num(s.density).argmax(axis=0)].ravel()
    assert np.abs(np.delete(found - bands, 7)).max() < 0.2  # two steps of the grid
    alone = continuation.spectrum("F", BETA, values[:, 4, 4], n=N, wmax=s.omega[-1])
    assert_array_equal(alone.density, s.density[:, 4, 4])


G, GTAU = measured(peak(-1) + peak(2)) / 2, measured(peak(-1) + peak(2), tau=TAU) / 2
ELEMENT = measured(peak(-1) - peak(2))


@pytest.mark.parametrize(
    ("code", "arguments", "options"),
    [
        ("sign", ("F", BETA, -G), {"n": N}),
        ("sign", ("F", BETA, -GTAU), {"tau": TAU}),
        ("beta", ("F", 2 * BETA, GTAU), {"tau": TAU}),
        ("wmax", ("F", BETA, G), {"n": N, "wmax": 2}),
        ("wmax", ("F", BETA, GTAU), {"tau": TAU, "wmax": 1.5}),
        ("wmax", ("F", BETA, measured(peak(6))), {"n": N, "wmax": 0.5}),
        ("not_positive", ("F", BETA, ELEMENT), {"n": N}),
        ("not_positive", ("F", BETA, measured(peak(-1) - peak(1), 0).real), {"n": N}),
        ("not_positive", ("F", BETA, measured(peak(0.5) - 0.3 * peak(-2), tau=TAU)), {"tau": TAU}),
        ("not_positive", ("F", BETA, G + 1), {"n": N, "constant": False, "wmax": 6}),
        (
            "not_positive",
            ("F", BETA, np.array([[G, 2 * G], [2 * G, G]]).T),
            {"n": N, "matrix": True},
        ),
    ],
)
def test_data_that_no_spectrum_fits_are_not_silent(code, arguments, options):
    with pytest.warns(ir.AccuracyWarning):
        s = continuation.spectrum(*arguments, **options)
    assert {code, "wmax" if "constant" in options else code} & set(s.warning_codes), s.warnings
    assert np.isfinite(s.density).all()


def test_one_part_may_be_far_more_precise():
    exact = measured(peak(-2) + peak(2), 0)
    noise = np.random.default_rng(0).normal(size=(len(N), 2)) @ [1e-9, 1e-4j]
    s = continuation.spectrum("F", BETA, exact + noise, n=N, sigma=1e-9 + 1e-4j)
    assert (distance(s, peak(-2) + peak(2)) < 0.1, s.warnings) == (True, [])


def test_a_wrong_tail_does_no_harm():
    n = np.arange(2000)
    values = measured(peak(-1), 1e-6, n=n) + 2e-4j * np.sin(n / 150) * (n / 2000) ** 2
    s = continuation.spectrum("F", BETA, values, n=n, wmax=6)
    assert s.warning_codes == ["correlated"]
    assert distance(s, peak(-1)) < 0.05


def test_exact_poles_and_pure_noise():
    s = continuation.spectrum(
        "F", BETA, 0.4 / (1j * np.pi * (2 * N + 1) / BETA - 1.234), n=N, wmax=4
    )
    assert s.warning_codes == ["misfit"]
    assert s.smeared(1.234, 0.5)[0] == pytest.approx(0.4, 0.01)
    s = continuation.spectrum("F", BETA, 3 + measured(0 * OMEGA), n=N)
    assert (s.warning_codes, s.norm, s.constant) == (["no_signal"], 0, pytest.approx(3, 1e-5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistics": "X"}, "statistics = 'X'"),
        ({"beta": -1}, "beta = -1"),
        ({"values": G * np.nan}, "values.*nan"),
        ({"values": "text"}, "values"),
        ({"n": N[:5]}, "values"),
        ({"wmax": 0}, "wmax = 0"),
        ({"method": "pade"}, "method = 'pade'"),
        ({"matrix": True}, "square matrix"),
        ({"bin_axis": 1}, "bin_axis = 1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ir.ArgumentError, match=message):
        continuation.spectrum(**({"statistics": "F", "beta": BETA, "values": G, "n": N} | options))


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_every_instruction_set(path):
    needs_simd(path)
    code = "import irbasis_ext as ir, sys; s = ir.read(sys.argv[1]).spectrum(wmax=5)\n"
    code += "print(s.density.tolist())"
    density = json.loads(python(code, EXAMPLE, env={"IRBASIS_SIMD": path}).stdout)
    # Rounding may move where an iteration stops, which is far inside the errors.
    assert_allclose(density, ir.read(EXAMPLE).spectrum(wmax=5).density, atol=2e-3)


def test_the_command(tmp_path):
    files = {
        flag: tmp_path / name
        for flag, name in (("--write", "A.dat"), ("--plot", "A.png"), ("-o", "A.h5"))
    }
    done = command_line("spectrum", EXAMPLE, "--json", *sum(files.items(), ()))
    report, s = json.loads(done.stdout), ir.read(EXAMPLE).spectrum()
    assert (report["warnings"], done.stderr) == ([], "")
    assert report["components"][0]["norm"] == [pytest.approx(s.norm), 0]
    assert_allclose(np.loadtxt(files["--write"]), np.c_[s.omega, s.density])
    assert_array_equal(continuation.load(files["-o"]).density, s.density)
    assert files["--plot"].stat().st_size > 10000


def test_the_command_on_a_path_in_k_and_on_poles(tmp_path):
    z = 1j * np.pi * (2 * N + 1) / BETA
    np.save(
        tmp_path / "g.npy", measured(np.stack([peak(e) for e in np.linspace(-2, 2, 14)], axis=1))
    )
    text = command_line(
        "spectrum",
        tmp_path / "g.npy",
        "--beta",
        BETA,
        "--statistics",
        "F",
        "--axis",
        0,
        "--plot",
        tmp_path / "map.png",
    ).stdout
    assert text.count("weight 1,") == 14
    np.savetxt(tmp_path / "g.dat", np.c_[z.imag, (1 / (z - 0.7)).real, (1 / (z - 0.7)).imag])
    command_line(
        "spectrum",
        tmp_path / "g.dat",
        "--method",
        "poles",
        "--write",
        tmp_path / "A.dat",
        "--plot",
        tmp_path / "A.png",
    )
    omega, density = np.loadtxt(tmp_path / "A.dat", unpack=True)
    assert omega[density.argmax()] == pytest.approx(0.7, abs=omega[1] - omega[0])
    assert "check their sign" in command_line("spectrum", tmp_path / "g.dat", "--sign", -1).stdout


@pytest.mark.parametrize(("statistics", "weight"), [("F", 3), ("B", 2 / 0.7 + 1 / 2)])
def test_the_weight_of_poles_does_not_depend_on_their_broadening(statistics, weight, tmp_path):
    z = 1j * np.pi * (2 * np.arange(60) + (statistics == "F")) / 20
    g = 2 / (z - 0.7) + (1 / (z + 2) if statistics == "F" else -1 / (z + 2))
    np.savetxt(tmp_path / "g.dat", np.c_[z.imag, g.real, g.imag], header="w_n ReG ImG")
    flags = ["spectrum", tmp_path / "g.dat", "--method", "poles", "--json"]
    report = json.loads(command_line(*flags, "--eta", 0.3).stdout)
    assert report["components"][0]["norm"][0] == pytest.approx(weight, rel=1e-8)  # exact data
    assert "broadened by 0.3" in report["assumptions"][-1]
    assert "not negative" in command_line(*flags, "--eta=-0.1", check=False).stderr


def test_a_result_with_a_gap_is_stored_whole(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ir.AccuracyWarning)
        s = continuation.spectrum("F", BETA, np.c_[G, G * np.nan], n=N)
    continuation.save(s, tmp_path / "s.h5")
    for other in (continuation.load(tmp_path / "s.h5"), pickle.loads(pickle.dumps(s))):
        np.testing.assert_equal(vars(other), vars(s))
    with pytest.raises(ir.FormatError, match="continuation"):
        continuation.load(ir.database_path())


def test_times_and_statistics_are_spelled_as_elsewhere():
    tau = np.linspace(0, 10, 101)
    values = -np.exp(-0.5 * tau) / (1 + np.exp(-5))
    found = continuation.spectrum("fermion", 10, values, tau, sigma=1e-5, wmax=3)
    assert found.statistics == "F"
    ends = found.at_tau([0.0, -0.0, np.nextafter(10, 11)])
    assert_allclose(ends, [values[0], -values[-1], values[-1]], atol=1e-3)  # a blurred pole


def test_data_continue_with_the_options_that_they_fit_with(rng):
    tau = np.linspace(0, 10, 60)
    values = np.outer(-np.cosh(tau / 2 - 2.5) / (2 * np.cosh(2.5)), [1, 0, 0, 1])
    data = ir.Data(
        10.0,
        "F",
        values + 1e-3 * rng.normal(size=values.shape),
        tuple("abcd"),
        tau,
        covariance=np.tile(1e-6 * np.eye(60), (4, 1, 1)),
        elements=tuple((i, j, 2) for i in range(2) for j in range(2)),
    )
    assert_allclose(data.spectrum(norm=1).norm, np.eye(2), atol=1e-3)  # the noise


def two_levels(rng):
    tau = np.linspace(0, 10, 101)
    values = np.stack([pole_tau("F", 10, level, tau) for level in (-1, 0.5)], axis=1)
    return ir.Data.in_tau(values + 1e-4 * rng.normal(size=values.shape), tau, 10, "F").spectrum()


def test_what_the_plots_draw(rng):
    figure = pytest.importorskip("matplotlib.figure")
    found = two_levels(rng)
    left, right = figure.Figure().subplots(1, 2)
    continuation.plot_spectrum(found, left, component=1)
    omega, density = left.lines[0].get_data()
    assert omega[density.argmax()] == pytest.approx(0.5, abs=0.05)  # a step of the grid or two
    assert_allclose(density, found.density[:, 1])
    band = left.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max() > density.max()) == (0, True)
    continuation.plot_map(found, right, k=[0, np.pi])
    colours = np.reshape(right.collections[0].get_array(), (-1, 2))
    assert_allclose(omega[colours.argmax(axis=0)], [-1, 0.5], atol=0.05)
    assert right.get_xlim() == pytest.approx((-np.pi / 2, 3 * np.pi / 2))


def test_the_spectra_of_a_whole_zone_can_be_saved(rng, tmp_path):
    """All but one are NaN, which is quick and takes the same room: over 2²⁴ numbers."""
    tau = np.linspace(0, 50, 201)
    values = np.full((201, 80, 80), np.nan)
    values[:, 0, 0] = sum(pole_tau("F", 50, level, tau) for level in np.linspace(-3, 3, 30)) / 30
    values[:, 0, 0] += 1e-5 * rng.normal(size=201)
    with pytest.warns(ir.AccuracyWarning, match="not continued"):
        found = ir.Data.in_tau(values, tau, 50, "F").spectrum()
    assert found._kernels.size > 2**24
    found.save(tmp_path / "zone.h5")
    np.testing.assert_array_equal(continuation.load(tmp_path / "zone.h5").density, found.density)
