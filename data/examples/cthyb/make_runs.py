"""Writes the runs of TRIQS/cthyb 3.3.0 beside this file, which the manual and the tests use.

Run it with the Python of `tests/run triqs`; the arguments FOLDER COUNT make more runs elsewhere.
The impurities of models.json have three bath sites; tests/python/impurities.py diagonalises them.
"""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
from h5 import HDFArchive
from triqs.gf import make_gf_from_fourier
from triqs.operators import c, c_dag
from triqs.operators.util import U_matrix_kanamori, h_int_kanamori
from triqs_cthyb import Solver

HERE = Path(__file__).parent
MODELS = json.loads((HERE / "models.json").read_text())
SPINS = ["up", "down"]


def solved(model, seed, n_tau=2001, delta_interface=False):
    h, v, energies = (np.array(model[key]) for key in ("h", "couplings", "bath_energies"))
    d = len(h)
    solver = Solver(model["beta"], [(spin, d) for spin in SPINS], 100, n_tau, 2, delta_interface)
    for spin, delta in solver.G_iw.copy():
        z = np.array([complex(point.value) for point in delta.mesh])[:, None, None]
        delta.data[:] = v / (z - energies) @ v.T
        if delta_interface:
            moments = [v * energies ** (k - 1) @ v.T * (k > 0) for k in range(8)]
            mesh = solver.Delta_tau[spin].mesh
            solver.Delta_tau[spin] << make_gf_from_fourier(delta, mesh, np.array(moments, complex))
        else:
            solver.G0_iw[spin].data[:] = np.linalg.inv(z * np.eye(d) - h - delta.data)
    levels = sum(h[i, j] * c_dag(s, i) * c(s, j) for s in SPINS for i, j in np.ndindex(d, d))
    direct, crossed = U_matrix_kanamori(d, model["U"], model["J"])
    solver.solve(
        h_int=h_int_kanamori(SPINS, d, direct, crossed, model["J"], off_diag=True),
        n_cycles=25_000,
        length_cycle=100,
        n_warmup_cycles=1000,
        random_seed=seed,
        measure_density_matrix=True,
        use_norm_as_weight=True,
        verbosity=0,
        **({"h_loc0": levels} if delta_interface else {}),
    )
    return solver


def write(path, **members):
    """G(τ) is real, and single precision is far below its noise. That makes the file a third."""
    whole = path.with_suffix(".tmp")
    with HDFArchive(str(whole), "w") as archive:
        for name, member in members.items():
            archive[name] = member
    with h5py.File(whole, "a") as source, h5py.File(path, "w", libver="v110") as trimmed:
        for name in members:
            if name == "G_tau":
                trim(source, trimmed)
            else:
                source.copy(name, trimmed)
    whole.unlink()


def trim(source, trimmed):
    values = {spin: source.pop(f"G_tau/{spin}/data")[..., 0] for spin in SPINS}
    source.copy("G_tau", trimmed)
    for spin, real in values.items():
        trimmed.create_dataset(f"G_tau/{spin}/data", None, "f4", real, compression=9, shuffle=True)


if __name__ == "__main__":
    folder, count = (Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else (HERE, 8)
    for name, prefix in (("two_orbitals", "run"), ("one_orbital", "one_orbital")):
        for k in range(count):
            one = solved(MODELS[name], seed=7919 * (2 * k + 1))  # 2k and 2k + 1 are one seed
            parts = {"G_tau": one.G_tau, "G0_iw": one.G0_iw, "Sigma_moments": one.Sigma_moments}
            write(folder / f"{prefix}_{k}.h5", **parts)
    one = solved(MODELS["two_orbitals"], seed=99, n_tau=401, delta_interface=True)
    write(folder / "solver.h5", S=one, peer={"moments": one.Sigma_moments})
