"""T_c of one Einstein phonon (omega_E = lambda = 1), from the linearised Eliashberg equation."""

import irbasis_ext as ir
import numpy as np
from scipy.optimize import brentq

base = ir.Mesh(beta=1, wmax=1e4, eps=1e-15)


def eigenvalue(T: float) -> float:
    mesh = base.rescaled(1 / T)  # the same Lambda, so no new decomposition
    n = np.where(mesh.n("F") < 0, -1 - mesh.n("F"), mesh.n("F"))
    partial_sums = np.cumsum(1 / (1 + (2 * np.pi * T * np.arange(n.max() + 1)) ** 2))
    wZ = np.pi * T * (2 * n + 2 * partial_sums[n])
    phonon = np.cosh(mesh.beta / 2 - mesh.tau) / (2 * np.sinh(mesh.beta / 2))
    phi, value = np.ones(len(n)), 0.0
    for _ in range(200):
        phi = np.pi * mesh.to_matsubara(phonon * mesh.to_tau(phi / wZ, "F"), "F").real
        old, value = value, phi.max()
        phi /= value
        if abs(value - old) < 1e-13:
            break
    return float(value)


print("E(0.1) =", eigenvalue(0.1))
print("E(0.2) =", eigenvalue(0.2))
print("Tc =", brentq(lambda T: eigenvalue(T) - 1, 0.1, 0.2, xtol=1e-13))
