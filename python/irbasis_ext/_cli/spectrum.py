"""The command `spectrum`."""

from __future__ import annotations

import argparse
import functools
import json
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import continuation
from .._base.errors import ArgumentError
from .._data import blocks, tabulated
from .._data.data import Data
from .._data.tabulated import Tabulated
from .._plots.spectra import figure_of_spectra
from . import outputs, reading
from .report import Report, beyond, by_message, pair, with_notes
from .terminal import progress

if TYPE_CHECKING:
    from .terminal import Commands

MOST_LISTED = 40
NOTABLE_LIQUID = 0.5  # from this share on, the result leans more on that form than on the others
GREEN_POINTS = 2001  # evenly spaced, as other codes need them, and with ω = 0


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "spectrum",
        help="continue measured data to real frequencies",
        description="Gives A(omega) of every function in a file, or A(omega) / omega for bosons.",
    )
    reading.add_flags(parser)
    group = parser.add_argument_group("continuing")
    group.add_argument(
        "--method",
        choices=("maxent", "spm", "poles"),
        default="maxent",
        help="poles is for precise data",
    )
    group.add_argument(
        "--expect",
        choices=("peak", "gap"),
        help="sharpen a form that you know to be there; of a matrix it gives the diagonal",
    )
    reading.add_window_flags(group)
    group.add_argument(
        "--diagonal",
        action="store_true",
        help="of a matrix, only the diagonal, each element on its own",
    )
    group.add_argument(
        "--eta",
        type=float,
        help="the broadening of poles (default wmax / 200), and Im z for --write-green",
    )
    output = outputs.add_flags(
        parser,
        plot="draw the spectra and the residuals, or of many a map",
        write="write a column of omega, and one for each function",
        loader="continuation.load",
    )
    output.add_argument(
        "--write-green",
        metavar="TEXT",
        help="write omega, and the real and imaginary part of each function on the real axis",
    )
    parser.set_defaults(run=run)


def pieces_of(data: Data, options: argparse.Namespace) -> list[Data]:
    """Each gives one result."""
    pieces = list(blocks.runs(data))
    if options.diagonal or options.expect or options.method == "spm":
        pieces = [blocks.diagonal_of(piece) for piece in pieces]
    if options.method == "poles":
        pieces = [block for piece in pieces for block in blocks.flat_blocks(piece)]
    return pieces


def continued(piece: Data, options: argparse.Namespace, step: Callable[..., None]) -> Tabulated:
    constant = options.constant if piece.n is not None else None
    show = functools.partial(step, f"continuing {piece.names[0]}")
    show()
    if options.method == "poles":
        wmax = piece.suggest_wmax() if options.wmax is None else options.wmax
        return tabulated.of_poles(
            piece, piece.fit_poles(wmax, constant=constant), wmax, options.eta
        )
    found = piece.spectrum(
        options.wmax, constant=constant, expect=options.expect, method=options.method, progress=show
    )
    return tabulated.of_spectrum(piece, found)


def report_of(data: Data, results: list[Tabulated], options: argparse.Namespace) -> Report:
    components = []
    warnings = data.warnings
    for one in results:
        names, result = one.data.names, one.result
        weights = one.weights()
        for k, name in enumerate(names):
            density = one.density[:, k]
            entry: Report = {
                "name": name,
                "statistics": one.data.statistics,
                "beta": one.data.beta,
                "wmax": float(one.omega[-1]),
                "norm": pair(weights[k]),
                "at_zero": pair(np.interp(0, one.omega, density)),
                "constant": pair(np.ravel(result.constant)[k]),
            }
            if isinstance(result, continuation.Spectrum):
                entry["chi2"] = float(np.ravel(result.chi2)[k])
                entry["measurements"] = float(np.ravel(result.measurements)[k])
                entry["fermi_liquid"] = float(np.ravel(result.fermi_liquid)[k])
            else:
                entry["noise"] = result.noise
            components.append(entry if np.isfinite(density).all() else {"name": name})
        by_index = np.reshape(np.array(names, object), np.shape(result.constant))
        warnings += by_message(
            (
                by_index[doubt.component] if len(doubt.component) == by_index.ndim else names[0],
                doubt.message,
            )
            for doubt in beyond(result.doubts, data)
        )
    windows = ", ".join(dict.fromkeys(f"{one.omega[-1]:g}" for one in results))
    chosen = (
        [f"wmax = {windows}, which holds the spectrum (--wmax)"] if options.wmax is None else []
    )
    if options.method == "poles":
        widths = (tabulated.broadening(one.omega[-1], options.eta) for one in results)
        etas = ", ".join(dict.fromkeys(f"{eta:g}" for eta in widths))
        chosen.append(f"the spectrum, and its value at omega = 0, are broadened by {etas} (--eta)")
    return {
        "method": options.method,
        "assumptions": data.assumptions + chosen,
        "warnings": warnings,
        "warning_codes": sorted({code for one in results for code in one.result.warning_codes}),
        "components": components,
    }


