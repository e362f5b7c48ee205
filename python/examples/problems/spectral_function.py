"""From a noisy self-energy and Wannier90's hoppings to bands, Fermi surface and density of states.

    python spectral_function.py [NAME_hr.dat SIGMA_FILE I,J,K]

The material is layered, and has four electrons in three orbitals. I, J and K are the places of
their self-energies among the functions of the file, from 0 on.
"""

import runpy
import sys
from pathlib import Path

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np

MODEL = Path(__file__).parents[3] / "data/examples/t2g"
hr_file, sigma_file, places = sys.argv[1:] or (MODEL / "t2g_hr.dat", MODEL / "sigma.dat", "0,1,2")
hoppings, read = ir.read_hoppings(hr_file), ir.read(sigma_file)
values = read.values[:, [int(place) for place in places.split(",")]]

# Continue Σ once. The result holds it on both axes.
sigma = ir.Data.in_frequency(values, read.n, beta=read.beta, statistics="F").spectrum(constant=True)

# On the imaginary axis: the chemical potential, for which a coarse grid of k is enough.
mesh = ir.Mesh(read.beta, wmax=2 * sigma.omega[-1])
sigma_iw = sigma.at_matsubara(mesh.n("F"))[:, :, None] * np.eye(3)
mu = ir.Lattice(mesh, hoppings.on_grid((48, 48, 1)), degeneracy=2).chemical_potential(4, sigma_iw)

# On the real axis: Dyson's equation along a path, and on a fine grid.
omega = np.linspace(-1.5, 1, 501)
corners = {"Γ": [0, 0, 0], "X": [0.5, 0, 0], "M": [0.5, 0.5, 0], "Γ ": [0, 0, 0]}
stops = list(corners.values())
path = np.concatenate([np.linspace(stops[i], stops[i + 1], 100, endpoint=False) for i in range(3)])
bands = ir.Lattice(mesh, hoppings.at(path)).spectrum(omega, mu, sigma)
zone = ir.Lattice(mesh, hoppings.on_grid((400, 400, 1)))
fermi_surface = np.fft.fftshift(zone.spectrum(0.0, mu, sigma)[:, :, 0])
dos = -np.einsum("wii->wi", zone.local_green_at(omega, mu, sigma)).imag / np.pi

rate = -sigma.green(0.0).imag
print(f"mu = {mu:.5f}")
print("-Im Sigma(0) =", rate.round(4), "; share of a Fermi liquid =", sigma.fermi_liquid.round(2))

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
left.pcolormesh(np.arange(len(path)), omega, bands, cmap="magma", vmax=np.percentile(bands, 99))
left.set(title=r"$A(k, \omega)$", ylabel=r"$\omega$ (eV)")
left.set_xticks([0, 100, 200, 299], corners)
left.axhline(0, color="white", linewidth=0.5)
middle.imshow(fermi_surface.T, cmap="magma", origin="lower", extent=(-0.5, 0.5, -0.5, 0.5))
middle.set(title=r"$A(k, 0)$", xlabel="$k_1$", ylabel="$k_2$")
right.plot(omega, dos, label=["orbital 1", "orbital 2", "orbital 3"])
if not sys.argv[1:]:  # the Σ of our own model is known in closed form
    truth = zone.local_green_at(omega, mu, runpy.run_path(MODEL / "make_model.py")["exact_sigma"])
    right.plot(omega, -truth[:, [0, 2], [0, 2]].imag / np.pi, "k:", label=["exact Σ", None])
right.set(title="density of states", xlabel=r"$\omega$ (eV)", ylabel="1 / eV", ylim=0)
right.legend()
figure.savefig("spectral_function.png", dpi=110)
