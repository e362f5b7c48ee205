"""Self-consistent GW for three t2g orbitals on a square lattice, with a local repulsion."""

import irbasis_ext as ir
import numpy as np

FILLING = 4.0  # electrons on a site, both spins counted
V = 1.0 + 0.5 * np.eye(3)  # between the densities of two orbitals
K_AXES = (1, 2)  # arrays have the axes frequency, k_x, k_y, orbital, orbital


def hamiltonian(side):
    """The xy, xz and yz orbitals, of which the last two mix."""
    kx, ky = np.meshgrid(*2 * [2 * np.pi * np.arange(side) / side], indexing="ij")
    h = np.zeros((side, side, 3, 3))
    h[..., 0, 0] = -np.cos(kx) - np.cos(ky) - 0.4 * np.cos(kx) * np.cos(ky) - 0.2
    h[..., 1, 1] = -np.cos(kx)
    h[..., 2, 2] = -np.cos(ky)
    h[..., 1, 2] = h[..., 2, 1] = -0.2 * np.sin(kx) * np.sin(ky)
    return h


def self_energy(mesh, g_iw):
    """The static and the dynamic part of Sigma, and the density matrix of one spin."""
    chi0 = ir.bubble(mesh, g_iw, density=True)  # of one spin
    # A repulsion screens charge: W = (1 + 2 V chi0)^-1 V. Sigma is minus G times W - V.
    minus_w, _ = ir.screened_interaction(mesh, chi0, [(0.5, -2 * V)], out=chi0)
    dynamic = ir.exchange(mesh, minus_w, g_iw)
    density = mesh.matsubara_sum(g_iw.mean(axis=K_AXES), "F")
    hartree_fock = np.diag(2 * V @ density.diagonal()) - V * density
    return hartree_fock, dynamic, density


def solve(h, beta):
    """The mesh, mu, the occupation of each orbital, and the dynamic part of Sigma(k, iw)."""
    mesh = ir.Mesh(beta, wmax=60, eps=1e-10)  # each iteration widens the spectrum's faint tails
    lattice = ir.Lattice(mesh, h, degeneracy=2)
    mixer, sigma, mu = ir.Mixer(), 0.0, None
    for _ in range(200):
        mu = lattice.chemical_potential(FILLING, sigma, guess=mu)
        static, dynamic, density = self_energy(mesh, lattice.green(mu, sigma))
        if np.abs(static + dynamic - sigma).max() < 1e-9:
            return mesh, mu, 2 * density.diagonal().real, dynamic
        sigma = mixer.step(sigma, static + dynamic)
    raise RuntimeError("no convergence")


if __name__ == "__main__":
    mesh, mu, occupations, sigma = solve(hamiltonian(16), beta=20)
    lowest = mesh.at_matsubara(sigma, 0, "F").mean(axis=(0, 1)).diagonal()
    print("mu =", mu)
    for name, n, value in zip(("xy", "xz", "yz"), occupations, lowest, strict=True):
        print(f"{name}: n = {n:.6f}, Z = {1 / (1 - value.imag * mesh.beta / np.pi):.6f}")
