"""Each code's layout, on small files that are written here from known poles."""

import json
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import EXAMPLE, command_line, fit_json, frequencies, pole_iw, pole_tau

BETA = 8.0
H = np.array([[0.4, 0.3 - 0.2j], [0.3 + 0.2j, -0.6]])
ENERGIES, STATES = np.linalg.eigh(H)
TAU, N, BOTH = np.linspace(0, BETA, 41), np.arange(40), np.arange(-40, 40)


def in_orbitals(levels):
    return np.einsum("ia,ap,ja->pij", STATES, levels, STATES.conj())


def g_tau(tau=TAU):
    return in_orbitals([pole_tau("F", BETA, e, tau) for e in ENERGIES])


def g_iw(n=N):
    return in_orbitals([pole_iw("F", BETA, e, n) for e in ENERGIES])


def g_legendre(count=30):
    x, w = np.polynomial.legendre.leggauss(60)
    p = np.polynomial.legendre.legvander(x, count - 1) * np.sqrt(2 * np.arange(count) + 1)
    return np.einsum("p,pl,pij->lij", w * BETA / 2, p, g_tau(BETA * (x + 1) / 2))


def diagonal(g):
    return np.einsum("pii->pi", g)


def paired(group, name, values):
    group[name] = np.stack([values.real, values.imag], axis=-1)
    group[name].attrs["__complex__"] = 1


def assert_is_the_model(data, tolerance=1e-7, **options):
    """Exact values on 40 points leave G(beta / 3) and G(i omega_0) open by about 1e-9."""
    result, pick = (
        data.fit(**options),
        diagonal if len(data.names) == 2 else lambda g: g.reshape(-1, 4),
    )
    assert (data.beta, data.statistics) == (pytest.approx(BETA, 1e-14), "F")
    assert_allclose(result.at_matsubara([0])[0], pick(g_iw([0])), atol=tolerance)
    assert_allclose(result.at_tau([BETA / 3])[0], pick(g_tau([BETA / 3])), atol=tolerance)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def add_gf(group, name, values, scheme, **mesh):
    paired(group, f"{name}/data", values + 0j)
    for key, value in ({"beta": BETA, "statistic": "F"} | mesh).items():
        group[f"{name}/mesh/{key}"] = value
    group[f"{name}/mesh"].attrs["Format"] = f"Mesh{scheme}"


def dlr_cases():
    basis = ir.FiniteTempBasis("F", BETA, 1, 1e-11)
    poles, tau, n = (
        ir.DLR(basis).poles,
        ir.TauSampling(basis).points,
        ir.MatsubaraSampling(basis).points,
    )
    coefficients = ir.DLR(basis).from_ir(ir.TauSampling(basis).fit(g_tau(tau)))
    return poles, tau, n, {"DLR": coefficients, "DLRImTime": g_tau(tau), "DLRImFreq": g_iw(n)}


def test_triqs_meshes(path):
    poles, tau, n, cases = dlr_cases()
    nodes = {"dlr_freq": BETA * poles, "dlr_it/it": tau / BETA - (tau > BETA / 2), "dlr_if/if": n}
    with h5py.File(path, "w") as file:
        for scheme, values in (cases | {"Legendre": g_legendre(), "ImFreq": g_iw()}).items():
            add_gf(file, scheme, values, scheme, **nodes)
        add_gf(file, "k", np.stack([g_iw(BOTH), 0 * g_iw(BOTH)]), "Product")
        file.create_group("k/mesh/MeshComponent0").attrs["Format"] = "MeshBrillouinZone"
        file.copy("ImFreq/mesh", "k/mesh/MeshComponent1")
        file["k/mesh/MeshComponent1/positive_freq_only"] = 0
    for name in (*cases, "Legendre", "ImFreq", "k[0,*"):
        data = ir.read(path, select=name)
        assert data.matrix_shape == (2, 2)
        assert_is_the_model(data)
        assert data.fit().warnings == []
    assert_is_the_model(ir.read(path, select="DLR"), hermitian=True, moments=[1, H])
    assert "only if selected" in command_line("info", path).stdout
    command_line("fit", path, "--select", "Legendre", "--plot", path.with_suffix(".png"))


