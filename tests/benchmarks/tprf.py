"""TPRF's times for χ₀, W and Σ of the model of solvers.py. Run it in TRIQS's Python.

W is two screened interactions, for spin and for charge. The sums and products that
FLEX needs beside them are left out, in TPRF's favour.
"""

import json
import time

import numpy as np
from triqs.gf import Gf, MeshBrZone, MeshDLRImFreq
from triqs.lattice import BravaisLattice, BrillouinZone
from triqs_tprf import lattice
from triqs_tprf.rpa_tensor import kanamori_charge_and_spin_quartic_interaction_tensors

zone = MeshBrZone(BrillouinZone(BravaisLattice([(1, 0, 0), (0, 1, 0)])), [64, 64, 1])
h = Gf(mesh=zone, target_shape=(2, 2))
for k in zone:
    x, y, _ = k.value
    mixing = 0.3 * np.sin(x) * np.sin(y)
    h[k] = -2 * np.cos(x) * np.eye(2) + [[-2 * np.cos(y), mixing], [mixing, 0.2 - 1.4 * np.cos(y)]]
g = lattice.lattice_dyson_g0_wk(0.0, h, MeshDLRImFreq(30, "Fermion", 60, 1e-8))
charge, spin = kanamori_charge_and_spin_quartic_interaction_tensors(2, 1.0, 0.7, 0.15, 0.15)


def in_space_and_time():
    return lattice.fourier_wr_to_tr(lattice.fourier_wk_to_wr(g))


def bubble():
    chi0 = lattice.chi0_tr_from_grt_PH(in_space_and_time())
    return lattice.chi_wk_from_chi_wr(lattice.chi_wr_from_chi_tr(chi0, 1))


def exchange():
    line = lattice.chi_tr_from_chi_wr(lattice.chi_wr_from_chi_wk(w))
    sigma = lattice.gw_dynamic_sigma(line, in_space_and_time())
    return lattice.fourier_wr_to_wk(lattice.fourier_tr_to_wr(sigma))


def timed(name, call):
    """The better of two calls."""
    for _ in range(2):
        start = time.perf_counter()
        result = call()
        times[name] = min(times.get(name, np.inf), time.perf_counter() - start)
    return result


times = {}
chi0 = timed("χ₀", bubble)
channels = [Gf(mesh=zone, data=np.tile(u + 0j, (len(zone), 1, 1, 1, 1))) for u in (spin, -charge)]
w = timed("W", lambda: [lattice.dynamical_screened_interaction_W(chi0, u) for u in channels][-1])
timed("Σ", exchange)
print(json.dumps(times))
