"""What TRIQS's solvers know of high frequencies, as `Data.tails` holds it.

cthyb gives `Sigma_moments` on a live solver, and users store them beside G. A solver that is stored
whole has its density matrix ρ instead. With q = [c, H_int], that gives

    Σ(∞) = ⟨{q, c†}⟩   and   Σ₁ = ⟨{q, q†}⟩ − Σ(∞)²,

as in X. Wang, H. Dang and A. Millis, Phys. Rev. B 84, 073104.
"""

from __future__ import annotations

import functools
import operator
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.errors import ArgumentError
from . import limits
from .archives import as_text, dataset, is_group, member, names_in, values_of
from .records import Array, Entry
from .roles import role_of, roles_of
from .source import Source

Orbital = tuple[str, int]  # the block, and the index in it
# A coefficient, and its factors: whether each creates, and its orbital.
Term = tuple[complex, list[tuple[bool, Orbital]]]


def is_solver(live: Any) -> bool:
    return any(
        hasattr(type(live), name) or name in getattr(live, "__dict__", ())
        for name in ("G0_iw", "Delta_tau")
    )


def attribute(solver: Any, name: str) -> Any:
    """None for what was not measured, and for G0_iw where the solver was given Δ."""
    try:
        return getattr(solver, name, getattr(getattr(solver, "results", None), name, None))
    except RuntimeError:
        return None


def live_functions(solver: Any) -> dict[str, Any]:
    """What it measured, and what it was given."""
    given = "Delta_tau" if attribute(solver, "delta_interface") else "G0_iw"
    found = {name: attribute(solver, name) for name in ("G_tau", "G_l", given)}
    if found[given] is None:
        found["Delta_tau"] = attribute(solver, "Delta_tau")
    if found["G_tau"] is None and found["G_l"] is None:
        found["G_iw"] = attribute(solver, "G_iw")
    return {name: one for name, one in found.items() if one is not None}


def levels_in(terms: Iterable[Term], sizes: Mapping[str, int]) -> dict[str, Array]:
    """The matrix h of each block in Σ h_ij c_i† c_j, with an axis of one term in front."""
    levels = {block: np.zeros((1, size, size), complex) for block, size in sizes.items()}
    for coefficient, factors in terms:
        if [creates for creates, _ in factors] == [True, False]:
            (block, row), (other, column) = (orbital for _, orbital in factors)
            if block == other and max(row, column) < sizes.get(block, 0):
                levels[block][0, row, column] += coefficient
    return levels


def live_tails(solver: Any, sizes: Mapping[str, int]) -> dict[str, Array]:
    moments = attribute(solver, "Sigma_moments") or {}
    tails = {f"Sigma_moments/{block}": np.array(one) for block, one in moments.items()}
    if attribute(solver, "delta_interface") and (h := attribute(solver, "h_loc0")) is not None:
        terms = [
            (value, [(bool(creates), tuple(at)) for creates, at in factors]) for factors, value in h
        ]
        tails |= {f"level/{block}": one for block, one in levels_in(terms, sizes).items()}
    return tails


def orbitals_in(table: Any) -> list[Orbital]:
    """TRIQS marks each index as a string or an integer by its first letter."""
    rows = [[as_text(word)[1:] for word in row] for row in np.atleast_2d(table)]
    return [(block, int(index)) for block, index in rows]


def stored_terms(source: Source, node: Any) -> Iterator[Term]:
    """The number k > 0 stands for the creator of the k-th orbital, and −k for its annihilator."""
    source.budget.spend_values(node.shape, 8)
    orbitals = orbitals_in(node.attrs["fundamental_operator_set"]) if len(node) else []
    for term in node[()]:
        factors = [(bool(k > 0), orbitals[abs(k) - 1]) for k in term["op_indices"] if k]
        yield complex(term["re"], term["im"]), factors


def measured_tails(source: Source, solver: Any, sizes: Mapping[str, int]) -> dict[str, Array]:
    """All operators are sparse matrices, in the eigenstates of the local Hamiltonian."""
    from scipy import sparse

    rho, atom = member(solver, "density_matrix"), member(solver, "h_diag")
    parts = [values_of(source, dataset(rho, name)) for name in names_in(source, rho)]
    starts = np.cumsum([0, *map(len, parts)])
    limits.require_within("local states", int(starts[-1]), limits.MAX_LOCAL_STATES)
    density = sparse.block_diag(parts, "csr")
    density /= density.diagonal().sum()
    targets = values_of(source, dataset(atom, "annihilation_connection")).astype(int)
    c = {}
    for k, orbital in enumerate(orbitals_in(atom.attrs["fops"])):
        whole = sparse.lil_matrix(density.shape, dtype=complex)
        for part in np.flatnonzero(targets[k] >= 0):
            rows, columns = (slice(*starts[one : one + 2]) for one in (targets[k, part], part))
            whole[rows, columns] = values_of(source, dataset(atom, f"c_matrices/{k} {part}"))
        c[orbital] = whole.tocsr()

    interaction = sparse.csr_matrix(density.shape)
    for value, factors in stored_terms(source, dataset(solver, "solve_parameters/h_int")):
        if factors:
            matrices = (
                c[orbital].conj().T if creates else c[orbital] for creates, orbital in factors
            )
            interaction += value * functools.reduce(operator.matmul, matrices)

    def anticommutators(left: Sequence[Any], right: Sequence[Any]) -> Array:
        """⟨{a_i, b_j†}⟩ = Tr (ρ a_i + a_i ρ) b_j†."""
        weighted = [density @ a + a @ density for a in left]
        return np.array([[a.multiply(b.conj()).sum() for b in right] for a in weighted])

    tails = {}
    for block, size in sizes.items():
        own = [c[block, index] for index in range(size)]
        q = [one @ interaction - interaction @ one for one in own]
        constant = anticommutators(q, own)
        constant = (constant + constant.conj().T) / 2
        tails[block] = np.array([constant, anticommutators(q, q) - constant @ constant])
    return tails


def tails_of_solver(source: Source, path: str, sizes: Mapping[str, int]) -> dict[str, Array]:
    solver = member(source.root, path)
    local, interaction = (dataset(solver, name) for name in ("h_loc", "solve_parameters/h_int"))
    if local is None or interaction is None:
        return {}
    terms = [*stored_terms(source, local)]
    terms += [(-value, factors) for value, factors in stored_terms(source, interaction)]
    tails = {f"{path}level/{block}": one for block, one in levels_in(terms, sizes).items()}
    if dataset(solver, "density_matrix/0") is not None:
        found = measured_tails(source, solver, sizes)
        tails |= {f"{path}Sigma_tail/{block}": one for block, one in found.items()}
    return tails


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