@pytest.mark.parametrize("count", [40, 41])
def test_the_chebyshev_mesh_of_triqs(path, count):
    tau = BETA * (1 + np.sort(np.polynomial.chebyshev.chebpts1(count))) / 2
    with h5py.File(path, "w") as file:
        add_gf(file, "G", g_tau(tau), "Chebyshev", n_chebyshev=count)
    mesh = type("MeshChebyshev", (), {"beta": BETA, "statistic": "Fermion"})()
    for data in (ir.read(path), ir.read(SimpleNamespace(data=g_tau(tau), mesh=mesh))):
        assert_allclose(data.tau, tau, rtol=0, atol=1e-14)  # rounding
        assert_is_the_model(data)


def test_live_objects_of_triqs():
    def gf(scheme, data, points):
        mesh = type(
            f"Mesh{scheme}",
            (list,),
            {"beta": BETA, "statistic": "Fermion", "w_max": 1, "eps": 1e-11},
        )
        return SimpleNamespace(
            data=data, mesh=mesh(SimpleNamespace(value=x, index=x) for x in points)
        )

    poles, tau, n, cases = dlr_cases()
    for scheme, points in {"DLR": BETA * poles, "DLRImTime": tau, "DLRImFreq": n}.items():
        assert_is_the_model(ir.read(gf(scheme, cases[scheme], points)))
    blocks = type("BlockGf", (list,), {"mesh": None})([("up", gf("ImFreq", g_iw(BOTH), BOTH))])
    assert ir.read(blocks).names[1] == "G/up[0,1]"
    assert_is_the_model(ir.read(blocks))
    with pytest.raises(TypeError, match="must be a path"):
        ir.read([1, 2])


def test_select_acts_before_loading(path):
    with h5py.File(path, "w") as file:
        add_gf(file, "it_1/G", g_tau(), "ImTime")
        add_gf(file, "it_2/G", np.nan * g_tau(), "ImTime")
        file.copy("it_1/G/mesh", "huge/mesh")
        file.create_dataset("huge/data", (2**40,), "f8", chunks=(8,))
        file["last"], file["loop"] = h5py.SoftLink("/it_1"), h5py.SoftLink("/loop")
        file["out"], file["around"] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/out/G")
    for name in ("it_1", "last", "last/G", "*_1/G"):
        assert_array_equal(ir.read(path, select=name).values, g_tau().reshape(-1, 4))
    for name, message in {
        "it_2": "finite",
        "huge": "number of values",
        "loop": "links",
        "around": "not followed",
    }.items():
        with pytest.raises(ValueError, match=message):
            ir.read(path, select=name)
    assert "1099511627776" in command_line("info", path).stdout


def test_a_norm_is_the_identity_in_a_matrix(path, rng):
    with h5py.File(path, "w") as file:
        add_gf(file, "G", g_tau() + 1e-3 * rng.normal(size=g_tau().shape), "ImTime")
    found = [entry["norm"][0] for entry in fit_json(path, "--norm", 1)["components"]]
    assert found == pytest.approx([1, 0, 0, 1], abs=1e-12)
    assert ir.read(path, select="G[0,1]").fit(norm=1).norm()[0] == pytest.approx(0, abs=1e-12)


def test_a_locked_archive_is_not_called_damaged(path):
    code = "import h5py, sys; (f := h5py.File(sys.argv[1], 'w')).flush(); print(); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(OSError, match="locked by a writer") as refusal:
            ir.read(path)
        writer.communicate(b"\n")
    assert "damaged" not in str(refusal.value)


def w2dynamics_file(path):
    file = h5py.File(path, "w")
    file.attrs["outfile-version"] = [2, 2]
    file.create_group(".axes")
    file.create_group(".config").attrs["general.beta"] = BETA
    return file


