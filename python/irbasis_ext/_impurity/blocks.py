"""Which G, G₀ and tail belong together, in the output of a solver and in the caller's arguments."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from .._base.doubts import Doubt, doubt
from .._base.errors import ArgumentError
from .._data.data import Data
from .._reading.roles import Role, is_w2dynamics
from . import bare, tails
from .functions import Function, functions_in, tails_in
from .histograms import at_points

T = TypeVar("T")


@dataclass(frozen=True)
class Block:
    """`g` is one matrix. `sources` says where its parts came from."""

    g: Data
    g0: bare.Bare
    tail: tails.Tail
    sources: str = ""
    doubts: list[Doubt] = field(default_factory=list)


def preference(one: Function) -> tuple[bool, bool, int, bool]:
    """Lowest for what is nearest to the samples. G(iω) is as a rule a transform of one of the
    others, with smooth errors that nothing shows; but a worm measures it, and leaves them empty.
    Beside a Gimp, a plain G is that of the lattice."""
    order = ("tau", "l", "n") if one.role.kind == "G" else ("n", "tau", "l")
    return (
        one.role.iteration is None,
        "imp" not in one.name.lower(),
        order.index(one.data.domain),
        "-full" not in one.name,
    )


def measured_functions(functions: Sequence[Function]) -> dict[str, Function]:
    """The G of each block, by the name that its result gets."""
    named = [one for one in functions if one.role.kind == "G"]
    if not named:
        named = [
            replace(one, role=Role("G", (*one.name.split("/")[:-1],), one.name.rpartition("/")[2]))
            for one in functions
            if not one.role.kind and one.data.quantities[0] in ("G", "")
        ]
    if not named:
        raise ArgumentError(
            f"none of {[one.name for one in functions][:20]} is the G of an impurity; choose it "
            "with read(..., select=...), or give a Data"
        )
    best: dict[tuple[tuple[str, ...], str], Function] = {}
    for one in sorted(named, key=preference):
        whole = (one.role.impurity, "")  # a matrix of both spins leaves nothing to their blocks
        if not (is_w2dynamics(one.role) and whole in best):
            best.setdefault((one.role.impurity, one.role.block), one)
    # A G that was saved beside a whole solver, and has no G₀ of its own, repeats that solver's.
    with_bare = {one.role.impurity for one in functions if one.role.kind in ("G0", "Delta")}
    repeated = {(impurity[:-1], block) for impurity, block in best if impurity in with_bare}
    best = {key: one for key, one in best.items() if key[0] in with_bare or key not in repeated}
    levels = zip(*(impurity for impurity, _ in best), strict=False)
    shared = len(list(itertools.takewhile(lambda words: len(set(words)) == 1, levels)))
    return {
        "/".join(filter(None, (*impurity[shared:], block))) or "G": one
        for (impurity, block), one in best.items()
    }


def beside(g: Role, kind: str, candidates: Iterable[tuple[Role, T]], is_alone: bool) -> T | None:
    """The first of this kind for the block of G. With one impurity, any group may hold it."""
    found = [(role, one) for role, one in candidates if (role.kind, role.block) == (kind, g.block)]
    own = [one for role, one in found if role.impurity == g.impurity]
    if not own and is_alone and len({role.impurity for role, _ in found}) == 1:
        own = [one for _, one in found]
    return own[0] if own else None


def hidden_noise(g: Function) -> list[Doubt]:
    """The core sees stated errors, and cannot know that these say nothing of slow noise."""
    if not is_w2dynamics(g.role) or g.data.errors is None:
        return []
    message = (
        "w2dynamics states an error for each point, but not their correlation, so the errors may "
        "be several times too small. Give eight or more iterations of statistics, or runs, as bins"
    )
    return [doubt("lower_bound", message)]


class Finder:
    """Takes each part from the caller if it was given, and else from the data."""

    def __init__(self, data: Data, g0: Any, delta: Any, level: Any, tail: Any) -> None:
        functions = sorted(functions_in(data), key=preference)
        self.measured = measured_functions(functions)
        self.functions = [(one.role, one) for one in functions]
        self.tails = list(tails_in(data))
        self.is_alone = len({one.role.impurity for one in self.measured.values()}) == 1
        if g0 is not None and (delta is not None or level is not None):
            raise ArgumentError("give either g0, or delta with level")
        names = list(self.measured)
        self.g0 = bare.for_each_block("g0", g0, names, data.beta)
        self.delta = bare.for_each_block("delta", delta, names, data.beta)
        self.level, self.tail = self.by_block("level", level), self.by_block("tail", tail)

    def by_block(self, name: str, given: Any) -> Mapping[str, Any]:
        if isinstance(given, Mapping):
            bare.require_blocks(name, list(given), list(self.measured))
            return given
        return {} if given is None else dict.fromkeys(self.measured, given)

    def bare_of(self, name: str) -> tuple[bare.Bare, str]:
        """And where it is from."""
        g = self.measured[name]
        if name in self.g0:
            return bare.evaluated("g0", self.g0[name], g.data), "G0 as given"
        g0, delta = (
            beside(g.role, kind, self.functions, self.is_alone) for kind in ("G0", "Delta")
        )
        if g0 and g0.data.values.any() and name not in self.delta and name not in self.level:
            return bare.evaluated("g0", g0.data, g.data), f"G0 from {g0.name}"
        level = self.level.get(name)
        if (
            level is None
            and (stored := beside(g.role, "level", self.tails, self.is_alone)) is not None
        ):
            level = stored[0].reshape(g.side, g.side, -1).mean(-1)
        bath = self.delta.get(name, delta and delta.data)
        if bath is None or level is None:
            lacking = "no G0" if bath is None else "a hybridisation, but no level"
            raise ArgumentError(
                f"{g.name} comes with {lacking}; give --g0, or --delta with --level (in Python, "
                "the arguments of those names)"
            )
        source = delta.name if delta and name not in self.delta else "the hybridisation given"
        return bare.from_bath(bath, level, g.data), f"G0 from {source}"

    def all_tails(self) -> dict[str, tuple[tails.Tail, str]]:
        found = {}
        of_cthyb: dict[str, tails.Tail] = {}
        for name, g in self.measured.items():
            found[name] = tails.Tail(), "no tail"
            if name in self.tail:
                found[name] = (
                    tails.given_tail(f"tail[{name!r}]", self.tail[name], g.side),
                    "the tail as given",
                )
                continue
            for kind in ("tail", "moments"):
                terms = beside(g.role, kind, self.tails, self.is_alone)
                if terms is not None and terms.shape[1] == g.side:
                    found[name] = tails.stored_tail(terms), "the tail that the solver measured"
                    of_cthyb |= {name: found[name][0]} if kind == "moments" else {}
                    break
        for name, tail in zip(of_cthyb, tails.mended(list(of_cthyb.values())), strict=True):
            found[name] = tail, "the tail from Sigma_moments"
        return found

    def blocks(self) -> dict[str, Block]:
        blocks = {}
        for name, (tail, tail_source) in self.all_tails().items():
            g = self.measured[name]
            g0, source = self.bare_of(name)
            sources = f"G from {g.name}, {source}, and {tail_source}"
            blocks[name] = Block(at_points(g), g0, tail, sources, hidden_noise(g))
        return blocks
