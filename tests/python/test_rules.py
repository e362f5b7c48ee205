"""Each rule of the reader, with a file on either side of it.

A row names the rule, and gives the columns, the header, the arguments and what must come of them.
Unless a warning is expected there must be none.
"""

import warnings

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import fit_json, frequencies, pole_iw, pole_tau

BETA, ODD_BETA = 20, 11.6054  # the second is 1000 K, and no round number
N, L = np.arange(100), np.arange(80)
TAU = np.linspace(0, BETA, 101)
W, NU = frequencies("F", BETA, N).imag, frequencies("B", BETA, N).imag
ODD_W, ODD_NU = W * BETA / ODD_BETA, NU * BETA / ODD_BETA
NOISE = np.random.default_rng(0).normal(size=(4, 101))


def g_tau(tau, beta=BETA):
    return 0.4 * pole_tau("F", beta, 0.8, tau) + 0.6 * pole_tau("F", beta, -0.3, tau)


def g_iw(omega):
    return 0.4 / (1j * omega - 0.8) + 0.6 / (1j * omega + 0.3)


def chi_tau(tau, beta=BETA):
    return np.cosh((tau - beta / 2) / 2) / np.cosh(beta / 4)


def parts(*functions):
    return [part for one in functions for part in (one.real, one.imag)]


G, GW, CHI, CHIW = g_tau(TAU), g_iw(W), chi_tau(TAU), 1 / (1 + NU**2)
OFF = pole_tau("F", BETA, 0.8, TAU) / 5 - pole_tau("F", BETA, -0.3, TAU) / 5
OFFW = pole_iw("F", BETA, 0.8, N) / 5 - pole_iw("F", BETA, -0.3, N) / 5
SIGMA, ANOMALOUS = 1.5 + 2.4 * GW, -0.3 / (W**2 + 1) + 0j
SLICES, CENTRES = L * BETA / 80, (L + 0.5) * ODD_BETA / 80
REAL_AXIS = np.linspace(-5, 5, 101)
BOTH = frequencies("F", BETA, np.arange(-50, 50)).imag


def case(*columns, header="", name="table", warns=None, refuses=None, told=None, **expected):
    return columns, header, name, told or {}, warns, refuses, expected


