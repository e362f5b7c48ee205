"""Tables that a known code has written, as their file name or their row of names shows."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

import numpy as np

from ..records import Function, Notes, quantity_named
from .table import Table

# Such as impSigma_l12_s1_iw.ed; "iv" marks bosonic frequencies.
EDIPACK = re.compile(r".*_i(?P<axis>[wv])\.ed")
SMOQYDQMC = re.compile(r"INDEX .*\bTAU .*MEAN_R(?:EAL)? MEAN_I(?:MAG)? STD")


def read_edipack(table: Table, file_name: str) -> None:
    """Every function of frequency is written as ω, Im, Re (ED_GREENS_FUNCTIONS.f90)."""
    match = EDIPACK.fullmatch(file_name)
    if match is None or table.rows.shape[1] != 3 or table.names:
        return
    table.roles = ["grid", "im", "re"]
    table.stated = replace(
        table.stated,
        statistics="F" if match["axis"] == "w" else "B",
        grid="omega",
        has_usual_sign=True,
        where="the name of EDIpack's file",
    )


def read_smoqydqmc(table: Table, file_name: str) -> None:
    """TAU counts the slices with both ends, and G is positive (export_correlation_stats_to_csv)."""
    if not any(SMOQYDQMC.fullmatch(" ".join(names)) for names in table.names):
        return
    table.stated = replace(table.stated, grid="tau-index", has_positive_g=True)
    if "_time-displaced_" in file_name:
        is_green = quantity_named(file_name) == "G" and not file_name.startswith("phonon")
        table.stated.statistics = "F" if is_green else "B"
        table.stated.where = "the name of SmoQyDQMC's file"


def note_edmft(table: Table, notes: Notes) -> None:
    """Its sig.inp has Σ − Σ(∞) in the table, and Σ(∞) in the header."""
    if any(re.match(r"#\s*s_oo\s*=", line.strip()) for line in table.heading):
        note = "the values are Sigma - s_oo, as eDMFT stores it; s_oo and Edc are not added"
        notes.extend(Notes([note]))


def blocks_of_sigma(table: Table) -> list[tuple[str, int]]:
    """The name and the size of each, in a table that our command `self-energy` wrote."""
    found = (
        re.fullmatch(r"#\s*Sigma, (\d{1,3}) x \1, row by row: (.+)", line.strip())
        for line in table.heading
    )
    return [(one[2], int(one[1])) for one in found if one]


def as_blocks(functions: list[Function], blocks: list[tuple[str, int]]) -> list[Function]:
    """Where columns were cut from the table, or skipped, the functions stay as they are."""
    if sum(side**2 for _, side in blocks) != len(functions) or functions[0].has_bins:
        return functions
    matrices, rest = [], iter(functions)
    for name, side in blocks:
        own = list(itertools.islice(rest, side**2))
        values = np.stack([one.values for one in own], axis=1).reshape(-1, side, side)
        errors = [one.sigma for one in own if one.sigma is not None]
        sigma = np.stack(errors, axis=1).reshape(values.shape) if errors else None
        matrices.append(
            replace(own[0], name=name, values=values, sigma=sigma, matrix_axes=2, sign=1)
        )
    return matrices
