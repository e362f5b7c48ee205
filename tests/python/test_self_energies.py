"""The causal self-energy, on real runs of cthyb and on exact functions with noise.

A "miss" is the distance from the truth over the error. The errors are honest if the root mean
square of the misses is near 1. One set of runs has few independent ones, hence the wide limits.
"""

import collections
import functools
import pickle
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import irbasis_ext as ir
import numpy as np
import pytest
from impurities import RUNS, SPINS, Embedded, N, block_gf, exact, gf, misses, rms, runs_of
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, provokes_doubts

NAMES = ["one_orbital", "two_orbitals"]
# TRIQS's tail fit at the best of 18 settings, on these runs; see tests/benchmarks/self_energies.py.
BEST_TAIL_FIT = {"one_orbital": 0.012, "two_orbitals": 0.022}


@functools.cache
def from_bins(name):
    return ir.self_energies(runs_of(name), equivalent=SPINS)["up"]


def least_damping(sigma):
    """The lowest eigenvalue of −Im Σ, over its largest, at any frequency up to n = 1e8."""
    values = sigma.at_matsubara(np.r_[N, 10 ** np.arange(3, 9)])[0]
    damping = np.linalg.eigvalsh((values.conj().swapaxes(1, 2) - values) / 2j)
    return (damping[:, 0] / damping[:, -1]).min()


@pytest.mark.parametrize("name", NAMES)
def test_one_run_beats_the_best_tail_fit_and_is_causal(name):
    truth, errors = exact(name).sigma(N), []
    for run in runs_of(name):
        sigmas = ir.self_energies(run, equivalent=SPINS)
        assert sigmas["up"] is sigmas["down"]
        errors.append(rms(sigmas["up"].at_matsubara(N)[0] - truth))
        assert least_damping(sigmas["up"]) > 0
        (doubt,) = (one for one in sigmas["up"].doubts if one.code == "lower_bound")
        assert "independent runs" in doubt.message
    assert rms(errors) < 0.85 * BEST_TAIL_FIT[name]


@pytest.mark.parametrize("name", NAMES)
def test_runs_as_bins_give_errors_that_hold(name):
    model, found = exact(name), []
    for sigma in [from_bins(name), *ir.self_energies(runs_of(name)).values()]:
        assert not {"lower_bound", "misfit", "tail"} & set(sigma.warning_codes)
        both = [sigma.at_matsubara(N[:20]), sigma.at_matsubara(199), sigma.constant()]
        truths = [model.sigma(N[:20]), model.sigma([199])[0], model.tail()[0]]
        both += [sigma.density(), sigma.interaction_energy()]
        truths += [model.density(), model.energy / 2]
        found.append([rms(misses(*pair)) for pair in zip(both, truths, strict=True)])
    assert np.max(found) < 3
    assert 0.5 < rms(found) < 1.6


@pytest.mark.parametrize("has_tail", [False, True])
@pytest.mark.parametrize(
    ("d", "is_complex", "noise", "bins"),
    [(1, False, 1e-2, None), (1, False, 1e-5, 16), (2, True, 1e-3, None), (3, False, 1e-3, 12)],
)
def test_white_noise(rng, d, is_complex, noise, bins, has_tail):
    """The prior adds to the errors what it cannot resolve, so they may be thrice too large."""
    found = []
    for _ in range(6):
        model = Embedded(rng, d, is_complex=is_complex)
        tail = {"G": model.tail()} if has_tail else None
        sigma = ir.self_energies(model.noisy(rng, noise, bins), model.g0, tail)["G"]
        values, errors = sigma.at_matsubara(N)
        assert values.shape == errors.shape == (200, d, d)
        assert np.abs(values - model.sigma(N)).max() < 60 * noise
        assert least_damping(sigma) > 0
        assert ("tail" in sigma.warning_codes) != has_tail
        found += [rms(misses((values[:30], errors[:30]), model.sigma(N[:30])))]
        found += [rms(misses(sigma.density(), model.density()))]
    assert 0.33 < rms(found) < 1.6


