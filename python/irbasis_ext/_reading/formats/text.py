"""A table of text, which says little or nothing of its own layout."""

from __future__ import annotations

import os

from ..._base.errors import ArgumentError
from ..inference.arrays import as_table, function_in
from ..inference.tables import functions_in
from ..records import Entry, Function, quantity_named, refuse_flags
from ..source import Source
from ..tables import known
from ..tables.lines import parse
from ..tables.table import Table, table_of
from . import alf

RANK = 90


def matches(source: Source) -> bool:
    return source.root is None and source.live is None


def entries(source: Source) -> list[Entry]:
    return [Entry("")]


def load(source: Source, entry: Entry) -> list[Function]:
    if source.path.endswith("_hr.dat"):
        raise ArgumentError(
            "by its name this file holds Wannier90's hoppings, and no function of time or "
            "frequency; read it with irbasis_ext.read_hoppings"
        )
    table, notes = table_of(parse(source.text))
    source.notes.extend(notes)
    settings, name = source.settings, os.path.basename(source.path)
    alf.read_header(table)
    table.stated.has_positive_g = table.stated.in_tau  # which only ALF's header has said so far
    known.read_edipack(table, name)
    known.read_smoqydqmc(table, name)
    known.note_edmft(table, source.notes)
    blocks = known.blocks_of_sigma(table)
    table.stated.quantity = "Sigma" if blocks else quantity_named(name)
    if settings.axis is None and settings.bin_axis is None:
        functions = functions_in(table, settings, source.notes)
        return known.as_blocks(functions, blocks) if blocks else functions
    refuse_flags(settings, "columns", "a table that is read as an array, by its axes")
    if (rows := as_table(table.rows, settings)) is not None:
        table = table if rows is table.rows else Table(rows, stated=table.stated)
        return functions_in(table, settings, source.notes)
    return [
        function_in(os.path.splitext(name)[0], table.rows, table.stated, settings, source.notes)
    ]
