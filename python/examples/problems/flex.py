"""The Hubbard model on a square lattice in the fluctuation-exchange approximation (FLEX), and its
tendency to d-wave pairing from the linearised Eliashberg equation.

docs/diagrams.md has the equations. Arrays have the axes frequency, k_x, k_y, orbital, orbital.
"""

import irbasis_ext as ir
import numpy as np

U, FILLING = 4.0, 0.85  # in units of the hopping; electrons on a site, both spins counted


def cosines(side, sign):
    """cos k_x + sign cos k_y, as matrices of size 1."""
    x, y = np.cos(2 * np.pi * np.indices((side, side, 1, 1))[:2] / side)
    return x + sign * y


def flex(mesh, side):
    """The self-consistent G, with its mu and its Stoner factor."""
    lattice = ir.Lattice(mesh, -2 * cosines(side, 1), degeneracy=2)
    mixer, sigma, mu = ir.Mixer(), 0.0, None
    for _ in range(200):
        mu = lattice.chemical_potential(FILLING, sigma, guess=mu)
        g = lattice.green(mu, sigma)
        chi0 = ir.bubble(mesh, g)
        # Spin and charge fluctuations, less the second order that both of them count.
        w, stoner = ir.screened_interaction(
            mesh, chi0, [(1.5, U), (0.5, -U)], [(-1, U)], limit=0.98
        )
        new = ir.exchange(mesh, w, g)
        if np.abs(new - sigma).max() < 1e-9:
            return g, mu, stoner
        sigma = mixer.step(sigma, new)
    raise RuntimeError("no convergence")


def pairing_eigenvalue(mesh, g):
    """By the power method. The constant part of the interaction does not act on a d-wave."""
    singlet, _ = ir.screened_interaction(mesh, ir.bubble(mesh, g), [(1.5, U), (-0.5, -U)])
    gap, eigenvalue = cosines(g.shape[1], -1), 0.0
    for _ in range(200):
        gap = ir.exchange(mesh, singlet, -(np.abs(g) ** 2) * gap, "anomalous").real
        gap = (gap - gap.swapaxes(1, 2)) / 2  # else rounding would let other symmetries grow
        last, eigenvalue = eigenvalue, gap.max()
        if abs(eigenvalue - last) < 1e-9:
            return eigenvalue
        gap /= eigenvalue
    raise RuntimeError("no convergence")


if __name__ == "__main__":
    mesh = ir.Mesh(beta=10, wmax=100, eps=1e-10)
    g, mu, stoner = flex(mesh, 32)
    print("mu =", mu)
    print("Stoner factor =", stoner)  # which must have ended below the limit
    print("d-wave eigenvalue =", pairing_eigenvalue(mesh, g))
