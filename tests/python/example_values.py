"""What the examples must print, computed without irbasis_ext. Run it to see the values.

The sources are closed forms, quadrature, dense matrices, and the tables of irbasis 2.2.3.
"""

import functools

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit


@functools.cache
def table(Lambda):
    import irbasis

    return irbasis.load("F", Lambda)


class TabulatedMesh:
    """Sparse sampling of fermions on a table of irbasis."""

    def __init__(self, beta, Lambda):
        self.beta, self.b = beta, table(Lambda)
        self.size = self.b.dim() // 2 * 2
        self.tau = beta * (self.b.sampling_points_x(self.size - 1) + 1) / 2
        n = self.b.sampling_points_matsubara(self.size - 1)
        self.iw = 1j * np.pi * (2 * n + 1) / beta
        self.in_tau, self.in_iw = self.U(self.tau), self.Uhat(n)

    def U(self, tau):
        x = 2 * np.atleast_1d(tau)[:, None] / self.beta - 1
        return np.sqrt(2 / self.beta) * self.b.ulx(np.arange(self.size), x)

    def Uhat(self, n):
        return np.sqrt(self.beta) * self.b.compute_unl(np.atleast_1d(n))[:, : self.size]

    def fit(self, g_iw):
        """For a particle-hole symmetric function, whose odd coefficients vanish."""
        gl = np.zeros(self.size)
        gl[::2] = np.linalg.lstsq(self.in_iw.imag[:, ::2], g_iw.imag, rcond=None)[0]
        return gl

    def cube(self, g_iw):
        """The transform of G(tau)^3."""
        return self.in_iw @ np.linalg.solve(self.in_tau, (self.in_tau @ self.fit(g_iw)) ** 3)


def named(template, keys, values):
    return {template.format(key): value for key, value in zip(keys, values, strict=True)}


def semicircle(z):
    return 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))


def over_semicircle(f, steps=()):
    """The integral of f(x) (2 / pi) sqrt(1 - x^2), in the angle."""

    def term(angle):
        return 2 / np.pi * np.cos(angle) ** 2 * f(np.sin(angle))

    edges = np.arcsin([-1, *steps, 1])
    return sum(
        quad(term, *edges[i : i + 2], epsabs=1e-14, limit=500)[0] for i in range(len(steps) + 1)
    )


def api_tour():
    b = table(1000.0)
    return {
        "dim": b.dim(),
        "s_0": b.sl(0),
        "u_0(1)": b.ulx(0, 1),
        "Im u_(0,0)": b.compute_unl(0)[0].imag,
        "Im u_(999,0)": b.compute_unl(999)[0].imag,
    }


def basis_functions():
    return {"u_2(1)": table(1000.0).ulx(2, 1), "v_2(0)": table(1000.0).vly(2, 0)}


def from_spectrum():
    b, orders = table(100.0), (0, 2, 4, 10, 20, 30)
    scales = {l: -np.sqrt(50) * b.sl(l) for l in orders}
    metal = [scales[l] * over_semicircle(functools.partial(b.vly, l), [0]) for l in orders]
    insulator = [scales[l] * b.vly(l, 1.0) for l in orders]
    return named("metal G_{}", orders, metal) | named("insulator G_{}", orders, insulator)


def from_function():
    g_0 = -np.sqrt(50) * table(100.0).sl(0) * table(100.0).vly(0, 1.0)
    return named("fits at wmax {}", (0.1, 1, 10), [0, 1, 1]) | {"G_0 at wmax 1": g_0}


def least_squares():
    return named("error with {} points", (100, 200, 1000), [0, 0, 0])


def reconstruction():
    n, tau = (0, 1, 10, 1000), (0, 1, 10, 50)
    w = np.pi * (2 * np.array(n) + 1) / 100
    metal = [over_semicircle(lambda x, t=t: -np.exp(-t * x) * expit(100 * x), [0]) for t in tau]
    return (
        named("metal Im G(iw_{})", n, semicircle(1j * w).imag)
        | named("insulator Im G(iw_{})", n, -w / (w**2 + 1))
        | named("metal G({})", tau, metal)
        | named("insulator G({})", tau, -np.cosh(50 - np.array(tau)) / (2 * np.cosh(50)))
    )


def dmft():
    mesh = TabulatedMesh(20, 1000.0)
    sigma = 0 * mesh.iw
    for _ in range(150):
        g = semicircle(mesh.iw - sigma)
        sigma = (sigma + 4j * mesh.cube(1 / (mesh.iw - g / 4)).imag) / 2
    gl, sigma_l = mesh.fit(g), mesh.fit(sigma)
    return named("Im G(iw_{})", (0, 1), (mesh.Uhat([0, 1]) @ gl).imag) | {
        "Im Sigma(iw_0)": (mesh.Uhat(0) @ sigma_l)[0].imag,
        "G(beta/2)": (mesh.U(10) @ gl)[0],
        "double occupancy": 0.25 - sigma_l @ gl / 2,
    }


def square_band(side):
    cosine = np.cos(2 * np.pi * np.arange(side) / side)
    return -2 * (cosine[:, None] + cosine)


