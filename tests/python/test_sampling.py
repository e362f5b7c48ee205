"""The samplers, the DLR and the accumulator."""

import warnings

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import KINDS, assert_close, frequencies, pole_iw, pole_tau, python


@pytest.fixture(scope="module", params=[ir.TauSampling, ir.MatsubaraSampling])
def sampler(request, basis):
    """With an even size, both samplers have as many points as functions."""
    return request.param(basis.truncated(size=36))


def matrix_of(sampler):
    return (sampler.basis.U if isinstance(sampler, ir.TauSampling) else sampler.basis.Uhat)(
        sampler.points
    )


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
@pytest.mark.parametrize("Lambda", [1e-8, 1e-6, 1e-4, 1e-2, 0.02, 1, 30, 1e3, 1e5, 1e6])
@pytest.mark.parametrize("eps", [1e-8, 1e-15])
@pytest.mark.filterwarnings("ignore:the regularized kernel")
def test_a_pole_is_reproduced_everywhere(statistics, kernel, Lambda, eps):
    basis = ir.FiniteTempBasis(statistics, 1, Lambda, eps, kernel)
    tau = np.concatenate([[0, 1], np.geomspace(1e-9, 0.99, 60)])
    n = np.concatenate([[-1, 0], np.geomspace(1, 1e9, 60).astype(int)])
    samplers = (
        ir.TauSampling(basis),
        ir.MatsubaraSampling(basis),
        ir.MatsubaraSampling(basis, positive_only=True),
    )
    # Truncation is relative to the norm, and costs up to sqrt(Lambda) more at a point.
    tolerance = min(max(eps, 1e-14) * 100 * max(Lambda, 1) ** 0.5, 1e-9 if eps == 1e-15 else 1)
    for energy in (0.9 * Lambda, -0.05 * Lambda):
        for sampler, pole in zip(samplers, (pole_tau, pole_iw, pole_iw), strict=True):
            gl = sampler.fit(pole(statistics, 1, energy, sampler.points))
            assert_close(basis.at_tau(gl, tau), pole_tau(statistics, 1, energy, tau), tolerance)
            assert_close(basis.at_matsubara(gl, n), pole_iw(statistics, 1, energy, n), tolerance)
    assert basis.size <= len(samplers[1].points) <= basis.size + 1
    assert max(sampler.cond for sampler in samplers) < 10 * max(Lambda, 1) ** 0.5


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
@pytest.mark.parametrize("energy", [0.1, 1, 10, 1000])
def test_a_soft_pole_at_large_cutoff(statistics, kernel, energy):
    """The regularized kernel weighs a mode by its energy: truncation leaves eps wmax / energy."""
    basis = ir.FiniteTempBasis(statistics, 1, 1e6, kernel=kernel)
    tolerance = 1e-9 if basis.kernel == "logistic" else 1e-8 / max(energy, 1)
    tau = np.concatenate([[0], np.geomspace(1e-9, 1, 60)])
    for sampler, pole in (
        (ir.TauSampling(basis), pole_tau),
        (ir.MatsubaraSampling(basis), pole_iw),
    ):
        gl = sampler.fit(pole(statistics, 1, energy, sampler.points))
        assert_close(basis.at_tau(gl, tau), pole_tau(statistics, 1, energy, tau), tolerance)


@pytest.mark.parametrize(
    ("statistics", "Lambda", "eps"),
    [("F", 4, 1e-10), ("B", 10, 1e-6), ("F", 100, 1e-10), ("B", 100, 1e-9)],
)
def test_against_sparse_ir(statistics, Lambda, eps):
    sparse_ir = pytest.importorskip("sparse_ir")
    theirs = sparse_ir.FiniteTempBasis(statistics, 5, Lambda / 5, eps)
    ours = ir.FiniteTempBasis(statistics, 5, Lambda / 5, eps, "logistic")
    assert_close(ours.S, theirs.s, 1e-13)
    assert_close(ours.Uhat(3), theirs.uhat(6 + (statistics == "F")), 1e-10)
    assert_close(ir.TauSampling(ours).points, sparse_ir.TauSampling(theirs).sampling_points, 1e-9)
    assert ir.TauSampling(ours).cond < 1.5 * sparse_ir.TauSampling(theirs).cond
    assert ir.MatsubaraSampling(ours).cond < 1.5 * sparse_ir.MatsubaraSampling(theirs).cond


