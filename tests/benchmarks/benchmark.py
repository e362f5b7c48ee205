"""Our time, a peer's time in the same process, and our share of the machine's limit.

    tests/run benchmark [headline] [scaling] [layouts] [threads] [memory] [lattice] [fit] [startup]

With no name, all run. That takes half an hour, nearly all of it sparse-ir's.
"""

# ruff: noqa: E402
import os

# Before NumPy loads. The two OpenBLAS settings would hold the peers to old kernels.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "IRBASIS_NUM_THREADS",
):
    os.environ[variable] = "1"
for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(variable, None)

import functools
import itertools
import json
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import irbasis
import irbasis_ext as ir
import lattices
import numpy as np
import problems
import pydlr
import sparse_ir
import vertices
from matplotlib.figure import Figure
from timing import best, in_turns, peak_megabytes, ratio, shown, table

BUILD = Path(os.environ["IRBASIS_TEST_BUILD"])
rng = np.random.default_rng(0)
counter = itertools.count(1)


def unseen(Lambda):
    """A cutoff next to Lambda that no cache holds."""
    return Lambda * (1 + 1e-9 * next(counter))


def limits():
    """Multiply-adds a second in registers, and bytes a second that a large copy moves."""
    flags = ("filter=limit", "format=json", "min_time=0.02", "repetitions=30")
    output = subprocess.check_output(
        [BUILD / "microbenchmarks", *(f"--benchmark_{flag}" for flag in flags)]
    )
    rate = max(run["items_per_second"] for run in json.loads(output)["benchmarks"])
    source = np.ones(2**22)
    target = source.copy()
    return rate, 2 * source.nbytes / best(lambda: np.copyto(target, source))


@functools.cache
def peer_basis(Lambda, eps):
    """sparse-ir's fermionic basis, and the time that it took."""
    start = time.perf_counter()
    basis = sparse_ir.FiniteTempBasis("F", 1.0, float(Lambda), eps)
    return basis, time.perf_counter() - start


@functools.cache
def peer_samplers(statistics, Lambda, eps):
    """sparse-ir's two samplers, and the time that they took. One kernel serves both statistics."""
    expansion = peer_basis(Lambda, eps)[0].sve_result
    basis = sparse_ir.FiniteTempBasis(statistics, 1.0, float(Lambda), eps, sve_result=expansion)
    start = time.perf_counter()
    both = sparse_ir.TauSampling(basis), sparse_ir.MatsubaraSampling(basis)
    return both, time.perf_counter() - start


def logistic_basis(statistics, Lambda, eps):
    return ir.FiniteTempBasis(statistics, 1, Lambda, eps, kernel="logistic")


def samplers(basis):
    return ir.TauSampling(basis), ir.MatsubaraSampling(basis)


def sampler_pairs(statistics, Lambda, eps):
    """Ours and the peer's, in τ and then in iω."""
    ours = samplers(logistic_basis(statistics, Lambda, eps))
    return list(zip(ours, peer_samplers(statistics, Lambda, eps)[0], strict=True))


def round_trip(sampler, gl, axis=0):
    return lambda: sampler.fit(sampler.evaluate(gl, axis=axis), axis=axis)


class Row(NamedTuple):
    """Two times, and the multiply-adds and bytes that our method cannot do without."""

    work: str
    ours: float
    peer: str
    theirs: float
    operations: float = 0
    size: float = 0