def susceptibility():
    """Lindhard's sum over the levels of the 8 x 8 lattice, at beta = 10 and mu = -0.5."""
    xi = square_band(8) + 0.5
    f = expit(-10 * xi)
    values = {"occupation": f.mean()}
    for q in ((4, 4), (4, 0), (1, 0), (0, 0)):
        gap, change = xi - np.roll(xi, q, (0, 1)), f - np.roll(f, q, (0, 1))
        for m in (0, 1, 10):
            degenerate = (np.abs(gap) < 1e-9) & (m == 0)
            terms = -change / (0.2j * np.pi * m + gap + degenerate) + degenerate * 10 * f * (1 - f)
            values[f"chi({q[0]}, {q[1]}; {m})"] = terms.mean().real
    return values


def eliashberg():
    def on_frequencies(T, count):
        n = np.arange(count)
        phonon = 1 / (1 + (2 * np.pi * T * np.arange(2 * count)) ** 2)
        wZ = 2 * n + 2 * np.cumsum(phonon[:count])
        matrix = (phonon[abs(n[:, None] - n)] + phonon[n[:, None] + n + 1]) / wZ
        phi = np.ones(count)
        for _ in range(60):
            phi = matrix @ (phi / phi[0])
        return phi[0]

    def eigenvalue(T):  # the error falls as the fourth power of the count
        return (16 * on_frequencies(T, 800) - on_frequencies(T, 400)) / 15

    Tc = brentq(lambda T: eigenvalue(T) - 1, 0.1, 0.2, xtol=1e-14)
    return {"Tc": Tc, "E(0.1)": eigenvalue(0.1), "E(0.2)": eigenvalue(0.2)}


def chemical_potential():
    def free(mu):
        return 2 * expit(50 * (mu - square_band(16))).mean()

    def dressed(mu):  # Sigma = 0.8 + 1 / (iw - 1.5) splits each level in two
        a = square_band(16) + 0.8 - mu
        r = np.sqrt((a - 1.5) ** 2 / 4 + 1)
        return sum((abs(p - 1.5) / r * expit(-50 * p)).mean() for p in (a + 1.5) / 2 + [r, -r])

    return {
        "mu, free": brentq(lambda mu: free(mu) - 0.8, -4, 4, xtol=1e-14),
        "mu": brentq(lambda mu: dressed(mu) - 0.8, -4, 4, xtol=1e-14),
        "n(0), free": free(0),
        "n(0)": dressed(0),
    }


def syk():
    values = {}
    for beta in (100, 1000, 10000):
        mesh = TabulatedMesh(beta, 10.0 * beta)
        g = semicircle(mesh.iw)
        for _ in range(250):
            g = 0.85 * g + 0.15 / (mesh.iw - 1j * mesh.cube(g).imag)
        half, quarter = mesh.U([beta / 2, beta / 4]) @ mesh.fit(g)
        values[f"G(beta/2) at {beta}"], values[f"G(beta/4) at {beta}"] = half, quarter
        values[f"Im G(iw_0) at {beta}"] = (mesh.Uhat(0) @ mesh.fit(g))[0].imag
    return values


def constant_parts():
    """The Hubbard atom has Sigma = U n + A / (iw - p), and the spin two levels one unit apart."""
    U, mu, beta = 4, 0.3, 10
    single, double = np.exp(beta * mu), np.exp(beta * (2 * mu - U))
    n = (single + double) / (1 + 2 * single + double)
    A, p = U**2 * n * (1 - n), U * (1 - n) - mu
    lowest = U * n + A / (1j * np.pi / beta - p)
    return {
        "constant": U * n,
        "Re Sigma(iw_0)": lowest.real,
        "Im Sigma(iw_0)": lowest.imag,
        "Sigma(0)": -A * expit(beta * p),
        "Sigma(1)": -A * np.exp(-p) * expit(beta * p),
        "A": A,
        "chi(inu_0)": 0.16 * beta + 0.18 * np.tanh(beta / 2),
        "chi(inu_1)": 0.18 * np.tanh(beta / 2) / (1 + (2 * np.pi / beta) ** 2),
        "chi(0)": 0.25,
        "chi(beta/2)": 0.16 + 0.09 / np.cosh(beta / 2),
    }


def frequency_sums():
    steps = (0.25, 0.3, 0.35)
    return {
        "occupation": over_semicircle(lambda x: expit(1000 * (0.3 - x)), steps),
        "kinetic energy": over_semicircle(lambda x: x * expit(1000 * (0.3 - x)), steps),
    }


SOURCES = {
    f"{folder}/{source.__name__}": functools.cache(source)
    for folder, sources in {
        "paper": (
            api_tour,
            basis_functions,
            from_spectrum,
            from_function,
            least_squares,
            reconstruction,
        ),
        "problems": (
            dmft,
            susceptibility,
            eliashberg,
            chemical_potential,
            syk,
            constant_parts,
            frequency_sums,
        ),
    }.items()
    for source in sources
}

if __name__ == "__main__":
    for name, source in SOURCES.items():
        for key, value in source().items():
            print(f"{name}: {key} = {value:.12f}")
