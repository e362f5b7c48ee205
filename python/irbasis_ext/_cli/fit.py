"""The command `fit`."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.errors import ArgumentError
from .._data.data import Data
from .._plots.fits import figure_of_fits
from . import dyson, outputs, reading
from .report import report_of, summary
from .terminal import progress

if TYPE_CHECKING:
    from .terminal import Commands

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
            "Fits every function in a table, a NumPy file or a code's output. What the flags "
            "leave open is inferred, and listed."
        ),
    )
    reading.add_flags(parser)
    group = parser.add_argument_group("fitting")
    reading.add_window_flags(group)
    group.add_argument(
        "--eps", type=float, default=1e-12, help="the accuracy of the basis (default 1e-12)"
    )
    group.add_argument(
        "--norm", type=float, metavar="X", help="hold the coefficient of 1 / (i omega) at X"
    )
    group.add_argument(
        "--moments",
        type=dyson.numbers,
        metavar="C1,C2,...",
        help="hold the coefficients of 1 / (i omega)^k; a matrix is written as [[1,0],[0,1]]",
    )
    group.add_argument(
        "--hermitian",
        action=argparse.BooleanOptionalAction,
        help="whether G(-i omega) = G(i omega)^dagger in each matrix",
    )
    dyson.add_flags(parser)
    group = outputs.add_flags(
        parser,
        plot="draw the fit, the residuals and the coefficients",
        write="write values and errors on the grid of the next two flags",
        loader="load_fit",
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
    dyson.check_flags(options)
    if bool(options.write or options.write_sigma) != (
        options.tau_points is not None or options.frequencies is not None
    ):
        options.usage_error("--write goes with one of --tau-points and --frequencies")
    if options.tau_points is not None and not 2 <= options.tau_points <= MOST_POINTS_WRITTEN:
        options.usage_error(
            f"--tau-points {options.tau_points} must be from 2 to {MOST_POINTS_WRITTEN}"
        )
    outputs.require_writable(options, options.file, options.g0, options.delta)


def write_files(
    fits: list[tuple[Data, _core.FitResult]], notes: list[str], options: argparse.Namespace
) -> None:
    if options.output or options.write:
        names = [name for data, _ in fits for name in data.names]
        whole = _core.FitResult.concatenate([result for _, result in fits]).labelled(names, notes)
        if options.output:
            whole.save(options.output)
        if options.write:
            in_tau = options.tau_points is not None
            points = (
                np.linspace(0, whole.basis.beta, options.tau_points)
                if in_tau
                else np.arange(*options.frequencies)
            )
            both = whole.at_tau(points) if in_tau else whole.at_matsubara(points)
            physics = whole.basis.statistics, whole.basis.beta
            legend = outputs.numbered(whole.names)
            outputs.save_on_grid(options.write, *physics, legend, in_tau, points, *both)
    if options.plot:
        outputs.save_figure(figure_of_fits(fits), options.plot)


def run(options: argparse.Namespace) -> int:
    check_outputs(options)
    with progress() as step:
        step(f"reading {options.file}")
        data = reading.read_as_told(options)
        kinds = {(one.statistics, one.beta) for one in (data, *data.others)}
        if len(kinds) > 1 and (options.output or options.write):
            raise ArgumentError(
                "the functions differ in beta or statistics, and cannot share one output; choose "
                "some with --select"
            )
        known = {
            name: getattr(options, name) for name in ("norm", "moments", "constant", "hermitian")
        }
        fits = data.fit_all(
            options.wmax,
            options.eps,
            step,
            **{name: value for name, value in known.items() if value is not None},
        )
        report = report_of(fits)
        if options.g0 or options.delta:
            step("solving Dyson's equation")
            dyson.add_self_energy(report, fits, options)
        step("writing")
        write_files(fits, report["assumptions"], options)
    print(json.dumps(report, allow_nan=False) if options.json else summary(report))
    return 0