LOW = -2 + 0.4 / (0.02j * W - 0.05) + 2 / (0.02j * W - 1) + 2 / (0.02j * W + 2)
HOT = -np.exp(-np.outer([0.02, 0.15], TAU / 10))
WITH_BETA = {"beta": BETA}
EVEN, TENTHS = np.linspace(0.01, BETA, 100), np.arange(1, 101) / 10
RULES = {
    # What the grid holds.
    "stated_domain: tau": case(
        CENTRES, g_tau(CENTRES, ODD_BETA), 0, header="tau G err", domain="tau"
    ),
    "stated_domain: frequency": case(
        ODD_NU, 1 / (1 + 50 * ODD_NU**2) + 1e-3 * NOISE[0, :100], header="nu_n chi", domain="n"
    ),
    "fits_the_given_beta: frequencies": case(NU, CHIW, told=WITH_BETA, domain="n"),
    "fits_the_given_beta: times": case(TAU, OFF, told=WITH_BETA, domain="tau"),
    "negative_points": case(BOTH, *parts(g_iw(BOTH)), n=np.arange(-50, 50)),
    "negative_points: but for times that span beta": case(
        np.r_[TAU[1:-1] - BETA, TAU],
        np.r_[-G[1:-1], G],
        told={"beta": BETA, "statistics": "F"},
        domain="tau",
    ),
    "gives_a_round_beta: times": case(TAU, OFF, beta=BETA, domain="tau", values=OFF),
    "gives_a_round_beta: frequencies": case(NU, CHIW - 2, beta=BETA, statistics="B"),
    "has_a_spectrum: times": case(
        CENTRES, *[g_tau(CENTRES, ODD_BETA)] * 2, domain="tau", beta=ODD_BETA
    ),
    "has_a_spectrum: a screened interaction": case(
        ODD_NU, 15 - 12 / (1 + ODD_NU**2 / 200), domain="n", beta=ODD_BETA
    ),
    "usual_frequencies": case(ODD_W, *parts(g_iw(ODD_W) - 1 / (1j * ODD_W)), domain="n"),
    "named_susceptibility": case(
        ODD_NU, 1 / (1 + 50 * ODD_NU**2) + 1e-3 * NOISE[0, :100], name="chi.dat", domain="n"
    ),
    "named_susceptibility: unnamed": case(
        ODD_NU, 0.7 / (1 + 50 * ODD_NU**2) + 1e-3 * NOISE[0, :100], refuses="frequencies"
    ),
    "has_a_tail": case(ODD_NU, 0.7 / (1 + 50 * ODD_NU**2), domain="n"),
    "obeys_a_sum_rule": case(
        L, pole_tau("F", 5, 1.2, L * 5 / 79), told={"beta": 5}, tau=L * 5 / 79
    ),
    "off the Matsubara frequencies": case(
        W**1.1, *parts(g_iw(W**1.1)), refuses="not one of Matsubara"
    ),
    "off those of the given beta": case(
        W + 0.03, *parts(g_iw(W + 0.03)), told=WITH_BETA, refuses="not one of Matsubara"
    ),
    "has_two_parts": case(EVEN, *parts(g_iw(EVEN)), refuses="not one of Matsubara"),
    "has_two_parts: up to beta": case(
        EVEN, *parts(g_iw(EVEN)), told=WITH_BETA, refuses="not one of Matsubara"
    ),
    "has_two_parts: two times": case(TAU, G, G[::-1], values=np.c_[G, G[::-1]]),
    "has_two_parts: two times at a high temperature": case(
        TAU / 10, *HOT, name="Sigma.dat", values=HOT.T
    ),
    "has_round_step": case(TENTHS, *parts(g_iw(TENTHS)), warns="may not be one of Matsubara"),
    "has_round_step: no beta is advised": case(
        TENTHS, *parts(g_iw(TENTHS)), told=WITH_BETA, refuses="other points of the imaginary"
    ),
    "a multiple of beta: frequencies": case(W, *parts(GW), told={"beta": 60}, warns="beta = 20"),
    "a multiple of beta: times": case(TAU, G, told={"beta": 60}, warns="last time, 20"),
    "a multiple of beta: some times": case(TAU[:70], G[:70], told=WITH_BETA, tau=TAU[:70]),
    "is_real_axis": case(REAL_AXIS, *parts(1 / (REAL_AXIS + 0.3j)), refuses="real axis"),
    "is_real_axis: bosons with a round step": case(
        REAL_AXIS, 1 / (1 + REAL_AXIS**2), statistics="B"
    ),
    "points many orders apart": case(np.array([0, 1e-310, 0.3, 0.7]), G[:4], beta=0.7),
    "points whose product underflows": case(
        np.array([0, 5e-324, 1e-320, 0.1]), np.array([3, 2, 1, 0.5]), refuses="--"
    ),
    # Counted times.
    "has_both_ends": case(np.arange(101), G, told=WITH_BETA, tau=TAU),
    "has_both_ends: nothing tells": case(
        np.arange(101), 2.4 * G, told=WITH_BETA, tau=TAU, warns="slices"
    ),
    "lacks_its_end": case(L, g_tau(SLICES), told=WITH_BETA, tau=SLICES, warns="slices"),
    "continued: by the mirror": case(
        L[:10],
        chi_tau(2.0 * L[:10]) + chi_tau(2.0 * L[:10]) ** 4,
        told=WITH_BETA | {"statistics": "B"},
        tau=2.0 * L[:10],
        warns="taken as slices",
    ),
    "lacks_its_end: with no beta": case(L, g_tau(SLICES), refuses=r"slices \(as its ends"),
    "lacks_its_end: against the caller": case(
        L,
        chi_tau(SLICES),
        told={"beta": BETA, "statistics": "B", "grid": "tau-index"},
        tau=L * BETA / 79,
        warns="slices",
    ),
    "slices": case(L, g_tau(SLICES), told={"beta": BETA, "grid": "slices"}, tau=SLICES),
    "slices from 1": case(L + 1, g_tau(SLICES), told={"beta": BETA, "grid": "slices"}, tau=SLICES),
    "slices without the first": case(
        L + 1, g_tau(SLICES + 0.25), told={"beta": BETA, "grid": "slices"}, tau=SLICES + 0.25
    ),
    "slices as times": case(SLICES, g_tau(SLICES), told={"grid": "slices"}, tau=SLICES),
    "slices as fractions": case(L / 80, g_tau(SLICES), told={"grid": "slices"}, refuses="--beta"),
    "slices of a susceptibility": case(
        SLICES, 0.3 * chi_tau(SLICES), name="chi.dat", told=WITH_BETA, statistics="B"
    ),
    "slices with both ends": case(
        np.arange(101), G, told={"beta": BETA, "grid": "slices"}, warns="tau-index"
    ),
    "some slices": case(L + 9, L, told={"beta": 99, "grid": "slices"}, refuses="--grid tau"),
    # Beta and the statistics of times.
    "may_be_half": case(TAU / 2, -chi_tau(TAU / 2) / 3, refuses="beta / 2"),
    "may_be_half: a hybridisation": case(
        TAU, pole_tau("F", BETA, 0.8, TAU) / 3, name="Delta.dat", beta=BETA
    ),
    "named_quantity: chi": case(TAU, CHI / 2, name="chi_tau.dat", statistics="B"),
    "named_quantity: Delta": case(TAU, -CHI / 7, name="Delta_tau.dat", statistics="F"),
    "usual_fermions": case(TAU, 2.4 * G, statistics="F"),
    "usual_fermions: mirrored": case(TAU, -CHI / 7, warns="negative susceptibility"),
    "usual_fermions: positive": case(TAU, CHI / 7, refuses="--statistics"),
    "commutator": case(TAU, pole_tau("B", BETA, 0.1, TAU), statistics="B"),
    "commutator: roughly": case(TAU, 1.005 * pole_tau("B", BETA, 0.1, TAU), warns="self-energy"),
    "anticommutator": case(TAU, 2 * G, statistics="F"),
    "anticommutator: off the diagonal": case(TAU, -OFF, statistics="F", values=-OFF),
    # Errors.
    "errors like the scatter": case(
        TAU, G + 0.03 * NOISE[0], 0.03 + 0 * TAU + TAU / 1e3, has_errors=True
    ),
    "errors unlike the scatter": case(TAU, G, 0.03 + TAU / 1e3, has_errors=False),
    "is_relative_error": case(
        TAU, CHI, CHI * (0.04 + 0.01 * np.cos(TAU)), name="chi", has_errors=True
    ),
    "is_relative_error: a second function": case(
        TAU, CHI, 0.05 * np.cosh((TAU - 10) / 2.1) / np.cosh(10 / 2.1), name="chi", has_errors=False
    ),
    "is_weak_function": case(
        TAU, CHI, 0.01 * np.cosh(TAU - 10) / np.cosh(10), name="chi", has_errors=False
    ),
    "is_weak_function: errors": case(TAU, CHI, 0.01 * CHI, name="chi", has_errors=True),
    "is_weak_function: in frequency": case(
        W, *parts(GW), 1e-3 / (1 + W**2), 1e-3 * W / (1 + W**2), has_errors=False
    ),
    # Parts.
    "can_be_imaginary: in time": case(TAU, G, 1e-4 * NOISE[0], values=G + 1e-4j * NOISE[0]),
    "can_be_imaginary: not an element": case(TAU, G, OFF, values=np.c_[G, OFF]),
    "can_be_imaginary: bosons": case(NU, *parts(1 / (1 - 1j * NU)), values=1 / (1 - 1j * NU)),
    "can_be_imaginary: two susceptibilities": case(NU, CHIW, CHIW**2, values=np.c_[CHIW, CHIW**2]),
    "real_functions: no diagonal element": case(
        TAU, OFF, OFF[::-1], told={"statistics": "F"}, warns="two real functions"
    ),
    "lone_imaginary_part": case(W, GW.imag, values=1j * GW.imag, warns="one part alone"),
    "lone_imaginary_part: named": case(W, GW.imag, header="w_n ImG", values=1j * GW.imag),
    "usual parts": case(W, *parts(SIGMA, OFFW), values=np.c_[SIGMA, OFFW]),
    "exchanged parts": case(W, SIGMA.imag, SIGMA.real, values=SIGMA, warns="im,re"),
    "exchanged parts: bosons": case(NU, NU * CHIW, CHIW, values=1 / (1 - 1j * NU), warns="im,re"),
    "exchanged parts: against the caller": case(
        W, GW.imag, GW.real, told={"columns": "grid,re,im"}, values=GW.imag + 1j * GW.real
    ),
    "an uncorrelated orbital first": case(W, 0, 0, *parts(SIGMA), values=np.c_[0 * W, SIGMA]),
    "an uncorrelated orbital first: before the tail": case(
        W / 50, 0, 0, *parts(LOW), values=np.c_[0 * W, LOW], warns="could also be re,re,im,im"
    ),
    "all real parts first": case(
        W, 0, 0, GW.imag, SIGMA.imag, values=1j * np.c_[GW, SIGMA].imag, warns="re,re,im,im"
    ),
    "a wide band": case(W, 0 * W, -np.arctan(1e3 / W), values=-1j * np.arctan(1e3 / W)),
    "no diagonal element": case(W, *parts(OFFW), values=OFFW),
    "no diagonal element: anomalous": case(W, *parts(ANOMALOUS), values=ANOMALOUS),
    "no diagonal element: exchanged": case(W, OFFW.imag, OFFW.real, warns="another order"),
    "no diagonal element: real axis": case(BOTH, *parts(1 / (BOTH - 2 + 0.3j)), warns="real axis"),
    "is_inverse": case(W, *parts(1 / GW), values=1 / GW, warns="1/G"),
    "is_inverse: named": case(W, *parts(1 / GW), header="wn ReG ImG", warns="1/G"),
    "is_inverse: a Fermi liquid": case(
        W / 100, *parts(9 / (0.01j * W - 3) + 9 / (0.01j * W + 3)), beta=2000
    ),
    # The sign.
    "usual_sign": case(W, *parts(GW, -2.5 * GW), values=np.c_[GW, -2.5 * GW]),
    "is_reversed": case(TAU, -G, values=G, warns="multiplied by -1"),
    "is_reversed: several functions": case(
        W, *parts(-1.3 * GW, -2.5 * GW), values=np.c_[1.3 * GW, 2.5 * GW], warns="multiplied"
    ),
    "is_reversed: confirmed": case(TAU, -G, told={"sign": -1}, values=G),
    "is_reversed: a self-energy": case(
        W, *parts(-1.07 * GW), name="sigma.dat", values=-1.07 * GW, warns="sign is kept"
    ),
    # Known codes.
    "EDIpack": case(W, OFFW.imag, OFFW.real, name="impG_l12_s1_iw.ed", values=OFFW),
    "EDIpack: a negative weight": case(
        W, -GW.imag, -GW.real, name="impSigma_l12_s1_iw.ed", values=-GW
    ),
    "EDIpack: bosons": case(NU, 0, CHIW, name="spinChi_l11_iv.ed", values=CHIW + 0j),
}

