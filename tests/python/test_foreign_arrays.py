"""Transforms of JAX and PyTorch arrays. `tests/run interop` installs the two."""

import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_close, pole_tau

MESH = ir.Mesh(10, 4)
BASIS = MESH.basis("F")
G_IW = 1 / (MESH.iw("F") - np.array([[0.3], [-1]]))
G_TAU = MESH.to_tau(G_IW, "F", 1).real
GL = ir.TauSampling(BASIS).fit(G_TAU, 1)
POSITIVE = ir.MatsubaraSampling(BASIS, positive_only=True)
CALLS = [
    (MESH.to_tau, G_IW, ["F"]),
    (MESH.to_matsubara, G_TAU, ["F"]),
    (MESH.matsubara_sum, G_IW, ["F"]),
    (MESH.reflect, G_TAU, []),
    (MESH.moments, G_IW, ["F", 1]),
    (MESH.at_tau, G_TAU, [[[1.0, 2.0, 3.0]], "F"]),
    (MESH.at_matsubara, G_IW, [7, "F"]),
    (MESH.to_tau_map("F").apply, G_IW, []),
    (ir.TauSampling(BASIS).fit, G_TAU, []),
    (POSITIVE.evaluate, GL, []),
    (POSITIVE.fit, POSITIVE.evaluate(GL, 1), []),
    (BASIS.at_matsubara, GL, [[0, 1]]),
    (ir.DLR(BASIS).to_ir, GL, []),
]


def library(name):
    module = pytest.importorskip(name, reason="tests/run interop installs it")
    if name == "jax":
        module.config.update("jax_enable_x64", True)
    return module


def slope_of_g(energy):
    """Of G(tau) = -exp(-energy tau) / (1 + exp(-beta energy)), in the energy."""
    return pole_tau("F", 10, energy, MESH.tau[5]) * (10 / (1 + np.exp(10 * energy)) - MESH.tau[5])


@pytest.mark.parametrize("name", ["jax", "torch", "array_api_strict"])
def test_every_transform_gives_back_the_same_kind(name):
    xp = library(name).numpy if name == "jax" else library(name)
    for call, values, rest in CALLS:
        found = call(given := xp.asarray(values), *rest, axis=-1)
        assert type(found) is type(given)
        assert_close(
            np.from_dlpack(xp.asarray(found, copy=True)), call(values, *rest, axis=-1), 1e-11
        )
    assert MESH.to_matsubara(xp.asarray(G_TAU[0], dtype=xp.float32), "F").dtype == xp.complex64
    with pytest.raises(ValueError, match="length"):
        MESH.to_tau(xp.asarray(G_IW), "F")


def test_a_gradient_in_jax():
    jax = library("jax")
    slope = jax.jit(jax.grad(lambda e: MESH.to_tau(1 / (MESH.iw("F") - e), "F")[5].real))
    assert_allclose(slope(0.3), slope_of_g(0.3), rtol=1e-9)
    with pytest.raises(TypeError, match="traced"):
        jax.jit(MESH.free_green)(0.3)


def test_a_gradient_in_torch():
    torch = library("torch")
    energy = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    MESH.to_tau(1 / (torch.asarray(MESH.iw("F")) - energy), "F")[5].real.backward()
    assert_allclose(energy.grad, slope_of_g(0.3), rtol=1e-9)
    assert MESH.to_tau(torch.asarray(G_IW[0], device="meta"), "F").device.type == "meta"
    with pytest.raises(TypeError, match="gradient"):
        MESH.free_green(energy)
