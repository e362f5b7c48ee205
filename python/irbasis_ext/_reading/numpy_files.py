"""NumPy's .npy (a table) and .npz (a table, or named arrays)."""

from __future__ import annotations

import math
import re
import warnings
import zipfile
import zlib
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._errors import ArgumentError
from . import limits
from .data import Array, Data, Settings, Stated, ambiguous
from .grids import GridReader
from .table import Table

GRID_NAMES = {
    "tau": r"(taus?|t|times?|τs?)(_?(grid|mesh|points))?",
    "omega": r"i?(w|omega|nu|ω|ν)_?[nms]?|freq(s|uency|uencies)?|matsubara",
    "n": r"ns?|m",
    None: r"x|grid|mesh|points",
}
PART_NAMES = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im", "RE": "IM"}
ERROR_NAME = re.compile(r".*err(ors?)?(_.*)?|.*std.*|d_?g.*")
COVARIANCE_NAME = re.compile(r".*cov.*")
BINS_NAME = re.compile(r".*(bins|samples).*")


class ArrayLoader:
    """Loads arrays of numbers or short text, checking each header before its values."""

    def __init__(self) -> None:
        self._values = 0

    def __call__(self, stream: IO[bytes]) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy remarks on headers from Python 2
            return self._load(stream)

    def _load(self, stream: IO[bytes]) -> Array:
        try:
            version = npy.read_magic(stream)
            length = int.from_bytes(stream.read(2 if version == (1, 0) else 4), "little")
            limits.require_within("bytes in a header", length, limits.MAX_LINE_BYTES)
            stream.seek(npy.MAGIC_LEN)
            read_header = (
                npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            )
            shape, _, dtype = read_header(stream)
            self._values += math.prod(max(abs(extent), 1) for extent in shape) * max(
                dtype.itemsize // 8, 1
            )
            limits.require_within("values", self._values, limits.MAX_VALUES)
            stream.seek(0)
            values: Array = npy.read_array(stream, allow_pickle=False)
        except ArgumentError:
            raise
        except (ValueError, EOFError, SyntaxError, TokenError, TypeError, OverflowError) as error:
            raise ArgumentError(
                f"the array is damaged, or holds Python objects ({error})"
            ) from None
        return values


def numeric(name: str, values: Array) -> Array:
    if values.dtype.kind not in "fiuc":
        raise ArgumentError(
            f"{name} has the dtype {values.dtype}; it must hold real or complex numbers"
        )
    bad = np.argwhere(~(np.abs(values) < 1e150))
    if len(bad):
        raise ArgumentError(
            f"{name} holds {values[tuple(bad[0])]} at index {tuple(bad[0].tolist())}; every "
            "value must be finite"
        )
    return values.astype(complex if values.dtype.kind == "c" else float)


def implied_grid(values: Array, settings: Settings) -> Array:
    """Counts the values; from the middle, if they mirror themselves as conjugates."""
    is_mirrored = np.linalg.norm(values.imag + values.imag[::-1]) < np.linalg.norm(values.imag) / 2
    if is_mirrored and settings.grid in (None, "n"):
        settings.assume("the array holds values alone, at both signs of n", "grid")
        return np.arange(len(values)) - len(values) // 2
    settings.assume("the array holds values alone, and its index is the grid", "grid")
    return np.arange(len(values))


def table_in(values: Array, settings: Settings) -> Table:
    heading = []
    if (
        values.dtype.names
        and values.ndim == 1
        and all(values[name].ndim == 1 for name in values.dtype.names)
    ):
        heading = [";".join(values.dtype.names)]
        values = np.column_stack([numeric(name, values[name]) for name in values.dtype.names])
    values = numeric("the array", values)
    if values.ndim == 1:
        values = np.column_stack([implied_grid(values, settings), values])
    if values.ndim != 2 or max(values.shape) < 3 or min(values.shape) < 2:
        raise ArgumentError(
            f"the array has shape {values.shape}; save a table, or an .npz with the grid and "
            "the values"
        )
    if values.shape[0] < values.shape[1]:
        settings.assume("the array has the points along its second axis", "columns")
        values = values.T
    limits.require_within("columns", values.shape[1], limits.MAX_COLUMNS)
    if np.iscomplexobj(values):
        # The grid may be i omega_n. Other columns that are real and never negative are errors.
        columns = [values[:, 0].real if values[:, 0].real.any() else values[:, 0].imag]
        for j, column in enumerate(values.T[1:]):
            is_error = j > 0 and not column.imag.any() and column.real.min() >= 0
            columns += [column.real] if is_error else [column.real, column.imag]
        values = np.column_stack(columns)
    return Table(values, heading)


def load_archive(stream: IO[bytes]) -> dict[str, Array]:
    load = ArrayLoader()
    arrays = {}
    try:
        with zipfile.ZipFile(stream) as archive:
            limits.require_within("arrays", len(archive.infolist()), limits.MAX_COMPONENTS)
            for member in archive.infolist():
                if member.filename.endswith(".npy"):
                    with archive.open(member) as contents:
                        arrays[member.filename[:-4]] = load(contents)
    except ArgumentError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise ArgumentError(f"the .npz archive is damaged ({error})") from None
    if not arrays:
        raise ArgumentError("the zip archive holds no NumPy array; save a spreadsheet as CSV")
    return arrays