def test_w2dynamics(path):
    centres = (TAU[1:] + TAU[:-1]) / 2
    with w2dynamics_file(path) as file:
        for iteration, factor in (("dmft-009", 2), ("dmft-010", 1)):
            for name, values in {
                "giw": g_iw(BOTH),
                "siw": np.nan * g_iw(BOTH),
                "fiw": g_iw(-1 - BOTH),
                "gtau": -g_tau(centres).real,
                "ftau": -g_tau(BETA - TAU).real,
                "gleg": -g_legendre().real,
            }.items():
                file[f"{iteration}/ineq-001/{name}/value"] = factor * diagonal(values).T[None]
        file["dmft-last"] = h5py.SoftLink("/dmft-010")
    data = ir.read(path)
    assert data.quantities == ("G", "G", "Delta", "Delta")
    assert any("siw is left out" in note for note in data.assumptions)
    for name in ("*/giw", "dmft-last/ineq-001/fiw", "*/gtau", "*/ftau", "*/gleg"):
        assert_is_the_model(ir.read(path, select=name))
    assert_is_the_model(ir.read(path, select="dmft-009/ineq-001/giw", scale=0.5))


def test_the_legendre_matrix_of_w2dynamics(path):
    with w2dynamics_file(path) as file:
        full = np.moveaxis(-g_legendre(), 0, -1).reshape(1, 2, 1, 2, -1)
        file["dmft-001/ineq-001/gleg-full/value"] = full
    data = ir.read(path)
    assert (data.legendre, data.matrix_shape) == (True, (2, 2))
    assert_is_the_model(data)


@pytest.mark.parametrize(
    ("completed", "expected"),
    [
        (["dmft-002", "stat-001", "worm-001"], "stat-001"),
        (["dmft-002", "stat-002"], "stat-002"),
        (["dmft-002", "worm-001"], "dmft-002"),
        (["dmft-001"], "dmft-001"),
        (["worm-001"], "worm-001"),
        ([], "stat-002"),
    ],
)
def test_the_latest_iteration_of_w2dynamics(path, completed, expected):
    with w2dynamics_file(path) as file:
        for name in ("dmft-001", "dmft-002", "stat-001", "stat-002", "worm-001"):
            file[f"{name}/ineq-001/giw/value"] = diagonal(g_iw(BOTH)).T[None]
        for name in completed:
            file[f"{name[:4]}-last"] = h5py.SoftLink(f"/{name}")
    assert ir.read(path).names == tuple(f"{expected}/ineq-001/giw[0,{spin}]" for spin in (0, 1))


def test_w2dynamics_shares_an_error_between_the_two_parts(path):
    stored = {
        "giw-full": g_iw(BOTH),
        "gtau-full": -g_tau().real + 0j,
        "gleg-full": g_legendre().real,
    }
    with w2dynamics_file(path) as file:
        site = file.create_group("dmft-001/ineq-001")
        site["giw/value"] = diagonal(g_iw(BOTH)).T[None]
        for name, values in stored.items():
            site[f"{name}/value"] = np.moveaxis(values, 0, -1).reshape(1, 2, 1, 2, -1)
            site[f"{name}/error"] = np.full((1, 2, 1, 2, len(values)), 1e-3)
    for name, error in {"giw": 1e-3 / np.sqrt(2), "gtau": 1e-3, "gleg": 1e-3}.items():
        assert np.all(ir.read(path, select=f"*/{name}-full").errors == error)
    assert any("giw-full has them" in note for note in ir.read(path).assumptions)


@pytest.mark.parametrize("is_old", [False, True])
def test_green_phys(path, is_old):
    tau = BETA * np.sin(np.linspace(0, np.pi / 2, 40)) ** 2
    with h5py.File(path, "w") as file:
        file["iter"] = 10
        for name, factor in (("iter9/G_tau", 2), ("iter10/G_tau", 1)):
            file[f"{name}/mesh"], values = tau, factor * g_tau(tau)[:, None, None]
            paired(file, f"{name}/data", values) if is_old else file.create_dataset(
                f"{name}/data", data=values
            )
    assert_is_the_model(ir.read(path))
    assert_is_the_model(ir.read(path, select="iter9", scale=0.5))


def as_dca(g):
    """Column by column, with one momentum. The two orbitals stand for the spins."""
    return g.swapaxes(1, 2).reshape(len(g), 1, 2, 1, 2, 1)


def test_dca(path):
    with h5py.File(path, "w") as file:
        file["functions/cluster_greens_function_G_k_w"] = as_dca(g_iw(BOTH))
        file["functions/Self_Energy"] = as_dca(1 + g_iw(BOTH))
        file["functions/Self_Energy-stddev"] = np.full((80, 1, 2, 1, 2, 1), 1e-3 + 2e-3j)
    with pytest.raises(ValueError, match="--beta"):
        ir.read(path)
    with h5py.File(path, "a") as file:
        file["parameters/physics/beta"] = [BETA]
    data = ir.read(path)
    assert_is_the_model(data)
    assert (data.others[0].quantities[0], data.others[0].sigma[3, 1]) == ("Sigma", 1e-3 + 2e-3j)


