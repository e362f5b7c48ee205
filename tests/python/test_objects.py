"""What every object promises: pickles, threads, forks, interrupts, the same points everywhere."""

import copy
import json
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import irbasis_ext as ir
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT, SIMD_PATHS, python

sys.path.insert(0, str(ROOT / "tests/fixtures"))
from make_fixtures import fingerprint, objects

FIXTURES = ROOT / "tests/fixtures"


@pytest.mark.parametrize("name", objects())
def test_copies_give_identical_values(name):
    original = objects()[name]
    copies = [
        pickle.loads(pickle.dumps(original, protocol))
        for protocol in range(pickle.HIGHEST_PROTOCOL + 1)
    ]
    for other in [*copies, copy.copy(original), copy.deepcopy(original)]:
        assert fingerprint(other) == fingerprint(original)
        assert repr(other) == repr(original)
    assert repr(original).startswith(type(original).__name__ + "(")


def test_what_format_version_1_stored_still_opens():
    expected = json.loads((FIXTURES / "values_v1.json").read_text())
    stored = pickle.loads((FIXTURES / "objects_v1.pickle").read_bytes())
    from_files = {
        "Basis": ir.load("B", 1.5, FIXTURES / "database_v1.h5"),
        "FitResult": ir.load_fit(FIXTURES / "fit_v1.h5"),
    }
    assert stored.keys() == expected.keys()
    for name, one in [*stored.items(), *from_files.items()]:
        assert_allclose(
            fingerprint(one), expected[name], rtol=1e-10, atol=1e-13, err_msg=name
        )  # rounding differs between processors
    assert from_files["FitResult"].names == ["=up", "dön"]


def test_a_pickle_of_data_has_a_version_and_no_numpy_objects():
    data = objects()["Data"]
    assert b"numpy" not in pickle.dumps(data)
    assert not pickle.loads(pickle.dumps(data)).values.flags.writeable
    with pytest.raises(ir.FormatError, match="version 2"):
        ir.Data.__new__(ir.Data).__setstate__((2, {}))


@given(st.data())
def test_a_damaged_pickle_is_refused(data):
    restore, (name, state) = objects()["Mesh"].__reduce__()
    where = data.draw(st.integers(0, len(state) - 1))
    flipped = (
        state[:where] + bytes([state[where] ^ data.draw(st.integers(1, 255))]) + state[where + 1 :]
    )
    for damaged in (flipped, state[:where]):
        with pytest.raises(ir.FormatError):
            restore(name, damaged)


def transform(sampler):
    values = np.cos(np.arange(sampler.basis.size * 20000.0)).reshape(-1, 20000)
    return sampler.evaluate(values)[:, ::999]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_process_pool_after_threaded_work(basis, method):
    sampler = ir.MatsubaraSampling(basis)
    expected = transform(sampler)
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert_array_equal(pool.submit(transform, sampler).result(60), expected)


def test_threads_share_the_first_use():
    b, n = ir.generate("F", 777), np.arange(0, 10**6, 37)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(b.compute_unl, [n] * 4):
            assert_array_equal(result, b.compute_unl(n))


def test_long_calls_release_the_gil():
    """With a switch interval this long, the other thread runs only if the call lets it."""
    running, seen = threading.Event(), []
    thread = threading.Thread(target=lambda: (running.wait(), seen.append(True)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        thread.start()
        running.set()
        ir.generate("F", 1e9)
        assert seen
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_ctrl_c_stops_a_long_call():
    code = """
import numpy as np, irbasis_ext as ir
sampler = ir.TauSampling(ir.FiniteTempBasis("F", 1, 1000))
values = np.lib.stride_tricks.as_strided(np.ones(999), (sampler.basis.size, 10**11), (8, 0))
out = np.lib.stride_tricks.as_strided(np.ones(999), values.shape, values.strides)
print(flush=True)
sampler.fit(values, out=out)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        try:
            assert (
                "KeyboardInterrupt" in process.communicate(timeout=20)[1]
            )  # it would run for an hour
        finally:
            process.kill()


POINTS = """
import hashlib, json, numpy as np, irbasis_ext as ir
found, digest = [], hashlib.sha256()
for statistics in "FB":
    for Lambda in (1e-8, 0.02, 7, 333, 1e4, 2.5e6, 1e9):
        for eps in (1e-6, 1e-15):
            basis = ir.FiniteTempBasis(statistics, 3, Lambda / 3, eps)
            samplers = ir.MatsubaraSampling(basis), ir.TauSampling(basis)
            found.append([basis.size, *(sampler.points.tolist() for sampler in samplers)])
basis = ir.FiniteTempBasis("F", 3, 1000)
tau, total = np.linspace(0, 3, 300000), ir.Accumulator(basis)
total.add(tau, tau)
transformed = ir.MatsubaraSampling(basis).evaluate(basis.U(tau[::30]), axis=1)
for values in (total.coefficients(), transformed, basis.Uhat(np.arange(30000))):
    digest.update(values.tobytes())
print(json.dumps([found, digest.hexdigest()]))
"""


def test_points_agree_on_every_instruction_set_and_thread_count():
    def points(path, threads):
        return json.loads(
            python(POINTS, env={"IRBASIS_SIMD": path, "IRBASIS_NUM_THREADS": threads}).stdout
        )

    first = points("avx512", "1")
    assert points("avx512", "3") == first
    for path in SIMD_PATHS[:2]:
        for (size, n, tau), expected in zip(points(path, "2")[0], first[0], strict=True):
            assert [size, n] == expected[:2]
            assert np.all(
                np.abs(np.subtract(tau, expected[2]))
                <= 1e-10 * np.minimum(tau, np.subtract(3, tau))
            )


def test_environment():
    code = "import irbasis_ext as ir; print(ir.simd(), ir.num_threads())"
    assert (
        python(
            code, env={"IRBASIS_SIMD": "scalar", "IRBASIS_NUM_THREADS": "5", "OMP_NUM_THREADS": "3"}
        ).stdout
        == "scalar 5\n"
    )
    assert python(code, env={"IRBASIS_NUM_THREADS": "", "OMP_NUM_THREADS": "3"}).stdout.endswith(
        " 3\n"
    )
    assert "IRBASIS_SIMD = 'neon'" in python(code, env={"IRBASIS_SIMD": "neon"}, check=False).stderr


def test_import_loads_no_heavy_module():
    code = (
        "import sys, irbasis_ext; print({'h5py', 'matplotlib', 'tqdm', 'scipy'} & set(sys.modules))"
    )
    assert python(code).stdout == "set()\n"
