"""Bases and samplers against irbasis, sparse-ir and pydlr, and our share of the machine's limit."""

import functools
import itertools
import json
import os
import subprocess
import time
import timeit
from pathlib import Path
from typing import NamedTuple

import irbasis
import irbasis_ext as ir
import numpy as np
import problems
import pydlr
import sparse_ir
from matplotlib.figure import Figure
from timing import best, in_turns, ratio, shown, table, unseen

BUILD = Path(os.environ["IRBASIS_TEST_BUILD"])
rng = np.random.default_rng(0)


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
    cutoffs = 10.0 ** np.array([1, 3, 6, 9])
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