def headline_rows():
    b, old = ir.load("F", 1e4), irbasis.load("F", 1e4)
    size, nodes = b.dim(), 16 * b.num_sections_x() // 2
    generation = best(lambda: ir.generate("F", 1e4))
    theirs = best(lambda: sparse_ir.FiniteTempBasis("F", 1.0, unseen(1e4), 1e-15))
    # For each parity, at a rank of 95: the double-double solve at 6 fused pairs a term, two QRs,
    # six Jacobi sweeps and two products.
    work = 2 * (95**2 * nodes * (3 + 2) + 6 * 95**3 * 4.5 + nodes * 95 * size)
    yield Row("Generate a basis", generation, "sparse-ir", theirs, work)
    yield Row(
        "The same, against a DLR",
        generation,
        "pydlr",
        best(lambda: pydlr.dlr(lamb=1e4, eps=1e-15)),
        work,
    )
    x, l = rng.uniform(-1, 1, 5000), np.arange(size)
    yield Row(
        "`ulx`, all l at 5,000 points",
        best(lambda: b.ulx(None, x)),
        "irbasis",
        best(lambda: old.ulx(l, x[:, None])),
        16 * size * len(x),
        8 * size * len(x),
    )
    ours, theirs = (
        min(timeit.repeat("b.ulx(50, 0.3)", globals={"b": one}, number=5000)) / 5000
        for one in (b, old)
    )
    yield Row("One scalar `ulx`", ours, "irbasis", theirs)
    n = np.arange(10000)
    ours = best(lambda new: new.compute_unl(n), lambda: [ir.generate("F", 1e4)])
    yield Row(
        "`compute_unl`, n < 10,000, new basis",
        ours,
        "irbasis",
        best(lambda: old.compute_unl(n)),
        size * (496 * nodes + 40 * len(n)),
        16 * size * len(n),
    )
    ours = best(ir.MatsubaraSampling, lambda: [ir.FiniteTempBasis("F", 1, unseen(1e4))])
    yield Row(
        "Build `MatsubaraSampling`, new basis",
        ours,
        "sparse-ir",
        best(lambda: sparse_ir.MatsubaraSampling(peer_basis(1e4, 1e-15)[0])),
        776 * nodes * size,
    )
    gl = rng.normal(size=(size, 16384, 2)) @ [1, 1j]
    for name, pair in zip(("τ", "iω"), sampler_pairs("F", 1e4, 1e-15), strict=True):
        ours, theirs = in_turns([round_trip(sampler, gl) for sampler in pair], 2)
        yield Row(
            f"`evaluate`, `fit` in {name}, 104 × 16,384 complex",
            ours,
            "sparse-ir",
            theirs,
            2.5 * size * gl.size,
            4 * gl.nbytes,
        )
    for name, problem, cutoff in (
        ("DMFT loop", problems.dmft, 20),
        ("Eliashberg T_c", problems.eliashberg, 1e4),
    ):
        answers = []
        ours, theirs = (
            best(lambda m=mesh, p=problem, c=cutoff, a=answers: a.append(p(m, unseen(c))))
            for mesh in (ir.Mesh, problems.PeerMesh)
        )
        assert np.ptp(answers) < 1e-9
        yield Row(f"{name}, with set-up", ours, "sparse-ir", theirs)
    basis, tau = ir.FiniteTempBasis("F", 1, 1e4), rng.random(10**7)
    ours = best(lambda: ir.Accumulator(basis).add(tau, tau))
    theirs = best(lambda: sum(part @ basis.U(part) for part in tau.reshape(-1, 2000)))
    yield Row(
        "`Accumulator`, a sample of 1e7",
        ours / len(tau),
        "our `U(tau)`, summed",
        theirs / len(tau),
        32,
        16,
    )


def headline():
    """The best of three passes, since a shared machine has slow spells of many seconds."""
    passes = [(limits(), list(headline_rows()), limits()) for _ in range(3)]
    before, rows, after = zip(*passes, strict=True)
    rate, bandwidth = np.max(before + after, axis=0)
    print(
        f"\n{ir.simd()}: {rate / 1e9:.0f}e9 multiply-adds/s, copies at {bandwidth / 1e9:.0f} GB/s"
    )
    add = table("Work", "Ours", "Peer", "Peer's time", "Ratio", "Share of the limit")
    for repeats in zip(*rows, strict=True):
        row = repeats[0]
        ours, theirs = np.min([(one.ours, one.theirs) for one in repeats], axis=0)
        bounds = {"arithmetic": row.operations / rate, "memory": row.size / bandwidth}
        bound = max(bounds, key=bounds.get)
        share = f"{bounds[bound] / ours:.0%} of {bound}" if bounds[bound] else "latency-bound"
        add(row.work, shown(ours), row.peer, shown(theirs), ratio(theirs / ours), share)


