"""What TRIQS's solvers know of high frequencies, as `Data.tails` holds it.

A solver, live or stored whole, has its density matrix. Users who store only its functions often put
its `Sigma_moments` beside them.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.errors import ArgumentError
from . import atom
from .archives import as_text, dataset, is_group, member, names_in, scalar, values_of
from .records import Array, Entry
from .roles import role_of, roles_of
from .source import Source


def is_solver(live: Any) -> bool:
    return any(
        hasattr(type(live), name) or name in getattr(live, "__dict__", ())
        for name in ("G0_iw", "Delta_tau")
    )


def attribute(solver: Any, name: str) -> Any:
    """None for what it lacks, or has not measured."""
    return getattr(solver, name, getattr(getattr(solver, "results", None), name, None))


def was_given_delta(solver: Any) -> bool:
    """To ask such a solver for G0_iw ends the process."""
    made_with = attribute(solver, "constr_parameters")
    is_stated = isinstance(made_with, Mapping) and made_with.get("delta_interface")
    return bool(is_stated or attribute(solver, "delta_interface"))


def live_functions(solver: Any) -> dict[str, Any]:
    """What it measured, and what it was given."""
    found = {name: attribute(solver, name) for name in ("G_tau", "G_l")}
    if found["G_tau"] is None and found["G_l"] is None:
        found["G_iw"] = attribute(solver, "G_iw")
    found["G0_iw"] = None if was_given_delta(solver) else attribute(solver, "G0_iw")
    if found["G0_iw"] is None:
        found["Delta_tau"] = attribute(solver, "Delta_tau")
    return {name: one for name, one in found.items() if one is not None}


def live_terms(operator: Any) -> list[atom.Term]:
    return [
        (value, [(bool(creates), (str(block), index)) for creates, (block, index) in factors])
        for factors, value in operator
    ]


def named(path: str, tails: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{path}/{block}": np.array(tail) for block, tail in tails.items()}


def live_tails(solver: Any, sizes: Mapping[str, int]) -> dict[str, Array]:
    """If the last run measured no density matrix, cthyb still has that of an earlier one."""
    last = attribute(solver, "last_solve_parameters") or {}
    is_measured = last.get("measure_density_matrix", True)
    states = attribute(solver, "h_loc_diagonalization")
    if states is None or "h_int" not in last:
        moments = attribute(solver, "Sigma_moments")
        return named("Sigma_moments", moments) if moments and is_measured else {}
    interaction = live_terms(last["h_int"])
    tails = named("level", atom.levels_in(live_terms(solver.h_loc), interaction, sizes))
    if not is_measured or not len(solver.density_matrix):
        return tails
    c = {
        (str(block), index): [
            (to, of, states.c_matrix(k, of))
            for of in range(states.n_subspaces)
            if (to := states.c_connection(k, of)) >= 0
        ]
        for k, (block, index) in enumerate(states.fops)
    }
    return tails | named("Sigma_tail", atom.tails_of(solver.density_matrix, c, interaction, sizes))


def orbitals_in(table: Any) -> list[atom.Orbital]:
    """TRIQS marks each index as a string or an integer by its first letter."""
    rows = [[as_text(word)[1:] for word in row] for row in np.atleast_2d(table)]
    return [(block, int(index)) for block, index in rows]


def stored_terms(source: Source, node: Any) -> Iterator[atom.Term]:
    """The number k > 0 stands for the creator of the k-th orbital, and −k for its annihilator."""
    source.budget.spend_values(node.shape, 8)
    orbitals = orbitals_in(node.attrs["fundamental_operator_set"]) if len(node) else []
    for term in node[()]:
        factors = [(bool(k > 0), orbitals[abs(k) - 1]) for k in term["op_indices"] if k]
        yield complex(term["re"], term["im"]), factors


def tails_of_solver(source: Source, path: str, sizes: Mapping[str, int]) -> dict[str, Array]:
    solver = member(source.root, path)
    operators = [dataset(solver, name) for name in ("h_loc", "solve_parameters/h_int")]
    if any(one is None for one in operators):
        return {}
    local, interaction = (list(stored_terms(source, one)) for one in operators)
    tails = named(f"{path}level", atom.levels_in(local, interaction, sizes))
    is_measured = scalar(solver, "solve_parameters/measure_density_matrix")
    if not is_measured or dataset(solver, "density_matrix/0") is None:
        return tails
    parts, states = member(solver, "density_matrix"), member(solver, "h_diag")
    rho = [values_of(source, dataset(parts, name)) for name in names_in(source, parts)]
    targets = values_of(source, dataset(states, "annihilation_connection")).astype(int)
    c = {
        orbital: [
            (to, of, values_of(source, dataset(states, f"c_matrices/{k} {of}")))
            for of, to in enumerate(targets[k])
            if to >= 0
        ]
        for k, orbital in enumerate(orbitals_in(states.attrs["fops"]))
    }
    return tails | named(f"{path}Sigma_tail", atom.tails_of(rho, c, interaction, sizes))


def moments_in(source: Source, path: str) -> Iterator[tuple[str, Array]]:
    """Those that were stored in this group, as an array or one for each block."""
    folder = member(source.root, path)
    for word in names_in(source, folder):
        if role_of(path + word).kind == "moments":
            node = member(folder, word)
            for name in (
                [f"{word}/{one}" for one in names_in(source, node)] if is_group(node) else [word]
            ):
                if (found := dataset(folder, name)) is not None and found.ndim >= 3:
                    yield path + name, values_of(source, found)[:2]


def tails_beside(source: Source, entries: Sequence[Entry]) -> dict[str, Array]:
    """Of the solver, or the groups, that the G among these entries belong to."""
    roles = roles_of(entry.name for entry in entries)
    sizes: dict[str, dict[str, int]] = defaultdict(dict)  # for each group and block
    for entry in entries:
        role = roles[entry.name]
        if role.kind == "G" and len(entry.shape) == 2:
            folder = re.sub("[^/]*$", "", entry.name.removesuffix(f"/{role.block}"))
            sizes[folder.removesuffix("container_set/")][role.block] = entry.shape[0]
    if source.root is None:
        return live_tails(source.live, sizes[""]) if is_solver(source.live) else {}
    tails: dict[str, Array] = {}
    for path, own in sizes.items():
        try:
            tails |= dict(moments_in(source, path)) | tails_of_solver(source, path, own)
        except (ArgumentError, LookupError, AttributeError, TypeError, ValueError):
            source.notes.assume(
                f"the tail of Sigma in /{path} is left out: its layout is unknown", "tail"
            )
    return tails