def test_every_grid_and_every_form_of_g0_give_one_answer(rng):
    model, both = Embedded(rng, 2, is_complex=True), np.arange(-300, 300)
    basis = ir.FiniteTempBasis("F", model.beta, 8)
    legendre = basis.to_legendre(basis.from_poles(model.energies, model.weights), 40)
    keywords = {"beta": model.beta, "statistics": "F", "matrix": True}
    g0 = gf("ImFreq", model.beta, model.g0(both), both)
    in_tau = model.noisy(rng, 1e-5)
    cases = [
        (in_tau, {"g0": g0}),
        (in_tau, {"g0": block_gf(G=g0)}),
        (in_tau, {"g0": {"G": ir.read(g0).fit(norm=1)}}),
        (in_tau, {"g0": ir.Data.in_frequency(model.g0(N), N, **keywords)}),
        (in_tau, {"delta": model.delta, "level": model.h}),
        (in_tau, {"delta": ir.Data.in_frequency(model.delta(N), N, **keywords), "level": model.h}),
        (ir.Data.in_frequency(model.green(N), N, errors=1e-5, **keywords), {"g0": model.g0}),
        (ir.Data.in_legendre(legendre, errors=1e-5, **keywords), {"g0": model.g0}),
        (gf("ImFreq", model.beta, model.green(both), both), {"g0": model.g0}),
    ]
    for g, given in cases:
        values = ir.self_energies(g, **given)["G"].at_matsubara(np.arange(-20, 20))[0]
        # Dyson's equation multiplies the noise by up to ω² = 150.
        assert_allclose(values, model.sigma(np.arange(-20, 20)), atol=2e-3, err_msg=str(given))


def test_a_fit_takes_g0_as_a_gf_or_as_data(rng):
    model = Embedded(rng, 2)
    g0 = gf("ImFreq", model.beta, model.g0(N), N)
    for given in (g0, ir.read(g0)):
        sigma = model.noisy(rng, 1e-6).fit(norm=1).self_energy(given)
        assert rms(misses(sigma.at_matsubara(N[:5]), model.sigma(N[:5]))) < 3
    with pytest.raises(TypeError, match=r"Data\.in_frequency"):
        model.noisy(rng, 1e-6).fit(norm=1).self_energy(model.g0(N))


def test_orbitals_that_do_not_mix_keep_their_zeros(rng):
    models = [Embedded(rng, 1) for _ in range(2)]
    each = [model.noisy(rng, 1e-4) for model in models]

    def joined(blocks):
        return np.concatenate(blocks, axis=2) * np.eye(2)

    data = ir.Data.in_tau(joined([one.values for one in each]), each[0].tau, 10, "F", matrix=True)
    sigma = ir.self_energies(data, lambda n: joined([model.g0(n) for model in models]))["G"]
    values, errors = sigma.at_matsubara(N)
    assert not values[:, 0, 1].any()
    assert np.all(np.abs(values - joined([one.sigma(N) for one in models])) <= 4 * np.abs(errors))


def test_free_electrons_have_no_self_energy(rng):
    model = Embedded(rng, 1)
    sigma = ir.self_energies(model.noisy(rng, 1e-4, bins=16), model.green)["G"]
    assert misses(sigma.at_matsubara(N), 0).max() < 4
    assert np.abs(sigma.at_matsubara(N)[0]).max() < 5e-3  # fifty times the noise


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_unit_of_energy_does_not_matter(rng, unit):
    model = Embedded(rng, 2)
    data = model.noisy(rng, 1e-3)
    plain = ir.self_energies(data, model.g0)["G"].at_matsubara(N)
    scaled = replace(data, beta=data.beta / unit, tau=data.tau / unit)
    values, errors = ir.self_energies(scaled, lambda n: model.g0(n) / unit)["G"].at_matsubara(N)
    # The window is rounded, and so differs.
    assert misses(plain, values / unit).max() < 1
    assert_allclose(np.abs(errors) / unit, np.abs(plain[1]), rtol=0.5)


