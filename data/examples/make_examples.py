"""Writes the synthetic measurements of G(tau) beside this file: at beta = 20, with white noise."""

from pathlib import Path

import irbasis_ext as ir
import numpy as np


def band(w):
    """A semicircle of half width 1 around 0.2."""
    return 2 / np.pi * np.sqrt(np.maximum(1 - (w - 0.2) ** 2, 0))


def metal(w):
    """A quasiparticle peak between two Hubbard bands."""
    peaks = (0.4, -2, 0.7), (0.25, 0, 0.2), (0.35, 2.3, 0.7)
    return sum(
        a * np.exp(-(((w - c) / s) ** 2) / 2) / (np.sqrt(2 * np.pi) * s) for a, c, s in peaks
    )


def write(name, density, wmax, edges, points, noise):
    basis = ir.FiniteTempBasis("F", beta=20, wmax=wmax)
    gl = basis.from_spectrum(density, edges)
    tau = np.linspace(0, basis.beta, points)
    sigma = np.full(len(tau), noise)
    values = basis.at_tau(gl, tau) + sigma * np.random.default_rng(1).standard_normal(len(tau))
    header = (
        f"Synthetic. Without noise, G(iw_0) = {basis.at_matsubara(gl, 0):.6f} "
        f"and the occupation is {-basis.at_tau(gl, basis.beta):.6f}.\ntau G error"
    )
    np.savetxt(
        Path(__file__).with_name(name),
        np.column_stack([tau, values, sigma]),
        fmt="%6.2f %12.8f %8.1e",
        header=header,
    )


write("gtau.dat", band, 2, [-0.8, 1.2], 201, 1e-4)
write("metal.dat", metal, 8, [0], 1001, 1e-3)
