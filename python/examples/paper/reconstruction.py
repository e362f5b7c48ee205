"""The paper's sixth example: G(tau) and G(i omega_n) from G_l, against the closed forms."""

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np
from models import BETA, insulator_tau, metal_spectrum

basis = ir.FiniteTempBasis("F", BETA, wmax=1)
metal = basis.from_spectrum(metal_spectrum)
insulator = basis.from_poles([-1, 1], [0.5, 0.5])
for name, gl in (("metal", metal), ("insulator", insulator)):
    for n in (0, 1, 10, 1000):
        print(f"{name} Im G(iw_{n}) =", basis.at_matsubara(gl, n).imag)
    for tau in (0, 1, 10, 50):
        print(f"{name} G({tau}) =", basis.at_tau(gl, tau))

_, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
times = np.linspace(0, BETA, 401)
left.semilogy(times, -insulator_tau(times), "k", label="insulator, exact")
left.semilogy(times[::10], np.abs(basis.at_tau(insulator, times[::10])), "o", label="from $G_l$")
left.set(xlabel=r"$\tau$", ylabel=r"$|G(\tau)|$")
left.legend()
indices = np.unique(np.geomspace(1, 1e4, 30).astype(int)) - 1
w = (2 * indices + 1) * np.pi / BETA
for name, gl, exact in (
    ("metal", metal, 2 / (w + np.hypot(w, 1))),
    ("insulator", insulator, w / (w**2 + 1)),
):
    right.loglog(w, exact, "k")
    right.loglog(w, -basis.at_matsubara(gl, indices).imag, "o", label=name)
right.set(xlabel=r"$\omega_n$", ylabel=r"$-\mathrm{Im}\,G(i\omega_n)$")
right.legend()
plt.savefig("reconstruction.png", dpi=110)
