"""Output of public QMC and DMFT codes. It is other people's, so it lies outside the repository."""

import json
import os
from pathlib import Path

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from impurities import misses, rms
from support import command_line, fit_json

FOLDER = Path(os.environ.get("IRBASIS_TEST_DATA", ""))
if not os.environ.get("IRBASIS_TEST_DATA") or not (FOLDER / "expected.json").exists():
    pytest.skip(
        "needs third-party data files, in the folder IRBASIS_TEST_DATA", allow_module_level=True
    )
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
BINS = "smoqydeac_greens.jld2"


def assert_meets(expected, found, keys):
    for key in keys:
        if expected.get(key) is not None:
            wanted = complex(*expected[key]) if key == "giw0" else expected[key]
            assert abs(found[key] - wanted) <= expected[f"{key}_tolerance"], key


def found_by_command(name, *flags):
    report = fit_json(FOLDER / name, *flags)
    by_name = {entry["name"]: entry for entry in report["components"]}
    entry = by_name.get("G_tau/up") or by_name.get("S_iw/up_0") or report["components"][0]
    assert (report["points"], report["beta"]) == (EXPECTED[name]["points"], EXPECTED[name]["beta"])
    pairs = {"giw0": "giw0", "sum_rule": "norm", "constant": "constant", "chi_tau0": "gtau0"}
    return {key: complex(*entry[source]) for key, source in pairs.items()} | {
        "occupation": entry["occupation"]
    }


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != BINS])
def test_through_the_command(name):
    expected = EXPECTED[name]
    given = ["--beta", expected["beta"], "--statistics", expected["statistics"]]
    everything = ["giw0", "occupation", "sum_rule", "constant", "chi_tau0"]
    assert_meets(expected, found_by_command(name, *given), everything)
    assert_meets(
        expected, found_by_command(name, *given, "--wmax", 10 * expected["wmax"]), everything[:2]
    )
    if name == "iqist_solver_schi.dat":  # positive and symmetric in tau: either statistics could be
        assert "--statistics" in command_line("fit", FOLDER / name, check=False).stderr
    else:
        assert_meets(expected, found_by_command(name), everything)


@pytest.mark.parametrize("factor", [None, 10])
def test_bins_through_the_library(factor):
    expected = EXPECTED[BINS]
    with h5py.File(FOLDER / BINS) as file:
        bins = -file["Gτ"][()]
    tau = np.linspace(0, 5, len(bins))
    wmax = factor * expected["wmax"] if factor else ir.suggest_wmax("F", 5, bins, tau, bin_axis=1)
    basis = ir.FiniteTempBasis("F", 5, wmax)
    for result in (
        ir.fit(basis, bins, tau, bin_axis=1),
        ir.fit(basis, bins.mean(axis=1), tau, covariance=np.cov(bins) / bins.shape[1]),
    ):
        found = {
            "giw0": result.at_matsubara(0)[0],
            "occupation": -result.at_tau(5)[0],
            "sum_rule": result.norm()[0],
        }
        assert_meets(expected, found, found)


def test_off_diagonal_elements_are_complex():
    entries = fit_json(FOLDER / "triqs_complex_gtau.h5")["components"]
    found = [complex(*entry["giw0"]) for entry in entries[1:]]
    assert (
        np.abs(np.subtract(found, [0.089 - 0.055j, 0.284 + 0.245j, -0.185 - 0.693j])).max() < 0.03
    )


CODES = json.loads((FOLDER / "codes/expected.json").read_text(encoding="utf-8"))
TRIQS = json.loads((FOLDER / "triqs/expected.json").read_text(encoding="utf-8"))["files"]
# The component that is checked, and the flags for what a file cannot say or that save time.
CHECKED = {
    "w2dyn_prnio2_b20.hdf5": ("dmft-001/ineq-001/giw[0,0]", []),
    "edmft_lanio2_Sig.out": ("column 4", []),
    "green_h2_gw_sim.h5": ("iter16/G_tau[0,0,0,0]", ["--select", "*[[]0,0,*"]),
    "comctqmc_hubbard.obs.json": ("partition/green/A", ["--beta", 10]),
    "comctqmc_hyb.json": ("A", ["--beta", 10]),
    "triqs_legendre.h5": ("G_up", []),
    "soliddmft_dlr_crpa.h5": ("DMFT_input/Uloc_dlr/0[0,0,0,0]", ["--select", "*U*0,0,0]"]),
    "triqs_ctint_dlr_jperp.h5": ("chiAB_tau", []),
    "quest_lieb.tdm.out": ("Gfun 0 0 0.0000 0.0", ["--select", "* 0 0 *"]),
    "anacont_kagome_siw.npy": ("anacont_kagome_siw[0,0]", ["--beta", 3]),
}


