"""DMFT for the half-filled Hubbard model on the Bethe lattice, by iterated perturbation theory."""

import irbasis_ext as ir
import numpy as np

U, beta = 2.0, 20.0
mesh = ir.Mesh(beta, wmax=20, eps=1e-15)
iw = mesh.iw("F")
sigma = np.zeros_like(iw)
for _ in range(200):
    z = iw - sigma
    g = 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
    g0_tau = mesh.to_tau(1 / (iw - g / 4), "F")
    old, sigma = sigma, mesh.to_matsubara(U**2 * g0_tau**2 * mesh.reflect(g0_tau), "F")
    sigma = 1j * sigma.imag  # particle-hole symmetry, which rounding would slowly break
    if np.abs(sigma - old).max() < 1e-13:
        break

print("Im G(iw_0) =", mesh.at_matsubara(g, 0, "F").imag)
print("Im G(iw_1) =", mesh.at_matsubara(g, 1, "F").imag)
print("Im Sigma(iw_0) =", mesh.at_matsubara(sigma, 0, "F").imag)
print("G(beta/2) =", mesh.at_tau(mesh.to_tau(g, "F"), beta / 2, "F").real)
print("double occupancy =", 1 / 4 + mesh.matsubara_sum(sigma * g, "F").real / U)
