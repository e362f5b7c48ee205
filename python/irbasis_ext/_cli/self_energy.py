"""The command `self-energy`."""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.arguments import Array
from .._base.doubts import Doubt, collected
from .._data import tabulated
from .._data.members import indexed
from .._impurity import blocks_of, solve_all
from .._plots.self_energies import figure_of_self_energies
from . import dyson, outputs, reading
from .fit import grid_range
from .report import Report, beyond, by_message, measured, with_notes
from .spectrum import save_green
from .terminal import progress

if TYPE_CHECKING:
    from .terminal import Commands

Sigmas = dict[str, _core.SelfEnergy]
LEAST_WRITTEN = 100  # frequencies
WINDOWS_WRITTEN = 2  # beyond twice its window, Σ is its tail


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "self-energy",
        help="the causal self-energy of an impurity, from its solver's output",
        description=(
            "Finds G, G0 and the tail of Sigma in the output of TRIQS or w2dynamics, and gives the "
            "Sigma of each block. Several runs are bins; eight or more give errors that hold."
        ),
    )
    reading.add_flags(parser, several=True)
    group = parser.add_argument_group("the impurity")
    group.add_argument(
        "--equivalent",
        action="append",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="A,B",
        help="blocks that are equal by symmetry; repeat it for each group",
    )
    group.add_argument(
        "--iterations", type=int, metavar="N", help="the last N iterations of a loop are the bins"
    )
    dyson.add_bare_flags(group)
    group.add_argument(
        "--tail",
        type=dyson.numbers,
        metavar="S0,S1",
        help="Sigma ~ S0 + S1 / (i omega) in every block; a matrix is written as [[1,0],[0,1]], "
        "and a negative S0 as --tail=-1,2",
    )
    group = outputs.add_flags(
        parser,
        plot="draw Sigma with its errors",
        write="write Sigma and its errors, for `spectrum` too",
    )
    group.add_argument(
        "--write-green",
        metavar="TEXT",
        help="continue Sigma with its whole covariance, and write both parts of Sigma(omega)",
    )
    group.add_argument(
        "--frequencies",
        type=grid_range,
        metavar="[FIRST:]END",
        help="the indices FIRST <= n < END of --write and --plot; by default into the tail",
    )
    parser.set_defaults(run=run, usage_error=parser.error)


def frequencies_of(sigmas: Sigmas, options: argparse.Namespace) -> Array:
    if options.frequencies:
        return np.arange(*options.frequencies)
    Lambda = max(sigma.beta * sigma.data([0]).suggest_wmax() for sigma in sigmas.values())
    return np.arange(max(LEAST_WRITTEN, math.ceil(WINDOWS_WRITTEN * Lambda / (2 * np.pi))))


def pairs(matrix: Array) -> list[list[list[float]]]:
    return [[[float(z.real), float(z.imag)] for z in row] for row in matrix]


def described(name: str, sigma: _core.SelfEnergy) -> Report:
    """Matrices are lists of rows, and complex numbers [re, im]."""
    with collected() as caught:
        found = {
            "sigma_iw0": sigma.at_matsubara(0),
            "constant": sigma.constant(),
            "density": sigma.density(),
            "quasiparticle_weight": sigma.quasiparticle_weight(),
            "scattering_rate": sigma.scattering_rate(),
        }
    entry: Report = {"name": name, "beta": sigma.beta, "size": sigma.shape[0]}
    for key, both in found.items():
        entry[key], entry[f"{key}_error"] = map(pairs, both)
    entry["interaction_energy"], entry["interaction_energy_error"] = map(
        float, sigma.interaction_energy()
    )
    doubts = sigma.doubts + caught
    return entry | {
        "warnings": [one.message for one in doubts],
        "warning_codes": [one.code for one in doubts],
    }


def summary(report: Report) -> str:
    """Of each matrix, the diagonal."""
    rows = (
        ("Re Sigma(iw_0)", "sigma_iw0", 0),
        ("Im Sigma(iw_0)", "sigma_iw0", 1),
        ("Sigma(infinity)", "constant", 0),
        ("occupation", "density", 0),
        ("Z at iw_0", "quasiparticle_weight", 0),
        ("-Im Sigma(0)", "scattering_rate", 0),
    )
    lines = []
    for entry in report["blocks"]:
        size = entry["size"]
        lines.append(f"{entry['name']}: {size} x {size}, beta = {entry['beta']:g}")
        for label, key, part in rows:
            values, errors = entry[key], entry[f"{key}_error"]
            cells = (measured(values[i][i][part], errors[i][i][part]) for i in range(size))
            lines.append(f"  {label:20}" + " ".join(f"{cell:>14}" for cell in cells))
        energy = measured(entry["interaction_energy"], entry["interaction_energy_error"])
        lines.append(f"  {'interaction energy':20}{energy:>14}")
    return with_notes(lines, report)


def save_table(file_name: str, sigmas: Sigmas, n: Array) -> None:
    """`read` takes the lines of the blocks, and so gives the matrices back."""
    each = [[one.reshape(len(n), -1) for one in sigma.at_matsubara(n)] for sigma in sigmas.values()]
    values, errors = (np.hstack(both) for both in zip(*each, strict=True))
    lines = [
        f"Sigma, {sigma.shape[0]} x {sigma.shape[0]}, row by row: {name}"
        for name, sigma in sigmas.items()
    ]
    beta = next(iter(sigmas.values())).beta
    outputs.save_on_grid(file_name, "F", beta, lines, False, n, values, errors)


def on_real_axis(name: str, sigma: _core.SelfEnergy) -> tuple[tabulated.Tabulated, list[Doubt]]:
    """With the doubts that the continuation adds."""
    found = sigma.spectrum()
    names = tuple(indexed(name, index) for index in np.ndindex(sigma.shape))
    data = replace(sigma.data([0]), names=names)
    return tabulated.of_spectrum(data, found), beyond(found.doubts, sigma)


def run(options: argparse.Namespace) -> int:
    if len(options.level or [0]) != 1 or (options.g0 and options.level):
        options.usage_error("--level is one number or matrix, and goes with a hybridisation")
    outputs.require_writable(options, *options.file, options.g0, options.delta)
    with progress() as step:
        step("reading")
        runs, iterations = options.file, options.iterations
        if reading.has_flags(options):
            runs, iterations = reading.read_as_told(options, iterations), None
        level = options.level[0] if options.level else None
        data, blocks = blocks_of(runs, iterations, options.g0, options.delta, level, options.tail)
        sigmas = solve_all(blocks, options.equivalent, step)
        entries = [described(name, sigma) for name, sigma in sigmas.items()]
        if options.write_green:
            step("continuing")
            results, doubts = zip(*map(on_real_axis, sigmas, sigmas.values()), strict=True)
            save_green(options.write_green, list(results), None)
            for entry, own in zip(entries, doubts, strict=True):
                entry["warnings"] += [one.message for one in own]
                entry["warning_codes"] += [one.code for one in own]
        step("writing")
        n = frequencies_of(sigmas, options)
        if options.write:
            save_table(options.write, sigmas, n)
        if options.plot:
            outputs.save_figure(figure_of_self_energies(sigmas, n), options.plot)
    report: Report = {
        "assumptions": data.assumptions
        + [f"{name}: {one.sources}" for name, one in blocks.items()],
        "warnings": by_message(
            (entry["name"], text) for entry in entries for text in entry["warnings"]
        ),
        "warning_codes": sorted({code for entry in entries for code in entry["warning_codes"]}),
        "blocks": entries,
    }
    print(json.dumps(report, allow_nan=False) if options.json else summary(report))
    return 0
