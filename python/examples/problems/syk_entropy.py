"""The entropy that the complex SYK model keeps at T = 0, against ln(2)/4 + Catalan/π.

Σ(τ) = J² G(τ)² G(β − τ) is of second order, so its functional is Φ = ¼ Tr ΣG. With the energy
E = ½ Tr ΣG, the grand potential is Ω = L − Tr ΣG + Φ, and the entropy is S = β(E − Ω).
"""

import irbasis_ext as ir
import numpy as np

betas, entropies = 250 * 2.0 ** np.arange(5), []
for beta in betas:
    mesh = ir.Mesh(beta, wmax=20, eps=1e-13)
    iw, g_tau = mesh.iw("F"), np.full(len(mesh.tau), -0.5)
    for _ in range(3000):
        sigma = 1j * mesh.to_matsubara(g_tau**3, "F").imag  # with particle-hole symmetry
        step = mesh.to_tau(1 / (iw - sigma), "F").real - g_tau
        g_tau += 0.15 * step  # stronger mixing leaves the symmetric solution
        if np.abs(step).max() < 1e-13:
            break

    trace = ir.product_sum(mesh, sigma, 1 / (iw - sigma), "F").real
    logarithm = -np.log(2) / beta - ir.trace_log(mesh, -sigma / iw, "F").real  # L
    entropies.append(beta * (trace / 2 - (logarithm - trace + trace / 4)))
    print(f"S at beta {beta:g} = {entropies[-1]:.9f}")

limit = np.polynomial.Polynomial.fit(1 / betas, entropies, 3)(0)
print(f"S at T = 0: {limit:.9f}, and exactly {np.log(2) / 4 + 0.915965594177219 / np.pi:.9f}")
