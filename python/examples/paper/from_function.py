"""The paper's fourth example: G_l from G(tau) decays as S_l only if wmax holds the spectrum."""

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np
from models import BETA, insulator_tau

_, axes = plt.subplots(1, 3, figsize=(10, 3.3), sharey=True, layout="constrained")
for ax, wmax in zip(axes, (0.1, 1, 10), strict=True):
    basis = ir.FiniteTempBasis("F", BETA, wmax)
    gl = basis.from_function(insulator_tau)
    print(f"fits at wmax {wmax} =", int(bool(basis.check_cutoff(gl))))
    print(f"G_0 at wmax {wmax} =", gl[0])
    even = np.arange(0, basis.size, 2)
    ax.semilogy(even, np.abs(gl[even]), "o", label="$|G_l|$")
    ax.semilogy(basis.S, "k", label="$S_l$")
    ax.set(xlabel="$l$", title=rf"$\omega_\mathrm{{max}}={wmax}$")
axes[0].legend()
plt.savefig("from_function.png", dpi=110)
