"""Lattices and the transforms of a mesh, against NumPy, SciPy and TRIQS."""

import functools
import os
import subprocess
import warnings

import irbasis_ext as ir
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit
from timing import best, in_turns, peak_megabytes, ratio, shown, table

rng = np.random.default_rng(0)

# Dyson's equation in place, on the same number of matrices.
TRIQS = """
import time, numpy as np
from triqs.gf import Gf, MeshBrZone, MeshImFreq, MeshProduct
from triqs.lattice import BravaisLattice, BrillouinZone
zone = MeshBrZone(BrillouinZone(BravaisLattice([(1, 0, 0), (0, 1, 0)])), [32, 32, 1])
g = Gf(mesh=MeshProduct(MeshImFreq(100, "Fermion", 31), zone), target_shape=(3, 3))
h = np.random.default_rng(0).normal(size=(1024, 3, 3))
z = np.array([complex(w) for w in g.mesh[0]])[:, None, None, None] * np.eye(3)
times = []
for _ in range(20):
    start = time.perf_counter()
    np.subtract(z, h, out=g.data)
    g.invert()
    times.append(time.perf_counter() - start)
print(min(times))
"""
MILLION_POINTS = (
    "h = np.ones((10**6, 3, 3), complex); h[:, 0, 0] = np.linspace(-2, 2, 10**6)",
    """lattice = ir.Lattice(ir.Mesh(100, 12), h)
sigma = 1 / lattice.mesh.iw("F")
lattice.local_green(lattice.chemical_potential(0.3, sigma, lattice.chemical_potential(0.3)), sigma)
""",
)


def hermitian(*shape):
    a = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    return (a + a.conj().swapaxes(-1, -2)) / np.sqrt(4 * shape[-1])


def self_energy(mesh, d, noise=0):
    """With noise, G(-iω) is not the adjoint of G(iω), and every frequency is computed."""
    sigma = np.multiply.outer(0.3 / (mesh.iw("F") - 1), np.eye(d))
    return sigma + noise * rng.normal(size=sigma.shape)


def numpy_local_green(mesh, h, sigma):
    z = mesh.iw("F")[:, None, None] * np.eye(h.shape[-1]) - sigma
    return np.linalg.inv(z[:, None] - h).mean(axis=1)


def scipy_mu(h, filling):
    e = np.linalg.eigvalsh(h) if h.shape[-1] > 1 else h.real
    return brentq(lambda mu: expit(100 * (mu - e)).sum() / len(e) - filling, -6, 6, xtol=1e-14)


def our_mu(mesh, h, filling):
    return ir.Lattice(mesh, h).chemical_potential(filling)


def real_axis_rows(mesh):
    h, omega = hermitian(1024, 3, 3), np.linspace(-3, 3, 200)
    sigma = np.multiply.outer(-0.5j - 0.1j * omega**2, np.eye(3))
    lattice = ir.Lattice(mesh, h)

    def inverse():
        return np.linalg.inv((omega[:, None, None] * np.eye(3) - sigma)[:, None] - h)

    for name, theirs in (
        ("green_at", inverse),
        ("local_green_at", lambda: inverse().mean(axis=1)),
        ("spectrum", lambda: np.einsum("...ii", inverse()).imag / -np.pi),
    ):
        ours = functools.partial(getattr(lattice, name), omega, 0, sigma)
        yield f"`{name}`, 3 orbitals, 200 real frequencies", ours, "`inv`", theirs


