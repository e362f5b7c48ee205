"""DMFT for the half-filled Hubbard model on the Bethe lattice, with TRIQS's CT-HYB solver.

Each iteration takes its Σ from `self_energies`, so there is no tail fit to tune. The last eight
iterations then serve as bins, and give the errors. `tests/run triqs` installs TRIQS and runs this.
"""

import irbasis_ext as ir
from h5 import HDFArchive
from triqs.gf import SemiCircular, inverse, iOmega_n
from triqs.operators import n
from triqs_cthyb import Solver

U, hopping, beta = 2.0, 0.5, 20.0
SPINS = [["up", "down"]]

solver = Solver(beta=beta, gf_struct=[("up", 1), ("down", 1)], n_iw=300, n_tau=2001)
g, sigma = solver.G_iw.copy(), solver.G_iw.copy()
g << SemiCircular(2 * hopping)
HDFArchive("dmft.h5", "w")

for iteration in range(14):
    for spin, g0 in solver.G0_iw:
        g0 << inverse(iOmega_n + U / 2 - hopping**2 * g[spin])
    solver.solve(
        h_int=U * n("up", 0) * n("down", 0),
        n_cycles=20_000,
        length_cycle=100,
        n_warmup_cycles=1000,
        random_seed=1001 + 2 * iteration,  # or the iterations would share their noise
        measure_density_matrix=True,  # which gives the tail of Σ
        use_norm_as_weight=True,
        verbosity=0,
    )
    sigmas = ir.self_energies(solver, equivalent=SPINS)
    for spin, block in sigma:
        sigmas[spin].fill(block)
    g << inverse(inverse(solver.G0_iw) - sigma)

    with HDFArchive("dmft.h5", "a") as archive:
        names = ("G_tau", "G0_iw", "Sigma_moments")
        archive[f"it_{iteration}"] = {name: getattr(solver, name) for name in names}

result = ir.self_energies("dmft.h5", equivalent=SPINS, iterations=8)["up"]
for label, (value, error) in {
    "Z": result.quasiparticle_weight(),
    "occupation of a spin": result.density(),
    "double occupancy": [2 * part / U for part in result.interaction_energy()],
}.items():
    print(f"{label} = {value.item().real:.5f} +- {error.item().real:.5f}")
