"""TRIQS archives, old and new. A Green's function is a group with `data` and a `mesh`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import h5py
import numpy as np

from .._errors import ArgumentError
from .._hdf5 import Kind, as_format_error, classify, open_file
from . import limits
from .data import Array, Data, Settings
from .numpy_files import numeric


def kind_of(group: h5py.Group, name: str | bytes) -> tuple[Kind, tuple[int, ...]]:
    kind, shape = classify(group, name.encode() if isinstance(name, str) else name)
    if kind == Kind.INDIRECT:
        raise ArgumentError(
            f"{group.name.rstrip('/')}/{name!s} is a link or has external storage, and is not "
            "followed; copy the values into the file"
        )
    return kind, shape


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def format_of(node: h5py.Group) -> str:
    return "".join(
        as_text(node.attrs[key])
        for key in ("Format", "TRIQS_HDF5_data_scheme")
        if key in node.attrs
    )


def scalar(mesh: h5py.Group, *names: str) -> Any:
    """The first of `names` in the mesh or in its domain, where older releases keep beta."""
    for group in (mesh, mesh["domain"]) if kind_of(mesh, "domain")[0] == Kind.GROUP else (mesh,):
        for name in names:
            if kind_of(group, name)[0] not in (Kind.MISSING, Kind.GROUP):
                dataset = group[name]
                if dataset.shape == () and dataset.dtype.itemsize <= 64:
                    return dataset[()]
    return None


class Archive:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._seen: set[Any] = set()
        self._nodes = 0
        self._values = 0
        self._components = 0

    def functions(
        self, group: h5py.Group, path: str = "", depth: int = 0
    ) -> Iterator[tuple[str, h5py.Group]]:
        limits.require_within("nested groups", depth, limits.MAX_NESTING)
        if group.id in self._seen:
            return
        self._seen.add(group.id)
        if kind_of(group, "mesh")[0] == Kind.GROUP and kind_of(group, "data")[0] not in (
            Kind.MISSING,
            Kind.GROUP,
        ):
            yield path or "G", group
            return
        self._nodes += len(group)
        limits.require_within("groups and datasets", self._nodes, limits.MAX_NODES)
        for name in islice(group, limits.MAX_NODES):
            if kind_of(group, name)[0] == Kind.GROUP:
                yield from self.functions(
                    group[name], f"{path}/{as_text(name)}".lstrip("/"), depth + 1
                )

    def _values_of(self, path: str, group: h5py.Group, is_frequency: bool) -> Array:
        kind, shape = kind_of(group, "data")
        dataset = group["data"]
        if (
            not shape
            or dataset.dtype.kind not in "fc"
            or (
                kind == Kind.OTHER
                and dataset.dtype not in (np.float32, np.complex64, np.complex128)
            )
        ):
            raise ArgumentError(f"{path}/data is not an array of real or complex numbers")
        self._values += math.prod(max(extent, 1) for extent in shape) * (
            1 + (dataset.dtype.kind == "c")
        )
        limits.require_within("values", self._values, limits.MAX_VALUES)
        self._components += math.prod(shape[1:])
        limits.require_within("components", self._components, 2 * limits.MAX_COMPONENTS)
        values = numeric(f"{path}/data", dataset[()])
        if not np.iscomplexobj(values) and (is_frequency or "__complex__" in dataset.attrs):
            if len(shape) < 2 or shape[-1] != 2:
                raise ArgumentError(
                    f"{path}/data has shape {shape}, but its last axis should hold the real and "
                    "the imaginary part"
                )
            values = values[..., 0] + 1j * values[..., 1]
        if len(values) < 2:
            raise ArgumentError(f"{path}/data has fewer than two points")
        return values

    def _agreed(self, path: str, name: str, stored: Any, given: Any) -> Any:
        if given is None:
            self._settings.assume(f"{name} = {stored}, from the archive", name)
            return stored
        if given != stored and not (name == "beta" and math.isclose(given, stored, rel_tol=1e-9)):
            self._settings.assume(f"{name} = {given} as given, though {path} has {stored}", name)
        return given

    def components(self, path: str, group: h5py.Group) -> list[Data]:
        mesh = group["mesh"]
        scheme = format_of(mesh) or format_of(group)
        is_frequency = "ImFreq" in scheme
        beta, statistic = scalar(mesh, "beta"), scalar(mesh, "statistic")
        if (
            not (is_frequency or "ImTime" in scheme)
            or "DLR" in scheme
            or "Product" in scheme
            or beta is None
        ):
            self._settings.assume(
                f"{path} is left out: its mesh ({scheme[:40] or 'unnamed'}) is neither ImTime "
                "nor ImFreq",
                "select",
            )
            return []
        letter = as_text(statistic)[:1].upper()
        if letter not in ("F", "B") or not 0 < float(beta) < math.inf:
            raise ArgumentError(
                f"{path}/mesh has beta = {beta} and statistic = {as_text(statistic)!r}"
            )
        beta = self._agreed(path, "beta", float(beta), self._settings.beta)
        statistics = self._agreed(path, "statistics", letter, self._settings.statistics)
        values = self._values_of(path, group, is_frequency)
        count = len(values)
        tau = n = None
        if is_frequency:
            positive = scalar(mesh, "positive_freq_only", "positive_only", "start_at_0")
            # The oldest archives have no such flag, and hold positive frequencies alone.
            if positive is None or int(positive):
                n = np.arange(count)
            elif count % 2 == (letter == "B"):
                n = np.arange(count) - count // 2
            else:
                raise ArgumentError(
                    f"{path} has {count} frequencies, which cannot be symmetric about zero"
                )
        else:
            # Old meshes have a kind: 0 for centres of bins, 1 for both ends, 2 for no last point.
            kind = scalar(mesh, "kind")
            start, steps = {0: (0.5, count), 2: (0, count)}.get(
                1 if kind is None else int(kind), (0, count - 1)
            )
            tau = beta * ((start + np.arange(count)) / steps)
        return [
            Data(
                beta,
                statistics,
                values[(slice(None), *index)],
                (path + (str(list(index)).replace(" ", "") if values.size > count else ""),),
                tau,
                n,
            )
            for index in np.ndindex(values.shape[1:])
        ]


def components_in(path: str, settings: Settings) -> list[Data]:
    """Functions of tau come first: they are what a solver measures."""
    archive = Archive(settings)
    with (
        as_format_error(f"{path}: cannot be read as HDF5; it is damaged or truncated"),
        open_file(path, "r") as file,
    ):
        components = [
            one
            for name, group in archive.functions(file)
            for one in archive.components(name, group)
        ]
    if not components:
        raise ArgumentError(
            "the HDF5 file holds no TRIQS function of imaginary time or Matsubara frequency; "
            "read its arrays with h5py and pass them to irbasis_ext.fit"
        )
    return sorted(components, key=lambda one: one.tau is None)
