"""Test problems for analytic continuation, with their truth and their scores.

Each entry of PROBLEMS is a function of a seed that returns a `Case`.
`origin` says whose published test a shape follows. "physics" marks shapes written here from a model
(second-order perturbation theory on the real axis, BCS, a damped oscillator, and so on).
Those of Shao and Sandvik, Gunnarsson and MiniPole are in the manner of their tests, with parameters
chosen here. Noise and points are often changed from the originals.

The truth is a set of masses on an even grid, so the data are exact for it. As in irbasis_ext, a
density is A for fermions and A/omega for bosons, and G(z) = constant + integral of A/(z - omega).
`score(case, omega, density, constant)` takes a broken line and returns errors: 0 is perfect.
"""

import zlib
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve
from scipy.special import ellipk, expit

POINTS = 16001


@dataclass
class Case:
    name: str
    kind: str
    origin: str
    statistics: str
    beta: float
    grid: np.ndarray  # even, from -reach to reach
    masses: np.ndarray  # [grid] or [grid][d][d]
    values: np.ndarray
    sigma: np.ndarray  # of each real or imaginary part
    tau: np.ndarray | None
    n: np.ndarray | None
    constant: float
    blur: float  # both spectra are smoothed by this before the L1 error; for delta peaks
    numbers: dict = field(default_factory=dict)  # name: (function of (case, masses, constant), how)

    @property
    def step(self):
        return self.grid[1] - self.grid[0]

    @property
    def reach(self):
        return self.grid[-1]


# ---------------------------------------------------------------- shapes, each of unit weight


def unit(w, a):
    return a / (a.sum() * (w[1] - w[0]))


def gauss(w, centre, width):
    return unit(w, np.exp(-0.5 * ((w - centre) / width) ** 2))


def lorentz(w, centre, width):
    return unit(w, 1 / ((w - centre) ** 2 + width**2))


def semicircle(w, centre, radius):
    return unit(w, np.sqrt(np.clip(radius**2 - (w - centre) ** 2, 0, None)))


def line(w, centre):
    return unit(w, 1.0 * (np.arange(len(w)) == np.argmin(np.abs(w - centre))))


def square_lattice(w, centre, half_width):
    x = (w - centre) / half_width
    return unit(w, (np.abs(x) < 1) * ellipk(np.clip(1 - x**2, 0, 1 - 1e-8)))


def gaussians(*peaks):
    """Each peak is (weight, centre, width)."""
    return lambda w: unit(w, sum(a * gauss(w, c, s) for a, c, s in peaks))


def even(shape):
    return lambda w: unit(w, shape(w) + shape(w)[::-1])


def bcs_parts(w, gap, half_width, damping):
    """The normal and the anomalous density of a flat band."""
    z = w + 1j * damping
    root = np.sqrt(z - gap) * np.sqrt(z + gap)
    inside = np.abs(w) < half_width
    return (z / root).real * inside, (gap / root).real * inside


def bcs(gap, half_width, damping):
    return lambda w: unit(w, bcs_parts(w, gap, half_width, damping)[0])


def hilbert(w, density):
    """G(omega + i0) of the broken line through `density`, on the even grid."""
    k = np.arange(1 - len(w), len(w), dtype=float)

    def x_log_x(x):
        return x * np.log(np.abs(x) + 1e-300)

    weights = x_log_x(k + 1) - 2 * x_log_x(k) + x_log_x(k - 1)
    return fftconvolve(density, weights, "valid") - 1j * np.pi * density


def second_order(w, density, beta, U):
    """-Im Sigma/pi of the two-loop diagram with lines of the given density."""
    step, filled = w[1] - w[0], density * expit(-beta * w)
    empty = density - filled

    def three(a, b):
        return fftconvolve(fftconvolve(a, a, "same"), b[::-1], "same") * step**2

    return U**2 * np.clip(three(empty, filled) + three(filled, empty), 0, None)


