"""What the names in a solver's output say: which function it is, of which impurity and iteration.

Users choose the names in a TRIQS archive themselves. These patterns are those of its solvers, its
tutorials and solid_dmft, and of w2dynamics.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .records import Entry

# Iterations are ordered by the kind, and then by the number. w2dynamics gathers statistics after
# its loop, and a worm measures other quantities. solid_dmft has `last_iter` beside the others.
Iteration = tuple[int, int]
RANKS = {"worm": 0, "stat": 2}
LAST: Iteration = (3, 0)
COUNTED = "(worm|dmft|stat|it|iter|iterations?|loop|step)[-_/ ]?"
ITERATION = re.compile(
    rf"(?<![a-z])(?:{COUNTED}(\d{{1,9}})"
    r"|last_iter|(?:dmft|stat)-last)(?![a-z\d])",
    re.IGNORECASE,
)
# As in G_tau-3. A block or an impurity may be numbered in the same way.
NUMBERED = re.compile(
    r"(?<![^/])((?:g(?:0|imp)?|sigma|delta|weiss)(?:_\w+)?)-(\d{1,9})(?=$|[/\[])", re.IGNORECASE
)
ITERATIONS = re.compile(rf"(?<![a-z]){COUNTED}\d*[*?[]", re.IGNORECASE)  # a pattern for several
MARK = "<iteration>"

GRID = r"(?:_?(?:tau|time|iw|iwn|freq|l|leg))?(?:-full)?"
KINDS = {
    "G0": rf"(?:g_?0|weiss){GRID}",
    "G": rf"g(?:_?imp)?{GRID}",
    "Delta": rf"(?:delta|hyb){GRID}",
    "moments": "sigma_moments",  # as cthyb has them
    "tail": "sigma_tail",
    "level": "level",
}
FUNCTION = {
    kind: re.compile(
        rf"{word}(?P<rest>(?:_(?:imp)?\d+|[-_]?{MARK})*)(?P<index>\[.*)?", re.IGNORECASE
    )
    for kind, word in KINDS.items()
}
CONTAINERS = ("container_set", "results")  # where a stored solver keeps what it measured


@dataclass(frozen=True)
class Role:
    """`kind` is a key of `KINDS`, or empty. `impurity` is what else the path says."""

    kind: str = ""
    impurity: tuple[str, ...] = ()
    block: str = ""
    iteration: Iteration | None = None


def is_w2dynamics(role: Role) -> bool:
    return any(word.startswith("ineq-") for word in role.impurity)


def iteration_of(name: str) -> Iteration | None:
    if not (found := ITERATION.search(name) or NUMBERED.search(name)):
        return None
    return (RANKS.get(found[1].lower(), 1), int(found[2])) if found[2] else LAST


def in_any_iteration(name: str) -> str:
    marked, count = ITERATION.subn(MARK, name, count=1)
    return marked if count else NUMBERED.sub(rf"\1{MARK}", name, count=1)


def role_of(name: str) -> Role:
    """The function is the last part of the path, or the one before the name of a block. A plain
    word in lower case, such as g, is rather a block."""
    parts = in_any_iteration(name).split("/")
    places = range(max(len(parts) - 2, 0), len(parts))
    for place in places if re.fullmatch(r"[a-z]+(\[.*)?", parts[-1]) else reversed(places):
        for kind, pattern in FUNCTION.items():
            if found := pattern.fullmatch(parts[place]):
                words = [
                    one.replace(MARK, "").strip("_-") for one in (*parts[:place], found["rest"])
                ]
                impurity = tuple(word for word in words if word and word not in CONTAINERS)
                block = "/".join(parts[place + 1 :]) or found["index"] or ""
                return Role(kind, impurity, block, iteration_of(name))
    return Role(iteration=iteration_of(name))


def roles_of(names: Iterable[str]) -> dict[str, Role]:
    """`G_0` is the bare function, unless a `G_1` shows that it is the first of several."""
    names = list(names)
    roles = {name: role_of(name) for name in names}
    for name in names:
        second = re.sub(r"(?<![^/])G_0(?![^/\[])", "G_1", name)
        if second != name and second in roles:
            roles[name] = replace(roles[second], impurity=(*roles[second].impurity[:-1], "0"))
    return roles


def last_iterations(names: Iterable[str], count: int | None) -> list[Iteration]:
    """The last `count` that have a G, or all of them; in their order."""
    roles = [role for role in roles_of(names).values() if role.iteration is not None]
    found = sorted({role.iteration for role in roles if role.kind == "G" and role.iteration})
    found = found or sorted({role.iteration for role in roles if role.iteration})
    if count != 1 and len(found) > 1:  # `last_iter` repeats one
        found = [one for one in found if one != LAST]
    return found[-count:] if count else found


def of_last_iterations(entries: Sequence[Entry], count: int) -> list[Entry]:
    """With the entries that belong to no iteration. One that was cut short is left out."""
    latest = last_iterations((entry.name for entry in entries if entry.is_latest), 1)
    names = [entry.name for entry in entries]
    completed = [
        name for name in names if not latest or (iteration_of(name) or (0, 0)) <= latest[0]
    ]
    wanted = {None, *last_iterations(completed, count)}
    return [replace(one, is_latest=True) for one in entries if iteration_of(one.name) in wanted]


def for_dyson(entries: Sequence[Entry]) -> list[Entry]:
    """Those that Dyson's equation needs; or all, if none is named as G.

    w2dynamics also stores the grids that it did not measure on, so there all of them stay.
    """
    roles = roles_of(entry.name for entry in entries)
    useful = {one.name: one for one in entries if roles[one.name].kind and not one.problem}
    if not any(roles[name].kind == "G" for name in useful):
        return list(entries)
    in_tau = {roles[name] for name, entry in useful.items() if entry.domain == "tau"}

    def is_spare(name: str, role: Role) -> bool:
        if is_w2dynamics(role):
            return f"{name}-full" in useful
        return role.kind == "G" and role in in_tau and useful[name].domain != "tau"

    return [
        replace(one, is_default=True)
        for name, one in useful.items()
        if not is_spare(name, roles[name])
    ]
