"""Analytic continuation and baths, against ana_cont, MiniPole, SciPy's AAA and adapol."""

import contextlib
import functools
import io
import itertools
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import irbasis_ext as ir
import numpy as np
from irbasis_ext import continuation
from timing import best, peak_megabytes, ratio, shown, table

sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
import pole_cases
import real_axis_cases
import spectra

SEEDS = range(4)
# On some of the self-energies and of the precise data, ana_cont does not finish within minutes.
COMPARED_KINDS = ("smooth", "edges", "gap", "kondo", "peak", "drude")


def geometric_mean(values):
    return np.exp(np.nanmean(np.log(values)))


def timed(call, *arguments, **options):
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def ana_cont_element(case, values, model=None, wmax=spectra.WMAX):
    """As its examples do it: chi2kink, a flat model, a tangent grid. It is told the norm and the
    constant."""
    np.trapz = np.trapezoid  # which it needs, and NumPy has dropped
    from ana_cont.continuation import AnalyticContinuationProblem

    is_bosonic, in_tau = case.statistics == "B", case.tau is not None
    omega = wmax * np.tan(np.linspace(-1, 1, 401) * np.pi / 2.3) / np.tan(np.pi / 2.3)
    half = np.abs(omega[200:]) if is_bosonic else omega
    grid = case.tau if in_tau else np.pi * (2 * case.n + (not is_bosonic)) / case.beta
    data = -values.real if is_bosonic or in_tau else values - case.constant
    unit = case.beta if in_tau else 1.0  # its kernels in tau work in units of beta
    factor = unit if is_bosonic else 1.0
    noise = (
        {"stdev": case.sigma * factor}
        if case.covariance is None
        else {"cov": case.covariance * factor**2}
    )
    kind = ("time_" if in_tau else "freq_") + ("bosonic" if is_bosonic else "fermionic")
    flat = np.full_like(half, np.max(case.norm) / np.ptp(half) / unit)
    with contextlib.redirect_stdout(io.StringIO()):
        density = (
            AnalyticContinuationProblem(grid, half, data, kind, case.beta)
            .solve(
                method="maxent_svd",
                alpha_determination="chi2kink",
                optimizer="newton",
                model=flat if model is None else model,
                offdiag=model is not None,
                alpha_start=1e12,
                alpha_end=1e-2,
                verbose=False,
                **noise,
            )[0]
            .A_opt
        )
    return omega, np.r_[density[:0:-1], density] / 2 if is_bosonic else density


def ana_cont(case):
    if case.values.ndim == 1:
        return ana_cont_element(case, case.values)
    (omega, a), (_, b) = (ana_cont_element(case, case.values[:, i, i]) for i in (0, 1))
    _, mixed = ana_cont_element(case, case.values[:, 0, 1], np.sqrt(np.abs(a * b)) + 1e-12)
    return omega, np.array([[a, mixed], [mixed, b]]).T


def noisy():
    ways = {
        "MaxEnt": {"wmax": spectra.WMAX},
        "MaxEnt, choosing wmax": {},
        "SpM": {"wmax": spectra.WMAX, "method": "spm"},
    }
    errors, gains, times = ({name: [] for name in ways} for _ in range(3))
    for case in (case for seed in SEEDS for case in spectra.cases(seed)):
        theirs, seconds = timed(ana_cont, case)
        noise = (
            {"sigma": case.sigma} if case.covariance is None else {"covariance": case.covariance}
        )
        for name, options in ways.items():
            if case.values.ndim > 1 and name == "SpM":
                continue
            s, own = timed(
                continuation.spectrum,
                case.statistics,
                case.beta,
                case.values,
                case.tau,
                case.n,
                matrix=case.values.ndim > 1,
                **noise,
                **options,
            )
            errors[name].append(
                spectra.score(case, s.omega, s.density) / spectra.score(case, *theirs)
            )
            if case.values.ndim == 1:
                gains[name].append(seconds / own)
                times[name].append(own)
    add = table("Method", "Error over ana_cont's", "Worst", "Time for a scalar", "Gain")
    for name in ways:
        add(
            name,
            f"{geometric_mean(errors[name]):.2f}",
            f"{max(errors[name]):.2f}",
            shown(geometric_mean(times[name])),
            ratio(geometric_mean(gains[name])),
        )


def spectrum_of(case, **options):
    arguments = case.statistics, case.beta, case.values, case.tau, case.n
    is_matrix = case.values.ndim > 1
    return continuation.spectrum(*arguments, errors=case.sigma, matrix=is_matrix, **options)


def continued(case, **options):
    """The scores of a problem of real_axis_cases.py, and the time."""
    s, seconds = timed(spectrum_of, case, **options)
    return real_axis_cases.score(case, s.omega, s.density, s.constant), seconds


