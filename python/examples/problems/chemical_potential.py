"""The chemical potential of the 16 x 16 square lattice at a filling of 0.8, both spins counted."""

import irbasis_ext as ir
import numpy as np

mesh = ir.Mesh(beta=50, wmax=12, eps=1e-15)
cosine = np.cos(2 * np.pi * np.arange(16) / 16)
energies = -2 * (cosine[:, None] + cosine).ravel()
sigma = 0.8 + 1 / (mesh.iw("F") - 1.5)

print("mu, free =", mesh.chemical_potential(energies, 0.8, degeneracy=2))
print("mu =", mesh.chemical_potential(energies, 0.8, sigma, degeneracy=2))
print("n(0), free =", 2 * mesh.matsubara_sum(mesh.free_green(energies), "F").real.mean())
print("n(0) =", 2 * mesh.matsubara_sum(mesh.dyson(energies, sigma), "F").real.mean())
