"""Against irbasis itself: its interface, its two published databases, and its reader."""

import importlib.util
import inspect
import os

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import row_error

PUBLISHED = [(statistics, 10.0**power) for statistics in "FB" for power in range(1, 8)]
# None lies on an edge, where the two neighbouring polynomials differ.
X = np.concatenate(
    [np.linspace(-1, 1, 20), 1 - np.geomspace(1e-9, 0.1, 15), np.geomspace(1e-9, 0.1, 15)]
)


def peak_error(values, reference):
    """The paper's measure: over the largest value of each function."""
    return np.max(np.abs(values - reference) / np.abs(reference).max(axis=0))


@pytest.mark.parametrize(("statistics", "Lambda"), PUBLISHED)
def test_version_2(irbasis, published_2, statistics, Lambda):
    theirs = irbasis.load(statistics, Lambda)
    read, generated = ir.load(statistics, Lambda, published_2), ir.load(statistics, Lambda)
    l, n = np.arange(theirs.dim()), np.array([-3, 0, 1, 300, 10**4, int(10 * Lambda), 10**12])
    assert_array_equal(read.sl(), theirs.sl())
    assert_array_equal(read.section_edges_x, theirs.section_edges_x)
    assert_array_equal(read.section_edges_y, theirs.section_edges_y)
    assert read.num_sections_x() == theirs.num_sections_x()
    assert_allclose(generated.sl(), theirs.sl(), rtol=1e-13)
    # irbasis rounds the midpoint of a section, which costs it an ulp of x times the slope.
    rounding = 1e-14 + 2e-16 * read.d_ulx(-1, 1.0, 1) / read.ulx(-1, 1.0)
    assert peak_error(read.ulx(None, X), theirs.ulx(l, X[:, None])) < rounding
    assert peak_error(read.d_ulx(None, X, 1), theirs.d_ulx(l, X[:, None], 1)) < 10 * rounding
    assert peak_error(read.vly(None, X), theirs.vly(l, X[:, None])) < 1e-13
    # The pieces of the database join to 6e-12, and its transform is good to about 1e-11.
    assert peak_error(generated.ulx(None, X), read.ulx(None, X)) < 1e-11
    assert peak_error(generated.vly(None, X), read.vly(None, X)) < 3e-11
    assert peak_error(read.compute_unl(n), theirs.compute_unl(n)) < 1e-10 + 10 * rounding
    assert max(read.check_ulx()[:, 2].max(), read.check_vly()[:, 2].max()) < 1e-11
    assert_array_equal(read.get_d_ulx_ref(), theirs._get_d_ulx_ref())


