"""Functions of a few poles on a lattice, and their one-loop diagrams as sums over residues.

X(k, z) = Σ_p R_p(k) / (z − e_p(k)). These sums use no FFT and no imaginary time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, exprel


@dataclass
class PoleSum:
    energies: np.ndarray  # [k axes..., pole]
    residues: np.ndarray  # [k axes..., pole, row, column]

    @property
    def grid(self):
        return self.energies.shape[:-1]

    def at(self, z):
        factors = 1 / np.subtract.outer(z, self.energies)
        return (factors[..., None, None] * self.residues).sum(axis=-3)

    def flat(self):
        count = self.energies.shape[-1]
        side = self.residues.shape[-1]
        return self.energies.reshape(-1, count), self.residues.reshape(-1, count, side, side)

    def __add__(self, other):
        return PoleSum(
            np.concatenate([self.energies, other.energies], -1),
            np.concatenate([self.residues, other.residues], -3),
        )


def opposite(values, grid):
    """At −k, where the momenta are the first axes."""
    for axis, side in enumerate(grid):
        values = np.take(values, -np.arange(side), axis)
    return values


def random_poles(rng, grid, side, symmetry):
    """Two poles at 0.2 < |e| < 1. `symmetry` is "none", "hermitian" or "real"."""
    energies = rng.uniform(0.2, 1, (*grid, 2)) * [1, -1]
    residues = rng.normal(size=(*grid, 2, side, side, 2)) @ [1, 1j]
    if symmetry != "none":
        residues = residues @ residues.conj().swapaxes(-1, -2) / side
    if symmetry == "real":
        energies = (energies + opposite(energies, grid)) / 2
        residues = (residues + opposite(residues, grid).conj()) / 2
    return PoleSum(energies, residues)


def with_crossing(w, pairs_of):
    """Adds the poles that make W[ab, cd](−q) = W[ba, dc](q)*. `pairs_of` is d, or else 0."""
    residues = -opposite(w.residues, w.grid).conj()
    if pairs_of:
        split = residues.reshape(*w.energies.shape, *[pairs_of] * 4)
        residues = np.einsum("...abcd->...badc", split).reshape(residues.shape)
    return w + PoleSum(-opposite(w.energies, w.grid), residues)


def combined(grid, first, second):
    """The flat index of first · (outer momentum) + second · (inner one), as [outer, inner]."""
    points = np.indices(grid).reshape(len(grid), -1) if grid else np.zeros((1, 1), int)
    sums = first * points[:, :, None] + second * points[:, None, :]
    return np.ravel_multi_index(sums, grid or (1,), mode="wrap")


def lindhard(beta, iv, a, b):
    """T Σ 1/((iω − a)(iω + iν − b)), with the frequencies first."""
    static = -beta * expit(-beta * b) * expit(beta * a) * exprel(beta * (b - a))
    change = expit(-beta * a) - expit(-beta * b)
    return np.array([change / (z + a - b) if z else static for z in iv])


def bubble(beta, iv, g, g2, channel):
    (e1, r1), (e2, r2) = g.flat(), g2.flat()
    other = combined(g.grid, 1, 1 if channel == "ph" else -1)
    a, b = e1[:, :, None], e2[other][:, :, None, :]
    if channel == "ph":
        sums = np.einsum(
            "wqkmn,kmca,qknbd->wqabcd", -lindhard(beta, iv, a, b), r1, r2[other], optimize=True
        )
    else:
        sums = np.einsum(
            "wqkmn,kmca,qkndb->wqabcd", lindhard(beta, -iv, a, -b), r1, r2[other], optimize=True
        )
    pairs = r1.shape[-1] ** 2
    return sums.reshape(len(iv), *g.grid, pairs, pairs) / len(e1)


def exchange(beta, iw, w, g, channel):
    (modes, lines), (levels, residues) = w.flat(), g.flat()
    d = residues.shape[-1]
    if lines.shape[-1] == d:
        lines = np.einsum("qmac,ab,cd->qmabcd", lines, np.eye(d), np.eye(d))
    other = combined(g.grid, *((-1, 1) if channel == "pp" else (1, -1)))
    mode, level = modes[:, :, None], levels[other][:, :, None, :]
    bose, fermi = 1 / np.expm1(beta * mode), expit(-beta * level)
    z = iw.reshape(-1, 1, 1, 1, 1)
    if channel == "pp":
        factors = (bose + fermi) / (z + level - mode)
    else:
        factors = (fermi - 1 - bose) / (z - level - mode)
    legs = {"ph": "ac->wkbd", "pp": "bd->wkca", "anomalous": "ad->wkbc"}[channel]
    lines = lines.reshape(*modes.shape, d, d, d, d)
    sums = np.einsum("wkqmn,qmabcd,kqn" + legs, factors, lines, residues[other], optimize=True)
    return sums.reshape(len(iw), *g.grid, d, d) / len(modes)


def kanamori(d, u, j):
    """The spin and the charge interaction over pairs of orbitals, with U′ = U − 2J."""
    one = np.eye(d)
    same = np.einsum("ab,ac,ad->abcd", one, one, one)
    kinds = [np.einsum(f"{legs}->abcd", one, one) - same for legs in ("ac,bd", "ab,cd", "ad,bc")]
    return [
        (u * same + np.tensordot(strengths, kinds, 1)).reshape(d * d, -1)
        for strengths in ([u - 2 * j, j, j], [4 * j - u, 2 * u - 5 * j, j])
    ]
