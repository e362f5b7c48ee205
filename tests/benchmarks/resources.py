"""What the library asks of a machine: threads, memory, and the time to read, import and compile."""

import functools
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import irbasis_ext as ir
import numpy as np
from timing import best, in_turns, peak_megabytes, shown, table

C_HEADER = Path(__file__).parents[2] / "cpp/c/irbasis.h"
rng = np.random.default_rng(0)


def on_threads(count, call):
    os.environ["IRBASIS_NUM_THREADS"] = count
    call()


def fill_new_array(shape):
    """What no call that returns such an array can beat: the system clears each new page."""
    count = ir.num_threads()
    with ThreadPoolExecutor(count) as pool:
        pool.map(lambda part: part.fill(1), np.array_split(np.empty(shape), count))


def threads():
    add = table("Work", "One thread", "Two", "Gain")
    basis = ir.FiniteTempBasis("F", 1, 1e4)
    sampler, gl, tau = (
        ir.MatsubaraSampling(basis),
        np.ones((basis.size, 65536), complex),
        rng.random(10**7),
    )
    for work, call in {
        "Generate, Λ = 1e7": lambda: ir.generate("F", 1e7),
        "`U` at 1e6 points": lambda: basis.U(tau[: 10**6]),
        "NumPy, filling a new array of that size": lambda: fill_new_array((10**6, basis.size)),
        "`evaluate`, `fit` in iω, 104 × 65,536": lambda: sampler.fit(sampler.evaluate(gl)),
        "`Accumulator`, 1e7 samples": lambda: ir.Accumulator(basis).add(tau, tau),
    }.items():
        two, one = in_turns([functools.partial(on_threads, count, call) for count in "21"], 8)
        add(work, shown(one), shown(two), f"{one / two:.2f}×")


def memory():
    add = table("Work", "Peak of the process", "Of which the work")
    transform = (
        "s = ir.MatsubaraSampling(ir.FiniteTempBasis('F', 1, 1e4)); a = np.ones((104, "
        "1_300_000), complex); out = a.copy()"
    )
    for name, setup, work in [
        *(
            (f"Generate, Λ = {Lambda:g}", "", f"ir.generate('F', {Lambda})")
            for Lambda in (1e4, 1e7, 1e9, 1e10)
        ),
        (
            "`evaluate` and `fit` of 2.2 GB, with `out=`",
            transform,
            "s.evaluate(a, out=out); s.fit(out, out=a)",
        ),
    ]:
        before, after = peak_megabytes(setup, work)
        add(name, f"{after:.0f} MB", f"{after - before:.1f} MB")


def fit():
    add = table("Points", "Read", "Choose wmax and fit", "Memory")
    for count in (10**4, 10**5, 10**6):
        tau = np.linspace(0, 20, count)
        values = -np.cosh(tau - 10) / (2 * np.cosh(10)) + 1e-4 * rng.normal(size=count)
        with tempfile.NamedTemporaryFile() as file:
            np.savetxt(file.name, np.column_stack([tau, values, 0 * tau + 1e-4]), fmt="%.10g")
            before, after = peak_megabytes("ir.read", f"ir.read({file.name!r}).fit()")
            add(
                f"{count:,}",
                shown(best(lambda: ir.read(file.name))),
                shown(best(ir.read(file.name).fit)),
                f"{after - before:.0f} MB",
            )


def startup():
    add = table("Work", "Time")
    code = (
        "import time, numpy; start = time.perf_counter(); import irbasis_ext; "
        "print(time.perf_counter() - start)"
    )
    add(
        "`import irbasis_ext`, after NumPy",
        shown(min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))),
    )
    header = '#include "irbasis.hpp"\n'
    standard = "".join(f"#include <{name}>\n" for name in ("complex", "string", "vector"))
    for name, source in {
        "Compile `<complex>`, `<string>` and `<vector>`, g++ -O2": standard,
        "The same with `irbasis.hpp`": header,
        "... and `ulx`": header + "double f(irbasis::basis& b) { return b.ulx(0, 0.5); }",
        "... and the generator": header + 'double f() { return irbasis::load("F", 9).ulx(0, 1); }',
        "... or a `mesh`": header + "double f() { return irbasis::mesh(9, 1).tau()[0]; }",
        "A mesh through `irbasis.h`": f'#include "{C_HEADER}"\n'
        "int f(irbasis_handle** mesh) { return irbasis_new_mesh(9, 1, 1e-12, mesh); }",
    }.items():
        command = [
            "g++",
            "-std=c++17",
            "-O2",
            f"-I{ir.get_include()}",
            "-xc++",
            "-c",
            "-",
            "-o",
            os.devnull,
        ]
        add(
            name,
            shown(
                best(
                    lambda c=command, s=source: subprocess.run(c, input=s, text=True, check=True),
                    seconds=5,
                )
            ),
        )