def ana_cont_error(case):
    """Its L1 error on a problem of real_axis_cases.py, or NaN where it fails."""
    told = SimpleNamespace(**vars(case), covariance=None, norm=case.masses.sum())
    with contextlib.suppress(Exception):
        found = ana_cont_element(told, case.values, wmax=case.reach)
        return real_axis_cases.score(case, *found)["L1"]
    return np.nan


def shapes():
    """The spectra that physics gives, by their kind."""
    add = table(
        "Kind", "Problems", "L1 error", "Over ana_cont's", "With `expect`, over without", "Its time"
    )
    for kind in dict.fromkeys(make.kind for make in real_axis_cases.PROBLEMS):
        cases = [case for seed in SEEDS for case in real_axis_cases.of_kind(kind, seed)]
        if kind == "matrix":
            continue
        errors = np.array([continued(case)[0]["L1"] for case in cases])
        over_theirs = ""
        if kind in COMPARED_KINDS:
            over_theirs = f"{geometric_mean(errors / [ana_cont_error(one) for one in cases]):.2f}"
        expected = ["", ""]
        if kind in ("peak", "gap"):
            scores, times = zip(*(continued(case, expect=kind) for case in cases), strict=True)
            gain = geometric_mean([one["L1"] for one in scores] / errors)
            expected = [f"{gain:.2f}", shown(np.median(times))]
        add(kind, len(cases) // len(SEEDS), f"{geometric_mean(errors):.3f}", over_theirs, *expected)
    liquids = [
        continued(case)[0]
        for seed in SEEDS
        for case in real_axis_cases.of_kind("sigma_metal", seed)
        if case.name.startswith("liquid")
    ]
    add = table("Error for Fermi liquids", "Median", "Worst")
    for name, key in (("Im Σ(0), in the logarithm", "damping0"), ("A(k, ω), L1", "A_k")):
        errors = [one[key] for one in liquids]
        add(name, f"{np.median(errors):.3f}", f"{max(errors):.2f}")


def almost_liquids():
    """A marginal Fermi liquid, and a true one with some disorder. Both have a noise of 1e-3."""
    from real_axis_cases import LOW, liquid, power_law, problem, semicircle, two_loop

    clean = two_loop(lambda w: semicircle(w, 0.3, 1.2), 200, 2)
    for name, shape in (
        ("marginal", power_law(1, 200)),
        ("disordered", lambda w: clean(w) + 5e-3 * semicircle(w, 0, 2)),
    ):
        options = {"frequencies": LOW, "constant": 1, "numbers": liquid(0.2)}
        yield problem(name, "sigma_metal", "physics", shape, 200, 7, 1e-3, **options)


def pitfalls():
    """Three ways in which a spectrum can mislead, each as the least, median and greatest factor."""

    def cases(*kinds):
        return [one for k in kinds for seed in SEEDS for one in real_axis_cases.of_kind(k, seed)]

    def over_truth(case, name):
        s = spectrum_of(case)
        number = case.numbers[name][0]
        masses = real_axis_cases.binned(case, s.omega, s.density)[0]
        return number(case, masses, s.constant) / number(case, case.masses, case.constant)

    widths = [over_truth(one, "width") for one in cases("peak") if "width" in one.numbers]
    rates = [over_truth(make(seed), "damping0") for make in almost_liquids() for seed in SEEDS]
    losses = [
        continued(one, expect=expect)[0]["L1"] / continued(one)[0]["L1"]
        for one in cases("smooth")
        for expect in ("peak", "gap")
    ]
    add = table("Factor", "Least", "Median", "Greatest")
    for name, factors in (
        ("Width of a sharp peak without `expect`, over the true one", widths),
        (
            "Scattering rate of a Σ that noise makes look like a Fermi liquid, over the true one",
            rates,
        ),
        ("L1 error of a smooth spectrum with a wrong `expect`, over that without", losses),
    ):
        add(name, *(f"{one:.2g}" for one in np.quantile(factors, [0, 0.5, 1])))


def matrices():
    """A 7 × 7 matrix against 49 scalars. Phases on the orbitals make it complex."""
    case = real_axis_cases.named("seven_orbitals")
    phases = np.exp(1j * np.subtract.outer(np.arange(7), np.arange(7)))
    call = functools.partial(continuation.spectrum, "F", case.beta, n=case.n, errors=case.sigma)
    scalars = np.tile(np.einsum("nii->ni", case.values), 7)
    each = best(functools.partial(call, scalars), seconds=2)
    add = table("7 × 7", "Time", "Over that of 49 scalars")
    for name, values in (("Real", case.values), ("Complex", case.values * phases)):
        seconds = best(functools.partial(call, values, matrix=True), seconds=2)
        add(name, shown(seconds), f"{seconds / each:.1f}")
    s, omega = call(case.values[:, 0, 0]), np.linspace(-3, 3, 4801)
    print(f"\n`Spectrum.green` at 4,801 real frequencies: {shown(best(lambda: s.green(omega)))}")


def momenta():
    add = table("k-points", "Time", "Memory")
    for count in (250, 1000):
        setup = f"""from irbasis_ext.continuation import spectrum
n = np.arange(100); z = 1j * np.pi * (2 * n[:, None] + 1) / 20
g = 1 / (z + 2 * np.cos(np.linspace(0, np.pi, {count})) - 0.5 * (z - z * np.sqrt(1 - 9 / z**2)) / 9)
g += np.random.default_rng(0).normal(size=(*g.shape, 2)) @ [1e-4, 1e-4j]"""
        (before, after), seconds = timed(peak_megabytes, setup, "spectrum('F', 20, g, n=n)")
        add(count, shown(seconds), f"{after - before:.0f} MB")


def pole_peers(case, mesh):
    """For each peer, its continuations under several settings. It is told the noise."""
    import adapol
    from mini_pole import MiniPole, MiniPoleDLR
    from scipy.interpolate import AAA

    n, size = mesh.n(case.statistics), np.abs(case.values([0])).max()
    values, z, noise = case.values(n), case.iw(n), max(case.noise, 1e-15)
    tolerances = noise * np.array([3, 10, 30, 100])

    def summed(positions, weights):
        return np.tensordot(1 / (case.z[:, None] - positions), weights, 1)

    def aaa(tolerance):
        columns = values[n >= 0].reshape(np.count_nonzero(n >= 0), -1).T
        return np.transpose(
            [
                AAA(z[n >= 0], one, rtol=tolerance * size / np.abs(one).max())(case.z)
                for one in columns
            ]
        )

    def from_dlr(tolerance, first):
        nodes = ir.DLR(mesh.basis(case.statistics)).poles
        weights = np.linalg.lstsq(
            1 / (z[:, None] - nodes), values.reshape(len(n), -1), rcond=noise / 10
        )[0]
        found = MiniPoleDLR(
            weights.reshape(-1, *values.shape[1:]), nodes, case.beta, first, err=tolerance * size
        )
        return summed(found.pole_location, found.pole_weight)

    def from_dense(tolerance):
        dense = np.arange(200)
        found = MiniPole(case.values(dense), case.iw(dense).imag, err=tolerance * size)
        return summed(found.pole_location, found.pole_weight)

    return {
        "AAA": [lambda t=t: aaa(t) for t in tolerances],
        "MiniPoleDLR": [lambda t=t, k=k: from_dlr(t, k) for t in tolerances for k in (0, 1, 3)],
        "MiniPole": [lambda: from_dense(tolerances[1])],
        "adapol": [
            lambda t=t: summed(*adapol.approx_freq_aaa(values, z, aaa_tol=t * size)[:2])
            for t in tolerances
        ],
    }


def precise():
    ratios, times = {}, []
    for case in (case for seed in SEEDS for case in pole_cases.continuation_cases(seed)):
        mesh = ir.Mesh(case.beta, case.wmax, 1e-15)
        n = mesh.n(case.statistics)
        found, seconds = timed(
            continuation.poles, case.statistics, case.beta, case.values(n), n, case.wmax
        )
        times.append(seconds)
        for name, settings in pole_peers(case, mesh).items():
            scores = []
            for setting in settings:
                with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
                    scores.append(case.score(setting()))
            ratios.setdefault(name, []).append(
                case.score(found(case.z)) / np.nanmin(scores or [np.nan])
            )
    add = table("Peer", "Error of `poles` over its", "Cases that it solved")
    for name, own in ratios.items():
        add(name, f"{geometric_mean(own):.2f}", np.isfinite(own).sum())
    print(f"\n`poles` takes {shown(np.median(times))}, and at most {shown(max(times))}")


def kind_cases(rng):
    """Pairs of a kind and a function of z, whose spectrum lies within ±5."""
    from pole_cases import gaussian, lorentzian, mixture, pole, semicircle

    for parts in (
        [lorentzian(0, 0.5, 5)],
        [lorentzian(-0.3, 0.05, 5)],
        [lorentzian(-1.5, 0.4, 5), lorentzian(1, 0.3, 5)],
        [gaussian(0.3, 0.8)],
        [semicircle(0.2, 3)],
        [semicircle(-2, 1.2), semicircle(1.8, 1.2)],
        [pole(-3), semicircle(0, 2)],
    ):
        yield "Bands", mixture(np.ones(len(parts)), parts)
    for count in (2, 4, 6, 9, 12, 14, 20):
        for levels in (np.linspace(-4, 4, count), rng.uniform(-4, 4, count)):
            yield "Lines", mixture(rng.uniform(0.2, 1, count), [pole(x) for x in levels])


def kinds():
    """Whether `poles` tells lines from bands, or says that it cannot. An error of 0.2 is large."""
    rows = {}
    for beta, noise in itertools.product((10, 40, 100), (0, 1e-10, 1e-6)):
        n = ir.Mesh(beta, 5).n("F")
        for kind, function in kind_cases(np.random.default_rng(beta)):
            case = pole_cases.ContinuationCase(kind, beta, 5, function, noise)
            found = continuation.poles("F", beta, case.values(n), n, 5)
            is_right = found.positions.imag.any() == (kind == "Bands")
            is_large, is_doubted = case.score(found(case.z)) > 0.2, bool(found.doubts)
            rows.setdefault(kind, []).append(
                [1, is_right, is_doubted, is_large, is_large > is_doubted]
            )
    add = table("Spectrum", "Cases", "Right kind", "Doubted", "Large error", "With no doubt")
    for kind, counts in rows.items():
        add(kind, *np.sum(counts, axis=0))


def baths():
    import adapol

    ratios, times, counts = [], [], []
    for case in (case for seed in SEEDS for case in pole_cases.bath_cases(seed)):
        mesh = ir.Mesh(case.beta, case.wmax)
        delta, n = case.values(mesh.n("F")), np.r_[-1 - case.n[::-1], case.n]
        times += [timed(continuation.bath, mesh, delta, sites=count)[1] for count in case.sites]
        theirs = {}
        for count in range(3, 24, 2):
            with contextlib.suppress(Exception):
                found = adapol.approx_freq_aaa(case.values(n), case.iw(n), max_n_poles=count)[:2]
                if pole_cases.is_causal(*found, 1e-8):
                    theirs[len(found[0])] = case.score(*found)
        for count in case.poles:
            ours, seconds = timed(continuation.bath, mesh, delta, poles=count)
            times.append(seconds)
            ratios.append(case.score(ours.energies, ours.weights) / theirs.get(count, np.nan))
        if enough := [count for count, error in theirs.items() if error <= 1e-6]:
            counts.append(min(enough) - len(continuation.bath(mesh, delta, eps=1e-6).energies))
    add = table("Error over adapol's", "Worst", "Poles saved at 1e-6", "Time", "Longest")
    add(
        f"{geometric_mean(ratios):.2f}",
        f"{np.nanmax(ratios):.2f}",
        f"{min(counts)} to {max(counts)}",
        shown(np.median(times)),
        shown(max(times)),
    )


def cooling_cases(rng):
    """Pairs of a kind and a function of z, whose spectrum lies within ±4."""
    for count in (3, 6, 10, 14):
        levels = [pole_cases.pole(x) for x in rng.uniform(-3, 3, count)]
        yield "Levels", pole_cases.mixture(rng.uniform(0.2, 1, count), levels)
        bands = [
            pole_cases.semicircle(rng.uniform(-0.5, 0.5), rng.uniform(1, 3)),
            pole_cases.gaussian(rng.uniform(-1.5, 1.5), rng.uniform(0.2, 0.4)),
        ]
        yield "Bands", pole_cases.mixture(rng.uniform(0.2, 1, 2), bands)


def cooling():
    """From beta to twice that, against SciPy's non-negative least squares on 801 frequencies."""
    from scipy.optimize import nnls

    def plain(warm, given, cold):
        kernel, new = (1 / (m.iw("F")[:, None] - np.linspace(-4, 4, 801)) for m in (warm, cold))
        rows = np.r_[kernel.real, kernel.imag], np.r_[given.real, given.imag]
        return new @ nnls(*rows, maxiter=10**5)[0]

    add = table("Spectrum", "β", "Error", "That of NNLS", "Time", "Gain")
    for beta in (10, 40, 200):
        warm, cold, rows = ir.Mesh(beta, 4), ir.Mesh(2 * beta, 4), {}
        for seed in SEEDS:
            for kind, function in cooling_cases(np.random.default_rng(seed)):
                given, exact = (
                    pole_cases.mirrored(function, m.iw("F")).ravel() for m in (warm, cold)
                )
                ours, own = timed(continuation.transfer, warm, given, "F", cold)
                theirs, seconds = timed(plain, warm, given, cold)
                errors = [np.abs(one - exact).max() / np.abs(exact).max() for one in (ours, theirs)]
                rows.setdefault(kind, []).append([*np.maximum(errors, 1e-16), own, seconds / own])
        for kind, found in rows.items():
            ours, theirs, own, gain = map(geometric_mean, np.transpose(found))
            add(kind, beta, f"{ours:.0e}", f"{theirs:.0e}", shown(own), ratio(gain))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ir.set_num_threads(1)
    sections = {
        section.__name__: section
        for section in (noisy, shapes, pitfalls, matrices, momenta, precise, kinds, baths, cooling)
    }
    for name in sys.argv[1:] or sections:
        sections[name]()
