"""Two whole calculations, written once for a mesh, and sparse-ir behind the same few methods."""

import numpy as np
import sparse_ir
from scipy.optimize import brentq


class PeerMesh:
    def __init__(self, beta, wmax, eps, basis=None):
        self.beta = beta
        self._basis = basis or sparse_ir.FiniteTempBasis("F", beta, wmax, eps)
        self._times = sparse_ir.TauSampling(self._basis)
        self._frequencies = sparse_ir.MatsubaraSampling(self._basis)
        self.tau = self._times.sampling_points

    def rescaled(self, beta):
        """By scaling the transforms, which spares sparse-ir the seconds that new samplers take."""
        other = object.__new__(PeerMesh)
        other.__dict__ = self.__dict__ | {"beta": beta, "tau": self.tau * beta / self.beta}
        return other

    def n(self, statistics):
        return (self._frequencies.sampling_points - 1) // 2

    def iw(self, statistics):
        return 1j * np.pi * self._frequencies.sampling_points / self.beta

    def to_tau(self, g_iw, statistics):
        return self._times.evaluate(self._frequencies.fit(g_iw + 0j)) * (
            self._basis.beta / self.beta
        )

    def to_matsubara(self, g_tau, statistics):
        return self._frequencies.evaluate(self._times.fit(g_tau)) * (self.beta / self._basis.beta)

    def reflect(self, g_tau):
        return g_tau[::-1]


def dmft(make_mesh, wmax):
    """Iterated perturbation theory at U = 2 and beta = 20. Gives Im G(i omega_0)."""
    mesh = make_mesh(20, wmax, 1e-15)
    iw = mesh.iw("F")
    sigma = np.zeros_like(iw)
    for _ in range(90):
        z = iw - sigma
        g = 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
        g0 = mesh.to_tau(1 / (iw - g / 4), "F")
        sigma = (sigma + 1j * mesh.to_matsubara(4 * g0**2 * mesh.reflect(g0), "F").imag) / 2
    return g[mesh.n("F") == 0][0].imag


def eliashberg(make_mesh, Lambda):
    """T_c of one Einstein phonon."""
    base = make_mesh(1, Lambda, 1e-15)

    def eigenvalue(T):
        mesh = base.rescaled(1 / T)
        n = np.where(mesh.n("F") < 0, -1 - mesh.n("F"), mesh.n("F"))
        wZ = (
            np.pi
            * T
            * (2 * n + 2 * np.cumsum(1 / (1 + (2 * np.pi * T * np.arange(n.max() + 1)) ** 2))[n])
        )
        phonon = np.cosh(mesh.beta / 2 - mesh.tau) / (2 * np.sinh(mesh.beta / 2))
        phi = np.ones(len(n))
        for _ in range(30):
            phi = (
                np.pi
                * mesh.to_matsubara(phonon * mesh.to_tau(phi / (wZ * phi.max()), "F"), "F").real
            )
        return phi.max()

    return brentq(lambda T: eigenvalue(T) - 1, 0.1, 0.2, xtol=1e-12)
