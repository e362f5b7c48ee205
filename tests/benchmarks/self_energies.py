"""The self-energy of real CT-HYB runs, against TRIQS's tail fit and its `minimize_dyson`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import irbasis_ext as ir
import numpy as np
from timing import best, ratio, shown, table

sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
from impurities import SPINS, N, exact, rms, runs_of

# The tail is fitted in six windows, up to three orders. `minimize_dyson` has the quickest of
# five DLRs that were tried. Its error depends much on that choice, and so is not shown.
TRIQS = """
import itertools, sys, time
import numpy as np
from triqs.gf import *
from triqs.gf.dlr_crm_dyson_solver import minimize_dyson
from triqs_cthyb.tail_fit import tail_fit

given = np.load(sys.argv[1])
beta, h, v, bath = float(given["beta"]), given["h"], given["v"], given["bath"]
one = np.eye(len(h))

def bare(mesh):
    z = np.array([complex(point.value) for point in mesh])[:, None, None]
    return Gf(mesh=mesh, data=np.linalg.inv(z * one - h - v / (z - bath) @ v.T))

fits, times = [], []
for values, moments in zip(given["g"] + 0j, given["moments"] + 0j):
    g_tau = Gf(mesh=MeshImTime(beta, "Fermion", len(values)), data=values)
    g0 = bare(MeshImFreq(beta, "Fermion", 300))
    g, c2 = g0.copy(), h + moments[0]
    g.set_from_fourier(g_tau, np.array([0 * one, one, c2, c2 @ c2 + v @ v.T + moments[1]]))
    fits.append([])
    for first, span, order in itertools.product((2, 3, 5), (2, 4), (2, 3, 4)):
        sigma = BlockGf(name_list=["up"], block_list=[dyson(G0_iw=g0, G_iw=g)])
        window = {"fit_min_w": first, "fit_max_w": first * span}
        tail_fit(sigma, **window, fit_max_moment=order, fit_known_moments={"up": moments})
        fits[-1].append(sigma["up"].data[300:500].copy())
    start = time.perf_counter()
    g_dlr = make_gf_dlr_imfreq(fit_gf_dlr(g_tau, w_max=5, eps=1e-6))
    minimize_dyson(bare(g_dlr.mesh), g_dlr, moments)
    times.append(time.perf_counter() - start)
np.savez(sys.argv[1], fits=fits, times=times)
"""


def of_triqs(python, model, runs):
    """It gets the mean of the spins, and the moments with cthyb's square mended."""
    data = ir.read(runs)
    g = np.mean([data.blocks()[f"G_tau/{spin}"].values for spin in SPINS[0]], axis=0)
    constant, weight = np.moveaxis(np.array(list(data.tails.values())).real, (1, -1), (0, 1))
    moments = np.stack([constant, weight + constant**2 - constant @ constant], axis=1).mean(axis=2)
    given = {"g": np.moveaxis(g, -1, 0), "moments": (moments + moments.swapaxes(-1, -2)) / 2}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "exchange.npz")
        np.savez(file, **given, beta=model.beta, h=model.h, v=model.couplings, bath=model.bath)
        subprocess.run([python, "-c", TRIQS, file], check=True, capture_output=True)
        return dict(np.load(file))


def self_energy():
    """Errors are root mean squares over n < 200, and over single runs."""
    if not (python := os.environ.get("IRBASIS_TRIQS_PYTHON")):
        return
    errors = ("Error", "Best tail fit", "Median tail fit")
    add = table("Impurity", *errors, "Time", "`minimize_dyson`", "Ratio")
    for name in ("one_orbital", "two_orbitals"):
        model, runs = exact(name), runs_of(name)
        truth, peer = model.sigma(N), of_triqs(python, model, runs)
        ours = [ir.self_energies(run, equivalent=SPINS)["up"].at_matsubara(N)[0] for run in runs]
        fits = [rms(setting - truth) for setting in peer["fits"].swapaxes(0, 1)]
        found = (rms(ours - truth), min(fits), np.median(fits))
        # The whole call: reading the file, both spins alone, and their mean.
        own = np.median(
            [best(lambda run=run: ir.self_energies(run, equivalent=SPINS)) for run in runs]
        )
        theirs = np.median(peer["times"])
        times = (shown(own), shown(theirs), ratio(theirs / own))
        add(name.replace("_", " "), *(f"{one:.2g}" for one in found), *times)
