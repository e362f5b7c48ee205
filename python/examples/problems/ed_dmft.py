"""DMFT on the Bethe lattice by exact diagonalisation, with a fitted bath, and the spectrum of Σ."""

import functools

import irbasis_ext as ir
import numpy as np
from irbasis_ext import continuation

U, HOPPING, SITES = 2.0, 0.5, 3  # the half bandwidth is 1, and the band is half filled
MU = U / 2


def impurity_green(bath, beta, z):
    """G(z) of the impurity, from all eigenstates of a state for each spin."""
    sign, lower, modes = np.diag([1, -1]), np.array([[0, 1], [0, 0]]), 1 + len(bath.energies)
    c = [
        functools.reduce(np.kron, [sign] * i + [lower, np.eye(2 ** (modes - i - 1))])
        for i in range(modes)
    ]
    one_spin = -MU * c[0].T @ c[0]
    for site, energy, coupling in zip(c[1:], bath.energies, bath.couplings, strict=True):
        one_spin = one_spin + energy * site.T @ site + coupling * (c[0].T @ site + site.T @ c[0])
    unit, n = np.eye(2**modes), c[0].T @ c[0]
    energies, states = np.linalg.eigh(
        np.kron(one_spin, unit) + np.kron(unit, one_spin) + U * np.kron(n, n)
    )
    chance = np.exp(-beta * (energies - energies[0]))
    weights = (
        (states.T @ np.kron(c[0], unit) @ states) ** 2 * np.add.outer(chance, chance) / chance.sum()
    )
    seen = weights > 1e-16
    return 1 / np.subtract.outer(z, (energies - energies[:, None])[seen]) @ weights[seen]


def solve(mesh, sigma):
    """Σ on the mesh, and the bath."""
    z = mesh.iw("F")
    for _ in range(100):
        shifted = z + MU - sigma
        g = 2 / (shifted * (1 + np.sqrt(1 - (2 * HOPPING / shifted) ** 2)))
        bath = continuation.bath(mesh, HOPPING**2 * g, sites=SITES)
        sigma, old = z + MU - bath(z) - 1 / impurity_green(bath, mesh.beta, z), sigma
        if np.abs(sigma - old).max() < 1e-5:
            return sigma, bath
    raise RuntimeError("no convergence")


warm, cold = ir.Mesh(beta=14, wmax=10, eps=1e-10), ir.Mesh(beta=20, wmax=10, eps=1e-10)
sigma, _ = solve(warm, MU)
sigma, bath = solve(cold, continuation.transfer(warm, sigma, "F", cold))
found = ir.Data.on_mesh(cold, sigma, "F").fit_poles()

print("bath energies =", bath.energies.round(4), "with the error", f"{bath.error:.1g}")
print("Z =", 1 / (1 - sigma[cold.n("F") == 0][0].imag * cold.beta / np.pi))
print("constant =", found.constant)
print("weight =", found.weights.sum().real)
for omega in np.arange(0, 3, 0.5):
    print(f"-Im Sigma({omega} + 0.1i) / pi = {found.spectrum(omega, eta=0.1):.4f}")
