"""Independent runs of one problem, or the iterations of a converged loop, as bins."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.arguments import Array
from .._base.doubts import Doubt, doubt, issue_severe
from .._base.errors import ArgumentError
from .._data import blocks
from .._data.data import Data
from .roles import Iteration, in_any_iteration, iteration_of, last_iterations, role_of, roles_of

GRID_TOLERANCE = 1e-6  # of β and of the times, which a table may have rounded
# Chosen, as shares of the largest value of G₀ or Δ. Runs must agree within the noise of a usual G.
# Iterations differ by the noise of the one before, and by ten times as much are still drifting.
BARE_TOLERANCE = 1e-3
BARE_TOLERANCE_OF_ITERATIONS = 1e-2
# Noise takes a loop back and forth, so that it stays within about two of its steps, while a drift
# adds all of them up. That shows from three steps on. Beyond a few percent, even noise does harm.
STEPS_OF_NOISE = 2.5
FEWEST_STEPS = 3
MOST_NOISE = 5e-2
INPUTS = ("G0", "Delta", "level")  # the roles that define the problem


@dataclass(frozen=True)
class Run:
    """`label` names it in messages."""

    label: str
    data: Data
    iteration: Iteration | None = None

    @property
    def groups(self) -> tuple[Data, ...]:
        return (self.data, *self.data.others)

    @cached_property
    def places(self) -> dict[tuple[str, int], tuple[Data, int]]:
        """The group and the place of each component, by its name and a count of its namesakes."""
        found: dict[tuple[str, int], tuple[Data, int]] = {}
        is_one_block = not self.data.others and len(list(blocks.spans(self.data))) == 1
        for group in self.groups:
            for place, name in enumerate(group.names):
                word = "the function" if is_one_block else in_any_iteration(name)
                keys = ((word, count) for count in itertools.count(place * is_one_block))
                found[next(key for key in keys if key not in found)] = group, place
        return found

    def values_of(self, key: tuple[str, int]) -> Array:
        """As (points, bins)."""
        group, place = self.places[key]
        return group.values.reshape(len(group.values), len(group.names), -1)[:, place]


def gathered(groups: Sequence[Data], like: Data, **members: object) -> Data:
    """The groups as one `Data`, with the notes of `like`."""
    own = {"assumptions": like.assumptions, "tails": like.tails, "others": groups[1:]}
    return replace(groups[0], **(own | members))  # type: ignore[arg-type]


def runs_in(label: str, data: Data, count: int | None) -> list[Run]:
    """One for each of its last `count` iterations, or for all; or one, if it has no iterations."""
    groups = (data, *data.others)
    iterations = last_iterations((name for group in groups for name in group.names), count)
    runs = []
    for iteration in iterations:
        parts = []
        for group in groups:
            own = [
                k for k, name in enumerate(group.names) if iteration_of(name) in (None, iteration)
            ]
            if own:
                parts.append(group if len(own) == len(group.names) else blocks.part(group, own))
        tails = {
            name: tail
            for name, tail in data.tails.items()
            if iteration_of(name) in (None, iteration)
        }
        words = f"{label}, iteration {iteration[1]}" if len(iterations) > 1 else label
        runs.append(
            Run(
                words,
                gathered([replace(one, others=()) for one in parts], data, tails=tails),
                iteration,
            )
        )
    return runs or [Run(label, data)]


def grid_in_words(data: Data) -> str:
    kind = {"tau": "times", "n": "frequencies", "l": "Legendre coefficients"}[data.domain]
    points = data.n if data.tau is None else data.tau
    span = "" if points is None else f" from {points.min():g} to {points.max():g}"
    return f"{len(data.values)} {kind}{span}"


def difference(one: Data, other: Data) -> tuple[str, str, str] | None:
    """In what the points of two functions differ, and those of each in words."""
    if one.statistics != other.statistics:
        return "statistics", one.statistics, other.statistics
    if not math.isclose(one.beta, other.beta, rel_tol=GRID_TOLERANCE):
        return "beta", f"{one.beta:.9g}", f"{other.beta:.9g}"
    if (one.domain, len(one.values)) == (other.domain, len(other.values)):
        first, second = (own.n if own.tau is None else own.tau / own.beta for own in (one, other))
        if first is None or second is None or np.abs(first - second).max() <= GRID_TOLERANCE:
            return None
    return "their grid", grid_in_words(one), grid_in_words(other)


def require_same_layout(run: Run, reference: Run) -> None:
    both = f"{run.label} and {reference.label}"
    for one, other in ((run, reference), (reference, run)):
        if extra := [one.places[key] for key in one.places if key not in other.places]:
            group, place = extra[0]
            raise ArgumentError(
                f"{both} differ in their blocks: only {one.label} has {group.names[place]}. Give "
                "runs of one problem, or choose what they share with select"
            )
    pairs = {id(group): (run.places[key][0], group) for key, (group, _) in reference.places.items()}
    pairs |= {
        id(group): (group, reference.places[key][0]) for key, (group, _) in run.places.items()
    }
    for own, other_group in pairs.values():
        if found := difference(own, other_group):
            raise ArgumentError(
                f"{both} differ in {found[0]}: {found[1]} and {found[2]}. Give runs of one problem"
            )


def kinds_of(run: Run) -> dict[tuple[str, int], str]:
    names = {key: group.names[place] for key, (group, place) in run.places.items()}
    roles = roles_of(names.values())
    return {key: roles[name].kind for key, name in names.items()}


def require_independent(runs: Sequence[Run]) -> None:
    kinds = kinds_of(runs[-1])
    measured = [key for key, kind in kinds.items() if kind == "G"] or list(kinds)
    largest = max(measured, key=lambda key: runs[-1].values_of(key).std())  # and so not zero
    seen: dict[bytes, Run] = {}
    for run in runs:
        means = b"".join(run.values_of(key).mean(1).astype(complex).tobytes() for key in measured)
        own_bins = list(run.values_of(largest).T) if run.places[largest][0].bin_axis else []
        for mark in (means, *(one.astype(complex).tobytes() for one in own_bins)):
            if (earlier := seen.setdefault(mark, run)) is not run:
                raise ArgumentError(
                    f"{earlier.label} and {run.label} are the same run, which would make the "
                    "errors too small. Give each run once, and each a random seed of its own; to "
                    "TRIQS the seeds 2k and 2k + 1 are one"
                )


def tails_by_key(run: Run) -> dict[str, Array]:
    return {in_any_iteration(name): tail for name, tail in run.data.tails.items()}


def changes_of_problem(run: Run, reference: Run) -> Iterator[tuple[float, str]]:
    """By what share of its size each function that defines the problem differs."""
    kinds = kinds_of(reference)
    for kind in INPUTS:
        if keys := [key for key in kinds if kinds[key] == kind]:
            own, other = (
                np.concatenate([one.values_of(key).mean(1) for key in keys])
                for one in (run, reference)
            )
            yield float(np.abs(own - other).max() / (np.abs(other).max() or 1)), kind
    # A level counts in units of the first frequency, as it does in G₀.
    levels = tails_by_key(run)
    for name, level in tails_by_key(reference).items():
        if role_of(name).kind == "level" and levels.get(name, level[:0]).shape == level.shape:
            scale = max(np.pi / reference.data.beta, np.abs(level).max())
            yield float(np.abs(levels[name] - level).max() / scale), "the level"


def only_fluctuates(runs: Sequence[Run], distance: float) -> bool:
    """Whether iterations that lie this far from the last one do so by noise."""
    steps = [max(changes_of_problem(*pair))[0] for pair in itertools.pairwise(runs)]
    reach = min(STEPS_OF_NOISE * float(np.median(steps)), MOST_NOISE)
    return len(steps) >= FEWEST_STEPS and distance < reach


def doubts_of_problem(runs: Sequence[Run], are_iterations: bool) -> list[Doubt]:
    """Runs of different problems are refused, and iterations that still drift are doubted."""
    changes = [(*one, run.label) for run in runs[:-1] for one in changes_of_problem(run, runs[-1])]
    share, kind, label = max(changes, default=(0.0, "", ""))
    words = f"{label} and {runs[-1].label} differ in {kind} by {100 * share:.2g} %"
    if not are_iterations and share > BARE_TOLERANCE:
        raise ArgumentError(
            f"{words}, where {100 * BARE_TOLERANCE:g} % is allowed. Give runs of one problem; or, "
            f"if they are the iterations of a converged loop, --iterations {len(runs)} (in Python, "
            "the argument iterations)"
        )
    if share <= BARE_TOLERANCE_OF_ITERATIONS or only_fluctuates(runs, share):
        return []
    return [
        doubt(
            "not_converged",
            f"{words}, so the loop may still be drifting. Take fewer iterations, or run more",
        )
    ]


def as_bins(each: Sequence[Array], keeps_bins: bool) -> Array:
    """From the values of each run, which end in an axis of its own bins."""
    return np.concatenate([own if keeps_bins else own.mean(-1, keepdims=True) for own in each], -1)


def binned(group: Data, runs: Sequence[Run]) -> Iterator[Data]:
    """A group of the last run, with bins. What is the same in all runs, as G₀ is, gets none."""
    keys = [key for key, (own, _) in runs[-1].places.items() if own is group]
    each = [np.stack([run.values_of(key) for key in keys], 1) for run in runs]
    values = as_bins(each, all(own.shape[-1] > 1 for own in each))
    varies = np.any(values != values[..., :1], axis=(0, 2))
    measured = [k for span, _ in blocks.spans(group) if varies[span].any() for k in span]
    fixed = sorted(set(range(len(keys))) - set(measured))
    whole = replace(
        group,
        values=values.reshape(len(values), *group.shape, -1),
        bin_axis=-1,
        sigma=None,
        covariance=None,
        others=(),
    )
    if not measured:
        yield replace(group, others=())
    elif not fixed or group.matrix is not None:
        yield whole
    else:
        yield from (blocks.part(whole, measured), blocks.part(group, fixed))


def binned_tails(runs: Sequence[Run]) -> dict[str, Array]:
    """Those that every run has."""
    all_tails, tails = [tails_by_key(run) for run in runs], {}
    for name in runs[-1].data.tails:
        key = in_any_iteration(name)
        each = [own[key].reshape(*own[key].shape[:3], -1) for own in all_tails if key in own]
        if len(each) == len(runs) and len({own.shape[:3] for own in each}) == 1:
            tails[name] = as_bins(each, all(own.shape[-1] > 1 for own in each))
    return tails


def stacked(runs: Sequence[Run], are_iterations: bool) -> Data:
    """With the names of the last run. Runs whose names count different iterations are such."""
    if len(runs) == 1:
        return runs[0].data
    are_iterations = are_iterations or len({run.iteration for run in runs}) > 1
    for run in runs[:-1]:
        require_same_layout(run, runs[-1])
    require_independent(runs)
    own = doubts_of_problem(runs, are_iterations)
    issue_severe(own)
    earlier = [replace(one, component=()) for run in runs for one in run.data.doubts]
    doubts = list(dict.fromkeys(earlier)) + own
    notes = list(dict.fromkeys(note for run in runs for note in run.data.assumptions))
    notes.append(
        f"the {len(runs)} {'iterations' if are_iterations else 'runs'} are bins of equal weight"
    )
    groups = [
        replace(part, assumptions=notes, doubts=doubts, tails={})
        for group in runs[-1].groups
        for part in binned(group, runs)
    ]
    return gathered(groups, groups[0], tails=binned_tails(runs))
