"""Constant parts: the self-energy of a Hubbard atom, and the susceptibility of a spin."""

import irbasis_ext as ir
import numpy as np

U, mu, beta = 4.0, 0.3, 10.0
single, double = np.exp(beta * mu), np.exp(beta * (2 * mu - U))
n = (single + double) / (1 + 2 * single + double)

basis = ir.FiniteTempBasis("F", beta, wmax=10).augmented("matsubara_constant")
frequencies = ir.MatsubaraSampling(basis, positive_only=True)
z = 1j * np.pi * (2 * frequencies.points + 1) / beta + mu
sigma_l = frequencies.fit(z - 1 / ((1 - n) / z + n / (z - U)))
print("constant =", sigma_l[0])
print("Re Sigma(iw_0) =", basis.at_matsubara(sigma_l, 0).real)
print("Im Sigma(iw_0) =", basis.at_matsubara(sigma_l, 0).imag)
print("Sigma(0) =", basis.at_tau(sigma_l, 0))
print("Sigma(1) =", basis.at_tau(sigma_l, 1))
print("A =", -basis.at_tau(sigma_l, [0, beta]).sum())

basis = ir.FiniteTempBasis("B", beta, wmax=10).augmented("tau_constant")
times, frequencies = ir.TauSampling(basis), ir.MatsubaraSampling(basis, positive_only=True)
chi_l = times.fit(0.16 + 0.09 * np.cosh(beta / 2 - times.points) / np.cosh(beta / 2))
print("chi(inu_0) =", basis.at_matsubara(chi_l, 0).real)
print("chi(inu_1) =", basis.at_matsubara(chi_l, 1).real)
nu = 2 * np.pi * frequencies.points / beta
chi_l = frequencies.fit(0.16 * beta * (nu == 0) + 0.18 * np.tanh(beta / 2) / (1 + nu**2))
print("chi(0) =", basis.at_tau(chi_l, 0))
print("chi(beta/2) =", basis.at_tau(chi_l, beta / 2))
