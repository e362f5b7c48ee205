"""TRIQS archives, old and new, and live objects. A function has `data` and a `mesh`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import _core
from ..._base.errors import ArgumentError
from .. import cthyb
from ..archives import (
    as_text,
    dataset,
    is_group,
    member,
    scalar,
    shape_of,
    values_of,
    walk,
)
from ..records import Array, Entry, Function, Stated, quantity_named
from ..source import Source

RANK = 50
tails = cthyb.tails_beside
DOMAINS = {  # the first that the name of a mesh holds
    "DLRImTime": "dlr tau",
    "DLRImFreq": "dlr matsubara",
    "DLR": "dlr",
    "ImTime": "tau",
    "ImFreq": "matsubara",
    "Legendre": "legendre",
    "Chebyshev": "chebyshev",
}


class StoredMesh:
    def __init__(self, source: Source, group: Any, function: Any = None) -> None:
        self.source, self.group = source, group
        keys = ("Format", "TRIQS_HDF5_data_scheme")
        marks = [
            as_text(one.attrs[key])
            for one in (group, function)
            if one
            for key in keys
            if key in one.attrs
        ]
        self.scheme = marks[0] if marks else ""

    def factors(self) -> list[StoredMesh]:
        found = (member(self.group, f"MeshComponent{k}") for k in range(8))
        return [StoredMesh(self.source, group) for group in found if is_group(group)]

    def get(self, *names: str) -> Any:
        """Older releases keep beta in a domain."""
        return scalar(self.group, *names, *(f"domain/{name}" for name in names))

    def has_one_sign(self) -> bool:
        """The oldest archives have no such flag, and hold positive frequencies alone."""
        flag = self.get("positive_freq_only", "positive_only", "start_at_0")
        return flag is None or bool(int(flag))

    def vector(self, path: str) -> Array:
        if (found := dataset(self.group, path)) is None or found.ndim != 1:
            raise ArgumentError(f"{self.group.name}/{path} is missing, or is no list")
        return values_of(self.source, found).real

    def poles(self) -> Array:
        return self.vector("dlr_freq")

    def nodes(self, in_tau: bool) -> Array:
        """Times are fractions of beta, and a negative one counts from the end."""
        return self.vector("dlr_it/it") % 1 if in_tau else self.vector("dlr_if/if")


class LiveMesh:
    def __init__(self, mesh: Any) -> None:
        self.mesh, self.scheme = mesh, type(mesh).__name__

    def factors(self) -> list[LiveMesh]:
        return [LiveMesh(one) for one in getattr(self.mesh, "components", ())]

    def get(self, name: str) -> Any:
        return getattr(self.mesh, name, None)

    def has_one_sign(self) -> bool:
        return bool(next(iter(self.mesh)).index == 0)

    def poles(self) -> Array:
        if domain_of(self) == "dlr":
            return np.array([point.value for point in self.mesh], float)
        # Only the mesh of coefficients tells its poles, so as many of our own stand in.
        basis = _core.FiniteTempBasis("F", 1, self.mesh.w_max * self.mesh.beta)
        return _core.DLR(basis.truncated(size=min(basis.size, len(self.mesh)))).poles

    def nodes(self, in_tau: bool) -> Array:
        return np.array(
            [point.value / self.mesh.beta if in_tau else point.index for point in self.mesh]
        )


Mesh = StoredMesh | LiveMesh


def domain_of(mesh: Mesh) -> str:
    return next((domain for word, domain in DOMAINS.items() if word in mesh.scheme), "")


def matches(source: Source) -> bool:
    return source.root is not None or hasattr(source.live, "mesh") or cthyb.is_solver(source.live)


def is_function(group: Any) -> bool:
    return is_group(member(group, "mesh")) and dataset(group, "data") is not None


def live_functions(one: Any, path: str) -> Iterator[tuple[str, Any]]:
    if cthyb.is_solver(one):
        for name, function in cthyb.live_functions(one).items():
            yield from live_functions(function, name)
    elif hasattr(one, "data"):
        yield path, one
    else:
        for label, block in one:
            yield f"{path}/{'_'.join(label) if isinstance(label, tuple) else label}", block


def entry_of(name: str, mesh: Mesh, data: Any, shape: tuple[int, ...]) -> Entry:
    factors = mesh.factors() or [mesh]
    timed = [axis for axis, factor in enumerate(factors) if domain_of(factor)]
    if len(timed) > 1:
        return Entry(name, problem="it depends on more than one time or frequency")
    if not timed or factors[timed[0]].get("beta") is None or len(shape) < len(factors):
        return Entry(
            name,
            problem=f"its mesh ({mesh.scheme[:40] or 'unnamed'}) has no imaginary time",
        )
    axis = timed[0]
    rest = shape[:axis] + shape[axis + 1 :]
    key = factors[axis], data, axis, len(factors)
    return Entry(name, domain_of(factors[axis]), shape[axis], rest, quantity_named(name), key=key)


def entries(source: Source) -> list[Entry]:
    """Functions of tau come first: they are what a solver measures. Beside those of tau or
    frequency, Legendre coefficients only repeat them and functions of k are large."""
    found = []
    if source.root is None:
        for name, one in live_functions(source.live, getattr(source.live, "name", "") or "G"):
            found.append(entry_of(name, LiveMesh(one.mesh), one.data, one.data.shape))
    for name, group in walk(source, is_function) if source.root is not None else ():
        if isinstance(group, Entry):
            found.append(group)
            continue
        mesh, data = StoredMesh(source, member(group, "mesh"), group), dataset(group, "data")
        shape = (
            data.shape[:-1]
            if "ImFreq" in mesh.scheme and data.dtype.kind == "f"
            else shape_of(data)
        )
        found.append(entry_of(name, mesh, data, shape))
    usable = [entry for entry in found if not entry.problem]
    plain = [
        entry for entry in usable if entry.domain in ("tau", "matsubara") and entry.key[3] == 1
    ]

    def physics(entry: Entry) -> tuple[Any, Any]:
        return entry.key[0].get("beta"), entry.key[0].get("statistic")

    known = set(map(physics, plain))
    for entry in usable if plain else ():
        entry.is_default = (
            entry.key[3] == 1 and entry.domain != "legendre" and physics(entry) in known
        )
    return sorted(found, key=lambda entry: (entry.domain != "tau", entry.domain != "matsubara"))


def load(source: Source, entry: Entry) -> list[Function]:
    mesh, data, axis, rank = entry.key
    if source.root is None:
        source.budget.spend_values(data.shape, 2)
        values = np.array(data)
    else:
        values = values_of(source, data, as_pairs="matsubara" in entry.domain)
    values = np.moveaxis(values, axis, 0)
    letter = as_text(mesh.get("statistic"))[:1].upper()
    if letter not in ("F", "B") or len(values) < 2:
        raise ArgumentError(
            f"{entry.name} has {len(values)} points and statistic = "
            f"{as_text(mesh.get('statistic'))!r}"
        )
    stated = Stated(float(mesh.get("beta")), letter, where="the archive")
    target = values.shape[rank:]
    function = Function(entry.name, values, stated, quantity=entry.quantity)
    function.matrix_axes = 2 if len(target) == 2 and target[0] == target[1] else 0
    count = len(values)
    if entry.domain == "tau":
        # Old meshes have a kind: 0 for centres of bins, 1 for both ends, 2 for no last point.
        kind = mesh.get("kind")
        start, steps = {0: (0.5, count), 2: (0, count)}.get(
            1 if kind is None else int(kind), (0, count - 1)
        )
        function.times = (start + np.arange(count)) / steps
    elif entry.domain == "chebyshev":  # the zeros of T_N(2 tau / beta - 1), ascending
        function.times = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
    elif entry.domain == "matsubara":
        if not mesh.has_one_sign() and count % 2 != (letter == "B"):
            raise ArgumentError(
                f"{entry.name} has {count} frequencies, which cannot be symmetric about zero"
            )
        function.n = np.arange(count) - (0 if mesh.has_one_sign() else count // 2)
    elif entry.domain != "legendre":
        place_dlr(function, mesh, entry.domain)
    elif letter == "F":
        # cthyb's enforce_discontinuity makes the weight of the series exact, however noisy it is.
        factors = -2 * np.sqrt(2 * np.arange(0, count, 2) + 1) / stated.beta
        unit = np.eye(target[0]) if function.matrix_axes else 1
        if np.abs(np.tensordot(factors, values[::2], 1) - unit).max(initial=0) < 1e-10:
            function.norm = 1.0
            source.notes.assume("the weight is held at 1, as the series has it exactly", "norm")
    return [function]


def place_dlr(function: Function, mesh: Mesh, domain: str) -> None:
    poles = function.poles = mesh.poles()
    nodes = poles if domain == "dlr" else mesh.nodes(domain == "dlr tau")
    count = len(function.values)
    if not (
        len(nodes) == count < 1000
        and 0 < len(poles) < 1000
        and 0 < np.abs(poles).max() < 1e10
        and np.abs(nodes).max() < 2**53
    ):
        raise ArgumentError(
            f"{function.name} has {count} values, which do not fit the nodes and poles of its DLR "
            "mesh"
        )
    if domain == "dlr matsubara":
        function.n = nodes.astype(np.int64)
    elif domain == "dlr tau":
        function.times = nodes
    else:  # coefficients, which are given as the values at as many good times
        basis = _core.FiniteTempBasis("F", 1, max(np.abs(poles).max(), 1e-8), 1e-16)
        times = function.times = _core.TauSampling(
            basis.truncated(size=min(count, basis.size))
        ).points
        kernel = -np.exp(-np.outer(times, poles) - np.logaddexp(0, -poles))
        function.values = np.tensordot(kernel, function.values, 1)
