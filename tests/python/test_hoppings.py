"""Wannier90's files, against the bands that Wannier90 4.0 itself gives for them."""

import os
import pickle
import re
import runpy
import shutil
from pathlib import Path

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT

FOLDER = ROOT / "data/examples/wannier"
FILE = FOLDER / "two_sites_hr.dat"
PATH = np.loadtxt(FOLDER / "two_sites_band.kpt", skiprows=1)[:, :3]


def test_the_bands_of_wannier90():
    """25 hoppings with six decimals, and k with six, leave about 1e-5."""
    bands = np.loadtxt(FOLDER / "two_sites_band.dat")[:, 1].reshape(2, -1).T
    assert_allclose(np.linalg.eigvalsh(ir.read_hoppings(FILE).at(PATH)), bands, atol=3e-5)
    assert np.abs(np.linalg.eigvalsh(ir.read_hoppings(FILE, False).at(PATH)) - bands).max() > 0.01


@pytest.mark.parametrize("shifts", [False, True])
def test_on_its_own_grid_it_is_the_model(shifts):
    """Unlike the bands, this tells H from its transpose."""
    model = runpy.run_path(str(FOLDER / "make_files.py"))
    expected = [model["hamiltonian"](k) for k in model["POINTS"]]
    assert_allclose(
        ir.read_hoppings(FILE, shifts).on_grid((4, 4, 1)).reshape(16, 2, 2), expected, atol=3e-5
    )


@pytest.mark.parametrize("shape", [(5, 3, 2), (1, 1, 1), (300, 100), (2,)])
def test_a_grid_has_the_values_at_its_points(shape):
    hoppings = pickle.loads(pickle.dumps(ir.read_hoppings(FILE)))
    k = np.zeros((*shape, 3))
    k[..., : len(shape)] = np.moveaxis(np.indices(shape), 0, -1) / shape
    assert_allclose(hoppings.on_grid(shape), hoppings.at(k), atol=1e-13)  # rounding


def test_the_first_format_of_its_pickle():
    stored = pickle.loads((ROOT / "tests/fixtures/hoppings_v1.pickle").read_bytes())
    assert_array_equal(stored.at(PATH), ir.read_hoppings(FILE).at(PATH))


def rewritten(tmp_path, change, end="hr.dat"):
    for one in FOLDER.glob("two_sites_[hw]*"):
        shutil.copy(one, tmp_path)
    path = tmp_path / f"two_sites_{end}"
    path.write_text("\n".join(change(path.read_text().splitlines())))
    return tmp_path / FILE.name


def put(number, text):
    return lambda lines: [*lines[: number - 1], text, *lines[number:]]


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: lines[:5] + sorted(lines[5:], key=lambda line: line.split()[3:5]),
        lambda lines: ["", *lines[1:3], *" ".join(lines[3:5]).split(), "", *lines[5:], "", ""],
        lambda lines: lines[:5] + [re.sub(r"(\.\d+)", r"\1D+00", line) for line in lines[5:]],
        lambda lines: [f"\t{line} ! a remark\r" for line in lines],
    ],
)
def test_files_that_were_written_by_hand(tmp_path, change):
    assert_array_equal(
        ir.read_hoppings(rewritten(tmp_path, change)).at(PATH), ir.read_hoppings(FILE).at(PATH)
    )


@pytest.mark.parametrize(
    ("end", "change", "message"),
    [
        ("hr.dat", lambda lines: lines[:-3], "ends at line 102, and lacks 3 of the 100 rows"),
        ("hr.dat", lambda lines: lines[:4], "ends at line 4, and lacks degeneracies"),
        ("hr.dat", lambda lines: [*lines[:-1], lines[-1][:30]], "line 105: '2    2    0"),
        ("hr.dat", lambda lines: lines + lines[-1:], "line 106: 2 orbitals and 25 lattice vectors"),
        ("hr.dat", lambda lines: [], "lacks the number of orbitals"),
        ("hr.dat", put(2, "two"), "line 2: 'two' should be the number of orbitals"),
        ("hr.dat", put(3, "24"), "line 5: there are 25 degeneracies for 24"),
        ("hr.dat", put(5, "0 " * 10), "line 5: degeneracies, 10 more of them must be positive"),
        ("hr.dat", put(7, "-2 -2 0 1 1 0.0 0.0"), "line 7: an earlier line has the same"),
        ("hr.dat", put(7, "-2 -2 0 3 1 0.0 0.0"), "line 7: m and n must be from 1 to 2"),
        ("hr.dat", put(7, "-2 -9 0 2 1 0.0 0.0"), "line 7: this lattice vector has too few rows"),
        ("hr.dat", put(7, "-2 -2 0 2 1 ************ 0.0"), "line 7: '-2 -2 0 2 1 ***"),
        ("hr.dat", put(7, "-2 -2 0 2 1 NaN 0.0"), "line 7: '-2 -2 0 2 1 NaN"),
        ("hr.dat", put(7, "-2 -2 0 2 1 0.5 0.0"), "line 7: H is not Hermitian, since line 104"),
        ("wsvec.dat", lambda lines: lines[:4], "wsvec.dat ends at line 4"),
        (
            "wsvec.dat",
            put(2, "-7 -2 0 1 1"),
            "wsvec.dat, line 2: this hopping comes twice, or is not",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, end, change, message):
    with pytest.raises(ir.ArgumentError, match=re.escape(message)):
        ir.read_hoppings(rewritten(tmp_path, change, end))


def test_bad_arguments():
    hoppings = ir.read_hoppings(FILE)
    for call, message in [
        (lambda: hoppings.at([0, 0]), "three coordinates"),
        (lambda: hoppings.on_grid((4, 0, 1)), "positive integers"),
        (lambda: hoppings.on_grid(4), "positive integers"),
        (lambda: ir.read_hoppings(3), "must be a path"),
        (lambda: ir.Hoppings([[0, 0]], [[[1]]]), "vectors has shape"),
    ]:
        with pytest.raises(ir.ArgumentError, match=message):
            call()


@pytest.mark.parametrize("name", ["sr2ruo4", "spin_orbit"])
def test_real_files_against_a_plain_sum(name):
    path = Path(os.environ.get("IRBASIS_TEST_DATA", ""), f"wannier/{name}_hr.dat")
    if not path.exists():
        pytest.skip("needs third-party data files, in the folder IRBASIS_TEST_DATA")
    d, count, *numbers = np.array(path.read_text().split("\n", 1)[1].split(), float)
    k, expected = np.array([0.1, 0.37, 0.2]), np.zeros((int(d), int(d)), complex)
    for place, (*cell, m, n, real, imaginary) in enumerate(
        np.reshape(numbers[int(count) :], (-1, 7))
    ):
        hopping = (real + 1j * imaginary) / numbers[place // expected.size]
        expected[int(m) - 1, int(n) - 1] += hopping * np.exp(2j * np.pi * k @ cell)
    assert_allclose(ir.read_hoppings(path).at(k), expected, atol=1e-13)  # rounding