def summary(report: Report) -> str:
    lines = []
    for entry in report["components"][:MOST_LISTED]:
        lines.append(f"{entry['name']}: ")
        if "norm" not in entry:
            lines[-1] += "not continued"
            continue
        lines[-1] += f"weight {entry['norm'][0]:.4g}, {entry['at_zero'][0]:.3g} at omega = 0"
        if entry["constant"][0]:
            lines[-1] += f", constant {entry['constant'][0]:.6g}"
        lines[-1] += (
            f"; chi2 {entry['chi2']:.4g} for {entry['measurements']:.0f} values"
            if "chi2" in entry
            else f"; noise {entry['noise']:.2g}"
        )
        if entry.get("fermi_liquid", 0) > NOTABLE_LIQUID:
            lines[-1] += f"; leans to {entry['fermi_liquid']:.0%} on the form of a Fermi liquid"
    if (more := len(report["components"]) - MOST_LISTED) > 0:
        lines.append(f"and {more} more, which --json lists")
    shown = report["warnings"][:MOST_LISTED]
    if (more := len(report["warnings"]) - MOST_LISTED) > 0:
        shown.append(f"and {more} more")
    return with_notes(lines, report | {"warnings": shown})


def save_table(file_name: str, results: list[Tabulated]) -> None:
    """On all the frequencies of the results, so that none loses anything."""
    omega = np.unique(np.concatenate([one.omega for one in results]))
    columns, header = [omega], ["1: omega"]
    for one in results:
        kind = "A" if one.data.statistics == "F" else "A / omega"
        for name, density in zip(one.data.names, one.density.T, strict=True):
            parts = (
                {"Re ": density.real, "Im ": density.imag}
                if np.abs(density.imag).max() > 0
                else {"": density.real}
            )
            for label, part in parts.items():
                columns.append(np.interp(omega, one.omega, part, left=0, right=0))
                header.append(f"{len(columns)}: {label}{kind} of {name}")
    outputs.save_table(file_name, header, columns)


def save_green(file_name: str, results: list[Tabulated], eta: float | None) -> None:
    """With the constant and the sign of the data. The steps are as fine as any result needs."""
    wmax = max(one.omega[-1] for one in results)
    finest = min(np.diff(one.omega).min() for one in results)
    half = int(np.clip(wmax / finest, GREEN_POINTS // 2, 10 * (GREEN_POINTS // 2)))
    omega = wmax * np.arange(-half, half + 1) / half
    columns, header = [omega], ["1: omega"]
    for one in results:
        is_sharp = isinstance(one.result, continuation.Poles)
        width = tabulated.broadening(one.omega[-1], eta) if is_sharp or eta else 0
        values = one.result.green(omega + 1j * width).reshape(len(omega), -1)
        for name, own in zip(one.data.names, values.T, strict=True):
            for label, part in (("Re", own.real), ("Im", own.imag)):
                columns.append(part)
                header.append(f"{len(columns)}: {label} {name}")
    outputs.save_table(file_name, header, columns)


def run(options: argparse.Namespace) -> int:
    outputs.require_writable(options, options.file)
    if options.eta is not None and not 0 <= options.eta < float("inf"):
        raise ArgumentError(f"--eta {options.eta} must be a width that is finite and not negative")
    if options.expect and options.method != "maxent":
        raise ArgumentError(
            f"--expect {options.expect} needs --method maxent, not {options.method}"
        )
    with progress() as step:
        step(f"reading {options.file}")
        data = reading.read_as_told(options)
        pieces = pieces_of(data, options)
        if options.output and len(pieces) > 1:
            raise ArgumentError(
                f"--output holds one result, but the file gives {len(pieces)}; choose with --select"
            )
        results = [continued(piece, options, step) for piece in pieces]
        step("writing")
        if options.output:
            results[0].result.save(options.output)
        if options.write:
            save_table(options.write, results)
        if options.write_green:
            save_green(options.write_green, results, options.eta)
        if options.plot:
            outputs.save_figure(figure_of_spectra(results), options.plot)
    report = report_of(data, results, options)
    print(json.dumps(report, allow_nan=False) if options.json else summary(report))
    return 0