@pytest.mark.parametrize("end", ["", "/data"])
def test_dca_has_its_rows_last_in_values_and_errors(path, rng, end):
    values, errors = rng.uniform(1, 2, (2, 6, 6, 3, 8, 2)) @ [1, 1j]  # row, column, k, frequency
    names = {
        "cluster_greens_function_G_k_w": "G_k_w-error",
        "cluster_greens_function_G_r_w": "G_r_w-error",
        "Self_Energy": "Self_Energy-error",
    }
    with h5py.File(path, "w") as file:
        for pair in names.items():
            for name, array in zip(pair, (values, errors), strict=True):
                file[f"functions/{name}{end}"] = array.ravel("F").reshape(8, 3, 2, 3, 2, 3)
    for name in names:
        data = ir.read(path, BETA, select=f"functions/{name}")
        assert_array_equal(data.values.reshape(8, 3, 6, 6), values.transpose(3, 2, 0, 1))
        assert_array_equal(data.errors.reshape(8, 3, 6, 6), errors.transpose(3, 2, 0, 1))


def test_dca_gives_the_last_step_that_has_functions(path):
    with h5py.File(path, "w") as file:
        for step in range(11):
            file[f"step_{step}/functions/Self_Energy"] = as_dca(g_iw(BOTH)) * (11 - step)
        file["step_11/parameters/physics/beta"], file["steps"] = [BETA], [12]
    assert ir.read(path).names[0].startswith("step_10/functions/Self_Energy")
    assert_is_the_model(ir.read(path))
    assert_is_the_model(ir.read(path, select="step_9", scale=0.5))


def add_flavours(file, name, values, errors=None):
    file.update({f"{name}/nt": len(values), f"{name}/ns": 1, f"{name}/nf": 2})
    for kind, array in {"value": values, "error": errors}.items():
        for flavour, one in enumerate(() if array is None else array.T):
            if np.iscomplexobj(one):
                paired(file, f"{name}/{flavour}/mean/{kind}", one)
            else:
                file[f"{name}/{flavour}/mean/{kind}"] = one


@pytest.mark.parametrize("has_results", [True, False])
def test_the_dmft_loop_of_alps(path, has_results):
    factors = {"iteration/9/results": 2, "iteration/10/results": 1}
    with h5py.File(path, "w") as file:
        file["parameters/BETA"] = BETA
        for folder, factor in (factors | ({"results": 1} if has_results else {})).items():
            add_flavours(file, f"simulation/{folder}/G_tau", factor * diagonal(g_tau()).real)
            add_flavours(file, f"simulation/{folder}/G0_tau", 3 * diagonal(g_tau()).real)
            add_flavours(file, f"simulation/{folder}/G_omega", factor * diagonal(g_iw()))
    data = ir.read(path)
    assert ("iteration/10" in data.names[0]) != has_results
    for one in (data, *data.others, ir.read(path, select="simulation/iteration/9", scale=0.5)):
        assert_is_the_model(one)
    assert len(data.others) == 1


def test_the_errors_of_alps(path, rng):
    in_tau, in_frequency = rng.uniform(1, 2, (41, 2)), rng.uniform(1, 2, (40, 2, 2)) @ [1, 1j]
    with h5py.File(path, "w") as file:
        add_flavours(file, "G_tau", diagonal(g_tau()).real, in_tau)
        add_flavours(file, "G_omega", diagonal(g_iw()), in_frequency)
        add_flavours(file, "S_omega", diagonal(g_iw()), np.nan * in_frequency)
    data = ir.read(path, BETA)
    assert_array_equal(data.errors, in_tau)
    assert_array_equal(data.others[0].errors, in_frequency)
    assert data.others[1].errors is None
    assert any("errors of S_omega are left out" in note for note in data.assumptions)


