"""One FLEX iteration and its parts, against NumPy on sparse-ir and against TRIQS's TPRF."""

import functools
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import irbasis_ext as ir
import numpy as np
from scipy.fft import fft2, ifft2
from timing import in_turns, peak_megabytes, ratio, shown, table

sys.path.append(str(Path(__file__).parents[1] / "python"))
from diagram_cases import kanamori

SIDE, BETA, WMAX, EPS = 64, 30, 60, 1e-8
LIMIT = 0.98


class Model:
    """d orbitals on a square lattice, a little below half filling. Spin-orbit coupling, or a
    flux, makes the hoppings complex."""

    def __init__(self, d, is_complex=False, side=SIDE):
        x, y = 2 * np.pi * np.indices((side, side, 1, 1))[:2] / side
        a, b = np.indices((d, d))
        h = (a == b) * (-2 * np.cos(x) - 2 * (1 - 0.3 * a) * np.cos(y) + 0.2 * a)
        h = h + (a != b) * 0.3 * np.sin(x) * np.sin(y) + 0.2j * (a - b) * np.sin(x)
        self.h = h + is_complex * (0.15j * np.sign(a - b) + 0.1 * (a == b) * np.sin(y))
        self.filling = 0.85 * d
        self.us, self.uc = kanamori(d, 2.0, 0.3)


class Ours:
    def __init__(self, model):
        self.model, self.mesh = model, ir.Mesh(BETA, WMAX, EPS)
        self.lattice = ir.Lattice(self.mesh, model.h, degeneracy=2)
        self.iw = self.mesh.iw("F")

    def screened(self, chi0, out=None):
        us, uc = self.model.us, self.model.uc
        channels, twice_counted = [(1.5, us), (0.5, -uc)], [(-0.75, us), (-0.25, uc)]
        return ir.screened_interaction(self.mesh, chi0, channels, twice_counted, LIMIT, out)

    def iteration(self, sigma, mu):
        mu = self.lattice.chemical_potential(self.model.filling, sigma, guess=mu)
        g = self.lattice.green(mu, sigma)
        chi0 = ir.bubble(self.mesh, g)
        w, stoner = self.screened(chi0, out=chi0)
        return ir.exchange(self.mesh, w, g), mu, stoner


@functools.cache
def sparse_ir_bases():
    import sparse_ir

    return sparse_ir.FiniteTempBasisSet(BETA, WMAX, eps=EPS)


class OnSparseIr:
    """The same iteration as a careful user writes it: each product with u is one call of BLAS."""

    def __init__(self, model):
        self.model, bases = model, sparse_ir_bases()
        self.fermions = bases.smpl_wn_f, bases.smpl_tau_f
        self.bosons = bases.smpl_wn_b, bases.smpl_tau_b
        self.iw = 1j * np.pi * bases.wn_f / BETA
        self.static = int(np.abs(bases.wn_b).argmin())
        units = np.eye(len(self.iw), dtype=complex)
        self.summing = -bases.basis_f.u(BETA) @ bases.smpl_wn_f.fit(units, axis=0)

    @staticmethod
    def moved(values, source, target):
        return target.evaluate(source.fit(np.ascontiguousarray(values), axis=0), axis=0)

    def green(self, sigma, mu):
        """Newton's method for μ."""
        h = self.model.h
        one, per_site = np.eye(h.shape[-1]), 2 / h[..., 0, 0].size
        rest = self.iw.reshape(-1, 1, 1, 1, 1) * one - h - sigma
        while True:
            g = np.linalg.inv(rest + mu * one) if len(one) > 1 else 1 / (rest + mu)
            excess = per_site * (self.summing @ np.einsum("wxyaa->w", g)).real - self.model.filling
            if abs(excess) < 1e-8:
                return g, mu
            slope = per_site * (self.summing @ np.einsum("wxyab,wxyba->w", g, g)).real
            mu += np.clip(excess / slope, -0.5, 0.5)

    def screened(self, chi0):
        def product(x, matrix):
            return (x.reshape(-1, len(matrix)) @ matrix).reshape(x.shape)

        stoner = np.linalg.eigvals(product(chi0[self.static], self.model.us)).real.max()
        us, uc = (min(1, LIMIT / stoner) * u for u in (self.model.us, self.model.uc))
        w = product(chi0, -0.75 * np.kron(us.T, us) - 0.25 * np.kron(uc.T, uc))
        for weight, u in ((1.5, us), (0.5, -uc)):
            system = np.eye(len(u)) - product(chi0, u)
            chi = np.linalg.solve(system, chi0) if len(u) > 1 else chi0 / system
            w += product(chi, weight * np.kron(u.T, u))
        return w, stoner

    def iteration(self, sigma, mu):
        g, mu = self.green(sigma, mu)
        d = g.shape[-1]
        g = ifft2(self.moved(g, *self.fermions), axes=(1, 2))
        back = np.roll(g[::-1, ::-1, ::-1], 1, (1, 2)).swapaxes(3, 4).copy()
        chi0 = (back[..., :, None, :, None] * g[..., None, :, None, :]).reshape(
            *g.shape[:3], -1, d * d
        )
        w, stoner = self.screened(self.moved(fft2(chi0, axes=(1, 2)), *self.bosons[::-1]))
        w = ifft2(self.moved(w, *self.bosons), axes=(1, 2)).reshape(*g.shape, d, d)
        sigma = fft2(np.einsum("...abcd,...ac->...bd", w, g, optimize=True), axes=(1, 2))
        return self.moved(sigma, *self.fermions[::-1]), mu, stoner


