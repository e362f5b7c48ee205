"""Writes gtau.dat beside this file: a synthetic measurement of G(tau), with white noise.

The model has a semicircular band of half width 1 around 0.2, at beta = 20.
"""

from pathlib import Path

import irbasis_ext as ir
import numpy as np

basis = ir.FiniteTempBasis("F", beta=20, wmax=2)
gl = basis.from_spectrum(
    lambda w: 2 / np.pi * np.sqrt(np.maximum(1 - (w - 0.2) ** 2, 0)), [-0.8, 1.2]
)
tau = np.linspace(0, basis.beta, 201)
sigma = np.full(len(tau), 1e-4)
values = basis.at_tau(gl, tau) + sigma * np.random.default_rng(1).standard_normal(len(tau))
header = (
    f"Synthetic. Without noise, G(iw_0) = {basis.at_matsubara(gl, 0):.6f} "
    f"and the occupation is {-basis.at_tau(gl, basis.beta):.6f}.\ntau G error"
)
np.savetxt(
    Path(__file__).with_name("gtau.dat"),
    np.column_stack([tau, values, sigma]),
    fmt="%6.2f %12.8f %8.1e",
    header=header,
)