def bethe(zeta):
    """The local G of a semicircular band of half width 1."""
    return 2 * (zeta - np.sqrt(zeta - 1) * np.sqrt(zeta + 1))


@lru_cache
def iterated(U, beta, reach):
    """Half-filled DMFT by iterated perturbation theory: the densities of G and of Sigma."""
    w = np.linspace(-reach, reach, POINTS)
    z = w + 2j * (w[1] - w[0])
    g = bethe(z) if U < 3 else (bethe(z - U / 2) + bethe(z + U / 2)) / 2
    for _ in range(60):
        bare = unit(w, -(1 / (z - g / 4)).imag)
        sigma = second_order(w, (bare + bare[::-1]) / 2, beta, U)
        g = 0.4 * g + 0.6 * bethe(z - hilbert(w, sigma))
    return unit(w, -g.imag), sigma


def dressed(energy, sigma_density):
    """A(k, omega) of one level with a self-energy whose real part vanishes at zero."""

    def shape(w):
        sigma = hilbert(w, sigma_density(w))
        sigma -= sigma[len(w) // 2].real
        return unit(w, -(1 / (w + 1j * (w[1] - w[0]) - energy - sigma)).imag)

    return shape


def oscillator(w, energy, damping):
    return unit(w, 1 / ((w**2 - energy**2) ** 2 + (2 * damping * w) ** 2))


def structure_factor(beta, positive_part):
    """chi''/omega of unit weight from S(omega > 0)."""
    return even(
        lambda w: positive_part(w) * (w > 0) * -np.expm1(-beta * np.abs(w)) / (np.abs(w) + 1e-12)
    )


def optical(drude, drude_width, band, centre, width, cutoff):
    def shape(w):
        def bump(x, s):
            return 1 / (1 + (x / s) ** 2)

        a = drude * bump(w, drude_width) + band * (
            bump(w - centre, width) + bump(w + centre, width)
        )
        return unit(w, a / (1 + (w / cutoff) ** 6))

    return shape


def hybridised(side, seed, reach_of_levels=1.5):
    """Orbitals with random hopping, each with a semicircular bath of its own and some damping."""

    def shape(w):
        rng = np.random.default_rng(seed)
        h = 0.25 * rng.normal(size=(side, side))
        h = (h + h.T) / 2 + np.diag(np.linspace(-1, 1, side) * reach_of_levels * 0.5)
        radii, centres = rng.uniform(1.5, 2.5, side), rng.uniform(-0.5, 0.5, side)
        z = w[:, None] + 0.02j
        bath = 0.2 * radii * bethe((z - centres) / radii)
        a = -np.linalg.inv((z - bath)[:, :, None] * np.eye(side) - h).imag
        return a / (np.einsum("wii->", a) / side * (w[1] - w[0]))

    return shape


def rotated(angle, first, second):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return lambda w: np.einsum("ia,aw,ja->wij", turn, [first(w), second(w)], turn)


def nambu(gap, half_width, damping):
    def shape(w):
        a, f = bcs_parts(w, gap, half_width, damping)
        return np.array([[a, f], [f, a]]).transpose(2, 0, 1) / (a.sum() * (w[1] - w[0]))

    return shape


# ---------------------------------------------------------------- the numbers that a user wants


def scalar(masses):
    return masses if masses.ndim == 1 else masses[:, 0, 0]


def at_zero(case, masses, constant):
    return scalar(masses)[POINTS // 2] / case.step


def peak(low, high):
    def position(case, masses, constant):
        return case.grid[np.argmax(scalar(masses) * (case.grid >= low) * (case.grid <= high))]

    return position


def width(low, high):
    """The full width at half the height of the highest point between `low` and `high`."""

    def full_width(case, masses, constant):
        a = scalar(masses)
        top = np.argmax(a * (case.grid >= low) * (case.grid <= high))
        below = np.r_[0, np.flatnonzero(a < a[top] / 2), POINTS]
        return (below[below >= top].min() - below[below <= top].max() - 1) * case.step

    return full_width


def weight(low, high):
    return lambda case, masses, constant: scalar(masses)[
        (case.grid >= low) & (case.grid <= high)
    ].sum()


def gap_edge(case, masses, constant):
    """Where the weight above zero frequency reaches 2 % of all that lies above."""
    above = np.cumsum(scalar(masses)[POINTS // 2 :])
    return case.grid[POINTS // 2 + np.searchsorted(above, 0.02 * above[-1])]


def real_axis(case, masses, constant):
    return constant + hilbert(case.grid, masses / case.step)


def quasiparticle_weight(case, masses, constant):
    """From the slope of Re Sigma between -2T and 2T."""
    sigma, k = real_axis(case, masses, constant).real, max(round(2 / case.beta / case.step), 1)
    return 1 / (1 - (sigma[POINTS // 2 + k] - sigma[POINTS // 2 - k]) / (2 * k * case.step))


def low_damping(limit):
    """-Im Sigma/pi at 21 frequencies within `limit`: the omega^2 law."""
    points = np.linspace(-limit, limit, 21)
    return lambda case, masses, constant: np.interp(points, case.grid, masses / case.step)


def lattice(energies=None):
    """A(k, omega) for levels that are `energies` from the Fermi level, or else the local A."""

    def spectra(case, masses, constant):
        sigma = real_axis(case, masses, constant)
        if energies is None:
            zeta = case.grid + 2j * case.step + case.constant - sigma
            return -bethe(zeta).imag[None] * case.step / np.pi
        mu = real_axis(case, case.masses, case.constant)[POINTS // 2].real
        zeta = case.grid + 2j * case.step + mu - sigma
        return -(1 / (zeta - np.array(energies)[:, None])).imag * case.step / np.pi

    return spectra


def off_diagonal(case, masses, constant):
    return masses[:, 0, 1][None] / np.abs(case.masses[:, 0, 1]).sum()


COMPARE = {
    "absolute": lambda found, true: abs(found - true),
    "relative": lambda found, true: abs(found / true - 1),
    "log": lambda found, true: np.mean(np.abs(np.log(np.maximum(found / true, 1e-6)))),
    "l1": lambda found, true: np.abs(found - true).sum(axis=1).mean(),
}
A0 = {"A0": (at_zero, "relative")}
GAP = {"gap": (gap_edge, "relative")}
LOCAL = {"local_A": (lattice(), "l1")}


def position(low, high):
    return {"position": (peak(low, high), "absolute")}


def sharp(low, high):
    return position(low, high) | {"width": (width(low, high), "log")}


def liquid(limit):
    return LOCAL | {
        "damping0": (at_zero, "log"),
        "Z": (quasiparticle_weight, "relative"),
        "low_damping": (low_damping(limit), "log"),
        "A_k": (lattice((-0.5, -0.2, 0.0, 0.2, 0.5)), "l1"),
    }


# ---------------------------------------------------------------- data and scores


def kernel(statistics, beta, w, tau=None, n=None):
    """[point][frequency], for masses of the density."""
    if tau is not None:
        if statistics == "F":
            return -np.exp(-np.outer(tau, w) - np.logaddexp(0, -beta * w))
        x = np.abs(w) + 1e-12
        return -np.exp(-np.outer(tau, w) + beta * np.minimum(w, 0)) * x / -np.expm1(-beta * x)
    z = 1j * np.pi * (2 * n[:, None] + (statistics == "F")) / beta
    return 1 / (z - w) if statistics == "F" else (w + 1e-14) / (z - w - 1e-14)


def problem(
    name,
    kind,
    origin,
    shape,
    beta,
    reach,
    noise,
    *,
    times=None,
    frequencies=None,
    statistics="F",
    constant=0.0,
    blur=0.0,
    numbers=None,
):
    """The noise of a self-energy grows as 1 + omega_n^2, as it does after Dyson's equation."""

    @lru_cache
    def exact():
        w = np.linspace(-reach, reach, POINTS)
        masses = shape(w) * (w[1] - w[0])
        tau = np.linspace(0, beta, times) if isinstance(times, int) else times
        n = np.arange(frequencies) if isinstance(frequencies, int) else frequencies
        return w, masses, tau, n, np.tensordot(kernel(statistics, beta, w, tau, n), masses, 1)

    def make(seed=0):
        w, masses, tau, n, clean = exact()
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        sigma = np.full(len(clean), noise)
        if kind.startswith("sigma"):
            sigma = sigma * (1 + (np.pi * (2 * n + 1) / beta) ** 2)
        draws = rng.normal(size=clean.shape)
        if tau is None and statistics == "B" and np.allclose(masses, masses[::-1]):
            clean = clean.real
        elif tau is None:
            draws = draws + 1j * rng.normal(size=clean.shape)
        if masses.ndim == 3:
            draws = np.triu(draws) + np.triu(draws, 1).swapaxes(1, 2)
        values = constant + clean + (sigma * draws.T).T
        return Case(
            name,
            kind,
            origin,
            statistics,
            beta,
            w,
            masses,
            values,
            sigma,
            tau,
            n,
            constant,
            blur,
            numbers or {},
        )

    make.name, make.kind = name, kind
    return make


def binned(case, omega, density):
    """The masses of a broken line in the cells of the case's grid, and the mass outside it."""
    flat = np.asarray(density).real.reshape(len(omega), -1)
    edges = np.r_[case.grid - case.step / 2, case.reach + case.step / 2].clip(omega[0], omega[-1])
    steps = np.diff(omega)[:, None]
    total = np.vstack([0 * flat[0], np.cumsum((flat[1:] + flat[:-1]) / 2 * steps, axis=0)])
    left = (np.searchsorted(omega, edges, "right") - 1).clip(0, len(omega) - 2)
    x = (edges - omega[left])[:, None]
    upto = total[left] + x * flat[left] + x**2 / 2 * (flat[left + 1] - flat[left]) / steps[left]
    outside = np.abs(total[-1] - upto[-1] + upto[0]).sum()
    return np.diff(upto, axis=0).reshape(case.masses.shape), outside


def score(case, omega, density, constant=None):
    """L1 is relative to the norm, and lies between 0 and 2."""
    masses, outside = binned(case, omega, density)
    constant = case.constant if constant is None else float(np.real(np.ravel(constant)[0]))
    difference = masses - case.masses
    if case.blur:
        difference = gaussian_filter1d(difference, case.blur / case.step, axis=0)
    errors = {"L1": (np.abs(difference).sum() + outside) / np.abs(case.masses).sum()}
    for name, (number, how) in case.numbers.items():
        errors[name] = COMPARE[how](
            number(case, masses, constant), number(case, case.masses, case.constant)
        )
    return {name: float(value) for name, value in errors.items()}


def of_kind(kind, seed=0):
    return [make(seed) for make in PROBLEMS if make.kind == kind]


def named(name, seed=0):
    return next(make(seed) for make in PROBLEMS if make.name == name)


# ---------------------------------------------------------------- the problems

P = problem
COLD = np.unique(np.r_[:40, np.geomspace(40, 3000, 60).astype(int)])
LOW = np.unique(np.r_[:60, np.geomspace(60, 300, 40).astype(int)])


def two_loop(band, beta, U):
    return lambda w: second_order(w, band(w), beta, U)


def power_law(exponent, beta):
    return lambda w: (
        0.6 * unit(w, np.hypot(w, np.pi / beta) ** exponent * np.exp(-((w / 2) ** 2) - 0.2 * w))
    )


def phonon_bath(w):
    return (
        0.25 * semicircle(w, 2.0, 1.0) + 0.25 * semicircle(w, -2.0, 1.0) + 0.02 * gauss(w, 0, 1.5)
    )


def plasmons(w):
    return 1.2 * lorentz(w, -4, 0.5) * expit(-8 * (w + 1.5)) + 0.8 * lorentz(w, 4.5, 0.7) * expit(
        8 * (w - 2)
    )


def edge(start, power, scale):
    return lambda w: unit(
        w,
        (w > start)
        * (np.abs(w - start) + 1e-3) ** -power
        * np.exp(-0.5 * ((w - start) / scale) ** 2),
    )


PROBLEMS = [
    P(
        "two_gaussians",
        "smooth",
        "ACFlow A01",
        gaussians((0.2, 0.5, 0.2), (0.24, -2.5, 0.8)),
        10,
        6,
        7e-5 / 2**0.5,
        frequencies=10,
        numbers=sharp(0, 2),
    ),
    P(
        "split_gaussians",
        "smooth",
        "ACFlow A09",
        gaussians((1, 2, 0.5), (1, -2, 0.5)),
        5,
        5,
        1e-4,
        times=101,
        numbers=sharp(0, 5),
    ),
    P(
        "three_lorentzians",
        "smooth",
        "ACFlow R01",
        lambda w: unit(
            w, 0.5 * lorentz(w, 0, 0.5) + 0.3 * lorentz(w, 2.5, 0.8) + 0.3 * lorentz(w, -2.5, 0.8)
        ),
        50,
        10,
        1e-4,
        frequencies=100,
        numbers=A0,
    ),
    P(
        "three_gaussians",
        "smooth",
        "SpM",
        gaussians((0.2, 0, 0.106), (0.4, 1, 0.566), (0.4, -1, 0.566)),
        100,
        4,
        1e-4,
        times=201,
        numbers=A0,
    ),
    P(
        "bosonic_shoulder",
        "smooth",
        "ana_cont",
        gaussians((0.2, 0, 0.2), (0.24, 1.5, 0.8), (0.24, -1.5, 0.8)),
        10,
        5,
        1e-4,
        frequencies=10,
        statistics="B",
        numbers=A0,
    ),
    P(
        "semicircle",
        "edges",
        "TRIQS/maxent",
        lambda w: semicircle(w, 0, 1),
        40,
        3,
        1e-4,
        times=102,
        numbers=A0,
    ),
    P(
        "metal",
        "edges",
        "physics",
        lambda w: iterated(2.4, 50, 6)[0],
        50,
        6,
        1e-4,
        frequencies=100,
        numbers=A0,
    ),
    P(
        "bcs",
        "gap",
        "ACFlow X04",
        bcs(0.5, 3, 1e-3),
        10,
        5,
        7e-5 / 2**0.5,
        frequencies=10,
        numbers=GAP | position(0, 1.5),
    ),
    P(
        "hard_gap",
        "gap",
        "physics",
        lambda w: 0.4 * semicircle(w, -1.4, 1) + 0.6 * semicircle(w, 1.8, 1.2),
        40,
        5,
        1e-4,
        frequencies=80,
        numbers=GAP,
    ),
    P(
        "edge_singularity",
        "gap",
        "Shao and Sandvik",
        structure_factor(32, edge(1.0, 0.5, 1.2)),
        32,
        6,
        1e-5,
        times=129,
        statistics="B",
        blur=0.03,
        numbers=GAP,
    ),
    P(
        "narrow_centre",
        "kondo",
        "ACFlow X03",
        gaussians((0.02, 0, 0.02), (0.24, -2.5, 0.8), (0.2, 1.5, 0.5)),
        10,
        6,
        7e-5 / 2**0.5,
        frequencies=10,
        blur=0.05,
        numbers={"weight": (weight(-0.3, 0.3), "relative")},
    ),
    P(
        "kondo",
        "kondo",
        "physics",
        lambda w: unit(
            w,
            0.318 * np.sqrt(0.004j / (w + 0.004j)).real * np.exp(-((w / 0.6) ** 2))
            + 0.48 * gauss(w, -1.5, 0.45)
            + 0.48 * gauss(w, 1.5, 0.45),
        ),
        1000,
        4,
        1e-4,
        frequencies=COLD,
        numbers=A0 | {"width": (width(-0.1, 0.1), "log")},
    ),
    P(
        "three_lines",
        "peak",
        "Nevanlinna.jl",
        lambda w: 0.3 * line(w, 1) + 0.5 * line(w, -3) + 0.2 * line(w, 4.5),
        100,
        6,
        1e-4,
        frequencies=LOW,
        blur=0.05,
        numbers=position(3.5, 6),
    ),
    P(
        "line_and_continuum",
        "peak",
        "Shao and Sandvik",
        structure_factor(32, lambda w: 0.4 * line(w, 1) + 0.6 * gauss(w, 2.2, 0.6) * (w > 1)),
        32,
        6,
        1e-5,
        times=129,
        statistics="B",
        blur=0.03,
        numbers=position(0, 1.5),
    ),
    P(
        "quasiparticle",
        "peak",
        "physics",
        dressed(0.9, phonon_bath),
        40,
        6,
        1e-4,
        frequencies=80,
        numbers=sharp(0, 1.2),
    ),
    P(
        "liquid_level",
        "peak",
        "physics",
        dressed(-0.5, two_loop(lambda w: semicircle(w, 0, 1), 50, 2)),
        50,
        5,
        1e-4,
        frequencies=100,
        numbers=sharp(-0.8, 0),
    ),
    P(
        "phonon",
        "peak",
        "physics",
        lambda w: oscillator(w, 1.0, 0.04),
        20,
        5,
        1e-4,
        frequencies=40,
        statistics="B",
        numbers=sharp(0, 3),
    ),
    P(
        "optical",
        "drude",
        "Gunnarsson and others",
        optical(0.3, 0.3, 0.2, 3, 1.2, 4),
        15,
        10,
        1e-4,
        frequencies=60,
        statistics="B",
        numbers=A0,
    ),
    P(
        "narrow_drude",
        "drude",
        "physics",
        optical(4, 0.03, 0.2, 1.5, 0.6, 3),
        50,
        8,
        1e-4,
        frequencies=100,
        statistics="B",
        numbers=A0 | {"weight": (weight(-0.4, 0.4), "relative")},
    ),
    P(
        "liquid",
        "sigma_metal",
        "physics",
        lambda w: iterated(2.0, 100, 6)[1],
        100,
        6,
        1e-4,
        frequencies=LOW,
        constant=1.0,
        numbers=liquid(0.15),
    ),
    P(
        "liquid_doped",
        "sigma_metal",
        "physics",
        two_loop(lambda w: semicircle(w, 0.4, 1.2), 40, 2.5),
        40,
        6,
        1e-4,
        frequencies=80,
        constant=0.8,
        numbers=liquid(0.25),
    ),
    P(
        "liquid_cold",
        "sigma_metal",
        "physics",
        two_loop(lambda w: square_lattice(w, 0.3, 1), 300, 2),
        300,
        5,
        3e-5,
        frequencies=COLD[COLD < 900],
        constant=0.7,
        numbers=liquid(0.1),
    ),
    P(
        "square_root",
        "sigma_metal",
        "physics",
        power_law(0.5, 60),
        60,
        7,
        1e-4,
        frequencies=120,
        constant=1.5,
        numbers=liquid(0.2),
    ),
    P(
        "mott",
        "sigma_pole",
        "physics",
        lambda w: 1.1 * line(w, 0) + 0.5 * semicircle(w, 2.6, 1.2) + 0.5 * semicircle(w, -2.6, 1.2),
        40,
        6,
        1e-4,
        frequencies=80,
        constant=2.0,
        blur=0.03,
        numbers=LOCAL,
    ),
    P(
        "mott_shifted",
        "sigma_pole",
        "physics",
        lambda w: 2.2 * line(w, 0.6) + 0.4 * gauss(w, 3.8, 0.7) + 0.5 * gauss(w, -3, 0.6),
        30,
        7,
        1e-4,
        frequencies=60,
        constant=2.5,
        blur=0.03,
        numbers=LOCAL | position(-1, 1.5),
    ),
    P(
        "precise_gaussians",
        "precise",
        "Nevanlinna.jl",
        gaussians((0.8, -1, 1), (0.2, 3, 0.7)),
        100,
        7,
        1e-6,
        frequencies=LOW,
        numbers=position(2, 5),
    ),
    P(
        "precise_level",
        "precise",
        "physics",
        dressed(-1.2, lambda w: plasmons(w) + 0.04 * gauss(w, 0, 2)),
        100,
        10,
        1e-7,
        frequencies=LOW,
        numbers=sharp(-2, 0),
    ),
    P(
        "precise_bands",
        "precise",
        "MiniPole",
        lambda w: 0.5 * semicircle(w, -1.5, 1) + 0.5 * square_lattice(w, 2, 1.2),
        100,
        5,
        1e-8,
        frequencies=LOW,
        numbers=GAP,
    ),
    P(
        "two_orbitals",
        "matrix",
        "ACFlow A08",
        rotated(0.1, gaussians((1, 1, 0.2), (1, 2, 0.7)), gaussians((1, -1, 0.25), (1, -2.1, 0.6))),
        40,
        5,
        1e-5,
        frequencies=20,
        numbers={"off_diagonal": (off_diagonal, "l1")},
    ),
    P(
        "nambu",
        "matrix",
        "physics",
        nambu(0.2, 2, 0.005),
        60,
        4,
        1e-4,
        frequencies=100,
        numbers=position(0, 1) | {"off_diagonal": (off_diagonal, "l1")},
    ),
    P("five_orbitals", "matrix", "physics", hybridised(5, 1), 30, 5, 1e-4, frequencies=60),
    P(
        "two_lines",
        "peak",
        "physics",
        lambda w: 0.6 * line(w, -0.8) + 0.4 * line(w, 1.7),
        40,
        5,
        1e-4,
        times=161,
        blur=0.04,
    ),
    P(
        "narrow_gauss",
        "peak",
        "physics",
        gaussians((0.5, 1.2, 0.04), (0.5, -1.5, 0.6)),
        30,
        5,
        1e-4,
        frequencies=60,
    ),
    P(
        "magnon",
        "peak",
        "physics",
        structure_factor(20, lambda w: 0.7 * gauss(w, 0.8, 0.03) + 0.3 * gauss(w, 2.5, 0.5)),
        20,
        6,
        1e-5,
        times=101,
        statistics="B",
    ),
    P(
        "quasiparticle_in_tau",
        "peak",
        "physics",
        dressed(
            -0.7,
            lambda w: (
                0.3 * semicircle(w, 2.2, 1.2)
                + 0.3 * semicircle(w, -2.4, 1.2)
                + 0.03 * gauss(w, 0, 1.2)
            ),
        ),
        25,
        6,
        1e-4,
        times=201,
    ),
    P(
        "cold_level",
        "peak",
        "physics",
        dressed(0.3, two_loop(lambda w: semicircle(w, 0.2, 1.2), 80, 2.5)),
        80,
        6,
        1e-4,
        frequencies=120,
    ),
    P(
        "warm_phonon",
        "peak",
        "physics",
        lambda w: oscillator(w, 1.6, 0.1),
        10,
        6,
        1e-4,
        frequencies=30,
        statistics="B",
    ),
    P(
        "two_phonons",
        "peak",
        "physics",
        lambda w: 0.7 * oscillator(w, 0.6, 0.02) + 0.3 * oscillator(w, 1.8, 0.08),
        30,
        6,
        1e-5,
        frequencies=50,
        statistics="B",
    ),
    P("lorentz", "peak", "physics", lambda w: lorentz(w, -1, 0.05), 20, 6, 1e-3, times=101),
    P("bcs_cold", "gap", "physics", bcs(0.2, 2, 0.004), 80, 4, 1e-4, frequencies=120, numbers=GAP),
    P(
        "mott_bands",
        "gap",
        "physics",
        lambda w: 0.5 * square_lattice(w, -2, 1.2) + 0.5 * square_lattice(w, 2, 1.2),
        30,
        5,
        1e-4,
        times=151,
        numbers=GAP,
    ),
    P(
        "weak_edge",
        "gap",
        "physics",
        structure_factor(20, edge(0.7, 0.3, 1.5)),
        20,
        7,
        1e-5,
        times=101,
        statistics="B",
        blur=0.03,
        numbers=GAP,
    ),
    P(
        "semi_gap",
        "gap",
        "physics",
        lambda w: 0.7 * semicircle(w, -1.8, 1.5) + 0.3 * semicircle(w, 1.5, 0.7),
        50,
        5,
        1e-5,
        times=201,
        numbers=GAP,
    ),
    P(
        "flat_gap",
        "gap",
        "physics",
        lambda w: unit(w, 1.0 * (abs(w) > 0.6) * (abs(w) < 2.5)),
        25,
        4,
        1e-4,
        frequencies=60,
        numbers=GAP,
    ),
    P(
        "liquid_wide",
        "sigma_metal",
        "physics",
        two_loop(lambda w: semicircle(w, -0.3, 1.5), 60, 3),
        60,
        7,
        1e-4,
        frequencies=100,
        constant=1.2,
        numbers=liquid(0.2),
    ),
    P(
        "liquid_weak",
        "sigma_metal",
        "physics",
        lambda w: iterated(1.5, 50, 6)[1],
        50,
        6,
        3e-4,
        frequencies=80,
        constant=0.75,
        numbers=liquid(0.2),
    ),
    P(
        "liquid_heavy",
        "sigma_metal",
        "physics",
        lambda w: iterated(2.5, 150, 6)[1],
        150,
        6,
        5e-5,
        frequencies=LOW,
        constant=1.25,
        numbers=liquid(0.1),
    ),
    P(
        "liquid_warm",
        "sigma_metal",
        "physics",
        two_loop(lambda w: square_lattice(w, -0.5, 2), 20, 4),
        20,
        9,
        1e-4,
        frequencies=60,
        constant=2,
        numbers=liquid(0.3),
    ),
    P(
        "marginal",
        "sigma_metal",
        "physics",
        power_law(1, 80),
        80,
        7,
        1e-4,
        frequencies=120,
        constant=1,
        numbers=liquid(0.2),
    ),
    P(
        "pseudogap",
        "smooth",
        "physics",
        gaussians((0.5, -0.6, 0.3), (0.5, 0.8, 0.35)),
        40,
        4,
        1e-4,
        times=161,
    ),
    P(
        "hubbard",
        "smooth",
        "physics",
        gaussians((0.5, -2, 0.7), (0.5, 2, 0.7)),
        50,
        6,
        1e-4,
        times=201,
    ),
    P("seven_orbitals", "matrix", "physics", hybridised(7, 1), 30, 5, 1e-4, frequencies=60),
    P(
        "liquid_matrix",
        "matrix",
        "physics",
        rotated(
            0.4,
            two_loop(lambda w: semicircle(w, 0.3, 1), 60, 2),
            two_loop(lambda w: semicircle(w, -0.2, 1.4), 60, 2),
        ),
        60,
        6,
        1e-4,
        frequencies=100,
    ),
]
