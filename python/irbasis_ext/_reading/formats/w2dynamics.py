"""w2dynamics: ITERATION/ineq-N/NAME/value, with the grid as the last axis."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..archives import (
    dataset,
    is_group,
    member,
    names_in,
    usable_errors,
    values_of,
)
from ..records import Array, Entry, Function, Stated
from ..source import Source

RANK = 10
# The grid and the quantity. A name that ends in -full is the matrix of the same.
FUNCTIONS = {
    "giw": ("iw", "G"),
    "siw": ("iw", "Sigma"),
    "fiw": ("iw", "Delta"),
    "gtau": ("taubin", "G"),
    "ftau": ("tauf", "Delta"),
    "g0iw": ("iw", "G"),
    "glocold": ("iw", "G"),
    "glocnew": ("iw", "G"),
    "gleg": ("l", "G"),
}
DOMAINS = {"iw": "matsubara", "taubin": "tau", "tauf": "tau", "l": "legendre"}
DEFAULTS = ("giw", "siw", "fiw", "gtau")
ITERATION = re.compile(r"(dmft|stat|worm)-(\d+|last)")


def hidden(source: Source, name: str) -> Any:
    """Version 1 has no dot in front."""
    return member(source.root, f".{name}") or member(source.root, name)


def matches(source: Source) -> bool:
    return (
        source.root is not None
        and "outfile-version" in source.root.attrs
        and is_group(hidden(source, "axes"))
    )


def latest(source: Source, names: list[str]) -> str:
    """Iterations that gather statistics follow those of DMFT. Those of a worm come after both, but
    measure other quantities. A link such as stat-last shows that an iteration was completed."""
    numbered = [name for name in names if not name.endswith("last")]
    links = [member(source.root, name) for name in names if name.endswith("last")]
    completed = [name for name in numbered if member(source.root, name) in links] or numbered
    ordered = [
        name for kind in ("worm", "dmft", "stat") for name in completed if name.startswith(kind)
    ]
    return ordered[-1] if ordered else ""


def entries(source: Source) -> Iterator[Entry]:
    names = [name for name in names_in(source, source.root) if ITERATION.fullmatch(name)]
    numbered, last = [name for name in names if not name.endswith("last")], latest(source, names)
    spelled = re.split(r"[/*?[]", source.settings.select or "")[0]
    for iteration in [spelled] if spelled in names else numbered:
        group = member(source.root, iteration)
        for site in names_in(source, group) if is_group(group) else ():
            for name in (short + end for end in ("", "-full") for short in FUNCTIONS):
                path = f"{iteration}/{site}/{name}"
                node = dataset(group, f"{site}/{name}/value") if site.startswith("ineq") else None
                if node is None or not node.shape or name in ("fiw-full", "ftau-full"):
                    continue
                grid, quantity = FUNCTIONS[name.removesuffix("-full")]
                is_default, is_latest = name in DEFAULTS, iteration in (last, spelled)
                yield Entry(
                    path,
                    DOMAINS[grid],
                    node.shape[-1],
                    node.shape[:-1],
                    quantity,
                    is_default,
                    key=name,
                    is_latest=is_latest,
                )


def errors_of(source: Source, entry: Entry, values: Array) -> Array | None:
    """For each part. That stored for a complex value is of both together, sqrt(<|x - <x>|^2>)."""
    node = dataset(source.root, f"{entry.name}/error")
    if node is None or node.shape != (*entry.shape, entry.points):
        if dataset(source.root, f"{entry.name}-full/error") is not None:
            source.notes.assume(
                f"{entry.key} is stored without errors; if they were measured, {entry.key}-full "
                "has them",
                "select",
            )
        return None
    parts = np.where(values.imag.any(axis=0), 2, 1)
    errors = np.moveaxis(values_of(source, node), -1, 0).real / np.sqrt(parts)
    return usable_errors(source, entry.key, errors)


def load(source: Source, entry: Entry) -> list[Function]:
    config = hidden(source, "config")
    beta = config.attrs.get("general.beta") if is_group(config) else None
    stated = Stated(None if beta is None else float(beta), "F", where="the archive")
    values = np.moveaxis(values_of(source, dataset(source.root, f"{entry.name}/value")), -1, 0)
    function = Function(entry.name, values, stated, quantity=entry.quantity, is_optional=True)
    function.matrix_axes = 4 if entry.key.endswith("-full") and values.ndim == 5 else 0
    function.sigma = errors_of(source, entry, values)
    grid, count = FUNCTIONS[entry.key.removesuffix("-full")][0], entry.points
    if grid == "iw":
        function.n = np.arange(count) - count // 2
    elif grid == "l":  # normalised as in TRIQS, but of -G
        function.sign = -1
    else:
        function.times = (
            np.linspace(0, 1, count) if grid == "tauf" else (np.arange(count) + 0.5) / count
        )
    if grid == "taubin":
        function.sign, stated.has_positive_g = None, True
    if entry.quantity == "Delta":  # F(i omega) = Delta(-i omega), so F(tau) = -Delta(beta - tau)
        function.values = values[::-1] * (1 if grid == "iw" else -1)
        source.notes.assume(f"{entry.key} is Delta(-i omega), and was turned into Delta", "select")
    return [function]


def tails(source: Source, entries: Sequence[Entry]) -> dict[str, Array]:
    """As matrices in band and spin. The last axis of `smom` has Σ(∞), and then −Σ₁ or zero."""
    found = {}
    for site in dict.fromkeys(entry.name.rpartition("/")[0] for entry in entries):
        node = dataset(source.root, f"{site}/smom-full/value", f"{site}/smom/value")
        if node is None or node.ndim not in (3, 5) or node.shape[-1] != 2:
            continue
        side = node.shape[0] * node.shape[1]
        terms = np.moveaxis(values_of(source, node) * [1, -1], -1, 0).reshape(2, side, -1)
        if np.isfinite(terms).all() and terms[0].any():
            terms = terms * np.eye(side) if node.ndim == 3 else terms
            found[f"{site}/Sigma_tail"] = terms if terms[1].any() else terms[:1]
    return found
