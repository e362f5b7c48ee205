"""The paper's fifth example: G_l by least squares from a uniform grid, as that grid grows."""

import warnings

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np
from models import BETA, insulator_tau

basis = ir.FiniteTempBasis("F", BETA, wmax=1)
exact = basis.from_poles([-1, 1], [0.5, 0.5])
even = np.arange(0, basis.size, 2)
_, ax = plt.subplots(figsize=(5, 3.5), layout="constrained")
ax.semilogy(even, np.abs(exact[even]), "k", label="exact $|G_l|$")
# The coarse grids are badly conditioned, which is what the figure shows.
warnings.simplefilter("ignore", ir.ConditioningWarning)
for count in (50, 100, 200, 1000):
    sampling = ir.TauSampling(basis, np.linspace(0, BETA, count))
    error = np.abs(sampling.fit(insulator_tau(sampling.points)) - exact)
    print(f"error with {count} points =", error.max())
    ax.semilogy(even, error[even], ".-", label=f"error, {count} points")
ax.set(xlabel="$l$")
ax.legend(fontsize="small")
plt.savefig("least_squares.png", dpi=110)
