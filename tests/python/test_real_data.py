"""Output of public QMC and DMFT codes. It is other people's, so it lies outside the repository."""

import json
import os
from pathlib import Path

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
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
