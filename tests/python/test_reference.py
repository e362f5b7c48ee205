"""The generated basis against binary128 values, on every instruction set."""

import json
import sys

import irbasis_ext as ir
import numpy as np
import pytest
from support import REFERENCE_FILES, SIMD_PATHS, row_error, run

# What the library promises, in the measure of tests/reference/README.md.
PROMISED = {"s": 1e-13, "u": 2e-12, "v": 2e-12, "U": 2e-12, "du": 1e-9, "unl": 1e-11}


def errors_for(path):
    with open(path) as file:
        exact = json.load(file)
    b = ir.generate(exact["statistics"], exact["Lambda"])
    assert b.dim() == len(exact["sl"])
    physical = ir.FiniteTempBasis.from_basis(b, beta=2)
    unl = np.array(exact["unl_real"]) + 1j * np.array(exact["unl_imag"])
    return {
        "s": np.max(np.abs(b.sl() / exact["sl"] - 1)),
        "u": row_error(b.ulx(None, exact["x"]), exact["ulx"]),
        "v": row_error(b.vly(None, exact["y"]), exact["vly"]),
        "U": row_error(physical.U(2 * np.array(exact["tau_over_beta"])), exact["u_at_tau"]),
        "du": row_error(b.d_ulx(None, exact["x"], 1), exact["d_ulx"]),
        "unl": row_error(b.compute_unl(exact["n"]), unl),
    }


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_every_reference_file(path):
    used, worst = json.loads(
        run(sys.executable, __file__, *REFERENCE_FILES, env={"IRBASIS_SIMD": path}).stdout
    )
    if used != path:
        pytest.skip(f"this processor lacks {path}")
    for name, tolerance in PROMISED.items():
        assert worst[name] < tolerance, name


if __name__ == "__main__":
    found = [errors_for(path) for path in sys.argv[1:]]
    print(json.dumps([ir.simd(), {name: max(one[name] for one in found) for name in PROMISED}]))
