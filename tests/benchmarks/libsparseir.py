"""Against pylibsparseir 0.13: its DLR, which needs no SVD, and its compiled MiniPole.

sparse-ir pins an older version, so this one has a folder, and this file a process, of its own:

    pip install --no-deps --target FOLDER pylibsparseir==0.13.0
    IRBASIS_LIBSPARSEIR=FOLDER tests/run benchmark libsparseir

Python has no wrappers for the two, so they are called as its header sparseir.h declares them.
"""

import contextlib
import ctypes
import functools
import itertools
import os
import subprocess
import sys
import warnings
from pathlib import Path

import irbasis_ext as ir
import numpy as np
from irbasis_ext import continuation
from timing import best, in_turns, ratio, shown, table, unseen

sys.path.insert(0, str(Path(__file__).parents[1] / "python"))
import pole_cases

SEEDS = range(4)
ROW_MAJOR, ABSOLUTE, AUTOMATIC = 0, 0, -1  # as the header encodes them


def libsparseir():
    folder = os.environ.get("IRBASIS_LIBSPARSEIR")
    if not folder:
        print("\npylibsparseir is left out: set IRBASIS_LIBSPARSEIR to a folder that holds 0.13.")
        return
    path = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
    sys.stdout.flush()
    subprocess.run([sys.executable, __file__], env=os.environ | {"PYTHONPATH": path}, check=True)


def call(name, *arguments):
    """Calls the C function spir_`name`, with pointers in place of arrays."""
    function = getattr(core._lib, "spir_" + name)
    passed = [
        one.ctypes.data_as(kind) if isinstance(one, np.ndarray) else one
        for one, kind in zip(arguments, function.argtypes, strict=True)
    ]
    return function(*passed)


def new(name, *arguments):
    """Calls a constructor, whose last argument receives the status."""
    status = ctypes.c_int()
    made = call(name, *arguments, status)
    if status.value:
        raise RuntimeError(f"spir_{name} gave the status {status.value}")
    return made


def filled(out, name, *arguments):
    """Calls a function whose last argument receives the result."""
    if status := call(name, *arguments, out):
        raise RuntimeError(f"spir_{name} gave the status {status}")
    return out


def layout(array):
    """The order, the number of axes, the shape, the axis of the points, and the data."""
    return ROW_MAJOR, array.ndim, np.array(array.shape, np.intc), 0, np.ascontiguousarray(array)


def new_dlr(statistics, beta, wmax, eps):
    return core.BasisHandle(new("dlr_new_independent", int(statistics == "F"), beta, wmax, eps))


def sampled(name, sampling, array):
    """`fit` or `eval`. A DLR has as many points as poles, so the shape stays."""
    blas = core.get_default_blas_backend()
    return filled(np.empty_like(array), f"sampling_{name}_zz", sampling, blas, *layout(array))


def our_grids(beta, wmax, eps, is_used):
    mesh = ir.Mesh(beta, unseen(wmax), eps)
    iw = mesh.iw("F")
    if is_used:
        mesh.to_matsubara(mesh.to_tau(1 / iw, "F"), "F")
    return len(iw)


def their_grids(beta, wmax, eps, is_used):
    dlr = new_dlr("F", beta, unseen(wmax), eps)
    odd = core.basis_get_default_matsubara_sampling_points(dlr)
    in_tau, in_iw = core.tau_sampling_new(dlr), core.matsubara_sampling_new(dlr, False, odd)
    if is_used:
        g = sampled("eval", in_tau, sampled("fit", in_iw, beta / (1j * np.pi * odd)))
        sampled("eval", in_iw, sampled("fit", in_tau, g))
    return len(odd)


def grids():
    """The set-up, alone and with one transform each way, since the first may have work left."""
    add = table("Λ", "Work", "Our size", "Its size", "`Mesh`", "Its DLR", "Ratio")
    works = {"Set-up": False, "With a transform each way": True}
    for power, (work, is_used) in itertools.product((2, 4, 6), works.items()):
        calls = [
            functools.partial(make, 100, 10**power / 100, 1e-10, is_used)
            for make in (our_grids, their_grids)
        ]
        ours, theirs = in_turns(calls, seconds=0.8)
        sizes = [one() for one in calls]
        add(f"1e{power}", work, *sizes, shown(ours), shown(theirs), ratio(theirs / ours))


