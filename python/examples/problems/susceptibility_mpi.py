"""The bare susceptibility of the 8 x 8 square lattice, with the k-points split over MPI ranks.

    mpirun -n 2 python susceptibility_mpi.py

Each rank builds its own mesh. The grids agree on any processor, so only values are exchanged.
"""

import sys

import irbasis_ext as ir
import numpy as np
from mpi4py import MPI

world = MPI.COMM_WORLD
mesh = ir.Mesh(beta=10, wmax=10, eps=1e-15)
sites = np.array([(i, j) for i in range(8) for j in range(8)])
k = 2 * np.pi / 8 * sites[world.rank :: world.size]

g_iw = mesh.free_green(-2 * np.cos(k).sum(axis=1), mu=-0.5)
g_r = world.allreduce(mesh.to_tau(g_iw, "F") @ np.exp(1j * k @ sites.T) / len(sites))
occupation = world.allreduce(mesh.matsubara_sum(g_iw, "F").real.sum()) / len(sites)
paths = world.gather(ir.simd())

if world.rank == 0:
    print("instruction sets:", *paths, file=sys.stderr)
    chi = mesh.to_matsubara(np.fft.fft2((g_r * mesh.reflect(g_r)).reshape(-1, 8, 8)), "B")
    for m in (0, 1, 10):
        for q in ((4, 4), (4, 0), (1, 0), (0, 0)):
            print(f"chi({q[0]}, {q[1]}; {m}) =", mesh.at_matsubara(chi, m, "B")[q].real)
    print("occupation =", occupation)