@pytest.mark.parametrize("name", CODES)
def test_the_output_of_each_code(name):
    expected, (component, flags) = CODES[name], CHECKED.get(name, (None, []))
    report = fit_json(FOLDER / "codes" / name, *flags)
    entry = next(one for one in report["components"] if component in (None, one["name"]))
    assert (entry["points"], entry["statistics"]) == (
        expected["points"],
        expected["statistics"][0].upper(),
    )
    assert entry["beta"] == pytest.approx(expected["beta"], 1e-9)
    found = {
        "giw0": complex(*entry["giw0"]),
        "weight": entry["norm"][0],
        "constant": entry["constant"][0],
        "occupation": entry["occupation"],
    }
    assert_meets(expected, found, found)
    if "end_points" in expected:
        ends = np.array([entry["gtau0"][0], -entry["occupation"]])
        assert np.abs(ends - expected["end_points"]).max() <= expected["end_points_tolerance"]
    assert "wmax" not in entry["warning_codes"]


@pytest.mark.parametrize("name", TRIQS)
def test_what_triqs_wrote(name):
    """The DLR meshes have eps = 1e-8."""
    fits = ir.read(FOLDER / "triqs" / name).fit_all()
    for function, expected in TRIQS[name]["functions"].items():
        own = [result for data, result in fits if data.names[0].split("[")[0] == function]
        whole = ir.FitResult.concatenate(own)
        for key, found in {
            "g_iw0": whole.at_matsubara(0),
            "g_tau_beta_over_3": whole.at_tau(10 / 3),
        }.items():
            exact = np.ravel(expected[key]).view(complex)
            assert np.abs(found[0] - exact).max() < (1e-8 if "dlr" in name else 1e-11), key


def test_a_chosen_window_is_not_called_too_small():
    assert "too small" not in command_line("fit", FOLDER / "dcore_square_sigma.dat").stdout
    entry = fit_json(FOLDER / "triqs_sr2ruo4_sigma.h5", "--select", "S_iw/down_0")["components"][0]
    assert entry["warning_codes"] == ["fitted_tail"]


FIELD = json.loads((FOLDER / "field/expected.json").read_text(encoding="utf-8"))


def checked_entry(report, expected):
    entries = report["components"]
    return next((one for one in entries if one["name"].endswith(expected["component"])), entries[0])


@pytest.mark.parametrize("name", FIELD)
def test_files_from_the_field(name):
    """Determinant QMC has a positive G, which these two files do not state."""
    expected = FIELD[name]
    report = fit_json(FOLDER / "field" / name, *expected["flags"].split())
    entry = checked_entry(report, expected)
    assert (entry["statistics"], entry["beta"]) == (expected["statistics"], expected["beta"])
    found = {"giw0": complex(*entry["giw0"]), "weight": entry["norm"][0]}
    found["occupation"] = entry["occupation"]
    assert_meets(expected, found, found)
    assert any("(--" in text for text in report["warnings"]) == name.startswith("dqmcfw")


@pytest.mark.parametrize("name", [name for name in FIELD if "weight" in FIELD[name]])
def test_spectra_from_the_field_have_their_weights(name):
    expected = FIELD[name]
    flags = [*expected["flags"].split(), "--diagonal", "--json"]
    report = json.loads(command_line("spectrum", FOLDER / "field" / name, *flags).stdout)
    assert_meets(expected, {"weight": checked_entry(report, expected)["norm"][0]}, ["weight"])


def test_the_self_energy_of_a_worm_run_of_w2dynamics():
    """Its own Σ comes from an improved estimator, which is good at all frequencies."""
    path, n = FOLDER / "codes/w2dyn_prnio2_b20.hdf5", np.arange(200)
    with h5py.File(path) as file:
        own = file["dmft-001/ineq-001/siw/value"][0, 0, 1000 + n]
    sigma = ir.self_energies(path)["up"]
    assert np.abs(sigma.at_matsubara(n)[0].ravel() - own).max() < 5e-3  # of a size of 4
    assert sigma.warning_codes == ["lower_bound"]


@pytest.mark.parametrize("name", ["one_orbital", "two_orbitals"])
def test_sixteen_runs_of_cthyb(name):
    exact = json.loads((FOLDER / "cthyb/exact.json").read_text())[name]
    truth, n = np.array(exact["sigma"]).view(complex)[..., 0], np.arange(200)
    runs, spins = sorted((FOLDER / "cthyb" / name).glob("*.h5")), [["up", "down"]]
    each = [ir.self_energies(run, equivalent=spins)["up"].at_matsubara(n)[0] for run in runs]
    assert rms(np.array(each) - truth) < 0.85 * exact["best_tail_fit"]
    sigma = ir.self_energies(runs, equivalent=spins)["up"]
    assert 0.5 < rms(misses(sigma.at_matsubara(n), truth)) < 1.6
    assert 0.5 < rms(misses(sigma.density(), exact["density"])) < 1.6
    assert misses(sigma.interaction_energy(), exact["interaction_energy"] / 2) < 1.6
