"""Every bad argument, at every entry point, gets one error that names it."""

import irbasis_ext as ir
import numpy as np
import pytest

b = ir.load("F", 10)
basis = ir.FiniteTempBasis.from_basis(b, 2)
times, frequencies, dlr, mesh = (
    ir.TauSampling(basis),
    ir.MatsubaraSampling(basis),
    ir.DLR(basis),
    ir.Mesh(2, 5, 1e-15),
)
gl, g_iw = np.ones(basis.size), 1 / mesh.iw("F")
result = ir.fit(basis, g_iw, n=mesh.n("F"))

NOT_REAL = [np.nan, np.inf, -np.inf, 0.5j, "0.5", None, [0.1, None], [0.1, np.nan]]
BAD_POINT = [*NOT_REAL, 50, -50.0]
BAD_INDEX = [
    0.5,
    [1, 1.5],
    np.float32(0.5),
    np.nan,
    np.inf,
    2**63,
    -(2**63) - 1,
    np.uint64(2**63),
    [-1, 2**63],
    1e30,
    "1",
    1j,
]
BAD_L = [*BAD_INDEX, 19, -20, 2**32]
BAD_SCALE = [*NOT_REAL, 0, -1, 10**400]
BAD_EPS = [*BAD_SCALE, 1, 1e-17]
BAD_STATISTICS = ["X", "", "fermions!", 1, b"F"]

CASES = [
    (
        "x",
        BAD_POINT,
        [
            lambda v: b.ulx(0, v),
            lambda v: b.ulx(None, v),
            lambda v: b.d_ulx([0, 1], v, 1),
            b.ulx_all_l,
            lambda v: b.d_ulx_all(0, v),
        ],
    ),
    ("y", BAD_POINT, [lambda v: b.vly(0, v), lambda v: b.d_vly(None, v, 1), b.vly_all_l]),
    (
        "tau",
        BAD_POINT,
        [
            basis.U,
            lambda v: basis.at_tau(gl, v),
            lambda v: dlr.at_tau(gl, v),
            lambda v: mesh.at_tau(gl, v, "F"),
            ir.Accumulator(basis).add,
            result.at_tau,
            lambda v: ir.fit(basis, [1, 1], [0, v]),
        ],
    ),
    ("omega", BAD_POINT, [basis.V]),
    ("positions", BAD_POINT, [lambda v: basis.from_poles(v, 1)]),
    ("poles", BAD_POINT, [lambda v: ir.DLR(basis, [v])]),
    ("tau|points", BAD_POINT, [lambda v: ir.TauSampling(basis, [*times.points, v])]),
    (
        "l",
        BAD_L,
        [
            b.sl,
            lambda v: b.ulx(v, 0.5),
            lambda v: b.vly(v, [0.5]),
            lambda v: b.d_ulx(v, 0.5, 1),
            lambda v: b.d_vly(v, 0.5, 1),
            lambda v: b.d_ulx_all(v, 0.5),
        ],
    ),
    (
        "whichl",
        BAD_L,
        [
            lambda v: b.compute_unl(0, v),
            b.sampling_points_x,
            b.sampling_points_y,
            b.sampling_points_matsubara,
        ],
    ),
    (
        "n",
        BAD_INDEX,
        [
            b.compute_unl,
            basis.Uhat,
            lambda v: basis.at_matsubara(gl, v),
            lambda v: dlr.at_matsubara(gl, v),
            lambda v: mesh.at_matsubara(g_iw, v, "F"),
            result.at_matsubara,
            lambda v: ir.fit(basis, [1], n=[v]),
        ],
    ),
    ("points", BAD_INDEX, [lambda v: ir.MatsubaraSampling(basis, [v])]),
    (
        "order",
        [*BAD_INDEX, -1],
        [lambda v: b.d_ulx(0, 0.5, v), lambda v: b.d_vly(None, [0.5], v), b.get_ref_ulx],
    ),
    (
        "Lambda",
        [*BAD_SCALE, 9e-9, 1.1e10],
        [
            lambda v: ir.load("F", v),
            lambda v: ir.generate("B", v),
            lambda v: ir.load("F", v, ir.database_path()),
        ],
    ),
    ("Lambda", [1e-9, 1e11], [lambda v: ir.FiniteTempBasis("F", 1, v), lambda v: ir.Mesh(v, 1)]),
    (
        "beta",
        BAD_SCALE,
        [
            lambda v: ir.FiniteTempBasis("F", v, 1),
            lambda v: ir.FiniteTempBasis.from_basis(b, v),
            lambda v: ir.Mesh(v, 1),
            basis.rescaled,
            mesh.rescaled,
            lambda v: ir.suggest_wmax("F", v, g_iw, n=mesh.n("F")),
        ],
    ),
    ("wmax", BAD_SCALE, [lambda v: ir.FiniteTempBasis("F", 1, v), lambda v: ir.Mesh(1, v)]),
    (
        "eps",
        BAD_EPS,
        [
            lambda v: ir.generate("F", 1, v),
            lambda v: ir.FiniteTempBasis("F", 1, 1, v),
            lambda v: ir.Mesh(1, 1, v),
            basis.truncated,
        ],
    ),
    ("size", [*BAD_INDEX, 0, -1, 20], [lambda v: basis.truncated(size=v)]),
    (
        "statistics",
        BAD_STATISTICS,
        [
            lambda v: ir.load(v, 1),
            lambda v: ir.generate(v, 1),
            lambda v: ir.FiniteTempBasis(v, 1, 1),
            mesh.n,
            mesh.iw,
            mesh.basis,
            lambda v: mesh.to_tau(g_iw, v),
            lambda v: mesh.convolve(gl, gl, v),
            lambda v: ir.read("absent", 1, v),
        ],
    ),
    ("kernel", ["regularized", "bose", 3], [lambda v: ir.FiniteTempBasis("F", 1, 1, kernel=v)]),
    ("kind", ["constant", 3], [basis.augmented]),
    (
        "weight",
        [np.nan, "1", [1, 2, 3], complex(1, np.inf)],
        [
            lambda v: ir.Accumulator(basis).add([0.1, 0.2], v),
            lambda v: basis.from_poles([0.1, 0.2], v),
        ],
    ),
    ("mu", NOT_REAL, [lambda v: mesh.free_green(0.1, v), lambda v: mesh.dyson(0.1, g_iw, v)]),
    (
        "h",
        [np.nan, "1", 1j, np.ones((2, 3))],
        [mesh.free_green, lambda v: mesh.dyson(v, g_iw), lambda v: mesh.chemical_potential(v, 0.5)],
    ),
    ("filling", BAD_SCALE, [lambda v: mesh.chemical_potential(0.1, v)]),
    ("count", [0, 99, 1.5], [lambda v: mesh.moments(g_iw, "F", v)]),
    ("sigma", [np.nan, -1, [1, 2], "1"], [lambda v: ir.fit(basis, gl, times.points, sigma=v)]),
    (
        "covariance",
        [np.eye(3), -np.eye(19), np.triu(np.ones((19, 19))), np.eye(19) * np.nan],
        [lambda v: ir.fit(basis, gl, times.points, covariance=v)],
    ),
    (
        "rho|g",
        [3, lambda w: w * np.nan, lambda w: "text"],
        [basis.from_spectrum, basis.from_function],
    ),
    (
        "basis",
        [b, None],
        [
            ir.TauSampling,
            ir.MatsubaraSampling,
            ir.DLR,
            ir.Accumulator,
            ir.Mesh.from_basis,
            lambda v: ir.fit(v, gl, times.points),
        ],
    ),
]


