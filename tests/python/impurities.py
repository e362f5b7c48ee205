"""Impurities whose self-energy is known, the runs of cthyb on two of them, and stand-ins for TRIQS.

Every class gives `sigma(n)`, `g0(n)` and `green(n)` as (n, d, d), for one spin.
"""

import functools
import itertools
import json
from types import SimpleNamespace

import irbasis_ext as ir
import numpy as np
from scipy import sparse
from support import ROOT, frequencies, hermitian

RUNS = ROOT / "data/examples/cthyb"
SPINS = [["up", "down"]]
N = np.arange(200)


class Poles:
    """G = Σ_k weights_k / (iω − energies_k), and G₀⁻¹ = iω − h − V (iω − bath)⁻¹ V†."""

    def z(self, n):
        return frequencies("F", self.beta, n)[:, None, None]

    def green(self, n):
        return np.tensordot(1 / (self.z(n)[:, 0] - self.energies), self.weights, 1)

    def in_tau(self, tau):
        logs = -np.outer(tau, self.energies) - np.logaddexp(0, -self.beta * self.energies)
        return -np.tensordot(np.exp(logs), self.weights, 1)

    def delta(self, n):
        return self.couplings / (self.z(n) - self.bath) @ self.couplings.conj().T

    def g0(self, n):
        return np.linalg.inv(self.z(n) * np.eye(len(self.h)) - self.h - self.delta(n))

    def sigma(self, n):
        return np.linalg.inv(self.g0(n)) - np.linalg.inv(self.green(n))

    def tail(self):
        """From c₂ = h + Σ(∞) and c₃ = c₂² + VV† + Σ₁."""
        c2, c3 = (np.tensordot(self.energies**k, self.weights, 1) for k in (1, 2))
        return [c2 - self.h, c3 - c2 @ c2 - self.couplings @ self.couplings.conj().T]

    def density(self):
        return -self.in_tau([self.beta])[0]

    def noisy(self, rng, noise, bins=None, points=401):
        """G(τ) with white noise."""
        tau = np.linspace(0, self.beta, points)
        exact = self.in_tau(tau)
        draws = hermitian(rng, bins or 1, *exact.shape) * np.sqrt(len(self.h) * (bins or 1))
        values = np.moveaxis(
            exact + noise * (draws if np.iscomplexobj(exact) else draws.real), 0, -1
        )
        return ir.Data.in_tau(
            values if bins else values[..., 0],
            tau,
            self.beta,
            "F",
            bin_axis=bins and -1,
            matrix=True,
        )


class Embedded(Poles):
    """Free electrons in which some sites are hidden. They are the poles of Σ."""

    def __init__(self, rng, d, beta=10.0, is_complex=False, hartree=1.2):
        def matrix(rows, columns):
            return (rng.normal(size=(rows, columns, 2)) @ [1, 1j if is_complex else 0]) / np.sqrt(
                columns
            )

        self.beta, self.bath = beta, np.linspace(-1, 1, 2 * d + 1)
        square = matrix(d, d)
        self.h, self.couplings = (
            0.2 * (square + square.conj().T) - np.eye(d),
            0.6 * matrix(d, 2 * d + 1),
        )
        hidden, links = np.linspace(-2.5, 2, 4 * d), matrix(d, 4 * d)
        whole = np.diag(np.r_[np.zeros(d), self.bath, hidden]).astype(links.dtype)
        whole[:d] = np.hstack([self.h + hartree * np.eye(d), self.couplings, links])
        self.energies, states = np.linalg.eigh(whole, "U")
        self.weights = np.einsum("ia,ja->aij", states[:d], states[:d].conj())


class Kanamori(Poles):
    """One of models.json, by exact diagonalisation. `energy` is ⟨H_int⟩."""

    def __init__(self, beta, U, J, h, bath_energies, couplings):
        self.beta, self.h = beta, np.array(h)
        self.bath, self.couplings = np.array(bath_energies), np.array(couplings)
        d, sites = len(h), len(h) + len(bath_energies)
        sign, lower = sparse.diags([1.0, -1.0]), sparse.csr_matrix([[0.0, 1.0], [0.0, 0.0]])
        modes = [
            functools.reduce(
                sparse.kron, [sign] * k + [lower, sparse.eye(2 ** (2 * sites - k - 1))]
            ).tocsr()
            for k in range(2 * sites)
        ]
        up, down = modes[:sites], modes[sites:]
        hopping = np.block([[self.h, self.couplings], [self.couplings.T, np.diag(self.bath)]])
        free = sum(
            hopping[i, j] * c[i].T @ c[j] for c in (up, down) for i, j in np.ndindex(sites, sites)
        )
        interaction = sum(U * up[i].T @ up[i] @ down[i].T @ down[i] for i in range(d))
        for i, j in itertools.permutations(range(d), 2):
            interaction += (U - 2 * J) * up[i].T @ up[i] @ down[j].T @ down[j]
            interaction += sum((U - 3 * J) / 2 * c[i].T @ c[i] @ c[j].T @ c[j] for c in (up, down))
            interaction += J * up[i].T @ down[j].T @ down[i] @ up[j]  # spin flips
            interaction += J * up[i].T @ down[i].T @ down[j] @ up[j]  # pair hopping
        levels, states = np.linalg.eigh((free + interaction).toarray())
        chances = np.exp(-beta * (levels - levels[0]))
        chances /= chances.sum()
        self.energy = np.einsum("ka,ka,a", states, interaction @ states, chances)
        elements = np.array([states.T @ (c @ states) for c in up[:d]])
        both = np.add.outer(chances, chances)
        kept = both * np.square(elements).sum(axis=0) > 1e-14
        self.energies = np.subtract.outer(levels, levels).T[kept]
        self.weights = np.einsum("ik,jk,k->kij", elements[:, kept], elements[:, kept], both[kept])


@functools.cache
def exact(name):
    return Kanamori(**json.loads((RUNS / "models.json").read_text())[name])


def runs_of(name, folder=RUNS):
    return sorted(folder.glob("run_*.h5" if name == "two_orbitals" else f"{name}_*.h5"))


def misses(found, truth):
    """Each distance from the truth, in its error. For honest errors their root mean square is 1."""
    return np.ravel(np.abs(found[0] - truth) / np.abs(found[1]))


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def gf(scheme, beta, data, points, statistic="Fermion"):
    """As much of a Gf of TRIQS as is read."""
    mesh = type(f"Mesh{scheme}", (list,), {"beta": beta, "statistic": statistic})
    return SimpleNamespace(data=data, mesh=mesh(SimpleNamespace(value=x, index=x) for x in points))


def block_gf(**blocks):
    return type("BlockGf", (list,), {"mesh": None})(blocks.items())