@pytest.mark.parametrize(("statistics", "Lambda"), PUBLISHED)
def test_version_1(published_1, statistics, Lambda):
    specification = importlib.util.spec_from_file_location(
        "old", os.path.join(os.path.dirname(published_1), "irbasis.py")
    )
    old = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(old)
    theirs, read = (
        old.load(statistics, Lambda, published_1),
        ir.load(statistics, Lambda, published_1),
    )
    assert read.dim() == theirs.dim()
    # The same polynomials in another basis; the edges show that the same section is chosen.
    x = np.concatenate([X, theirs.section_edges_x[::9]])
    assert peak_error(read.ulx(None, x), np.array([theirs.ulx_all_l(z) for z in x])) < 1e-13
    chosen = [0, 1, read.dim() - 1]
    assert (
        peak_error(
            read.vly(chosen, X[:, None]), np.array([[theirs.vly(l, y) for l in chosen] for y in X])
        )
        < 1e-13
    )
    assert read.d_ulx(5, 0.3, 2) == pytest.approx(theirs.d_ulx(5, 0.3, 2), rel=1e-8)
    assert read.check_ulx()[:, 2].max() < 1e-10
    # The functions of 1.x are good to 3e-9.
    n = [0, 3, 1000, int(10 * Lambda), 10**12]
    assert (
        peak_error(read.compute_unl(n), ir.load(statistics, Lambda).compute_unl(n)[:, : read.dim()])
        < 1e-7
    )


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("Lambda", [10.0, 100.0, 1000.0, 1e4])
def test_matsubara_sampling_points_are_the_same_integers(irbasis, statistics, Lambda):
    theirs, ours = irbasis.load(statistics, Lambda), ir.load(statistics, Lambda)
    for whichl in (0, 1, 2, 9, theirs.dim() // 2, theirs.dim() - 2, theirs.dim() - 1):
        expected = theirs.sampling_points_matsubara(whichl)
        points = ir.sampling_points_matsubara(ours, whichl)
        searched = np.abs(expected) < 1000
        assert_array_equal(points[searched], expected[searched])
        assert_allclose(points, expected, rtol=0.015)  # both search a grid of about 1 % above


def test_sampling_points_in_x_and_y(irbasis):
    theirs, ours = irbasis.load("F", 100), ir.load("F", 100)
    assert_allclose(ours.sampling_points_x(39), theirs.sampling_points_x(39), atol=1e-11, rtol=0)
    assert_allclose(
        ir.sampling_points_y(ours, 12), theirs.sampling_points_y(12), atol=1e-11, rtol=0
    )


def test_whole_interface_with_its_argument_names(irbasis, published_2):
    ours = ir.basis(file_name=published_2, prefix="/basis_f-mp-Lambda10.0")
    theirs = irbasis.load("F", 10)
    assert isinstance(ir.load(statistics="F", Lambda=10, h5file=""), ir.basis)
    values = {"l": -2, "x": 0.3, "y": 0.3, "order": 1, "section": None, "n": [1, 2], "whichl": 3}
    for name in dir(type(theirs)):
        if name.startswith("__") or name in (
            "sampling_points_x",
            "sampling_points_y",
            "statistics",
        ):
            continue
        expected, found = getattr(theirs, name), getattr(ours, name)
        if callable(expected):
            arguments = {key: values[key] for key in inspect.signature(expected).parameters}
            expected, found = expected(**arguments), found(**arguments)
        assert np.shape(found) == np.shape(expected), name
        assert_allclose(found, expected, rtol=1e-11, atol=1e-11, err_msg=name)


def test_handlers_written_for_irbasis_catch_ours(published_2):
    b = ir.load("F", 10)
    for call in (
        lambda: ir.load("F", 11, published_2),
        lambda: b.ulx(0, 2.0),
        lambda: b.compute_unl([0.5]),
        lambda: b.sampling_points_matsubara(99),
    ):
        with pytest.raises(RuntimeError):
            call()


@pytest.mark.parametrize(
    ("statistics", "Lambda", "eps"), [("F", 1234.5, 1e-15), ("B", 2e-5, 1e-15), ("B", 30.0, 1e-6)]
)
def test_irbasis_reads_our_files(irbasis, tmp_path, statistics, Lambda, eps):
    ours = ir.generate(statistics, Lambda, eps)
    ir.save(ours, tmp_path / "ours.h5")
    theirs = irbasis.load(statistics, Lambda, str(tmp_path / "ours.h5"))
    l = np.arange(ours.dim())
    assert peak_error(theirs.ulx(l, X[:, None]), ours.ulx(None, X)) < 1e-12
    assert peak_error(theirs.vly(l, X[:, None]), ours.vly(None, X)) < 1e-12
    assert row_error(theirs.compute_unl([0, 5, 400]), ours.compute_unl([0, 5, 400])) < 1e-10
    assert max(theirs._check_ulx()[:, 2].max(), theirs._check_vly()[:, 2].max()) < 1e-11


def test_a_higher_order_than_ours_is_read(published_2, tmp_path):
    """Order 24 on the published sections, made by projecting the generated functions."""
    exact = ir.load("F", 100)
    with h5py.File(published_2) as source, h5py.File(tmp_path / "high.h5", "w") as file:
        source.copy("basis_f-mp-Lambda100.0", file)
        group = file["basis_f-mp-Lambda100.0/ulx"]
        edges = group["section_edges"][()]
        z, w = np.polynomial.legendre.leggauss(40)
        half = np.diff(edges)[:, None] / 2
        legendre = np.polynomial.legendre.legvander(z, 23) * np.sqrt(np.arange(24) + 0.5)
        del group["data"]
        group["data"] = np.einsum(
            "si,sil,ip->lsp",
            np.sqrt(half) * w,
            exact.ulx(None, edges[:-1, None] + half * (1 + z)),
            legendre,
        )
        group["np"][()] = 24
    assert (
        peak_error(ir.load("F", 100, tmp_path / "high.h5").ulx(None, X), exact.ulx(None, X)) < 1e-11
    )


@pytest.mark.parametrize("l", [slice(1, 7, 2), np.arange(19) % 3 == 0], ids=["slice", "mask"])
def test_slices_and_masks_pick_functions(irbasis, published_2, l):
    theirs, ours = irbasis.load("F", 10), ir.load("F", 10, published_2)
    assert_array_equal(ours.sl(l), theirs.sl(l))
    assert_allclose(ours.ulx(l, 0.3), theirs.ulx(l, 0.3), atol=1e-14)  # rounding
    square = [[0, 1], [2, 3]]
    assert_allclose(ours.compute_unl(2, square), theirs.compute_unl(2, square), atol=1e-14)


def test_the_submodule():
    from irbasis_ext.irbasis import sampling_points_x

    assert sampling_points_x is ir.sampling_points_x
    assert ir.irbasis.load is ir.load