@pytest.mark.parametrize("shape", [(), (1,), (9,), (3, 5), (200,), (2, 70)])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_every_axis_equals_the_plain_product(sampler, rng, shape, factor):
    for axis in range(len(shape) + 1):
        gl = factor * rng.normal(size=(*shape[:axis], sampler.basis.size, *shape[axis:]))
        values = sampler.evaluate(gl, axis=axis)
        expected = np.moveaxis(np.tensordot(matrix_of(sampler), gl, (1, axis)), 0, axis)
        assert values.dtype == expected.dtype
        assert_close(values, expected, 1e-14)
        assert_close(sampler.fit(values, axis=axis - gl.ndim), gl, 1e-13)


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("mirrored", [True, False])
def test_given_points_give_least_squares(statistics, mirrored, rng):
    basis = ir.FiniteTempBasis(statistics, 8, 1, 1e-6)
    tau = np.linspace(0, 8, 33) if mirrored else rng.uniform(-8, 8, 60)
    n = np.arange(-40 - (statistics == "F"), 41) if mirrored else np.arange(-30, 50)
    for sampler in (
        ir.TauSampling(basis, rng.permutation(tau)),
        ir.MatsubaraSampling(basis, rng.permutation(n)),
    ):
        matrix = matrix_of(sampler)
        values = rng.normal(size=(len(matrix), 2)) @ [1, 1j]
        assert_close(sampler.fit(values), np.linalg.lstsq(matrix, values, rcond=None)[0], 1e-11)
        assert sampler.cond == pytest.approx(np.linalg.cond(matrix), rel=1e-10)


def test_positive_only(basis, rng):
    sampler = ir.MatsubaraSampling(basis, positive_only=True)
    gl = rng.normal(size=(basis.size, 3))
    assert sampler.points.min() == 0
    assert sampler.fit(sampler.evaluate(gl)).dtype == float
    assert_close(sampler.fit(basis.at_matsubara(gl, sampler.points)), gl, 1e-13)
    with pytest.raises(ValueError, match="needs real coefficients"):
        sampler.evaluate(gl * (1 + 2j))


def test_any_layout_of_the_input(sampler, rng):
    gl = rng.integers(-9, 9, (sampler.basis.size, 20)).astype(float)
    expected = sampler.evaluate(gl)
    unaligned = np.frombuffer(b"x" + gl.tobytes(), offset=1).reshape(gl.shape)
    for variant in (
        np.repeat(gl, 2, 1)[:, ::2],
        gl[::-1, ::-1].copy()[::-1, ::-1],
        np.asfortranarray(gl),
        gl.astype("f4"),
        gl.astype("i2"),
        gl.astype(">f8"),
        gl.tolist(),
        unaligned,
    ):
        assert_array_equal(sampler.evaluate(variant), expected)
    assert sampler.evaluate(gl[:, :0]).shape == (len(sampler.points), 0)


def test_out_of_any_strides_and_overlap(sampler, rng):
    size = sampler.basis.size
    assert len(sampler.points) == size
    gl = rng.normal(size=(size, 150)) * (1 + 1j)
    expected = sampler.evaluate(gl)
    out = np.empty((300, size), complex).T[:, ::2]
    assert sampler.evaluate(gl, out=out) is out
    assert_array_equal(out, expected)
    for view in (lambda a: a, lambda a: a[:, ::-1]):
        own = gl.copy()
        assert_array_equal(sampler.evaluate(own, out=view(own)), expected)
    assert_array_equal(
        sampler.evaluate(gl.real, out=np.full(gl.shape, 9j)), sampler.evaluate(gl.real)
    )


def test_a_transform_into_out_needs_no_copy():
    code = """
import resource, numpy as np, irbasis_ext as ir
sampler = ir.MatsubaraSampling(ir.FiniteTempBasis("F", 10, 8).truncated(size=36))
values = np.ones((len(sampler.points), 200_000), complex)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
sampler.fit(values, out=values)
print(1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / values.nbytes)
"""
    assert float(python(code).stdout) < 0.05


def test_points_that_cannot_determine_the_coefficients():
    n = np.arange(-128, 128)
    ir.MatsubaraSampling(ir.FiniteTempBasis("B", 10, 5), n)
    with pytest.warns(ir.ConditioningWarning, match=r"condition number is \d"):
        ir.MatsubaraSampling(ir.FiniteTempBasis("B", 10, 100), n)
    with pytest.warns(ir.ConditioningWarning):  # only 1e5, but it multiplies eps
        ir.TauSampling(ir.FiniteTempBasis("B", 10, 20, 1e-6), np.linspace(0, 10, 40))


