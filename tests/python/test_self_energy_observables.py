"""Z, the scattering rate, the density and the energy of a self-energy, against closed forms."""

import warnings

import irbasis_ext as ir
import numpy as np
import pytest
from impurities import Embedded, exact, misses, rms
from numpy.testing import assert_allclose
from support import frequencies


class FermiLiquid:
    """On the Bethe lattice, with −Im Σ(ω)/π = a (ω² + π²T²) exp(−ω²/w)."""

    def __init__(self, beta, width, weight):
        self.beta, self.omega = beta, np.linspace(-8, 8, 6401)
        thermal = (np.pi / beta) ** 2
        a = weight / (np.sqrt(np.pi * width) * (width / 2 + thermal))
        self.masses = a * (self.omega**2 + thermal) * np.exp(-(self.omega**2) / width) / 400
        self.rate = np.pi * a * thermal
        self.z = 1 / (1 + a * np.sqrt(np.pi * width) * (1 - 2 * thermal / width))
        self.weight = weight

    def green(self, n):
        z = frequencies("F", self.beta, n)
        shifted = z - (self.masses / (z[:, None] - self.omega)).sum(axis=1)
        return 2 / (shifted + shifted * np.sqrt(1 - shifted**-2.0))

    def g0(self, n):
        return 1 / (frequencies("F", self.beta, n) - self.green(n) / 4)

    def data(self, rng, noise):
        mesh, tau = ir.Mesh(self.beta, 20), np.linspace(0, self.beta, 1001)
        values = mesh.at_tau(mesh.to_tau(self.green(mesh.n("F")), "F"), tau, "F").real
        return ir.Data.in_tau(values + noise * rng.normal(size=1001), tau, self.beta, "F", noise)


@pytest.mark.parametrize("noise", [1e-3, 1e-5])
@pytest.mark.parametrize("is_causal", [False, True])
def test_extrapolations_cover_the_truth(rng, noise, is_causal):
    """Or they warn. A series that is not quite geometric may leave thrice its estimated rest."""
    found, warned = [], 0
    for beta, width, weight in [
        (30, 0.8, 1.21),
        (60, 0.8, 1.21),
        (40, 4, 1),
        (100, 2, 3),
        (200, 1, 0.5),
    ]:
        model = FermiLiquid(beta, width, weight)
        data = model.data(rng, noise)
        if is_causal:
            sigma = ir.self_energies(data, model.g0, [0, weight])["G"]
        else:
            sigma = data.fit(10, moments=[1, 0, weight + 0.25]).self_energy(model.g0)
        for call, truth in [
            (lambda s: s.quasiparticle_weight(True), model.z),
            (ir.SelfEnergy.scattering_rate, model.rate),
        ]:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                both = call(sigma)
            assert both[0].real >= 0
            warned += len(caught)
            found += [] if caught else [misses(both, truth)]
    assert warned < 4
    assert np.max(found) < 3.5
    assert rms(found) > 0.3


def test_an_insulator_cannot_be_extrapolated():
    tau = np.linspace(0, 10, 201)
    atom = ir.Data.in_tau(-0.5 * np.cosh(tau - 5) / np.cosh(5), tau, 10, "F", errors=1e-6)
    sigma = ir.self_energies(atom, tail=[1, 1], delta=lambda n: 0.0 * n, level=-1)["G"]
    with pytest.warns(ir.AccuracyWarning, match="not that of a metal"):
        sigma.quasiparticle_weight(extrapolate=True)
    assert sigma.quasiparticle_weight()[0].real == pytest.approx(1 / (1 + (10 / np.pi) ** 2), 1e-3)
    # Each spin has half of U times the double occupancy.
    assert sigma.interaction_energy()[0] == pytest.approx(0.5 / (1 + np.exp(10)), abs=1e-4)


@pytest.mark.parametrize("name", ["one_orbital", "two_orbitals"])
def test_density_and_energy_from_the_inverse_of_a_fit(rng, name):
    model = exact(name)
    moments = [np.tensordot(model.energies**k, model.weights, 1) for k in range(3)]
    sigma = model.noisy(rng, 1e-6, points=201).fit(moments=moments).self_energy(model.g0)
    for found, truth in (
        (sigma.density(), model.density()),
        (sigma.interaction_energy(), model.energy / 2),
    ):
        assert misses(found, truth).max() < 4
        assert np.abs(found[1]).max() < 1e-4


def test_the_errors_of_a_matrix_are_those_of_repeated_fits(rng):
    """60 fits know a standard deviation to 9 %."""
    model = Embedded(rng, 3, is_complex=True)
    each = [
        model.noisy(rng, 1e-4, points=101).fit(6, norm=1).self_energy(model.g0).at_matsubara(1)
        for _ in range(60)
    ]
    values, errors = np.moveaxis(each, 1, 0)
    assert_allclose(values.std(axis=0) / np.abs(errors).mean(axis=0), 1, rtol=0.35)
