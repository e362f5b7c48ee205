"""The sizes of every day: a mesh against cppdlr, and a fit of many components."""

import json
import os
import subprocess

import irbasis_ext as ir
import numpy as np
from timing import best, ratio, shown, table, unseen

# TRIQS's DLR is cppdlr. Its mesh is for one statistics.
CPPDLR = """
import timeit, numpy as np
from triqs.gf import Gf, MeshDLRImFreq, make_gf_dlr, make_gf_dlr_imtime
mesh = lambda: MeshDLRImFreq(100, "Fermion", 10, 1e-10)
g = Gf(mesh=mesh(), target_shape=(64, 64))
g.data[:] = 1 / np.array([complex(w) for w in g.mesh])[:, None, None]
to_tau = lambda: make_gf_dlr_imtime(make_gf_dlr(g))
print([min(timeit.repeat(call, number=1, repeat=20)) for call in (mesh, to_tau)])
"""


def everyday():
    add = table("Work", "Ours", "Peer", "Peer's time", "Ratio")

    def compare(work, ours, peer, theirs):
        add(work, shown(ours), peer, shown(theirs), ratio(theirs / ours))

    if python := os.environ.get("IRBASIS_TRIQS_PYTHON"):
        setup, transform = json.loads(subprocess.check_output([python, "-c", CPPDLR]))
        ours = best(lambda: ir.Mesh(100, unseen(10), 1e-10))
        compare("A `Mesh` at Λ = 1e3, eps = 1e-10", ours, "cppdlr", setup)
        ours = best(lambda: ir.Mesh(100, unseen(10), 1e-10).n("B"))
        compare("The same, with its bosonic grid too", ours, "cppdlr, one grid", setup)
        mesh = ir.Mesh(100, 10, 1e-10)
        g = np.ones((64, 64)) / mesh.iw("F")[:, None, None]
        compare("`to_tau` on it, 64 × 64", best(lambda: mesh.to_tau(g, "F")), "cppdlr", transform)

    rng = np.random.default_rng(0)
    tau, energy = np.linspace(0, 20, 201), rng.uniform(-2, 2, 400)
    g = -np.exp(-np.outer(tau, energy)) / (1 + np.exp(-20 * energy))
    g += 1e-4 * rng.normal(size=g.shape)
    basis = ir.FiniteTempBasis("F", 20, 5, 1e-12)
    each = best(lambda: ir.fit(basis, g, tau=tau), seconds=2) / len(energy)
    add("`fit`, each of 400 components at 201 times", shown(each), "", "", "")
