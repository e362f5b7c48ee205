"""The self-energy of the command `fit`, from a file of G0 or of the hybridisation."""

from __future__ import annotations

import argparse
import ast
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import Array
from .._base.errors import ArgumentError
from .._data.data import Data
from .._reading import read
from . import outputs
from .report import Report, beyond, pair

Fits = list[tuple[Data, _core.FitResult]]


def numbers(text: str) -> list[Any]:
    """Numbers and matrices, with commas between them."""
    try:
        return [
            np.array(one, complex if "j" in text else float)
            for one in ast.literal_eval(f"[{text[:100000]}]")
        ]
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        raise ValueError(text) from None


def add_bare_flags(group: argparse._ArgumentGroup) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument("--g0", metavar="FILE", help="the bare Green's function")
    either.add_argument(
        "--delta", metavar="FILE", help="the hybridisation, with 1 / G0 = i omega - level - Delta"
    )
    group.add_argument(
        "--level",
        type=numbers,
        metavar="E",
        help="the impurity's level less mu: a number or a matrix",
    )


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("self-energy, best with three --moments")
    add_bare_flags(group)
    group.add_argument("--bare-select", metavar="NAME", help="as --select, in that file")
    group.add_argument(
        "--write-sigma", metavar="TEXT", help="write Sigma and its errors at --frequencies"
    )


def check_flags(options: argparse.Namespace) -> None:
    if bool(options.delta) != (options.level is not None) or len(options.level or [0]) != 1:
        options.usage_error("--delta goes with one --level")
    if (options.write_sigma or options.bare_select) and not (options.g0 or options.delta):
        options.usage_error("--write-sigma and --bare-select go with --g0 or --delta")
    if options.write_sigma and options.frequencies is None:
        options.usage_error("--write-sigma goes with --frequencies")


def self_energy(
    block: Data, g: _core.FitResult, bare: _core.FitResult, level: Array | None
) -> _core.SelfEnergy:
    side = (block.matrix_shape or (1, 1))[0]
    if any(block.elements) and block.matrix_shape is None:
        raise ArgumentError(
            f"{block.names[0]} is part of a matrix, and Dyson's equation needs all of it; widen "
            "--select"
        )
    if len(bare.names) != side**2 or (level is not None and level.shape not in ((), (side, side))):
        raise ArgumentError(
            f"{block.names[0]} is a matrix of size {side}, which {bare.names[0]} or --level is not"
        )
    if level is None:
        return g.self_energy(bare, matrix=side > 1)
    return g.self_energy(matrix=side > 1, delta=bare, level=level)


def add_self_energy(report: Report, fits: Fits, options: argparse.Namespace) -> None:
    """Each block of G takes the block of the other file that has its place, or the only one."""
    file_name, first = options.g0 or options.delta, fits[0][0]
    data = read(file_name, beta=first.beta, statistics="F", select=options.bare_select)
    bare = data.fit_all(norm=1 if options.g0 else None)
    if len(bare) not in (1, len(fits)):
        raise ArgumentError(
            f"{file_name} holds {len(bare)} functions for {len(fits)} of G; use --select and "
            "--bare-select"
        )
    report["assumptions"] += [f"{file_name}: {note}" for note in bare[0][0].assumptions]
    doubts = data.doubts + [one for _, fit in bare for one in beyond(fit.doubts, data)]
    report["warnings"] += [f"{file_name}: {one}" for one in doubts]
    report["self_energy"], columns = [], []
    for k, (block, g) in enumerate(fits):
        other = bare[k % len(bare)][1]
        sigma = self_energy(block, g, other, options.level[0] if options.level else None)
        report["warnings"] += [f"{block.names[0]}: {one}" for one in beyond(sigma.doubts, g, other)]
        found = {
            "sigma_iw0": sigma.at_matsubara(0),
            "constant": sigma.constant(),
            "quasiparticle_weight": sigma.quasiparticle_weight(),
        }
        for i, name in enumerate(block.names):
            entry: Report = {"name": name}
            for key, both in found.items():
                entry[key], entry[f"{key}_error"] = (pair(np.ravel(one)[i]) for one in both)
            report["self_energy"].append(entry)
        if options.write_sigma:
            columns.append(
                [
                    one.reshape(len(one), -1)
                    for one in sigma.at_matsubara(np.arange(*options.frequencies))
                ]
            )
    if options.write_sigma:
        values, errors = (np.hstack(both) for both in zip(*columns, strict=True))
        names = outputs.numbered(f"Sigma of {entry['name']}" for entry in report["self_energy"])
        n = np.arange(*options.frequencies)
        outputs.save_on_grid(options.write_sigma, "F", first.beta, names, False, n, values, errors)
