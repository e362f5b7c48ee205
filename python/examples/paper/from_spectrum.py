"""The paper's third example: rho_l and G_l from a spectrum."""

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np
from models import BETA, metal_spectrum

basis = ir.FiniteTempBasis("F", BETA, wmax=1)
even = np.arange(0, basis.size, 2)
_, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
for name, gl in {
    "metal": basis.from_spectrum(metal_spectrum),
    "insulator": basis.from_poles([-1, 1], [0.5, 0.5]),
}.items():
    left.semilogy(even, np.abs(gl / basis.S)[even], "o-", label=name)
    right.semilogy(even, np.abs(gl)[even], "o-", label=name)
    for l in (0, 2, 4, 10, 20, 30):
        print(f"{name} G_{l} =", gl[l])
right.semilogy(basis.S, "k", label="$S_l$")
left.set(xlabel="$l$", ylabel=r"$|\rho_l|$")
right.set(xlabel="$l$", ylabel="$|G_l|$")
right.legend()
plt.savefig("from_spectrum.png", dpi=110)
