"""Occupation and kinetic energy of free electrons on the Bethe lattice, at beta = 1000."""

import irbasis_ext as ir
import numpy as np

mesh = ir.Mesh(beta=1000, wmax=2, eps=1e-15)
z = mesh.iw("F") + 0.3
g = 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
print("occupation =", mesh.matsubara_sum(g, "F").real)
print("kinetic energy =", mesh.matsubara_sum(g**2 / 4, "F").real)