def minipole(name, shape, *arguments):
    """The positions and the weights that one of its two MiniPole functions finds."""
    found = new(name, *arguments)
    count = filled(ctypes.c_int(), "pole_repr_get_npoles", found).value
    positions = filled(np.empty(count, complex), "pole_repr_get_poles", found)
    weights = filled(np.empty((count, *shape), complex), "pole_repr_get_residues", found)
    call("pole_repr_release", found)
    return positions, weights


def minipole_settings(case, n):
    """For both of its ways, a call for each of several settings. It is told the noise."""
    values, noise = case.values(n), max(case.noise, 1e-15)
    shape = values.shape[1:]
    tolerances = noise * np.abs(case.values([0])).max() * np.array([3, 10, 30, 100])

    # The same data as ours, fitted to its DLR with the noise cut off. This is not timed.
    dlr = new_dlr(case.statistics, case.beta, case.wmax, 1e-14)
    nodes = filled(np.empty(core.basis_get_size(dlr)), "dlr_get_poles", dlr)
    kernel = 1 / (case.iw(n)[:, None] - nodes)
    weights = np.linalg.lstsq(kernel, values.reshape(len(n), -1), rcond=noise / 10)[0]
    if case.statistics == "B":
        weights /= np.tanh(case.beta * nodes[:, None] / 2)
    coefficients = layout(weights.reshape(-1, *shape))

    def from_dlr(tolerance, first):
        options = first, AUTOMATIC, tolerance, ABSOLUTE, AUTOMATIC, False
        return minipole("minipole_from_dlr", shape, dlr, *coefficients, *options)

    # The other way needs evenly spaced frequencies, and counts them in units of π/β. It gets the
    # two loose tolerances only: the tight ones take it up to five times as long, and gain little.
    dense = np.arange(200)
    data = case.beta, len(dense), 2 * dense + (case.statistics == "F"), *layout(case.values(dense))

    def from_dense(tolerance):
        options = AUTOMATIC, 0, tolerance, ABSOLUTE, AUTOMATIC
        defaults = False, False, False, AUTOMATIC, False, AUTOMATIC, AUTOMATIC
        return minipole("minipole_from_matsubara", shape, *data, *options, *defaults)

    return {
        "From a DLR": [functools.partial(from_dlr, t, k) for t in tolerances for k in (0, 1, 3)],
        "From 200 frequencies": [functools.partial(from_dense, t) for t in tolerances[2:]],
    }


def best_setting(case, settings):
    """The least error, with hindsight, and the time of the one call that gave it."""
    errors = {}
    for setting in settings:
        with contextlib.suppress(RuntimeError):
            positions, weights = setting()
            error = case.score(np.tensordot(1 / (case.z[:, None] - positions), weights, 1))
            if np.isfinite(error):
                errors[setting] = error
    if not errors:
        return np.nan, np.nan
    chosen = min(errors, key=errors.get)
    return errors[chosen], best(chosen, seconds=0.1)


def poles():
    rows = {}
    for case in (case for seed in SEEDS for case in pole_cases.continuation_cases(seed)):
        n = ir.Mesh(case.beta, case.wmax, 1e-15).n(case.statistics)
        ours = functools.partial(
            continuation.poles, case.statistics, case.beta, case.values(n), n, case.wmax
        )
        own_error, own_time = case.score(ours()(case.z)), best(ours, seconds=0.1)
        for name, settings in minipole_settings(case, n).items():
            error, seconds = best_setting(case, settings)
            rows.setdefault(name, []).append([own_error / error, own_time, seconds])
    add = table(
        "MiniPole", "Error of `poles` over its", "Cases that it solved", "`poles`", "Its time"
    )
    for name, found in rows.items():
        errors, *times = np.transpose(found)
        mean = np.exp(np.nanmean(np.log(errors)))
        solved = f"{np.isfinite(errors).sum()} of {len(errors)}"
        add(name, f"{mean:.2f}", solved, *(shown(np.nanmedian(one)) for one in times))


if __name__ == "__main__":
    # Only this process has the right version on its path. Its thread limits are benchmark.py's.
    from pylibsparseir import __version__, core

    if not __version__.startswith("0.13."):
        sys.exit(f"IRBASIS_LIBSPARSEIR must hold pylibsparseir 0.13, but {__version__} was found.")
    warnings.simplefilter("ignore")
    grids()
    poles()
