"""The dimensionless basis."""

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import eval_legendre
from support import assert_close, quadrature, row_error


@pytest.fixture(scope="module", params="FB")
def b(request):
    return ir.load(request.param, 300)


def test_small_lambda_gives_legendre_polynomials():
    b = ir.generate("F", 1e-4)
    l, x = np.arange(b.dim()), np.linspace(-1, 1, 21)[:, None]
    # The first correction is of order Lambda^2.
    assert_close(b.ulx(l, x), np.sqrt(l + 0.5) * eval_legendre(l, x), 1e-8)


def test_parity(b, rng):
    x = rng.random(50)
    sign = (-1.0) ** np.arange(b.dim())
    for order in range(4):
        assert_array_equal(b.d_ulx(None, -x, order), (-1) ** order * sign * b.d_ulx(None, x, order))
        assert_array_equal(b.d_vly(None, -x, order), (-1) ** order * sign * b.d_vly(None, x, order))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_derivative_integrates_to_the_one_below(b, order):
    for function, edges in ((b.d_ulx, b.section_edges_x), (b.d_vly, b.section_edges_y)):
        x, w = quadrature(edges[-4:])
        difference = function(None, 1.0, order - 1) - function(None, edges[-4], order - 1)
        # Each order multiplies the jumps between pieces by a few hundred.
        assert_close(w @ function(None, x, order), difference, 1e-13 * 300**order)
    assert b.d_ulx(3, 0.4, 16) == b.d_ulx(3, 0.4, 10**12) == 0


def test_values_do_not_depend_on_how_they_are_asked_for(b, rng):
    x = rng.uniform(-1, 1, 3000)
    table = b.ulx(None, x)
    assert_array_equal(b.ulx(np.arange(b.dim()), x[:, None]), table)
    assert_array_equal(b.ulx(np.arange(b.dim())[:, None], x), table.T)
    assert_array_equal(b.ulx([3, 4, 5], x[:, None]), table[:, 3:6])
    assert_array_equal(b.ulx(-1, x), table[:, -1])
    l = rng.integers(b.dim(), size=len(x))
    assert_array_equal(b.ulx(l, x), table[np.arange(len(x)), l])
    assert_array_equal([b.ulx(int(j), float(z)) for j, z in zip(l, x, strict=True)], b.ulx(l, x))
    assert_array_equal(b.ulx(None, x[: b.dim()]), table[: b.dim()])
    assert_array_equal(b.ulx_all_l(x[0]), table[0])


def test_shapes(b):
    assert b.ulx(None, np.zeros((2, 0, 3))).shape == (2, 0, 3, b.dim())
    assert b.vly([], 0.5).shape == (0,)
    assert b.compute_unl([]).shape == (0, b.dim())
    assert b.compute_unl(3).shape == (b.dim(),)
    assert b.compute_unl([[1, 2]], 5).shape == (1, 2, 1)
    assert isinstance(b.ulx(np.int32(1), np.float32(0.5)), float)
    assert_array_equal(b.sl([0, -1]), b.sl()[[0, -1]])


def test_transform_is_the_integral(b):
    n = np.array([-40, -1, 0, 1, 31, 32, 255, 256, 257, 700])
    x, w = quadrature(np.union1d(b.section_edges_x, np.linspace(-1, 1, 801)))
    phase = np.exp(1j * np.pi * np.outer(n + (b.statistics == "F") / 2, x + 1))
    # The phase of this quadrature is itself rounded, by 1e-16 * pi * 2n.
    assert row_error(b.compute_unl(n), (phase * w) @ b.ulx(None, x) / np.sqrt(2)) < 1e-11


def test_transform_is_unitary(b):
    """Directly up to N, and beyond it as an integral, which is the sum up to 1 / N^3."""
    zeta, N = int(b.statistics == "F"), 50_000
    unl = b.compute_unl(np.arange(-N - zeta + 1, N))
    far, weights = quadrature(np.geomspace(N - 0.5, 1e18, 130), 8)
    scale = (np.rint(far) + zeta / 2) / (
        far + zeta / 2
    )  # carries the leading 1/n to the exact node
    tail = b.compute_unl(np.rint(far).astype(np.int64)) * scale[:, None]
    total = unl.conj().T @ unl + 2 * ((tail.conj().T * weights) @ tail).real
    assert np.abs(total - np.eye(b.dim())).max() < 1e-10


@pytest.mark.parametrize("n", [np.int32(2**30), 2**62, 2**63 - 1, -(2**63)])
def test_huge_indices_give_the_tail(b, n):
    zeta = b.statistics == "F"
    l = np.arange(b.dim())
    omega = np.pi * (float(n) + zeta / 2)
    leading = ((-1) ** zeta - (-1.0) ** l) * b.ulx(None, 1.0) / (np.sqrt(2) * 1j * omega)
    # The next term is smaller by u'(1) / (u(1) omega) < 1e5 / omega.
    assert row_error(b.compute_unl(n), leading) < 1e5 / abs(omega) + 1e-15


def test_one_function_equals_its_column():
    b = ir.load("B", 1e4)
    n = [0, 5, 1000, 200000, 10**9]
    for whichl in (0, 37, [99, 3, 4], -1):
        assert_array_equal(b.compute_unl(n, whichl), b.compute_unl(n)[:, np.atleast_1d(whichl)])
    assert_array_equal(b.compute_unl(np.negative(n)), b.compute_unl(n).conj())


def test_parities_alternate_where_singular_values_are_equal():
    b = ir.load("B", 1e7)
    assert b.sl(1) == pytest.approx(b.sl(0), rel=1e-14)
    assert_array_equal(np.sign(b.ulx(None, -1.0)), (-1.0) ** np.arange(b.dim()))


def test_returned_arrays_are_the_callers_own(b):
    for get in (b.sl, lambda: b.section_edges_x, lambda: b.compute_unl(1)):
        before = get().copy()
        get()[:] = 7
        assert_array_equal(get(), before)


def test_statistics_in_any_spelling():
    assert [ir.load(s, 1).statistics for s in ("f", "Fermion", "b", "boson")] == list("FFBB")
