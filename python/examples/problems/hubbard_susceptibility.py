"""The static spin susceptibility of the half-filled square lattice, from the Hubbard atom's vertex.

Run it as it is, or under mpirun, which splits the momenta.
"""

import irbasis_ext as ir
import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

BETA, U, SIDE = 2.0, 6.0, 32  # the hopping is 1/2


def frequency(n):
    return np.pi * (2 * n + 1) / BETA


def atomic_bubble(n):
    """−G², with 1/G = iν − U²/(4iν)."""
    return (frequency(n) / (frequency(n) ** 2 + U**2 / 4)) ** 2


def atomic_vertex(n, n2):
    """F in the magnetic channel at ω = 0; see Thunström and others, Phys. Rev. B 98, 235107."""
    h, moment = U**2 / 4, 1 / (1 + np.exp(-BETA * U / 2))
    a, b = h / frequency(n) ** 2, h / frequency(n2) ** 2
    ridges = (1 - 2 * moment) * (n == n2) + 2 * (1 - moment) * (n + n2 == -1)
    return -U * (1 - a - b - 3 * a * b) + BETA * h * (1 + a) * (1 + b) * (ridges - 2 * moment)


def lattice_bubble(n, momenta):
    z, cosine = 1j * frequency(n)[:, None, None], np.cos(2 * np.pi * np.arange(SIDE) / SIDE)
    g = 1 / (z - U**2 / (4 * z) + cosine[:, None] + cosine)
    return np.transpose([-np.mean(g * np.roll(g, q, (1, 2)), axis=(1, 2)) for q in momenta])


if __name__ == "__main__":
    world, half = MPI.COMM_WORLD, SIDE // 2
    path = (
        [(i, 0) for i in range(half)]
        + [(half, i) for i in range(half)]
        + [(i, i) for i in range(half, -1, -1)]
    )
    ladder = ir.twoparticle.Ladder(ir.Mesh(BETA, wmax=8, eps=1e-10))
    f = ladder.operator(atomic_vertex(*ladder.points))
    bubbles = lattice_bubble(ladder.n, np.array_split(path, world.size)[world.rank])
    parts = world.gather(ladder.susceptibility(f, bubbles, inside=atomic_bubble(ladder.n)).real)
    if world.rank == 0:
        chi = np.concatenate(parts)
        print(f"chi(pi, pi) = {chi[2 * half]:.7f}")
        _, ax = plt.subplots(figsize=(4.5, 3), layout="constrained")
        ax.plot(chi)
        ax.set_xticks(half * np.arange(4), ["Γ", "X", "M", "Γ"])
        ax.set(ylabel=r"$\chi_m(q, 0)$", xlim=(0, 3 * half), ylim=(0, None))
        plt.savefig("hubbard_susceptibility.png", dpi=100)
