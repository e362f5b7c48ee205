"""The figure of self-energies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.arguments import Array
from .._base.frequencies import matsubara_frequencies
from .axes import figure_of_rows, set_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LABELLED = 3  # orbitals; beyond that only the diagonal is in the legend


def figure_of_self_energies(sigmas: Mapping[str, _core.SelfEnergy], n: Array) -> Figure:
    """A row for each block, or group of equivalent ones: Re Σ and Im Σ, within their errors."""
    names: dict[int, list[str]] = {}
    for name, sigma in sigmas.items():
        names.setdefault(id(sigma), []).append(name)
    figure, axes = figure_of_rows(len(names), 2)
    for group, row in zip(names.values(), axes, strict=False):
        sigma = sigmas[group[0]]
        omega, side = matsubara_frequencies("F", sigma.beta, n), sigma.shape[0]
        values, errors = sigma.at_matsubara(n)
        for ax, word, part in zip(row, ("Re", "Im"), (np.real, np.imag), strict=True):
            for i, j in zip(*np.nonzero(np.triu(values.any(axis=0))), strict=True):
                middle, width = part(values[:, i, j]), part(errors[:, i, j])
                label = f"{i}, {j}" if i == j or side <= MOST_LABELLED else None
                (line,) = ax.plot(
                    omega,
                    middle,
                    ".-" if i == j else "--",
                    markersize=3,
                    linewidth=0.8,
                    label=label,
                )
                ax.fill_between(
                    omega,
                    middle - width,
                    middle + width,
                    color=line.get_color(),
                    alpha=0.3,
                    linewidth=0,
                )
            ax.set(xlabel=r"$\omega_n$", ylabel=rf"{word} $\Sigma(i\omega_n)$")
            set_name(ax, ", ".join(group))
        if side > 1:
            row[1].legend(title="element", fontsize="small")
    return figure