def test_too_few_or_repeated_points_point_to_fit(basis):
    tau, n = ir.TauSampling(basis).points, ir.MatsubaraSampling(basis).points
    for kind, points in [
        (ir.TauSampling, tau[1:]),
        (ir.TauSampling, tau[1:-1]),
        (ir.TauSampling, []),
        (ir.TauSampling, [*tau, tau[3]]),
        (ir.TauSampling, [*tau, tau[3] - 10]),
        (ir.TauSampling, [*tau, 5, -5]),
        (ir.TauSampling, [*tau, 10, -0.0]),
        (ir.MatsubaraSampling, n[2:]),
        (ir.MatsubaraSampling, [*n, 0]),
    ]:
        with pytest.raises(ValueError, match=r"fit\("):
            kind(basis, points)
    assert len(ir.TauSampling(basis, [*tau, 0, 10]).points) == basis.size + 2


def test_an_even_number_of_bosonic_functions_takes_one_more_point():
    assert len(ir.MatsubaraSampling(ir.FiniteTempBasis("B", 10, 8).truncated(size=20)).points) == 21


def test_a_loaded_basis_gets_the_same_points(published_2):
    loaded = ir.FiniteTempBasis.from_basis(ir.load("F", 100, published_2), 10)
    made = ir.FiniteTempBasis("F", 10, 10)
    assert_array_equal(ir.MatsubaraSampling(loaded).points, ir.MatsubaraSampling(made).points)
    assert_close(ir.TauSampling(loaded).points, ir.TauSampling(made).points, 1e-12)


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
@pytest.mark.parametrize("size", [30, 31])
@pytest.mark.parametrize(
    "kinds",
    [
        ["tau_constant"],
        ["tau_constant", "tau_linear"],
        ["tau_linear", "matsubara_constant"],
        ["matsubara_constant"],
    ],
)
def test_augmented_bases_work_everywhere(statistics, kernel, size, kinds):
    basis = ir.FiniteTempBasis(statistics, 10, 5, kernel=kernel).truncated(size=size)
    for kind in kinds:
        basis = basis.augmented(kind)
    gl = basis.from_poles([1.5], [1.0])
    gl[: len(kinds)] = 0.7
    tau, n = np.linspace(0, 10, 9), np.array([-2, 0, 1, 10**6])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*do not show the Matsubara constant")
        times = ir.TauSampling(basis)
    # The size leaves eps near 1e-14, and the redundant functions are damped at 1e-13.
    assert_close(basis.at_tau(times.fit(times.evaluate(gl)), tau), basis.at_tau(gl, tau), 1e-11)
    for positive_only in (False, True):
        sampler = ir.MatsubaraSampling(basis, positive_only=positive_only)
        fitted = sampler.fit(sampler.evaluate(gl))
        assert_close(basis.at_matsubara(fitted, n), basis.at_matsubara(gl, n), 1e-11)
        assert_close(basis.at_tau(fitted, tau), basis.at_tau(gl, tau), 1e-10)
    dlr = ir.DLR(basis)
    assert_close(dlr.at_matsubara(dlr.from_ir(gl), n), basis.at_matsubara(gl, n), 1e-11)
    assert_close(dlr.at_tau(dlr.from_ir(gl), -tau), basis.at_tau(gl, -tau), 1e-11)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*overlaps and no coefficients")
        total = ir.Accumulator(basis)
        total.add(tau - 3, 2.0)
        assert_close(total.coefficients(), 2 * basis.U(tau - 3).sum(axis=0), 1e-13)


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
@pytest.mark.parametrize("wmax", [1e-5, 2, 3.3, 1000])
def test_dlr_holds_any_function(statistics, kernel, wmax):
    basis = ir.FiniteTempBasis(statistics, 10, wmax, kernel=kernel)
    dlr = ir.DLR(basis)
    gl = basis.from_poles([0.3 * wmax], [[1, 2j]])
    c = dlr.from_ir(gl)
    tau, n = np.linspace(0, 10, 300), np.arange(-3, 300)
    assert len(dlr.poles) == basis.size
    assert_close(dlr.to_ir(c), gl, 1e-13)
    assert_close(
        dlr.at_tau(c, tau), np.outer(pole_tau(statistics, 10, 0.3 * wmax, tau), [1, 2j]), 1e-10
    )
    assert_close(
        dlr.at_matsubara(c.T, n, axis=1),
        np.outer([1, 2j], pole_iw(statistics, 10, 0.3 * wmax, n)),
        1e-10,
    )


