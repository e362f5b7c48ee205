"""What every object promises: pickles, threads, forks, interrupts, the same points everywhere."""

import copy
import functools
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
from support import ROOT, SIMD_PATHS, heed_ctrl_c, needs_simd, python

sys.path.insert(0, str(ROOT / "tests/fixtures"))
from make_fixtures import fingerprint, measurements, objects, recipes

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
        if name not in ("Accumulator", "Data"):
            assert other == original
            assert hash(other) == hash(original)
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


def test_objects_of_another_state_differ():
    assert ir.Mesh(10, 2) == ir.Mesh(10, 2) != ir.Mesh(10, 2, 1e-8) != "a mesh"
    basis = ir.FiniteTempBasis("F", 1, 1, 0.1)
    assert ir.TauSampling(basis, [0, 0.3, 1]) != ir.TauSampling(basis, [0, 0.4, 1])


class Model(ir.Mesh):
    def __init__(self, beta, U):
        super().__init__(beta, 10)
        self.U, self.itself = U, self


class Slotted(ir.Accumulator):
    __slots__ = ("label",)


def test_a_subclass_survives_copies(basis):
    model, total = Model(3, [4]), Slotted(basis)
    total.label = "up"
    total.add(1.0)
    for clone in (copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))):
        other = clone(model)
        assert (type(other), other.beta, other.U) == (Model, 3, [4])
        assert other.itself is (model if clone is copy.copy else other)
        assert (other.U is model.U) == (clone is copy.copy)
        other = clone(total)
        other.add(2.0)
        assert (type(other), other.label, other.count, total.count) == (Slotted, "up", 2, 1)


@pytest.mark.parametrize("kind", [recipes, measurements])
def test_further_pickles_of_format_version_1_still_open(kind):
    stored = pickle.loads((FIXTURES / f"{kind.__name__}_v1.pickle").read_bytes())
    assert stored.keys() == kind().keys()
    for name, fresh in kind().items():
        for other in (stored[name], pickle.loads(pickle.dumps(fresh)), copy.deepcopy(fresh)):
            assert type(other) is type(fresh)
            assert_allclose(fingerprint(other), fingerprint(fresh), rtol=1e-8, atol=1e-11)
        assert b"numpy._core" not in pickle.dumps(fresh)  # which NumPy 1 lacks


def test_an_object_that_is_not_initialised_raises():
    code = """
import pickle, irbasis_ext as ir
kinds = [kind for kind in vars(ir._core).values() if isinstance(kind, type)]
for kind in kinds:
    for use in (repr, pickle.dumps):
        try: use(kind.__new__(kind))
        except TypeError as error: print("not initialised" in str(error))
print(2 * len(kinds))
"""
    *refusals, count = python(code).stdout.split()
    assert refusals == ["True"] * int(count) != []
    with pytest.raises(TypeError, match="not initialised"):
        ir.TauSampling(ir.FiniteTempBasis.__new__(ir.FiniteTempBasis))


@pytest.mark.parametrize(
    "work",
    [
        "ir.generate('F', 100)",
        "ir.Mesh(1, 9).to_tau(g, 'F')",
        "ir.Lattice(ir.Mesh(1, 9), [[0]], reduce=lambda x: time.sleep(0) or x)",
    ],
)
def test_a_daemon_thread_lets_python_exit(work):
    code = f"""
import threading, time, irbasis_ext as ir
g, started = 1 / ir.Mesh(1, 9).iw("F"), threading.Event()
def loop():
    while True: {work}; started.set()
threading.Thread(target=loop, daemon=True).start()
started.wait()
time.sleep(0.01)
"""
    assert [python(code, timeout=60).stderr for _ in range(5)] == [""] * 5


def test_a_signal_stops_the_construction_of_a_sampler():
    code = """
import signal, numpy as np, irbasis_ext as ir
basis, calls = ir.FiniteTempBasis("F", 20, 1000), []
def note(*_):
    calls.append(signal.setitimer(signal.ITIMER_VIRTUAL, 0.01))
    if len(calls) == 8: raise KeyboardInterrupt
signal.signal(signal.SIGVTALRM, note)
note()
ir.TauSampling(basis, np.linspace(0, 20, 300000))
"""
    # A handler that only runs after the call is reached once.
    assert "KeyboardInterrupt" in python(code, check=False).stderr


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
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=heed_ctrl_c,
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


@functools.cache
def points(path, threads):
    env = {"IRBASIS_SIMD": path, "IRBASIS_NUM_THREADS": threads}
    return json.loads(python(POINTS, env=env).stdout)


@pytest.mark.parametrize("path", SIMD_PATHS)
def test_points_agree_on_every_instruction_set_and_thread_count(path):
    needs_simd(path)
    assert points(path, "3") == points(path, "1")
    for (size, n, tau), expected in zip(
        points(path, "1")[0], points("scalar", "1")[0], strict=True
    ):
        assert [size, n] == expected[:2]
        nearer_end = np.minimum(tau, np.subtract(3, tau))
        assert np.all(np.abs(np.subtract(tau, expected[2])) <= 1e-10 * nearer_end)


def test_set_num_threads():
    before = ir.num_threads()
    ir.set_num_threads(7)
    assert ir.num_threads() == 7
    ir.set_num_threads(0)
    assert ir.num_threads() == before
    with pytest.raises(ValueError, match="count = -1"):
        ir.set_num_threads(-1)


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
