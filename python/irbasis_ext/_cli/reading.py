"""The flags of the reader, which several commands take, and the listing of a data file."""

from __future__ import annotations

import argparse

from .._base.errors import ArgumentError
from .._base.text import printable
from .._data.data import Data
from .._reading import list_entries, read
from .._reading.inference.columns import ROLES
from .._reading.inference.grids import KINDS

# Each is also an argument of `read`.
FLAGS = "beta statistics grid columns sign scale symmetric select matrix"
FLAGS += " dataset grid_dataset axis bin_axis"


def add_flags(parser: argparse.ArgumentParser, several: bool = False) -> None:
    if several:
        parser.add_argument(
            "file", nargs="+", metavar="RUN", help="independent runs of one problem"
        )
    else:
        parser.add_argument("file")
    group = parser.add_argument_group("reading")
    group.add_argument("--beta", type=float, metavar="B", help="the inverse temperature")
    group.add_argument("--statistics", metavar="F|B")
    group.add_argument("--grid", choices=KINDS, help="what the column of points holds")
    group.add_argument(
        "--columns",
        metavar="ROLES",
        help=f"a role for each column, as in grid,re,err; the roles are {', '.join(ROLES)}",
    )
    group.add_argument("--sign", type=int, choices=(1, -1), help="multiply the values by this")
    group.add_argument("--scale", type=float, metavar="X", help="multiply values and errors by X")
    group.add_argument("--no-errors", action="store_true", help="ignore the errors in the file")
    group.add_argument(
        "--symmetric", action=argparse.BooleanOptionalAction, help="whether G(beta - tau) = G(tau)"
    )
    group.add_argument(
        "--select", metavar="NAME", help="only the functions with this name, prefix or pattern"
    )
    group.add_argument("--dataset", metavar="PATH", help="an array in any HDF5 file")
    group.add_argument("--grid-dataset", metavar="PATH", help="its times or frequencies")
    group.add_argument(
        "--axis", type=int, metavar="K", help="the axis of the points, in an array with no grid"
    )
    group.add_argument("--bin-axis", type=int, metavar="K", help="the axis of its bins")
    group.add_argument(
        "--matrix", type=int, metavar="D", help="the functions fill D x D matrices, row by row"
    )


def has_flags(options: argparse.Namespace) -> bool:
    return options.no_errors or any(getattr(options, name) is not None for name in FLAGS.split())


def read_as_told(options: argparse.Namespace, iterations: int | None = None) -> Data:
    flags = {name: getattr(options, name) for name in FLAGS.split()}
    return read(options.file, errors=not options.no_errors, iterations=iterations, **flags)


def add_window_flags(group: argparse._ArgumentGroup, with_constant: bool = True) -> None:
    group.add_argument(
        "--wmax", type=float, metavar="W", help="the frequency window; by default the data decide"
    )
    if with_constant:
        group.add_argument(
            "--constant",
            action=argparse.BooleanOptionalAction,
            help="whether data in frequency hold a constant; by default they decide",
        )


def listing(file_name: str) -> str:
    """What `fit` would find. Only a table has to be loaded for that."""
    kind, entries = list_entries(file_name)
    if not entries:
        raise ArgumentError(
            f"{file_name} holds no basis, and no function in a known layout; name an array with "
            "--dataset"
        )
    rows = [("name", "is", "domain", "points", "shape", "")]
    for entry in entries:
        if entry.name:
            remark = entry.problem or "only if selected" * (
                not (entry.is_default and entry.is_latest)
            )
            rows.append(
                (
                    entry.name,
                    entry.quantity,
                    entry.domain,
                    str(entry.points or ""),
                    str(entry.shape or ""),
                    remark,
                )
            )
            continue
        data = read(file_name)
        for one in (data, *data.others):
            physics = f"{one.statistics}, beta = {one.beta:g}"
            domain = one.domain.replace("n", "matsubara")
            rows += [
                (name, quantity, domain, str(len(one.values)), "", physics)
                for name, quantity in zip(one.names, one.quantities, strict=True)
            ]
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join([f"Format: {kind}", *lines])