def test_alps_and_alpscore(path):
    with h5py.File(path, "w") as file:
        file["parameters/BETA"] = "8"
        for name, values in {"G_tau": diagonal(g_tau()).real, "G_omega": diagonal(g_iw())}.items():
            add_flavours(file, name, values)
    assert_is_the_model(ir.read(path))
    assert_is_the_model(ir.read(path).others[0])
    with h5py.File(path, "w") as file:
        paired(file, "G1_LEGENDRE", np.moveaxis(g_legendre(), 0, -1))
        paired(file, "gf", g_iw())
        paired(file, "gtau/data", g_tau())
        file["gtau/mesh/1/kind"], file["gtau/mesh/1/beta"] = "IMAGINARY_TIME", BETA
    assert ir.read(path).legendre
    for name in (None, "gf", "gtau"):
        assert_is_the_model(ir.read(path, select=name))


def test_any_hdf5_file(path, rng):
    with h5py.File(path, "w") as file:
        file["a/frequency"] = np.moveaxis(g_iw(BOTH), 0, -1)
        file["a/bins"] = -diagonal(g_tau()).real + 1e-6 * rng.normal(size=(41, 41, 2))
    with pytest.raises(ValueError, match="--dataset"):
        ir.read(path)
    assert_is_the_model(ir.read(path, BETA, dataset="a/frequency"))
    with pytest.raises(ValueError, match="--axis"):
        ir.read(path, BETA, dataset="a/bins")
    assert_is_the_model(ir.read(path, BETA, dataset="a/bins", axis=1, bin_axis=0, sign=-1), 1e-6)


def test_complex_npy_of_any_rank(tmp_path):
    np.save(tmp_path / "matrix.npy", g_iw())
    np.save(tmp_path / "diagonal.npy", diagonal(g_iw()))
    np.save(tmp_path / "in_tau.npy", g_tau()[:, None])
    with pytest.raises(ValueError, match="--beta"):
        ir.read(tmp_path / "matrix.npy")
    np.save(tmp_path / "beta.npy", BETA)
    for name in ("matrix", "diagonal", "in_tau"):
        assert_is_the_model(ir.read(tmp_path / f"{name}.npy"))


def test_comctqmc(tmp_path):
    def lists(g):
        return {
            "function": {"real": g.real.tolist(), "imag": g.imag.tolist()},
            "moments": [1, 2, 3],
        }

    chi = 1 / (1 - frequencies("B", BETA, N) ** 2).real
    green = dict(zip("AB", map(lists, diagonal(g_iw()).T), strict=True))
    tree = {
        "green_imprsum": {"green": green},
        "partition": {"susceptibility": {"N": {"function": chi.tolist()}}, "green": green},
    }
    (path := tmp_path / "params.obs.json").write_text(json.dumps(tree))
    with pytest.raises(ValueError, match="--beta"):
        ir.read(path)
    (tmp_path / "params.json").write_text('{"beta": 8, "mu": 1}')
    data = ir.read(path)
    assert_is_the_model(data)
    assert [(one.statistics, one.values.tolist()) for one in data.others] == [("B", chi.tolist())]
    for text, message in {
        '{"a":' * 99999: "nested",
        '{"a": [1,': "not valid JSON",
        '{"A": {"real": [1, 2, null], "imag": [1, 2, 3]}}': "lists of numbers",
    }.items():
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            ir.read(path)


def json_of(values, **more):
    return {"real": values.real.tolist(), "imag": values.imag.tolist(), **more}


def test_a_beta_inside_json_outranks_the_one_beside_it(tmp_path):
    delta = pole_iw("F", BETA, 0.4, N)
    tree = {
        "own": json_of(delta, beta=2),
        "outer": {"beta": 3, "A": {"function": json_of(delta)}, "B": json_of(delta, beta=4)},
        "bare": json_of(delta),
    }
    (path := tmp_path / "hyb.json").write_text(json.dumps(tree))
    (tmp_path / "params.json").write_text('{"beta": 5}')
    data = ir.read(path)
    assert [one.beta for one in (data, *data.others)] == [2, 3, 4, 5]
    assert ir.read(path, BETA).values.shape == (40, 4)


