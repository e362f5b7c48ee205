"""The optical conductivity from Kubo's bubble, which leaves out vertex corrections:

    Re σ(Ω) = π ∫ dω [f(ω) − f(ω + Ω)]/Ω ⟨Tr v A(k, ω) v A(k, ω + Ω)⟩,

with the velocity v = ∂h/∂k and the matrix A = (G† − G)/2πi. It is for one spin, with e = ħ = 1.
"""

import irbasis_ext as ir
import numpy as np
from scipy.special import expit


def conductivity(lattice, velocity, mu, sigma, step, count):
    """At Ω = 0, step, 2 step and so on. The step must resolve T and the width of the bands."""
    beta = lattice.mesh.beta
    reach = count + round(30 / (beta * step))  # the Fermi functions cut off the rest
    omega = step * np.arange(-reach, reach + 1)
    g = lattice.green_at(omega, mu, sigma)
    current = velocity @ (g.conj().swapaxes(-1, -2) - g) / (2j * np.pi)
    f = expit(-beta * omega)
    values = []
    for shift in range(count):
        low, high = slice(len(omega) - shift), slice(shift, None)
        window = (f[low] - f[high]) / (shift * step) if shift else beta * f * (1 - f)
        bubble = np.einsum("wkab,wkba->w", current[low], current[high]).real / len(velocity)
        values.append(np.pi * step * window @ bubble)
    return np.array(values)


if __name__ == "__main__":
    # A chain with the band −cos k, and a scattering rate of 0.1: a Drude peak of half width 0.2.
    k = 2 * np.pi * np.arange(400)[:, None, None] / 400
    chain = ir.Lattice(ir.Mesh(beta=10, wmax=2), -np.cos(k))
    drude = conductivity(chain, np.sin(k), mu=0, sigma=-0.1j, step=0.02, count=50)
    print(f"dc = {drude[0]:.12f}")
    print(f"at 0.2 = {drude[10]:.12f}")
