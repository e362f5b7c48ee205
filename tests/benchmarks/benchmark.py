"""Runs the sections of the benchmark that are named, as in `tests/run benchmark headline lattice`.

With no name, all run. That takes half an hour, nearly all of it sparse-ir's.
"""

# ruff: noqa: E402
import os

# Before NumPy loads. The two OpenBLAS settings would hold the peers to old kernels.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "IRBASIS_NUM_THREADS",
):
    os.environ[variable] = "1"
for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(variable, None)

import sys

import bases
import everyday
import lattices
import libsparseir
import resources
import self_energies
import solvers
import vertices

SECTIONS = (
    bases.headline,
    everyday.everyday,
    libsparseir.libsparseir,
    bases.scaling,
    bases.layouts,
    lattices.lattice,
    solvers.solver,
    self_energies.self_energy,
    vertices.twoparticle,
    resources.threads,
    resources.memory,
    resources.fit,
    resources.startup,
)

if __name__ == "__main__":
    sections = {section.__name__: section for section in SECTIONS}
    for name in sys.argv[1:] or sections:
        sections[name]()