@pytest.mark.parametrize(("name", "values", "calls"), CASES, ids=[case[0] for case in CASES])
def test_the_error_names_the_argument(name, values, calls):
    for call in calls:
        for value in values:
            with pytest.raises((ValueError, IndexError), match=rf"\b({name})s?\b"):
                call(value)
                pytest.fail(f"{value!r} passed call {calls.index(call)}")


TRANSFORMS = [
    (gl, times.evaluate),
    (gl, times.fit),
    (gl, frequencies.evaluate),
    (g_iw, frequencies.fit),
    (gl, dlr.from_ir),
    (gl, dlr.to_ir),
    (gl, mesh.reflect),
    (gl, lambda v, **k: mesh.to_matsubara(v, "F", **k)),
    (g_iw, lambda v, **k: mesh.to_tau(v, "F", **k)),
]
OTHERS = [
    (gl, basis.check_cutoff),
    (gl, lambda v, **k: basis.at_tau(v, 1, **k)),
    (gl, lambda v, **k: basis.at_matsubara(v, 1, **k)),
    (gl, lambda v, **k: dlr.at_tau(v, 1, **k)),
    (gl, lambda v, **k: mesh.at_tau(v, 1, "F", **k)),
    (gl, lambda v, **k: mesh.convolve(v, v, "F", **k)),
    (g_iw, lambda v, **k: mesh.moments(v, "F", **k)),
    (g_iw, lambda v, **k: mesh.matsubara_sum(v, "F", **k)),
    (gl, lambda v, **k: ir.fit(basis, v, times.points, **k)),
]


@pytest.mark.parametrize(("good", "call"), TRANSFORMS + OTHERS)
def test_bad_data_and_axes(good, call):
    values = np.outer(good, np.ones(100))
    values[3, 77] = np.nan
    with pytest.raises(ValueError, match=r"nan at index \(3, 77\)"):
        call(values)
    with pytest.raises(
        ValueError, match=rf"length {len(good) - 1} on axis 0, but there are {len(good)}"
    ):
        call(good[1:])
    for axis in (1, -2, 2**40, 0.5):
        with pytest.raises(ValueError, match="axis"):
            call(good, axis=axis)
    with pytest.raises(TypeError, match="real or complex"):
        call(good.astype(str))
    with pytest.raises(ValueError, match="masked"):
        call(np.ma.masked_array(good, np.arange(len(good)) == 2))


@pytest.mark.parametrize(("good", "call"), TRANSFORMS)
def test_bad_out(good, call):
    shape = call(good).shape
    read_only = np.broadcast_to(0j, shape)
    for out in (
        np.empty((*shape, 1), complex),
        np.empty(shape),
        np.empty(shape, "c8"),
        np.empty(shape, ">c16"),
        [0j] * shape[0],
        read_only,
    ):
        with pytest.raises(ValueError, match="out"):
            call(good * 1j, out=out)


def test_the_error_names_the_value_and_the_remedy():
    with pytest.raises(ValueError, match=r"omega = 5.5 is outside \[-5.0, 5.0\].*larger wmax"):
        basis.V([0, 5.5])
