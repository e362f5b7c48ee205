"""The examples of both languages against reference values.

Those come from closed forms, irbasis's database, or two independent methods that agree to 1e-12.
They are given to twelve decimals and must be met to 1e-10, relative where they exceed 1.
"""

import sys

import numpy as np
import pytest
from matplotlib.image import imread
from support import ROOT, run

EXAMPLES = ROOT / "python/examples"


def named(template, keys, values):
    return {template.format(key): value for key, value in zip(keys, values, strict=True)}


def lindhard():
    """The susceptibility of the 8 x 8 lattice at beta = 10 and mu = -0.5, as a sum over levels."""
    cosine = np.cos(2 * np.pi * np.arange(8) / 8)
    xi = 0.5 - 2 * (cosine[:, None] + cosine)
    f = 1 / (1 + np.exp(10 * xi))
    values = {}
    for q in ((4, 4), (4, 0), (1, 0), (0, 0)):
        gap, change = xi - np.roll(xi, q, (0, 1)), f - np.roll(f, q, (0, 1))
        for m in (0, 1, 10):
            degenerate = (np.abs(gap) < 1e-9) & (m == 0)
            terms = -change / (0.2j * np.pi * m + gap + degenerate) + degenerate * 10 * f * (1 - f)
            values[f"chi({q[0]}, {q[1]}; {m})"] = terms.mean().real
    return values


ORDERS = (0, 2, 4, 10, 20, 30)
BETAS = (100, 1000, 10000)
EXPECTED = {
    "paper/api_tour": lambda b: {
        "dim": b.dim(),
        "s_0": b.sl(0),
        "u_0(1)": b.ulx(0, 1),
        "Im u_(0,0)": b.compute_unl(0)[0].imag,
        "Im u_(999,0)": b.compute_unl(999)[0].imag,
    },
    "paper/basis_functions": lambda b: {"u_2(1)": b.ulx(2, 1), "v_2(0)": b.vly(2, 0)},
    "paper/from_spectrum": named(
        "metal G_{}",
        ORDERS,
        [
            -0.857724214740,
            -0.334604240645,
            -0.026973411047,
            3.778660311e-4,
            1.339035065e-8,
            1.438142970e-13,
        ],
    )
    | named(
        "insulator G_{}",
        ORDERS,
        [
            -0.285340702527,
            -0.339629097277,
            -0.208751328303,
            -1.043971518e-2,
            -6.148317987e-6,
            -3.625954639e-10,
        ],
    ),
    "paper/from_function": named("fits at wmax {}", (0.1, 1, 10), [0, 1, 1])
    | {"G_0 at wmax 1": -0.285340702527},
    "paper/least_squares": named("error with {} points", (100, 200, 1000), [0, 0, 0]),
    "paper/reconstruction": named(
        "metal Im G(iw_{})",
        (0, 1, 10, 1000),
        [-1.938154863966, -1.820367446528, -1.076569110306, -0.015906534316],
    )
    | named(
        "insulator Im G(iw_{})",
        (0, 1, 10, 1000),
        [-0.031384950831, -0.093417980943, -0.459665328148, -0.015903516157],
    )
    | named(
        "metal G({})", (0, 1, 10, 50), [-0.5, -0.338499418546, -0.064060856829, -0.019990118145]
    )
    | named("insulator G({})", (0, 1, 10, 50), [-0.5, -0.183939720586, -0.000022699965, 0]),
    "problems/dmft": {
        "Im G(iw_0)": -1.241982264056,
        "Im G(iw_1)": -0.819879666561,
        "Im Sigma(iw_0)": -0.337589278241,
        "G(beta/2)": -0.078112043726,
        "double occupancy": 0.082224283510,
    },
    "problems/susceptibility": lindhard() | {"occupation": 0.373465256785},
    "problems/eliashberg": {
        "Tc": 0.114619512090,
        "E(0.1)": 1.064310148091,
        "E(0.2)": 0.760749543848,
    },
    "problems/chemical_potential": {
        "mu, free": -0.464384535592,
        "mu": 0.090830674997,
        "n(0), free": 1,
        "n(0)": 0.758315236055,
    },
    "problems/syk": named(
        "G(beta/2) at {}", BETAS, [-0.093633255218, -0.029753773719, -0.009413463989]
    )
    | named("G(beta/4) at {}", BETAS, [-0.110864921912, -0.035368619180, -0.011194092515])
    | named("Im G(iw_0) at {}", BETAS, [-7.068279469, -22.671002350, -71.79451210]),
    "problems/constant_parts": {
        "constant": 1.951422204641,
        "Re Sigma(iw_0)": -0.263310642749,
        "Im Sigma(iw_0)": -0.397911288905,
        "Sigma(0)": -3.99764009598,
        "Sigma(1)": -0.695674372070,
        "A": 3.99764019780,
        "chi(inu_0)": 1.779983656767,
        "chi(inu_1)": 0.129040506667,
        "chi(0)": 0.25,
        "chi(beta/2)": 0.161212775400,
    },
    "problems/frequency_sums": {"occupation": 0.688080838280, "kinetic energy": -0.184212388875},
}


def assert_reports(done, name):
    expected = EXPECTED[name]
    if callable(expected):
        expected = expected(pytest.importorskip("irbasis").load("F", 1000.0))
    found = dict(line.split(" = ") for line in done.stdout.splitlines() if " = " in line)
    assert {key: float(found[key]) for key in expected} == pytest.approx(
        expected, abs=1e-10, rel=1e-10
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_python(name, tmp_path):
    assert_reports(
        run(sys.executable, "-W", "error::UserWarning", EXAMPLES / f"{name}.py", cwd=tmp_path), name
    )
    if name.startswith("paper") and name != "paper/api_tour":
        assert imread(tmp_path / f"{name.split('/')[1]}.png").std() > 0.05


@pytest.mark.parametrize("name", list(EXPECTED)[:8])
def test_cpp(name, cpp_build):
    assert_reports(run(cpp_build / name.split("/")[1]), name)


@pytest.mark.parametrize("language", ["python", "cpp"])
def test_two_mpi_ranks_with_different_instruction_sets(language, cpp_build):
    program = (
        [sys.executable, EXAMPLES / "problems/susceptibility_mpi.py"]
        if language == "python"
        else [cpp_build / "susceptibility_mpi"]
    )
    on_this_machine_alone = (
        "--bind-to none --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca "
        "plm isolated"
    )
    ranks = [
        "-n",
        1,
        "env",
        "IRBASIS_SIMD=scalar",
        *program,
        ":",
        "-n",
        1,
        "env",
        "IRBASIS_SIMD=avx512",
        *program,
    ]
    done = run(
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        *on_this_machine_alone.split(),
        *ranks,
        timeout=120,
    )
    assert "scalar" in done.stderr
    assert_reports(done, "problems/susceptibility")