def start(ours, iw):
    """A Σ of a few iterations at the frequencies iw, and the μ of the one before."""
    sigma, mu = 0.0, None
    for _ in range(3):
        new, mu, _ = ours.iteration(sigma, mu)
        sigma = (sigma + new) / 2
    n = np.round((iw.imag * BETA / np.pi - 1) / 2)
    return sigma if iw is ours.iw else ours.mesh.at_matsubara(sigma, n, "F"), mu


def with_threads(count, call):
    ir.set_num_threads(count)
    call()
    ir.set_num_threads(1)


def iterations():
    add = table("Orbitals", "Hoppings", "Ours", "On sparse-ir", "Ratio", "Gain of two threads")
    for d, is_complex in ((1, False), (2, False), (3, False), (2, True), (3, True)):
        ours, theirs = Ours(Model(d, is_complex)), OnSparseIr(Model(d, is_complex))
        calls = [functools.partial(one.iteration, *start(ours, one.iw)) for one in (ours, theirs)]
        np.testing.assert_allclose(calls[0]()[1:], calls[1]()[1:], rtol=1e-5)
        own, peer, two = in_turns([*calls, functools.partial(with_threads, 2, calls[0])], 2)
        hoppings = "complex" if is_complex else "real"
        add(d, hoppings, shown(own), shown(peer), ratio(peer / own), ratio(own / two))
    setup = f"""import sys; sys.path.append({str(Path(__file__).parent)!r}); import solvers
solvers.Ours(solvers.Model(2, side=4)).iteration(0.0, None)
ours = solvers.Ours(solvers.Model(2))
sigma = np.multiply.outer(0.3 / ours.iw, np.ones((64, 64, 1, 1)) * np.eye(2))"""
    before, after = peak_megabytes(setup, "ours.iteration(sigma, 0.0)")
    chi0 = len(ours.mesh.n("B")) * SIDE**2 * 16 * 16 / 2**20
    print(f"\nTwo orbitals take {after - before:.0f} MB, or {(after - before) / chi0:.2f} times χ₀")


def parts():
    ours = Ours(Model(2))
    sigma, mu = start(ours, ours.iw)
    g = ours.lattice.green(mu, sigma)
    chi0 = ir.bubble(ours.mesh, g)
    w = ours.screened(chi0)[0]
    calls = {
        "μ": lambda: ours.lattice.chemical_potential(ours.model.filling, sigma, mu),
        "G": lambda: ours.lattice.green(mu, sigma),
        "χ₀": lambda: ir.bubble(ours.mesh, g),
        "W": lambda: ours.screened(chi0, w),
        "Σ": lambda: ir.exchange(ours.mesh, w, g),
    }
    peer = {}
    if python := os.environ.get("IRBASIS_TRIQS_PYTHON"):
        script = Path(__file__).with_name("tprf.py")
        peer = json.loads(subprocess.check_output([python, script]).splitlines()[-1])
    add = table("Part, for two orbitals", "Ours", "TPRF", "Ratio")
    for name, own in zip(calls, in_turns(calls.values(), 1), strict=True):
        add(
            name,
            shown(own),
            *((shown(peer[name]), ratio(peer[name] / own)) if name in peer else ("", "")),
        )


def screening():
    rng = np.random.default_rng(0)
    add = table(
        "`screen`, gain over `numpy.linalg.solve`", *(sides := (3, 10, 20, 40, 80, 250, 1000))
    )
    for name, unit in (("Real", 0), ("Complex", 1j)):
        gains = []
        for d in sides:
            root = rng.normal(size=(2 + 300000 // d**2, d, d, 2)) @ [1 / d, unit / d]
            chi0, u = root @ root.conj().swapaxes(1, 2), -np.eye(d) - 1 / d
            own, peer = in_turns(
                [functools.partial(ir.screen, chi0, u), functools.partial(by_numpy, chi0, u)], 0.6
            )
            gains.append(ratio(peer / own))
        add(name, *gains)


def by_numpy(chi0, u):
    return np.linalg.solve(np.eye(len(u)) - chi0 @ u, chi0)


def solver():
    warnings.simplefilter("error", ir.AccuracyWarning)
    print(f"\n{ir.simd()}")
    iterations()
    parts()
    screening()
    warnings.resetwarnings()