def rows(mesh):
    """The work, our call, the peer, and its call."""
    call = functools.partial
    for d, count in ((3, 4096), (10, 256), (30, 32)):
        h = hermitian(count, d, d)
        for noise, kind in ((0, ""), (1e-9, ", noisy Σ")):
            sigma = self_energy(mesh, d, noise)
            yield (
                f"`local_green`, {d} orbitals{kind}",
                call(ir.Lattice(mesh, h).local_green, 0, sigma),
                "`inv`, `mean`",
                call(numpy_local_green, mesh, h, sigma),
            )
    for d, count in ((30, 256), (60, 64), (120, 32)):
        h, sigma = hermitian(count, d, d), self_energy(mesh, 5)
        yield (
            f"`local_green`, 5 orbitals in {d} bands",
            call(ir.Lattice(mesh, h, orbitals=range(5)).local_green, 0, sigma),
            "without `orbitals`",
            call(ir.Lattice(mesh, h).local_green, 0, np.pad(sigma, [(0, 0), *[(0, d - 5)] * 2])),
        )
    yield (
        "Making that lattice of 120 bands",
        call(ir.Lattice, mesh, h, orbitals=range(5)),
        "`eigh`",
        call(np.linalg.eigh, h),
    )
    for kind, d, count, keywords in (
        ("1 orbital", 1, 16384, {}),
        ("1 orbital, with weights", 1, 16384, {"weights": rng.random(16384)}),
        ("3 orbitals", 3, 4096, {}),
        ("3 orbitals, with weights", 3, 4096, {"weights": rng.random(4096)}),
        ("30 orbitals", 30, 32, {}),
        ("5 orbitals in 30 bands", 30, 256, {"orbitals": range(5)}),
    ):
        lattice = ir.Lattice(mesh, hermitian(count, d, d), **keywords)
        sigma = self_energy(mesh, len(keywords.get("orbitals", range(d))))
        yield (
            f"`trace_log`, {kind}",
            call(lattice.trace_log, 0, sigma),
            "one `local_green`",
            call(lattice.local_green, 0, sigma),
        )
    lattice, sigma = ir.Lattice(mesh, hermitian(4096, 3, 3)), self_energy(mesh, 3)
    mu = lattice.chemical_potential(1.1, sigma)
    for guess, kind in ((None, ""), (mu + 1e-4, ", from within 1e-4")):
        yield (
            f"μ with Σ{kind}",
            call(lattice.chemical_potential, 1.1, sigma, guess),
            "one `local_green`",
            call(lattice.local_green, mu, sigma),
        )
    for d, count in ((1, 65536), (3, 4096), (10, 1024), (30, 256)):
        h = hermitian(count, d, d)
        yield (
            f"μ without Σ, with set-up, d = {d}",
            call(our_mu, mesh, h, 0.37 * d),
            "`eigvalsh`, `brentq`",
            call(scipy_mu, h, 0.37 * d),
        )
    yield from real_axis_rows(mesh)
    chi0, u = hermitian(63, 1024, 3, 3) / 4, hermitian(3, 3)
    yield (
        "`screen`, 3 orbitals",
        call(ir.screen, chi0, u),
        "`solve`",
        lambda: np.linalg.solve(np.eye(3) - chi0 @ u, chi0),
    )
    g = 1 / np.subtract.outer(mesh.iw("F"), rng.normal(size=9216))
    for name, values in (("to_tau", g), ("to_matsubara", mesh.to_tau(g, "F"))):
        dense = getattr(mesh, f"{name}_map")("F").matrix()
        yield (
            f"`{name}`, 9,216 complex vectors",
            call(getattr(mesh, name), values, "F"),
            "the dense matrix",
            call(np.matmul, dense, values),
        )


def lattice():
    warnings.simplefilter("error", ir.AccuracyWarning)
    mesh = ir.Mesh(100, 12)
    print(f"\n{ir.simd()}: {len(mesh.n('F'))} frequencies")
    add = table("Work", "Ours", "Peer", "Peer's time", "Ratio")
    for work, ours, peer, theirs in rows(mesh):
        ours, theirs = in_turns([ours, theirs], 0.8)
        add(
            work,
            shown(ours),
            peer,
            shown(theirs),
            ratio(theirs / ours) if theirs > ours else f"1/{ours / theirs:.1f}",
        )
    if python := os.environ.get("IRBASIS_TRIQS_PYTHON"):
        theirs = float(subprocess.check_output([python, "-c", TRIQS]))
        square, sigma = ir.Lattice(mesh, hermitian(32, 32, 3, 3)), self_energy(mesh, 3)
        ours = best(lambda: square.green(0, sigma))
        add(
            "`green`, 3 orbitals, 32 × 32",
            shown(ours),
            "TRIQS 3.3",
            shown(theirs),
            ratio(theirs / ours),
        )
    before, after = peak_megabytes(*MILLION_POINTS)
    print(f"\n1e6 k-points: h takes 137 MB, and the lattice with its sums {after - before:.0f} MB")
    warnings.resetwarnings()
