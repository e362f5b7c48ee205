"""`self_energies`. The numerics are those of the core's `causal_self_energy`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._base.doubts import issue_severe
from .._base.errors import ArgumentError
from .._data import fitting
from .._data.data import Data
from .._data.dlr import resampled
from .._data.keywords import keywords_of
from .._reading import read_runs
from .._reading.records import Settings
from .blocks import Block, Finder
from .equivalent import groups_of, mean_block

Terms = Sequence[ArrayLike | None] | ArrayLike


def solve(block: Block) -> _core.SelfEnergy:
    """It issues no doubt."""
    g, lost = resampled(block.g, fitting.EPS)
    doubts = [one for one in g.doubts if one.severe] + lost + block.g0.doubts + block.doubts
    own = {
        "g0": block.g0.at,
        "tail": block.tail.terms(),
        "tail_errors": [None, block.tail.open_by],
        "doubts": [(one.code, one.message) for one in doubts],
    }
    keywords = keywords_of(g, {"matrix": True}, g.shape)
    del keywords["norm"]
    return _core.causal_in_silence(fitting.basis_for(g, None, None), own, **keywords)


def solve_all(
    blocks: Mapping[str, Block], equivalent: Any, step: Callable[[str], None] = lambda _: None
) -> dict[str, _core.SelfEnergy]:
    """In the order of `blocks`."""
    sigmas: dict[str, _core.SelfEnergy] = {}
    fresh = []
    for group in groups_of(equivalent, list(blocks)):
        label = ", ".join(group)
        step(f"fitting the self-energy of {label}")
        mean = mean_block({name: blocks[name] for name in group}) if len(group) > 1 else None
        try:
            each = [solve(blocks[name]) for name in group]
            sigma = _core.allowing_for(solve(mean), each, label) if mean else each[0]
        except ArgumentError as error:
            raise type(error)(f"block {label}: {error}") from None
        sigmas |= dict.fromkeys(group, sigma)
        issued = {one.message for name in group for one in blocks[name].g.doubts}
        fresh += [
            replace(one, message=f"{label}: {one.message}")
            for one in sigma.doubts
            if one.message not in issued
        ]
    issue_severe(fresh)
    return {name: sigmas[name] for name in blocks}


def blocks_of(
    runs: Any, iterations: int | None, g0: Any, delta: Any, level: Any, tail: Any
) -> tuple[Data, dict[str, Block]]:
    """What was read, and the problem of each block."""
    data = read_runs(runs, Settings(for_dyson=True), iterations)
    return data, Finder(data, g0, delta, level, tail).blocks()


def self_energies(
    runs: Any,
    g0: Any = None,
    tail: Mapping[str, Terms] | Terms | None = None,
    equivalent: Sequence[Sequence[str]] | None = None,
    *,
    delta: Any = None,
    level: Mapping[str, ArrayLike] | ArrayLike | None = None,
    iterations: int | None = None,
) -> dict[str, _core.SelfEnergy]:
    """The self-energy of each block of an impurity, from the output of its solver.

    Σ is fitted so that (G₀⁻¹ − Σ)⁻¹ matches the measured G. It is causal by construction, as a
    matrix and at every frequency. G₀ and the tail of Σ are taken from the runs that hold them.

    Parameters
    ----------
    runs : path, a solver of TRIQS, a Gf, a BlockGf, a Data, or a list of these
        The output of TRIQS or w2dynamics, or any measured G. A list holds independent runs, which
        become bins as in `read`. Eight or more give errors that hold.
    g0 : Gf, BlockGf, Data, path, callable, or a dict of these, optional
        G₀, which is taken as exact. A function takes an array of n ≥ 0, and gives the points first.
        One function serves all blocks.
    tail : dict of str to sequence, optional
        For each block [Σ(∞), Σ₁] in Σ ~ Σ(∞) + Σ₁/(iω). Each term is a number or a matrix, may have
        the bins in front, or is None. What neither this nor the runs give is estimated from G.
    equivalent : list of lists of str, optional
        Blocks that are equal by symmetry, such as [["up", "down"]]. They are averaged, and each
        gets the result.
    delta, level : optional
        In the place of `g0`, the parts of G₀⁻¹ = iω − level − Δ. `delta` is given as `g0` is, and
        `level` is a number or a matrix, or a dict of those.
    iterations : int, optional
        The last so many iterations of a converged loop are the bins.

    Returns
    -------
    dict of str to SelfEnergy
        By the name of the block. Each has the shape (d, d), also for d = 1. Read their `doubts`:
        `lower_bound` says that the errors come from a single run.

    Warns
    -----
    AccuracyWarning
        If no causal Σ explains G, the tail contradicts it, or equivalent blocks differ by far.

    Examples
    --------
    >>> runs = [f"data/examples/cthyb/run_{k}.h5" for k in range(8)]
    >>> sigma = ir.self_energies(runs, equivalent=[["up", "down"]])["up"]
    >>> values, errors = sigma.at_matsubara(np.arange(200))
    >>> print(values.shape, sigma.density()[0].real.diagonal().round(1))
    (200, 2, 2) [0.4 0.4]
    """
    _, blocks = blocks_of(runs, iterations, g0, delta, level, tail)
    return solve_all(blocks, equivalent)