@pytest.mark.parametrize("worm", ["susc ph", "susc pp"])
@pytest.mark.parametrize(
    ("stated", "written", "read", "doubt"),
    [
        ({"complex": True}, -19, -19, None),
        ({"complex": False}, 0, 0, None),
        ({}, 0, 0, None),
        ({}, -19, -19, "taken to run from -N to N"),
        ({"complex": False}, -19, 0, "another run"),
        ({"complex": True}, 0, -19, "another run"),
    ],
)
def test_the_frequencies_of_a_worm_susceptibility(tmp_path, worm, stated, written, read, doubt):
    """The first frequency is given as it was written, and as it should be read."""
    chi = 1 / (1 - frequencies("B", BETA, written + np.arange(39)) ** 2)
    noise = {"function": json_of(1e-3 * np.cos(np.arange(39)))}
    tree = {
        "partition": {
            "green": {"A": {"function": json_of(pole_iw("F", BETA, 0.4, N))}},
            "susceptibility": {"N": {"function": chi.real.tolist()}},
        },
        worm: {"susceptibility": {"0_1_1_1": noise}, "qn": {"N": json_of(chi)}},
    }
    (path := tmp_path / "params.obs.json").write_text(json.dumps(tree))
    (tmp_path / "params.json").write_text(json.dumps(stated))
    with pytest.warns(ir.AccuracyWarning, match=doubt) if doubt else nullcontext():
        data = ir.read(path, BETA, select=worm)
    assert (data.statistics, data.values.shape, data.n[0]) == ("B", (39, 2), read)
    default = ir.read(path, BETA)
    assert [one.n[0] for one in (default, *default.others)] == [0, 0]


def test_comctqmc_says_what_it_cannot_use(tmp_path):
    chi = 1 / (1 - frequencies("B", BETA, N) ** 2)
    (path := tmp_path / "params.obs.json").write_text(json.dumps({"susc ph": {"N": json_of(chi)}}))
    (tmp_path / "params.err.json").write_text("{}")
    assert any("params.err.json are not read" in note for note in ir.read(path, BETA).assumptions)
    (tmp_path / "params.json").write_text('{"complex": true}')
    with pytest.raises(ValueError, match="40 frequencies, which cannot run from -N to N"):
        ir.read(path, BETA)


def alf_bins(signs, values):
    def numbers(z):
        return "".join(f"   ({x.real:.15E},{x.imag:.15E})\n" for x in np.ravel(z))

    head = "  {} 2 1 41 0.2\n" + numbers([0j, 0j]) + " 0.0 3.14\n"
    return "".join(
        head.format(sign) + numbers(sign * one) for sign, one in zip(signs, values, strict=True)
    )


def test_the_bins_of_alf(tmp_path, rng):
    text = alf_bins(rng.uniform(0.5, 0.9, 20), -g_tau() + 1e-7 * rng.normal(size=(20, 41, 2, 2)))
    (path := tmp_path / "Green_tau").write_text(text)
    assert ir.read(path).values.shape == (41, 4, 20)
    assert_is_the_model(ir.read(path), 1e-6)
    path.write_text(text[:-100].rpartition("\n")[0])
    with pytest.raises(ValueError, match="remove the last bin"):
        ir.read(path)
    np.savetxt(path, np.c_[TAU, np.exp(-TAU), 0 * TAU + 1e-3], header="41 10 8.0 1 T0", comments="")
    with pytest.raises(ValueError, match="T0 is a ground state"):
        ir.read(path)


def test_the_channel_beside_the_bins_of_alf(tmp_path):
    """The ends of these add up to 0.7, which is the sum rule of neither statistics."""
    for name, channel, statistics, sign in (("Psi", "P", "F", 1), ("GreenPair", "PP", "B", -1)):
        (path := tmp_path / f"{name}_tau").write_text(alf_bins([1], [-0.7 * g_tau()]))
        (tmp_path / f"{name}_tau_info").write_text(f"{'Channel':>20}: {channel}\n")
        data = ir.read(path)
        assert data.statistics == statistics
        assert_allclose(data.values, sign * 0.7 * g_tau().reshape(-1, 4), atol=1e-15)  # 16 digits


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Green_tau_info", "  Observable: Green_tau\n  Channel: T0\n"),
        ("info", " Projective version"),
    ],
)
def test_the_bins_of_a_ground_state_are_refused(tmp_path, name, text):
    (path := tmp_path / "Green_tau").write_text(alf_bins([1], [-g_tau()]))
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match="T0 is a ground state"):
        ir.read(path)
    (tmp_path / "Green_tau_info").write_text("Channel: P\n")
    assert ir.read(path).beta == BETA