def test_a_tail_is_measured_too(rng):
    """Without bins it has the errors of the density. With them, its own scatter."""
    model = Embedded(rng, 1)
    data, (constant, weight) = model.noisy(rng, 1e-3, bins=16), model.tail()
    assert 1e-4 < ir.self_energies(data, model.g0, model.tail())["G"].constant()[1].real < 1e-2
    bins = constant.item() + 0.004 * rng.normal(size=16)
    value, error = ir.self_energies(data, model.g0, [bins, weight])["G"].constant()
    assert error.real == pytest.approx(bins.std(ddof=1) / 4, rel=0.1)
    assert value.real == pytest.approx(bins.mean(), abs=2e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_wrong_tail_shows_on_real_runs(name):
    constant, weight = exact(name).tail()
    with pytest.warns(ir.AccuracyWarning, match=r"tail\[0\] = .* but G alone gives"):
        ir.self_energies(runs_of(name), tail=[constant + 0.6 * np.eye(len(weight)), weight])


def test_a_g0_that_cannot_be_right_is_refused(rng):
    model = Embedded(rng, 1)
    data, tau = model.noisy(rng, 1e-4), np.linspace(0, 10, 201)
    with pytest.raises(ir.ArgumentError, match="do not determine it"):
        ir.self_energies(data, ir.Data.in_frequency(model.g0(N[:4]).ravel(), N[:4], 10, "F"))
    positive = ir.Data.in_tau(0.2 * np.cosh(tau - 5) / np.cosh(5), tau, 10, "F")
    with pytest.raises(ir.ArgumentError, match=r"delta has the weight -0\.4"):
        ir.self_energies(data, delta=positive, level=0)


@pytest.mark.parametrize(
    ("code", "changed"),
    [
        ("moment", lambda model: {"tail": [model.tail()[0] + 0.5, model.tail()[1]]}),
        ("moment", lambda model: {"tail": [None, 2 * model.tail()[1]]}),
        ("acausal", lambda model: {"g0": lambda n: 1 / (1 / model.green(n) + 0.3j)}),
        ("acausal", lambda model: {"g0": lambda n: 1.1 * model.g0(n)}),
    ],
)
def test_what_contradicts_g_is_named(rng, code, changed):
    model = Embedded(rng, 1)
    with pytest.warns(ir.AccuracyWarning) as caught:
        sigmas = ir.self_energies(model.noisy(rng, 1e-4, 16), **({"g0": model.g0} | changed(model)))
    assert code in sigmas["G"].warning_codes
    assert [one.message.cause for one in caught] == [code]


def pair_of(data, other):
    values = np.stack([one.values[:, 0, 0] for one in (data, other)], axis=1)
    return ir.Data(data.beta, "F", values, SPINS[0], data.tau, bin_axis=data.bin_axis)


def test_equivalent_blocks_that_differ_widen_the_errors(rng):
    """Slow noise is smooth, so it looks like the G of a slightly different impurity."""
    model, shifted, other = (
        Embedded(np.random.default_rng(1), 1, hartree=one) for one in (1.2, 1.206, 1.5)
    )
    alone = ir.self_energies(model.noisy(rng, 1e-3), model.g0)["G"].at_matsubara(0)[1]
    data = pair_of(model.noisy(rng, 1e-3), shifted.noisy(rng, 1e-3))
    found = ir.self_energies(data, model.g0, equivalent=["up", "down"])["up"].at_matsubara(0)
    assert abs(found[1]) > 3 * abs(alone)
    assert misses(found, model.sigma([0])) < 2

    data = pair_of(model.noisy(rng, 1e-3, 16), other.noisy(rng, 1e-3, 16))
    with pytest.warns(ir.AccuracyWarning, match="symmetry is broken"):
        sigma = ir.self_energies(data, model.g0, equivalent=SPINS)["up"]
    assert "not_equivalent" in sigma.warning_codes


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"equivalent": [["up", "dn"]]}, "names the block 'dn', but the blocks are"),
        ({"equivalent": [["up", "down"], ["up"]]}, "names 'up' twice"),
        ({"equivalent": "up,down"}, "must be a list of lists"),
        ({"tail": {"UP": [1, 1]}}, "tail names the block 'UP'"),
        ({"tail": 1.0}, "must be [constant"),
        ({"tail": [np.ones(3), 1]}, "[0] has shape (3,)"),
        ({"tail": [np.nan, 1]}, "must be finite"),
        ({"tail": [2.7, -3]}, "check its sign"),
        ({"g0": np.ones((100, 2, 2))}, "Data.in_frequency"),
        ({"g0": lambda n: np.ones((len(n), 3, 3))}, "g0 has shape (3, 3) at each point"),
        ({"g0": RUNS / "one_orbital_0.h5"}, "beta = 20"),
        ({"delta": RUNS / "run_1.h5", "level": 0}, "which is named as G"),
        ({"g0": np.exp, "level": 0}, "either g0, or delta with level"),
        ({"delta": np.exp}, "but no level"),
        ({"iterations": 3}, "iterations = 3, but 1 were found"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(ir.ArgumentError, match=re.escape(message)):
        ir.self_energies(RUNS / "run_0.h5", **given)


@pytest.mark.parametrize(
    ("scheme", "n"), [("ImFreq", np.arange(-50, 50)), ("ImFreq", N), ("DLRImFreq", [-70, -1, 0, 4])]
)
def test_fill(scheme, n):
    sigma = from_bins("two_orbitals")
    target = gf(scheme, 10.0, np.zeros((len(n), 2, 2), complex), n)
    sigma.fill(target)
    assert_array_equal(target.data, sigma.at_matsubara(n)[0])
    assert_allclose(sigma.at_matsubara(-3)[0], sigma.at_matsubara(2)[0].conj().T, rtol=1e-14)


def test_fill_refuses_another_function():
    sigma, zeros = from_bins("two_orbitals"), np.zeros((200, 2, 2), complex)
    for target, message in [
        (gf("ImFreq", 20.0, zeros, N), "beta = 20"),
        (gf("ImFreq", 10.0, zeros, N, "Boson"), "of fermions"),
        (gf("ReFreq", 10.0, zeros, N), "spectrum"),
        (gf("ImFreq", 10.0, zeros[:, 0], N), "shape"),
        (block_gf(up=gf("ImFreq", 10.0, zeros, N)), "For a BlockGf"),
    ]:
        with pytest.raises(ir.ArgumentError, match=message):
            sigma.fill(target)
    assert not zeros.any()


@pytest.mark.parametrize("name", NAMES)
def test_the_spectrum_gives_sigma_back(name):
    sigma = from_bins(name)
    spectrum = sigma.spectrum()
    assert misses(sigma.at_matsubara(N), spectrum.at_matsubara(N)).max() < 3
    assert_allclose(spectrum.norm, exact(name).tail()[1], atol=0.05)  # of 2 or 3


def answers(sigma):
    parts = [*sigma.at_matsubara([0, 30]), *sigma.density(), *sigma.interaction_energy()]
    return np.concatenate([np.ravel(one) for one in parts])


def test_it_outlives_the_variables_of_a_loop(rng, tmp_path):
    model = Embedded(rng, 2, is_complex=True)
    sigma = ir.self_energies(model.noisy(rng, 1e-3), model.g0)["G"]
    before, model.h = answers(sigma), model.h + 1
    sigma.save(tmp_path / "sigma.h5")
    for copy in (
        sigma,
        pickle.loads(pickle.dumps(sigma)),
        ir.load_self_energy(tmp_path / "sigma.h5"),
    ):
        assert_allclose(answers(copy), before, rtol=1e-12)
        assert copy.doubts == sigma.doubts != []


def measured(model, rng, has_tail):
    """Samples of the exact G(τ) at random times, and a tail with noise of its own."""
    run = ir.Measurement(ir.FiniteTempBasis("F", model.beta, 8, 1e-8), (2, 2))
    for _ in range(32):
        tau = rng.uniform(0, model.beta, 3000)
        values = model.in_tau(tau)
        for index in np.ndindex(2, 2):
            run.add(tau, values[:, index[0], index[1]], index)
        tail = [term + 0.01 * rng.normal() * np.eye(2) for term in model.tail()]
        run.close_bin(len(tau) / model.beta, tail if has_tail else None)
    return run


@pytest.mark.parametrize("has_tail", [False, True])
def test_a_measurement_gives_the_same_self_energy(rng, has_tail):
    model = Embedded(rng, 2)
    run = pickle.loads(pickle.dumps(measured(model, rng, has_tail)))
    sigma = run.self_energy(model.g0)
    assert rms(misses(sigma.at_matsubara(N[:30]), model.sigma(N[:30]))) < 2
    assert ("tail" in sigma.warning_codes) != has_tail
    for other in (
        run.self_energy(delta=model.delta, level=model.h),
        ir.self_energies(pickle.loads(pickle.dumps(run.data(matrix=True))), model.g0)["G"],
    ):
        assert misses(sigma.at_matsubara(N), other.at_matsubara(N)[0]).max() < 1
        assert other.warning_codes == sigma.warning_codes
    with pytest.raises(ir.ArgumentError, match="every bin, or for none"):
        run.close_bin(1, None if has_tail else model.tail())


@provokes_doubts
def test_the_second_formats():
    """Both are of the Hubbard atom at U = 2 and β = 2, where Σ = 1 + 1/(iω)."""
    run = pickle.loads((ROOT / "tests/fixtures/measurement_v2.pickle").read_bytes())
    stored = ir.load_self_energy(ROOT / "tests/fixtures/self_energy_v2.h5")
    for sigma in (stored, run.self_energy(delta=lambda n: 0.0 * n, level=-1)):
        found = sigma.at_matsubara([0, 50])
        assert misses(found, 1 + 2 / (1j * np.pi * np.array([1, 101]))).max() < 3
        assert np.abs(found[1]).max() < 0.02
        assert "tail" not in sigma.warning_codes


def coverage(runs, count):
    """How often each 1σ interval holds the truth, with `count` runs as bins and each spin alone."""
    inside = collections.defaultdict(list)
    for name in NAMES:
        model, files = exact(name), runs_of(name, runs)
        for first in range(0, len(files), count):
            data = ir.read(files[first : first + count])
            for spin, sigma in ir.self_energies(data).items():
                g = data.blocks()[f"G_tau/{spin}"].fit(norm=1)
                for label, (values, errors), truth in [
                    ("G(iw_0)", g.at_matsubara([0]), model.green([0])),
                    ("G(beta-)", g.at_tau([model.beta]), -model.density()),
                    ("Sigma, n < 10", sigma.at_matsubara(N[:10]), model.sigma(N[:10])),
                    ("Sigma, n = 199", sigma.at_matsubara([199]), model.sigma([199])),
                    ("density", sigma.density(), model.density()),
                    ("energy", sigma.interaction_energy(), model.energy / 2),
                ]:
                    gaps, bars = (
                        np.ravel(one + 0j).view(float) for one in (values - truth, errors)
                    )
                    inside[label].append(np.mean(np.abs(gaps[bars > 0]) < bars[bars > 0]))
    return {label: np.mean(shares) for label, shares in inside.items()}


@provokes_doubts
def test_how_often_the_errors_of_real_runs_hold():
    """Four sets of four runs, with two spins each, know a share to about 0.15."""
    assert 0.5 < np.mean(list(coverage(RUNS, 4).values())) < 0.9


if __name__ == "__main__":  # the figures of the manual, for the runs in a folder
    warnings.simplefilter("ignore", ir.AccuracyWarning)
    for size in (1, 4, 8):
        shares = coverage(Path(sys.argv[1]) if sys.argv[1:] else RUNS, size)
        print(size, "runs:", ", ".join(f"{label} {one:.0%}" for label, one in shares.items()))