def transform_gain(pair, side, axis):
    """The peer's time for evaluate and fit over ours, the lesser of real and complex data."""

    def gain(factor):
        gl = np.full(np.insert([side, side], axis, pair[0].basis.size), factor)
        ours, theirs = in_turns([round_trip(sampler, gl, axis) for sampler in pair], 0.1)
        return theirs / ours

    return min(gain(1.0), gain(1j))


def scaling_row(add, Lambda, eps):
    """Prints the lesser gain of the two statistics, and gives both libraries' generation times."""
    ours = in_turns([functools.partial(ir.generate, s, Lambda, eps) for s in "FB"], 4)
    theirs = peer_basis(Lambda, eps)[1]
    building = min(
        peer_samplers(s, Lambda, eps)[1]
        / best(samplers, lambda s=s: [logistic_basis(s, unseen(Lambda), eps)], 0.3)
        for s in "FB"
    )
    transforming = min(
        transform_gain(pair, side, axis)
        for s in "FB"
        for pair, side, axis in itertools.product(sampler_pairs(s, Lambda, eps), (1, 32), range(3))
    )
    add(
        f"{Lambda:g}",
        eps,
        ir.generate("F", Lambda, eps).dim(),
        *map(shown, [*ours, theirs]),
        *(ratio(gain) for gain in (theirs / max(ours), building, transforming)),
    )
    return max(ours), theirs


def scaling():
    add = table(
        "Λ", "eps", "Size", "Ours, F", "Ours, B", "sparse-ir", "Generate", "Samplers", "Transforms"
    )
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    ax = figure.subplots()
    cutoffs = 10.0 ** np.array([1, 2, 4, 6, 9])
    for eps, style in ((1e-6, "o--"), (1e-15, "o-")):
        ours, theirs = np.transpose([scaling_row(add, Lambda, eps) for Lambda in cutoffs])
        ax.loglog(cutoffs, theirs, style, color="C1", label=f"sparse-ir, eps = {eps:g}")
        ax.loglog(cutoffs, ours, style, color="C0", label=f"irbasis_ext, eps = {eps:g}")
    guide = np.geomspace(10, 1e9)
    cubic = ours[2] * (np.log(guide) / np.log(cutoffs[2])) ** 3
    ax.loglog(guide, cubic, ":", color="black", label=r"$\propto\log^3\Lambda$")
    ax.set(xlabel=r"$\Lambda$", ylabel="seconds to generate a basis")
    ax.legend(fontsize="x-small")
    figure.savefig(BUILD / "scaling.png", dpi=110)


def layouts():
    places = ("first", "middle", "last")
    add = table("Basis", "Vectors", *(f"{x}, {place}" for x in ("τ", "iω") for place in places))
    for statistics, Lambda, eps in (("B", 10, 1e-6), ("F", 1e4, 1e-15)):
        pairs = sampler_pairs(statistics, Lambda, eps)
        for side in (1, 10, 100, 1000):
            gains = [transform_gain(pair, side, axis) for pair in pairs for axis in range(3)]
            add(f"{statistics}, {Lambda:g}, {eps:g}", f"{side**2:,}", *map(ratio, gains))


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
        "Generate, Λ = 1e4": lambda: ir.generate("F", 1e4),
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


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (
            headline,
            scaling,
            layouts,
            threads,
            memory,
            lattices.lattice,
            vertices.twoparticle,
            fit,
            startup,
        )
    }
    for name in sys.argv[1:] or sections:
        sections[name]()
