"""What a release stored opens whole, and the names of stored members do not drift."""

import json
import pickle
import sys

import irbasis_ext as ir
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.special import expit
from support import ROOT

sys.path.insert(0, str(ROOT / "tests/fixtures"))
import make_fixtures
from make_release_fixtures import answers, load

RELEASES = sorted(path.parent for path in ROOT.glob("tests/fixtures/*/answers.json"))
# Opening a doubted self-energy computes it anew, and so issues its doubts again.
pytestmark = pytest.mark.filterwarnings("ignore::irbasis_ext.AccuracyWarning")


def assert_answers(one, expected, name):
    found = answers(one)
    if isinstance(one, ir.Lattice):
        # Its last number is a filling, which that release gave to 10 eps for each orbital. A test
        # below holds it to the truth.
        assert found["numbers"][-2] == pytest.approx(expected["numbers"][-2], abs=10 * one.mesh.eps)
        found["numbers"][-2] = expected["numbers"][-2]
    # Rounding differs between processors, and a self-energy amplifies it.
    assert_allclose(found["numbers"], expected["numbers"], rtol=1e-8, atol=1e-11, err_msg=name)
    for key, text in expected["texts"].items():
        # A self-energy finds its doubts anew, and may add some after those that it had.
        kept = len(text or ()) if isinstance(one, ir.SelfEnergy) else None
        assert text is None or found["texts"][key][:kept] == text, name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_all_that_a_release_stored_gives_the_same_answers(release, monkeypatch):
    # That release took the cautious errors of `smeared` only for windows narrower than T, which the
    # next test corrects. With its rule, the stored equations must give its errors exactly.
    monkeypatch.setattr("irbasis_ext.continuation._entropy.result.FINE_WIDTH", 1)
    expected = json.loads((release / "answers.json").read_text())
    stored = pickle.loads((release / "everything.pickle").read_bytes())
    assert stored.keys() == expected.keys()
    files = 0
    for name, one in stored.items():
        assert_answers(one, expected[name], name)
        assert_answers(pickle.loads(pickle.dumps(one)), expected[name], name)
        if (file := release / f"{name.replace(' ', '_')}.h5").exists():
            assert_answers(load(one, file), expected[name], name)
            files += 1
    assert files == len(list(release.glob("*.h5"))) > 0


def test_a_stored_lattice_gets_the_better_filling():
    """Its release missed the true filling by 3 eps. Now each of four states may have 0.2 eps."""
    lattice = pickle.loads((RELEASES[0] / "everything.pickle").read_bytes())["matrices"]
    h = np.array([[[0.1, 0.2], [0.2, 0]], [[0, 0.1j], [-0.1j, 0.3]]])
    overlap, charge, expected = np.diag([1.0, 2]), np.diag([1.0, -1]), 2
    for weight, own in zip((0.5, 1.5), h, strict=True):
        e, u = scipy.linalg.eigh(own - 0.1 * overlap @ charge, overlap)
        expected += weight * np.trace(charge @ overlap @ (u * expit(-2 * e)) @ u.conj().T).real
    assert lattice.filling(0.1) == pytest.approx(expected, abs=0.8 * lattice.mesh.eps)


def test_a_stored_spectrum_gets_the_corrected_errors():
    """It is one line in the middle of the window. Its release gave 0.976 ± 0.0003 for that 1."""
    weight, error = ir.continuation.load(RELEASES[0] / "spectrum.h5").smeared(0.5, 1)
    assert error < abs(weight - 1) < 3 * error


def test_every_attribute_is_listed_as_stored_or_as_not_stored():
    """One that is in neither list would enter the format unnoticed."""
    stored = pickle.loads((RELEASES[0] / "everything.pickle").read_bytes())
    fresh = [*make_fixtures.continuations().values(), *make_fixtures.two_particle_objects()]
    for one in [*fresh, make_fixtures.objects()["Data"], stored["three points"]]:
        if isinstance(one, ir.twoparticle.ThreePointMesh | ir.twoparticle.FourPointMesh):
            answers(one)  # which fills their caches
        assert set(one.__getstate__()[1]) == set(one._stored)


def test_an_attribute_that_the_user_added_is_pickled():
    ladder = ir.twoparticle.Ladder(ir.Mesh(1, 1, 1e-4))
    ladder.label = "magnetic"
    assert pickle.loads(pickle.dumps(ladder)).label == "magnetic"


def test_the_first_format_of_a_self_energy():
    """That of the Hubbard atom at U = 2, from exact values with errors of 1e-6."""
    sigma = ir.load_self_energy(ROOT / "tests/fixtures/self_energy_v1.h5")
    values, errors = sigma.at_matsubara([0, 50])
    assert_allclose(
        values, [1 + 2 / (1j * np.pi * odd) for odd in (1, 101)], atol=abs(errors).max()
    )


def test_the_doubts_of_a_release_become_records():
    spectrum = ir.continuation.load(RELEASES[0] / "doubted_spectrum.h5")
    assert any(one.severe and one.component for one in spectrum.doubts)
    with pytest.raises(ir.ArgumentError, match="without beta"):
        ir.continuation.load(RELEASES[0] / "bath.h5").at_matsubara(0)
