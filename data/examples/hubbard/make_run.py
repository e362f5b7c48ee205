"""Writes dmft.h5 beside this file: DMFT for the doped Hubbard model on a square lattice, with the
CT-HYB solver of TRIQS. Run it with the Python of `tests/run triqs`. It takes a few minutes.

Energies are in units of the half bandwidth. The archive keeps the last eight iterations.
"""

from pathlib import Path

import irbasis_ext as ir
import numpy as np
from h5 import HDFArchive
from triqs.operators import n
from triqs_cthyb import Solver

U, MU, BETA = 2.5, 0.6, 30.0
SPINS = [["up", "down"]]

k = 2 * np.pi * np.arange(64) / 64
mesh = ir.Mesh(BETA, wmax=20)
lattice = ir.Lattice(mesh, -0.5 * np.add.outer(np.cos(k), np.cos(k))[..., None, None])

solver = Solver(beta=BETA, gf_struct=[("up", 1), ("down", 1)], n_iw=250, n_tau=1501)
indices = np.arange(-250, 250)
sigma_iw = np.full((len(mesh.n("F")), 1, 1), MU + 0.2)  # a first guess, near the doping sought
sigma_dense = sigma_iw[0]
kept = {}

for iteration in range(18):
    g_local = mesh.at_matsubara(lattice.local_green(MU, sigma_iw), indices, "F")
    for _, g0 in solver.G0_iw:
        g0.data[:] = np.linalg.inv(np.linalg.inv(g_local) + sigma_dense)
    solver.solve(
        h_int=U * n("up", 0) * n("down", 0),
        n_cycles=20_000 if iteration < 6 else 80_000,
        length_cycle=100,
        n_warmup_cycles=1000,
        random_seed=1001 + 2 * iteration,
        measure_density_matrix=True,
        use_norm_as_weight=True,
        verbosity=0,
    )
    sigma = ir.self_energies(solver, equivalent=SPINS)["up"]
    sigma_iw, sigma_dense = sigma.at_matsubara(mesh.n("F"))[0], sigma.at_matsubara(indices)[0]
    if iteration >= 10:
        kept[f"it_{iteration}"] = {
            "G_tau": solver.G_tau.copy(),
            "G0_iw": solver.G0_iw.copy(),
            "Sigma_moments": solver.Sigma_moments,
        }

with HDFArchive(str(Path(__file__).with_name("dmft.h5")), "w") as archive:
    for name, members in kept.items():
        archive[name] = members