HEADINGS = [
    "wn Im(G) Re(G)",
    "w_n, Im G, Re G",
    "omega_n  Im G  Re G",
    "iw_n Im G Re G",
    "w [eV] ImG ReG",
    "1:wn 2:ImG 3:ReG",
    "freq G.imag G.real",
    "[Column] Data\n[1] Frequency\n[2] Im(Sigma_{shell=0, 0, 1})\n[3] Re(Sigma_{shell=0, 0, 1})",
    "column 1: Matsubara frequency\ncolumn 2: imaginary part of G\ncolumn 3: real part of G",
    "0) w\n1) Im G\n2) Re G",
    "w Gim Gre",
    "w imgloc regloc",
    "columns: w ImG ReG",
    "w | ImG | ReG",
    "wn ImG ReG\nbeta = 20\nU = 4",
]
RULES |= {
    f"heading {heading!r}": case(W, OFFW.imag, OFFW.real, header=heading, values=OFFW)
    for heading in HEADINGS
}
RULES["heading of errors"] = case(
    W, GW.real, 0.2 + W, GW.imag, 0.3 + W, header="wn ReG err ImG err", values=GW, has_errors=True
)
RULES["heading of relative errors"] = case(
    TAU, G, 1e-3, 1e-3 / abs(G), header="TAU G dG rel_err", values=G, has_errors=True
)
NOISY = np.c_[GW, SIGMA] + 1e-4 * (NOISE[:2, :100] + 1j * NOISE[2:, :100]).T
ERRORS = 1e-4 * (1 + N / 100)
RULES |= {
    f"errors called {names}": case(
        W,
        *parts(NOISY[:, 0]),
        ERRORS,
        ERRORS,
        header=f"w ReG ImG {names}",
        values=NOISY[:, 0],
        has_errors=True,
    )
    for names in ("sigma_re sigma_im", "dre dim", "DeltaRe DeltaIm", "sd_re sd_im")
}
RULES |= {
    "errors called sigma: a self-energy": case(
        W, *parts(GW, SIGMA), header="w ReG ImG sigma_re sigma_im", values=np.c_[GW, SIGMA]
    ),
    "a title is no heading": case(W, *parts(OFFW), header="G imaginary axis", values=OFFW),
    "heading of a variance": case(TAU, G, 1e-8, header="tau G var", values=G, has_errors=False),
    "heading of a modulus": case(W, *parts(GW), abs(GW), header="w ReG ImG |G|", values=GW),
    "errors_after_all_values": case(W, *parts(*NOISY.T), *[ERRORS] * 4, values=NOISY),
    "errors_after_all_values: one each": case(W, *parts(*NOISY.T), *[ERRORS] * 2, values=NOISY),
    "errors_after_all_values: a weak element": case(
        W, *parts(GW, SIGMA, WEAK := 1e-3 / (1 - 1j * W)), values=np.c_[GW, SIGMA, WEAK]
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(tmp_path, rule):
    columns, header, name, told, warns, refuses, expected = RULES[rule]
    np.savetxt(tmp_path / name, np.column_stack(np.broadcast_arrays(*columns)), header=header)
    if refuses:
        with pytest.raises(ir.ArgumentError, match=refuses):
            ir.read(tmp_path / name, **told)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ir.AccuracyWarning)
        data = ir.read(tmp_path / name, **told)
    assert any(warns in text for text in data.warnings) if warns else data.warnings == []
    for member, value in expected.items():
        found = data.errors is not None if member == "has_errors" else getattr(data, member)
        if isinstance(value, str | bool):
            assert found == value
        else:
            assert np.shape(found) == np.shape(value)
            assert_allclose(found, value, rtol=1e-9, atol=1e-12)  # the file has all digits


def test_errors_in_the_last_digits(tmp_path):
    rows = [f"{t:g} {g:.5f}(12)" for t, g in zip(TAU, G, strict=True)]
    (tmp_path / "g").write_text("\n".join([*rows[:-1], f"{BETA} {10 * G[-1]:.4f}(12)e-1"]))
    data = ir.read(tmp_path / "g")
    assert_allclose(data.values, G, atol=5e-6)  # the rounding to five decimals
    assert_allclose(data.errors, 12e-5)


def test_a_number_in_brackets_may_be_negative(tmp_path):
    np.savetxt(tmp_path / "g", np.c_[TAU, G, 1e-4 + 0 * G], "%g %.8f (%.4f)")
    with pytest.warns(ir.AccuracyWarning, match="line 1 has a number in brackets"):
        assert_allclose(ir.read(tmp_path / "g").errors, 1e-4)


@pytest.fixture
def bins(rng):
    return g_tau(SLICES) + 1e-3 * rng.normal(size=(20, 80))


def assert_holds_the_bins(data, bins):
    assert data.bin_axis is not None
    assert_allclose(data.tau, SLICES)
    assert_allclose(data.values, bins.T)


def test_bins_as_rows_or_columns(tmp_path, bins):
    path, told = tmp_path / "bins.csv", {"beta": BETA, "statistics": "F"}
    np.savetxt(path, bins, delimiter=",")
    assert_holds_the_bins(ir.read(path, grid="slices", bin_axis=0, **told), bins)
    np.savetxt(path, np.c_[SLICES, bins.T])
    assert_holds_the_bins(ir.read(path, bin_axis=1, **told), bins)
    np.savez(tmp_path / "bins.npz", tau=SLICES, g=bins)
    assert_holds_the_bins(ir.read(tmp_path / "bins.npz", bin_axis=0, **told), bins)


def test_rows_that_begin_with_the_number_of_their_bin(tmp_path, bins):
    np.savetxt(tmp_path / "bins", np.c_[1:21, bins])
    assert_holds_the_bins(ir.read(tmp_path / "bins", BETA, grid="slices", bin_axis=0), bins)


def as_pairs(values):
    return np.stack([values.real, values.imag], axis=-1)


def test_bins_with_their_parts_side_by_side(tmp_path, rng):
    path, bins = tmp_path / "bins", GW[:, None] + 1e-3 * rng.normal(size=(100, 8))
    np.savetxt(path, np.c_[W, as_pairs(bins).reshape(100, -1)])
    assert_allclose(ir.read(path, bin_axis=1).values, bins)
    np.savetxt(path, as_pairs(bins.T).reshape(8, -1))
    assert_allclose(ir.read(path, BETA, "F", grid="n", bin_axis=0).values, bins)


def test_a_real_array_holds_both_parts_or_draws_a_warning(tmp_path):
    path, matrix = tmp_path / "g.h5", np.c_[GW, OFFW, OFFW, GW].reshape(-1, 2, 2)
    with h5py.File(path, "w") as file:
        file.update(wn=W, g=as_pairs(GW), matrix=as_pairs(matrix), im=GW.imag)
    assert_allclose(ir.read(path, dataset="g").values, GW)
    data = ir.read(path, dataset="matrix")
    assert_allclose(data.blocks()["matrix"].values, matrix)
    with pytest.warns(ir.AccuracyWarning, match="the values are real"):
        ir.read(path, dataset="im")
    np.savez(tmp_path / "g.npz", wn=W, g=as_pairs(GW), err=np.tile([1e-4, 2e-4], (100, 1)))
    assert_allclose(ir.read(tmp_path / "g.npz").errors, 1e-4 + 2e-4j)


def test_three_orbitals_with_evenly_spaced_fillings_are_no_grid(tmp_path):
    g = np.transpose([pole_tau("F", BETA, energy, TAU) for energy in (0.05, 0, -0.05)])
    with h5py.File(tmp_path / "g.h5", "w") as file:
        file["g"] = g
    assert_allclose(ir.read(tmp_path / "g.h5", BETA, dataset="g", grid="tau-index").values, g)


def test_an_array_that_begins_with_its_grid_is_a_table(tmp_path):
    table = np.c_[TAU, G, 1e-4 + 0 * G]
    np.savetxt(tmp_path / "rows", table.T)
    np.save(tmp_path / "table.npy", table)
    with h5py.File(tmp_path / "table.h5", "w") as file:
        file["g"] = table
    for name, told in {
        "rows": {"axis": 1},
        "table.npy": {"axis": 0},
        "table.h5": {"dataset": "g"},
    }.items():
        data = ir.read(tmp_path / name, **told)
        assert_allclose(np.c_[data.tau, data.values, data.errors], table)


def test_the_points_beside_a_dataset(tmp_path):
    path, n = tmp_path / "g.h5", np.array([0, 1, 2, 3, 5, 8, 13, 40, 200])
    tau = BETA * np.sin(np.linspace(0, np.pi / 2, 41)) ** 2
    g = g_iw(frequencies("F", BETA, n).imag)
    with h5py.File(path, "w") as file:
        file.update({"a/n": n, "a/g": g, "b/n": 2 * n + 1, "b/g": g})
        file.update({"c/tau_values": tau, "c/g": g_tau(tau)})
    assert_array_equal(ir.read(path, BETA, "F", dataset="a/g", grid="n").n, n)
    assert_array_equal(ir.read(path, BETA, "F", dataset="b/g", grid="2n+1").n, n)
    with pytest.warns(ir.AccuracyWarning, match="all are odd"):
        ir.read(path, BETA, "F", dataset="b/g")
    assert_allclose(ir.read(path, BETA, dataset="c/g").tau, tau)


def test_bins_in_a_column(tmp_path, bins):
    path, told = tmp_path / "bins", {"beta": BETA, "grid": "slices"}
    rows = np.c_[np.repeat(range(20), 80), np.tile(L, 20), bins.ravel()]
    np.savetxt(path, rows)
    assert_holds_the_bins(ir.read(path, columns="bin,grid,re", **told), bins)
    np.savetxt(path, rows, header="bin tau G")
    assert_holds_the_bins(ir.read(path, **told), bins)
    np.savetxt(path, np.r_[np.c_[np.zeros(1600), rows], np.c_[np.ones(1600), rows]])
    assert ir.read(path, columns="index,bin,grid,re", **told).values.shape == (80, 2, 20)
    np.savetxt(path, rows[:-5])
    with pytest.raises(ir.ArgumentError, match="unfinished bin"):
        ir.read(path, columns="bin,grid,re", **told)


@pytest.mark.parametrize("name", ["alone.npy", "pair.npy", "alone.dat", "orders.dat"])
def test_legendre_coefficients(tmp_path, name):
    """G_l = sqrt(2l + 1) ∫ P_l G dτ, by Gauss's rule; 40 of them hold G to rounding."""
    x, weights = np.polynomial.legendre.leggauss(80)
    orders = np.arange(40)
    integrals = np.polynomial.legendre.legvander(x, 39).T @ (weights * g_tau(BETA * (x + 1) / 2))
    g = np.sqrt(2 * orders + 1) * integrals * BETA / 2
    values = {"pair.npy": np.c_[g, g], "orders.dat": np.c_[orders, g]}.get(name, g)
    (np.save if name.endswith("npy") else np.savetxt)(tmp_path / name, values)
    with pytest.raises(ir.ArgumentError, match="legendre"):
        ir.read(tmp_path / name, BETA, "F")
    found = ir.read(tmp_path / name, BETA, "F", grid="legendre").fit().at_matsubara(0)[0]
    assert_allclose(found, GW[0], rtol=1e-7)  # what the fit's prior leaves


def test_a_dataset_with_its_own_frequencies(tmp_path):
    mesh, path = ir.Mesh(200, 10), tmp_path / "input.h5"
    z = mesh.iw("F")
    with h5py.File(path, "w") as file:
        file["a/points_of_g"], file["a/g"] = z, g_iw(z.imag)
        file["b/wn"], file["b/g"] = z.imag, g_iw(z.imag)
        file["table"] = np.c_[W, GW.imag, GW.real]
    assert_array_equal(ir.read(path, dataset="a/g", grid_dataset="a/points_of_g").n, mesh.n("F"))
    assert_array_equal(ir.read(path, dataset="b/g").n, mesh.n("F"))
    assert fit_json(path, "--dataset", "a/g", "--grid-dataset", "b/wn")["beta"] == 200
    assert_allclose(ir.read(path, dataset="table", columns="grid,im,re").values, GW)
    with pytest.warns(ir.AccuracyWarning, match="--grid-dataset"):
        ir.read(path, 200, "F", dataset="a/g")
    with pytest.raises(ir.ArgumentError, match=f"its grid has {len(z)} points"):
        ir.read(path, dataset="table", grid_dataset="b/wn")


def test_a_flag_that_does_not_apply_is_an_error(tmp_path):
    np.savetxt(tmp_path / "table", np.c_[TAU, G])
    np.savez(tmp_path / "named.npz", tau=TAU, g=G)
    np.save(tmp_path / "alone.npy", GW)
    (tmp_path / "hyb.json").write_text('{"A": {"real": [0, 0, 0], "imag": [-3, -1, -0.6]}}')
    for name, flags in [
        ("table", {"grid_dataset": "tau"}),
        ("table", {"columns": "grid,re", "bin_axis": 1}),
        ("named.npz", {"columns": "grid,re"}),
        ("alone.npy", {"columns": "re,im"}),
        ("hyb.json", {"bin_axis": 0}),
        ("hyb.json", {"grid": "n"}),
    ]:
        with pytest.raises(ir.ArgumentError, match=f"{next(iter(flags))} = .* does not apply"):
            ir.read(tmp_path / name, BETA, **flags)


@pytest.mark.parametrize("name", ["greens_position_time-displaced_stats.csv", "copy.csv"])
def test_smoqydqmc_in_real_space(tmp_path, name):
    g = np.c_[G, OFF, -OFF]
    rows = [
        f"{k} 1 1 {t} {r} {-g[t, r]:.12f} {1e-9 * (-1) ** k} 0.0003"
        for k, (t, r) in enumerate(np.ndindex(g.shape), start=1)
    ]
    names = "INDEX ORBITAL_ID_2 ORBITAL_ID_1 TAU R_1 MEAN_REAL MEAN_IMAG STD"
    (tmp_path / name).write_text("\n".join([names, *rows]))
    data = ir.read(tmp_path / name, BETA)
    assert_allclose(data.tau, TAU)
    assert_allclose(data.values, g, atol=1e-8)


def test_a_known_code_states_its_sign(tmp_path):
    np.savetxt(tmp_path / "g_dat", np.c_[TAU, -G], header="101 50 20.0 1 P", comments="")
    assert_allclose(ir.read(tmp_path / "g_dat").values, G)
