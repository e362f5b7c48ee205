"""The complex SYK model at J = 1, down to beta = 10000."""

import irbasis_ext as ir
import numpy as np

for beta in (100, 1000, 10000):
    mesh = ir.Mesh(beta, wmax=10, eps=1e-15)
    iw = mesh.iw("F")
    g = 2 / (iw + np.sqrt(iw - 1) * np.sqrt(iw + 1))
    for _ in range(1000):
        g_tau = mesh.to_tau(g, "F").real
        new = 1 / (iw - mesh.to_matsubara(g_tau**2 * mesh.reflect(g_tau), "F"))
        if np.abs(new - g).max() < 1e-12 * np.abs(g).max():
            break
        g = 0.85 * g + 0.15 * new  # stronger mixing leaves the symmetric solution
    print(f"G(beta/2) at {beta} =", mesh.at_tau(g_tau, beta / 2, "F"))
    print(f"G(beta/4) at {beta} =", mesh.at_tau(g_tau, beta / 4, "F"))
    print(f"Im G(iw_0) at {beta} =", mesh.at_matsubara(g, 0, "F").imag)