@pytest.mark.parametrize(("statistics", "kernel"), KINDS)
def test_dlr_on_given_poles_has_the_documented_weights(statistics, kernel):
    poles, c = np.array([2.0, -1.0, 0.5]), np.array([0.2, 0.5, 0.3])
    dlr = ir.DLR(ir.FiniteTempBasis(statistics, 10, 8, kernel=kernel), poles)
    weights = c * (1 if statistics == "F" else np.tanh(5 * poles) if kernel else poles)
    assert dlr.at_matsubara(c, 2) == pytest.approx(
        np.sum(weights / (frequencies(statistics, 10, 2) - poles)), abs=1e-15
    )
    assert_close(dlr.from_ir(dlr.basis.from_poles(poles, weights)), c, 1e-13)


@pytest.mark.parametrize(("statistics", "wmax"), [("F", 8), ("B", 1e5), ("F", 1e-3)])
def test_accumulator_sums_the_functions(statistics, wmax, rng):
    basis = ir.FiniteTempBasis(statistics, 10, wmax)
    tau = np.concatenate(
        [rng.uniform(-10, 10, 70000), [0.0, -0.0, 10, -10, 5], np.geomspace(1e-12, 1, 50)]
    )
    weight = rng.normal(size=len(tau))
    total, rest = ir.Accumulator(basis), ir.Accumulator(basis)
    total.add(tau[100:], weight[100:])
    for one in zip(tau[:100].tolist(), weight[:100].tolist(), strict=True):
        rest.add(*one)
    total.merge(rest)
    assert total.count == len(tau)
    assert_close(total.coefficients(), weight @ basis.U(tau), 1e-12)
    total.add(tau[:6].reshape(2, 3), 1j * weight[:6].reshape(3, 2).T)
    assert_close(
        total.coefficients().imag, weight[:6].reshape(3, 2).T.ravel() @ basis.U(tau[:6]), 1e-12
    )


def test_a_refused_batch_adds_nothing(basis):
    total = ir.Accumulator(basis)
    with pytest.raises(ValueError, match="tau = 11"):
        total.add([1, 2, 11], 1)
    assert total.count == 0
    assert not total.coefficients().any()
    with pytest.raises(ValueError, match=r"beta=5.0.*beta=10.0"):
        total.merge(ir.Accumulator(basis.rescaled(5)))


@pytest.mark.parametrize("place", [0, 77, 255])
def test_every_sample_of_a_long_batch_is_checked(basis, place):
    def total(tau, weight):
        summed = ir.Accumulator(basis)
        is_place = np.arange(256) == place
        summed.add(np.where(is_place, tau, 1.0), np.where(is_place, weight, 1.0))
        return summed.coefficients()

    assert_array_equal(total(np.nextafter(basis.beta, np.inf), 1), total(basis.beta, 1))
    for tau, weight in ((np.nan, 1), (-1.001 * basis.beta, 1), (1, -np.inf), (1, np.nan)):
        with pytest.raises(ValueError, match="tau = " if weight == 1 else "weight = "):
            total(tau, weight)


def test_a_map_and_its_matrix_do_what_the_method_does(basis):
    mesh, gl = ir.Mesh.from_basis(basis), basis.from_poles([0.7], [[1, 2]])
    times, positive = ir.TauSampling(basis), ir.MatsubaraSampling(basis, positive_only=True)
    g_tau = times.evaluate(gl)
    for one, method, values in [
        (times.evaluate_map(), times.evaluate, gl),
        (times.fit_map(), times.fit, 1j * g_tau),
        (positive.evaluate_map(), positive.evaluate, gl),
        (positive.fit_map(), positive.fit, positive.evaluate(gl)),
        (mesh.to_matsubara_map("B"), lambda g: mesh.to_matsubara(g, "B"), g_tau),
    ]:
        assert np.array_equal(one.apply(values.T, axis=1).T, method(values))
        assert (one.matrix().shape, np.iscomplexobj(one.matrix())) == (one.shape, one.is_complex)
        product = one.matrix() @ values
        assert_close(product.real if one.takes_real_part else product, method(values), 1e-14)
