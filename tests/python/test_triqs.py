"""With TRIQS itself, which `tests/run triqs` installs."""

import runpy

import irbasis_ext as ir
import numpy as np
import pytest
from impurities import RUNS, SPINS, N, exact, misses, rms
from numpy.testing import assert_allclose
from support import ROOT

pytest.importorskip("triqs_cthyb", reason="needs TRIQS/cthyb; tests/run triqs installs it")


@pytest.mark.parametrize("delta_interface", [False, True])
def test_a_live_solver_against_exact_diagonalisation(delta_interface):
    from triqs.gf import Gf, MeshDLRImFreq

    maker, model = runpy.run_path(str(RUNS / "make_runs.py")), exact("two_orbitals")
    solver = maker["solved"](maker["MODELS"]["two_orbitals"], 5, delta_interface=delta_interface)
    sigma = ir.self_energies(solver, equivalent=SPINS)["up"]
    assert rms(sigma.at_matsubara(N)[0] - model.sigma(N)) < 0.04  # thrice that of a usual run
    assert "tail" not in sigma.warning_codes

    sparse = Gf(mesh=MeshDLRImFreq(10, "Fermion", 10, 1e-8), target_shape=(2, 2))
    for target in (solver.Sigma_iw["up"], sparse):
        sigma.fill(target)
        n = np.rint([complex(one.value).imag * 5 / np.pi - 0.5 for one in target.mesh]).astype(int)
        assert_allclose(target.data, sigma.at_matsubara(n)[0], rtol=1e-15)
    if not delta_interface:
        apart = ir.self_energies(solver.G_tau, g0=solver.G0_iw, equivalent=SPINS)["up"]
        assert misses(apart.at_matsubara(N), model.sigma(N)).max() < 4


def test_the_dmft_loop(tmp_path, monkeypatch):
    """The solver's density matrix gives the double occupancy with no use of G."""
    from triqs.atom_diag import trace_rho_op
    from triqs.operators import n

    monkeypatch.chdir(tmp_path)
    loop = runpy.run_path(str(ROOT / "python/examples/problems/triqs_dmft.py"))
    result, solver = loop["result"], loop["solver"]
    both = n("up", 0) * n("down", 0)
    double = trace_rho_op(solver.density_matrix, both, solver.h_loc_diagonalization)
    # Three times the scatter of single iterations.
    assert 2 * result.interaction_energy()[0] / loop["U"] == pytest.approx(double, abs=0.005)
    assert misses(result.density(), 0.5) < 4
    assert misses(result.constant(), loop["U"] / 2) < 4
    assert result.doubts == []


def test_a_solver_that_was_loaded_from_its_archive():
    """It was given Δ, and would end the process if it were asked for G₀."""
    from h5 import HDFArchive

    with HDFArchive(str(RUNS / "solver.h5"), "r") as archive:
        live, stored = (ir.self_energies(one)["up"] for one in (archive["S"], RUNS / "solver.h5"))
    assert_allclose(live.at_matsubara(N), stored.at_matsubara(N), atol=1e-6)
