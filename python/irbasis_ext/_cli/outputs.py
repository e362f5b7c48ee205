"""The files that a command writes. Each is checked before the work, so that none is lost."""

from __future__ import annotations

import argparse
import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.arguments import Array
from .._base.errors import ArgumentError
from .._base.frequencies import matsubara_frequencies
from .._base.text import printable
from .._plots.axes import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_flags(
    parser: argparse.ArgumentParser, plot: str, write: str, loader: str | None = None
) -> argparse._ArgumentGroup:
    """`plot` and `write` are the help of those flags, and `loader` reads what -o saves."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--json", action="store_true", help="print one JSON object instead of the summary"
    )
    if loader:
        group.add_argument(
            "-o", "--output", metavar="OUT", help=f"save the result as HDF5, for {loader}"
        )
    group.add_argument("--plot", metavar="PNG", help=plot)
    group.add_argument("--write", metavar="TEXT", help=write)
    return group


def require_own_names(*names: str | None) -> None:
    given = [name for name in names if name]
    if len({os.path.realpath(name) for name in given}) < len(given):
        raise ArgumentError(
            f"the input and each output need a name of their own, but they are {', '.join(given)}"
        )


def image_format(file_name: str) -> str:
    return os.path.splitext(file_name)[1][1:].lower() or "png"


def require_drawable(file_name: str) -> None:
    formats = new_figure(1)[0].canvas.get_supported_filetypes()
    if image_format(file_name) not in formats:
        raise ArgumentError(
            f"{file_name} names no format of an image; end it in one of {', '.join(formats)}"
        )
    _core.require_writable(file_name, False)


def require_writable(options: argparse.Namespace, *inputs: str | None) -> None:
    """Of every output that the command was given."""
    archive, image, *tables = (
        getattr(options, name, None)
        for name in ("output", "plot", "write", "write_sigma", "write_green")
    )
    for source in inputs:
        require_own_names(source, archive, image, *tables)
    if archive:
        _core.require_writable(archive, True)
    if image:
        require_drawable(image)
    for table in filter(None, tables):
        _core.require_writable(table, False)


def save_figure(figure: Figure, file_name: str) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=image_format(file_name), dpi=110)
    _core.replace_file(file_name, image.getvalue())


def save_table(file_name: str, header: list[str], columns: list[Array]) -> None:
    text = io.StringIO()
    np.savetxt(
        text, np.column_stack(columns), fmt="% .16e", header="\n".join(map(printable, header))
    )
    _core.replace_file(file_name, text.getvalue().encode(errors="backslashreplace"))


def numbered(labels: Iterable[str]) -> list[str]:
    return [f"{k}: {label}" for k, label in enumerate(labels, start=1)]


def save_on_grid(
    file_name: str,
    statistics: str,
    beta: float,
    legend: list[str],
    in_tau: bool,
    points: Array,
    values: Array,
    errors: Array,
) -> None:
    """A table that `read` takes again: the grid, then values and errors of each component."""
    columns = [points if in_tau else matsubara_frequencies(statistics, beta, points)]
    names = ["tau" if in_tau else "omega_n"]
    for k in range(values.shape[1]):
        if np.iscomplexobj(values):
            columns += [values[:, k].real, values[:, k].imag, errors[:, k].real, errors[:, k].imag]
            names += [f"{role}_{k + 1}" for role in ("re", "im", "re_err", "im_err")]
        else:
            columns += [values[:, k], errors[:, k]]
            names += [f"G_{k + 1}", f"err_{k + 1}"]
    particles = "fermions" if statistics == "F" else "bosons"
    header = [f"beta = {beta!r}, {particles}; the errors are strongly correlated"]
    save_table(file_name, [*header, *legend, " ".join(names)], columns)
