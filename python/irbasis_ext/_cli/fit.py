"""The command `fit`."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._errors import ArgumentError
from .._plots import new_figure, plot_coefficients, plot_fit, plot_residuals
from .._reading import Data, read
from .._reading.columns import ROLES
from .._reading.grids import KINDS
from .report import report_of, summary, table_on
from .terminal import progress, save_figure

if TYPE_CHECKING:
    from .terminal import Commands

MOST_COMPONENTS_DRAWN = 12
MOST_POINTS_WRITTEN = 10_000_000


def grid_range(text: str) -> tuple[int, int]:
    first, _, last = text.rpartition(":")
    bounds = int(first or 0), int(last)
    if not 0 < bounds[1] - bounds[0] <= MOST_POINTS_WRITTEN or max(map(abs, bounds)) > 2**62:
        raise ValueError(text)
    return bounds


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "fit",
        help="fit measured data, with error bars",
        description=(
            "Fits every function in a text file, TRIQS archive, .npy or .npz. What the flags "
            "leave open is inferred, and listed."
        ),
    )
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
    group = parser.add_argument_group("fitting")
    group.add_argument(
        "--wmax", type=float, metavar="W", help="the frequency window; by default the data decide"
    )
    group.add_argument(
        "--eps", type=float, default=1e-12, help="the accuracy of the basis (default 1e-12)"
    )
    group.add_argument(
        "--norm", type=float, metavar="X", help="hold the coefficient of 1 / (i omega) at X"
    )
    group.add_argument(
        "--constant",
        action=argparse.BooleanOptionalAction,
        help="whether data in frequency hold a constant; by default they decide",
    )
    group = parser.add_argument_group("output")
    group.add_argument(
        "--json", action="store_true", help="print one JSON object instead of the summary"
    )
    group.add_argument(
        "-o", "--output", metavar="OUT", help="save the result as HDF5, for load_fit"
    )
    group.add_argument(
        "--plot", metavar="PNG", help="draw the fit, the residuals and the coefficients"
    )
    group.add_argument(
        "--write", metavar="TEXT", help="write values and errors on the grid of the next two flags"
    )
    grids = group.add_mutually_exclusive_group()
    grids.add_argument("--tau-points", type=int, metavar="N", help="N uniform times from 0 to beta")
    grids.add_argument(
        "--frequencies",
        type=grid_range,
        metavar="[FIRST:]END",
        help="the Matsubara indices FIRST <= n < END",
    )
    parser.set_defaults(run=run, usage_error=parser.error)


def check_outputs(options: argparse.Namespace) -> None:
    if bool(options.write) != (options.tau_points is not None or options.frequencies is not None):
        options.usage_error("--write goes with one of --tau-points and --frequencies")
    if options.tau_points is not None and not 2 <= options.tau_points <= MOST_POINTS_WRITTEN:
        options.usage_error(
            f"--tau-points {options.tau_points} must be from 2 to {MOST_POINTS_WRITTEN}"
        )
    names = [name for name in (options.file, options.output, options.plot, options.write) if name]
    if len({os.path.realpath(name) for name in names}) < len(names):
        raise ArgumentError(
            f"the input and each output need a name of their own, but they are {', '.join(names)}"
        )


def fit_all(
    data: Data, options: argparse.Namespace, step: Callable[[str], None]
) -> list[tuple[Data, _core.FitResult]]:
    """Functions with the same beta and statistics share a basis."""
    groups = (data, *data.others)
    windows: dict[tuple[str, float], float] = {}
    for group in groups:
        step("choosing wmax")
        wmax = group.suggest_wmax() if options.wmax is None else options.wmax
        key = (group.statistics, group.beta)
        windows[key] = max(wmax, windows.get(key, wmax))
    if options.wmax is None:
        data.assumptions.append(
            f"wmax = {', '.join(f'{w:g}' for w in windows.values())}, beyond which the fit "
            "gains nothing (--wmax)"
        )
    if len(windows) > 1 and (options.output or options.write):
        raise ArgumentError(
            "the functions differ in beta or statistics, and cannot share one output; choose "
            "some with --select"
        )
    components = [group.component(k) for group in groups for k in range(len(group.names))]
    fits = []
    for count, one in enumerate(components, start=1):
        step(f"fitting {one.names[0]}, {count} of {len(components)}")
        basis = _core.FiniteTempBasis(
            one.statistics, one.beta, windows[one.statistics, one.beta], options.eps
        )
        constant = None if one.n is None else options.constant
        fits.append((one, one.fit(basis, norm=options.norm, constant=constant)))
    return fits


def draw(fits: list[tuple[Data, _core.FitResult]], file_name: str) -> None:
    shown = fits[:MOST_COMPONENTS_DRAWN]
    figure, axes = new_figure(len(shown))
    for (data, result), row in zip(shown, axes, strict=True):
        plot_fit(data, result, row[0])
        plot_residuals(data, result, row[1])
        plot_coefficients(result, row[2])
    if len(shown) < len(fits):
        figure.suptitle(
            f"The first {len(shown)} of {len(fits)} components; --select chooses others"
        )
    save_figure(figure, file_name)


def write_files(fits: list[tuple[Data, _core.FitResult]], options: argparse.Namespace) -> None:
    if options.output or options.write:
        names = [data.names[0] for data, _ in fits]
        whole = _core.FitResult.concatenate([result for _, result in fits]).labelled(
            names, fits[0][0].assumptions
        )
        if options.output:
            _core.save_fit(whole, options.output)
        if options.write:
            in_tau = options.tau_points is not None
            points = (
                np.linspace(0, whole.basis.beta, options.tau_points)
                if in_tau
                else np.arange(*options.frequencies)
            )
            _core.replace_file(options.write, table_on(whole, in_tau, points))
    if options.plot:
        draw(fits, options.plot)


def run(options: argparse.Namespace) -> int:
    check_outputs(options)
    with progress() as step:
        step(f"reading {options.file}")
        data = read(
            options.file,
            options.beta,
            options.statistics,
            grid=options.grid,
            columns=options.columns,
            sign=options.sign,
            scale=options.scale,
            errors=not options.no_errors,
            symmetric=options.symmetric,
            select=options.select,
        )
        fits = fit_all(data, options, step)
        step("writing")
        write_files(fits, options)
    report = report_of(fits)
    print(json.dumps(report, allow_nan=False) if options.json else summary(report))
    return 0