def take_grid(arrays: dict[str, Array], settings: Settings) -> Array:
    """Removes the grid from `arrays`: one named so, else the first that is evenly spaced."""
    vectors = {
        name: numeric(name, a)
        for name, a in arrays.items()
        if a.ndim == 1 and len(a) >= 3 and a.dtype.kind in "fiuc"
    }
    named = [
        (name, kind)
        for kind, pattern in GRID_NAMES.items()
        for name in vectors
        if re.fullmatch(pattern, name.lower())
    ]
    even = [
        (name, None)
        for name, a in vectors.items()
        if a[1] != a[0] and np.allclose(np.diff(a), a[1] - a[0], rtol=1e-3, atol=0)
    ]
    if not named + even:
        raise ArgumentError(
            f"none of the arrays {', '.join(arrays)[:200]} is a grid; name it tau, wn or n"
        )
    name, kind = (named + even)[0]
    x = vectors[name].real if vectors[name].real.any() else vectors[name].imag
    if (kind == "omega" and np.all(x == np.rint(x))) or (kind == "tau" and x.max() == 1):
        kind = None
    settings.assume(
        f"the array {name!r} is the grid{f', as {kind}' if kind and not settings.grid else ''}",
        "grid",
    )
    settings.grid = settings.grid or kind
    for other, _ in named or even[:1]:
        arrays.pop(other, None)
    return x


def with_parts_joined(arrays: dict[str, Array]) -> dict[str, Array]:
    """Makes one complex array of two whose names differ as in re and im, or G_real and G_imag."""
    joined = dict(arrays)
    for name, real in arrays.items():
        for own, other in PART_NAMES.items():
            for head, _, tail in (name.partition(own), name.rpartition(own)):
                partner = head + other + tail
                if (
                    own in name
                    and {name, partner} <= joined.keys()
                    and real.shape == arrays[partner].shape
                ):
                    values = joined.pop(name) + 1j * joined.pop(partner)
                    joined[f"{name} + i {partner}"] = values
    return joined


def components_in(arrays: dict[str, Array], settings: Settings) -> list[Data]:
    """Arrays are told apart by name: the grid, beta, statistics, errors, a covariance, bins."""
    scalars = {
        name.lower(): values.ravel()[0] for name, values in arrays.items() if values.size == 1
    }
    beta = scalars.get("beta", scalars.get("β"))
    stated_beta = None if beta is None else float(numeric("beta", np.array(beta)).real)
    word = scalars.get("statistics", scalars.get("statistic", ""))
    letter = (word.decode(errors="replace") if isinstance(word, bytes) else str(word))[:1].upper()
    stated = Stated(stated_beta, letter if letter in ("F", "B") else None)
    x = take_grid(arrays, settings)
    order = np.argsort(x, kind="stable")
    on_grid = {}
    for name, values in arrays.items():
        if len(x) in values.shape:
            on_grid[name] = np.moveaxis(numeric(name, values), values.shape.index(len(x)), 0)[order]
        elif values.size > 1:
            settings.assume(
                f"the array {name!r} does not have the length of the grid, and is left out",
                "select",
            )
    covariances = [
        on_grid.pop(name) for name in list(on_grid) if COVARIANCE_NAME.fullmatch(name.lower())
    ]
    errors = [name for name in on_grid if ERROR_NAME.fullmatch(name.lower())]
    # Alone, sigma is a self-energy.
    errors += [
        name
        for name, a in on_grid.items()
        if name == "sigma"
        and len(on_grid) > 1
        and not errors
        and not np.iscomplexobj(a)
        and a.min() >= 0
    ]
    functions = with_parts_joined({name: a for name, a in on_grid.items() if name not in errors})
    if not functions:
        raise ArgumentError(f"no array holds values on the {len(x)} points of the grid")
    if any(c.shape != (len(x), len(x)) for c in covariances) or (
        covariances and len(functions) + len(covariances) > 2
    ):
        raise ambiguous(
            "the covariance does not belong to one function on the grid",
            "no-errors",
            "after removing it",
        )
    components: list[Data] = []
    for name, values in functions.items():
        has_bins = values.ndim > 1 and bool(BINS_NAME.fullmatch(name.lower()))
        mean = values.mean(axis=-1) if has_bins else values
        limits.require_within(
            "components", len(components) + mean.size // len(x), limits.MAX_COMPONENTS
        )
        if not mean.size or not values.size:
            raise ArgumentError(f"{name} is empty")
        first = mean.reshape(len(x), -1)[:, 0]
        grid = GridReader(
            x[order],
            [first.real, first.imag][: 1 + np.iscomplexobj(first)],
            stated,
            settings,
        ).read()
        own = [
            e
            for e in errors
            if (len(functions) == 1 or name.lower() in e.lower())
            and on_grid[e].shape in (mean.shape, mean.shape[:1])
        ]
        error = on_grid[own[0]] if own and not has_bins and not covariances else None
        covariance = covariances[0][:, order] if covariances and not has_bins else None
        settings.assume(
            f"the array {name!r} holds "
            + ("bins" if has_bins else "values")
            + (f", and {own[0]!r} their errors" if error is not None else ""),
            "select",
        )
        for index in np.ndindex(mean.shape[1:]):
            where = (slice(None), *index)
            label = name + (str(list(index)).replace(" ", "") if index else "")
            sigma = error if error is None or error.ndim == 1 else error[where]
            components.append(
                Data(
                    grid.beta,
                    grid.statistics,
                    values[where],
                    (label,),
                    grid.tau,
                    grid.n,
                    sigma,
                    covariance,
                    -1 if has_bins else None,
                    grid.symmetric,
                )
            )
    return components