def test_quest(path):
    rule, (up, down), chi = "=" * 76 + "\n\n", -diagonal(g_tau()).real.T, np.cosh(TAU - 4) / 99
    rows = {
        " Gfun  0  0": ("{:9.5f} {:.8E} +- 0.0E+00\n", up),
        " Gfun  k=  1  pair= 1, 1": ("{:9.5f} ( {:.8E} +- 0.0)  +i ( 0.0 +- 0.0)\n", down),
        " SzSz  0  0": ("{:9.5f} {:.8E} +- 0.1E-03\n", chi),
    }
    path.write_text(
        "".join(
            f"{title}\n{''.join(map(form.format, TAU[:-1], g))}{rule}"
            for title, (form, g) in rows.items()
        )
    )
    data = ir.read(path)
    assert data.names == ("Gfun 0 0", "Gfun k=1 pair=1 1")
    assert_is_the_model(data, 1e-6)  # nine digits, and no value at beta
    assert (data.others[0].statistics, data.others[0].sigma[0]) == ("B", 1e-4)


def test_smoqydqmc(path):
    rows = [
        f"{2 * i + k + 1} 1 1 {i} {k} {-g.real} 0.0 1e-9"
        for i, pair in enumerate(diagonal(g_tau()))
        for k, g in enumerate(pair)
    ]
    for names in ("MEAN_REAL MEAN_IMAG", "MEAN_R MEAN_I"):
        path.write_text("\n".join([f"INDEX ORBITAL_ID_2 ORBITAL_ID_1 TAU K_1 {names} STD", *rows]))
        assert_is_the_model(ir.read(path, BETA))


def test_epw(path):
    w = frequencies("F", 2000, N).imag
    z, gap = 1 + 1e-4 / (1e-4 + w**2), 2e-7 / (6.4e-5 + w**2) - 6e-4
    np.savetxt(
        path, np.c_[w, z, gap], "%20.10E", header="w [eV]   znorm(w)   delta(w) [eV]", comments=""
    )
    data = ir.read(path)
    assert (data.names, data.beta) == (("znorm", "delta"), 2000)
    assert_allclose(data.fit().constant()[0], [1, -6e-4], rtol=1e-5)
    np.savetxt(path, np.c_[w, z, gap])
    with pytest.raises(ValueError, match="--columns"):
        ir.read(path)


def test_edipack_and_edmft(path):
    w, g = frequencies("F", BETA, N).imag, diagonal(g_iw())
    np.savetxt(path, np.c_[w, g[:, 0].imag, g[:, 0].real, g[:, 1].imag, g[:, 1].real])
    with pytest.warns(ir.AccuracyWarning, match="im,re,im,re"):
        assert_is_the_model(ir.read(path))
    rows = np.c_[w, g[:, 0].real, g[:, 0].imag, g[:, 1].real, g[:, 1].imag][np.r_[:20, 20:40:3]]
    np.savetxt(path, np.vstack([rows, [5000, 0, 0, 0, 0]]))
    assert_is_the_model(ir.read(path))


def test_info_lists_a_table():
    assert command_line("info", EXAMPLE).stdout.split("\n")[2].split() == [
        "column",
        "2",
        "G",
        "tau",
        "201",
        "F,",
        "beta",
        "=",
        "20",
    ]


def test_what_edmft_keeps_in_its_header_is_named(tmp_path):
    sigma = pole_iw("F", BETA, 0.5, N)
    rows = np.c_[frequencies("F", BETA, N).imag, sigma.real, sigma.imag]
    np.savetxt(tmp_path / "sig.inp", rows, header="s_oo= [7.8]\nEdc= [4.0]")
    data = ir.read(tmp_path / "sig.inp")
    assert_allclose(data.values, sigma)
    assert any("s_oo and Edc are not added" in note for note in data.assumptions)


def test_hoppings_are_sent_to_their_own_reader():
    with pytest.raises(ir.ArgumentError, match="read_hoppings"):
        ir.read(EXAMPLE.parent / "t2g/t2g_hr.dat")
