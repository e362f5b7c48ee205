"""The reader, on small files that are written here in the layouts of the codes."""

import io
import zipfile

import h5py
import irbasis_ext as ir
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import EXAMPLE, frequencies, pole_iw, pole_tau, python

pytestmark = pytest.mark.filterwarnings("ignore::irbasis_ext.AccuracyWarning")  # see test_guesses

BETA = 7.0
TAU = np.linspace(0, BETA, 64)
G = (pole_tau("F", BETA, 0.8, TAU) + pole_tau("F", BETA, -0.5, TAU)) / 2
DOWN = pole_tau("F", BETA, 0.1, TAU)
CHI = np.cosh(TAU - BETA / 2) / 50
ERROR = 1e-4 * (1.5 + np.sin(TAU))
N = np.arange(64)
W = frequencies("F", BETA, N).imag
NU = frequencies("B", BETA, N).imag
GW = pole_iw("F", BETA, 0.8, N)
CHIW = 1 / (1 + NU**2)
BOTH = np.arange(-32, 32)


def text_of(*columns, form="%.12e", header=""):
    text = io.StringIO()
    np.savetxt(text, np.column_stack(np.broadcast_arrays(*columns)), fmt=form)
    return header + text.getvalue()


@pytest.fixture
def read(tmp_path):
    def read_contents(contents, **options):
        (tmp_path / "data").write_bytes(
            contents if isinstance(contents, bytes) else contents.encode()
        )
        return ir.read(tmp_path / "data", **options)

    return read_contents


def assert_holds(data, values, sigma=None, statistics="F", n=None):
    assert (data.beta, data.statistics) == (BETA, statistics)
    if n is None:
        assert_allclose(data.tau, TAU, atol=1e-11)
    else:
        assert_array_equal(data.n, n)
    assert_allclose(data.values, values, atol=1e-6)  # some layouts have six decimals
    assert (data.sigma is None) == (sigma is None)
    if sigma is not None:
        assert_allclose(data.sigma, sigma, atol=1e-6)


PAIR = np.column_stack([G, DOWN])
LAYOUTS = {
    "tau": (text_of(TAU, G), {}, (G,)),
    "error": (text_of(TAU, G, ERROR), {}, (G, ERROR)),
    "error first": (text_of(TAU, ERROR, G), {}, (G, ERROR)),
    "third column is no error": (text_of(TAU, G, DOWN), {}, (PAIR,)),
    "positive second flavour": (text_of(TAU, -G, -DOWN), {}, (PAIR,)),
    "errors between flavours": (
        text_of(TAU, G, ERROR, DOWN, ERROR),
        {},
        (PAIR, np.column_stack([ERROR, ERROR])),
    ),
    "errors after flavours": (
        text_of(TAU, G, DOWN, ERROR, ERROR),
        {},
        (PAIR, np.column_stack([ERROR, ERROR])),
    ),
    "complex in tau": (text_of(TAU, G, 1e-3 * np.sin(9 * TAU)), {}, (G + 1e-3j * np.sin(9 * TAU),)),
    "tau over beta": (text_of(TAU / BETA, G, header="# beta = 7\n"), {}, (G,)),
    "tau over given beta": (text_of(TAU / BETA, G), {"beta": 7}, (G,)),
    "index for tau": (text_of(N, G, DOWN), {"beta": 7}, (PAIR,)),
    "six decimals": (text_of(TAU, G, form="%.6f"), {}, (G,)),
    "six digits": (text_of(TAU, G, form="%g"), {}, (G,)),
    "reversed": (text_of(TAU[::-1], G[::-1]), {}, (G,)),
    "weight two": (text_of(TAU, -2 * G, ERROR, header="  64  6  7.000  2\n"), {}, (2 * G, ERROR)),
    "header as wide as the rows": (text_of(TAU, -G, ERROR, header="64 6 7.0\n"), {}, (G, ERROR)),
    "names": (
        text_of(TAU, G, ERROR, header="Run 12 of 2024\n\ntau G(tau) error\n"),
        {},
        (G, ERROR),
    ),
    "named grid last": (text_of(G, ERROR, TAU, header="G err tau\n"), {}, (G, ERROR)),
    "fortran": (text_of(TAU, G).replace("e", "D"), {}, (G,)),
    "blocks": (
        text_of(TAU, G, header="# flvr: 1\n") + text_of(TAU, DOWN, header="\n\n# flvr: 2\n"),
        {},
        (PAIR,),
    ),
    "index columns": (text_of(1, N + 1, TAU, G) + text_of(2, N + 1, TAU, DOWN), {}, (PAIR,)),
    "interleaved": (text_of(np.repeat(TAU, 2), np.tile([0, 1], 64), PAIR.ravel()), {}, (PAIR,)),
    "boson in tau": (text_of(TAU, CHI), {"statistics": "B"}, (CHI, None, "B")),
    "omega": (text_of(W, GW.real, GW.imag), {}, (GW, None, "F", N)),
    "omega, rounded": (text_of(W, GW.real, GW.imag, form="%.6f"), {}, (GW, None, "F", N)),
    "omega, flipped": (text_of(W, -GW.real, -GW.imag), {}, (GW, None, "F", N)),
    "one error": (text_of(W, GW.real, GW.imag, ERROR), {}, (GW, ERROR, "F", N)),
    "errors last": (
        text_of(W, GW.real, GW.imag, ERROR, 2 * ERROR),
        {},
        (GW, ERROR * (1 + 2j), "F", N),
    ),
    "errors between": (
        text_of(W, GW.real, ERROR, GW.imag, 2 * ERROR),
        {},
        (GW, ERROR * (1 + 2j), "F", N),
    ),
    "two spins": (
        text_of(W, GW.real + 2, GW.imag, GW.real, GW.imag),
        {},
        (np.column_stack([GW + 2, GW]), None, "F", N),
    ),
    "zero real part": (text_of(W, 0, GW.imag), {}, (1j * GW.imag, None, "F", N)),
    "zero real parts": (
        text_of(W, 0, GW.imag, 0, GW.imag),
        {},
        (1j * np.column_stack([GW.imag] * 2), None, "F", N),
    ),
    "constant real parts": (
        text_of(W, 0.1, GW.imag, 0.1, GW.imag),
        {},
        (0.1 + 1j * np.column_stack([GW.imag] * 2), None, "F", N),
    ),
    "imaginary part alone": (text_of(W, GW.imag), {}, (1j * GW.imag, None, "F", N)),
    "imaginary part and error": (text_of(W, GW.imag, ERROR), {}, (1j * GW.imag, ERROR, "F", N)),
    "boson that has not decayed": (
        text_of(NU, 1 / (1 + NU**2 / 2000)),
        {},
        (1 / (1 + NU**2 / 2000), None, "B", N),
    ),
    "complex boson, errors between": (
        text_of(NU, -pole_iw("B", BETA, 1, N).real, ERROR, -pole_iw("B", BETA, 1, N).imag, ERROR),
        {},
        (-pole_iw("B", BETA, 1, N), ERROR * (1 + 1j), "B", N),
    ),
    "boson that decays in tau": (
        text_of(TAU, -pole_tau("B", BETA, 0.5, TAU)),
        {},
        (-pole_tau("B", BETA, 0.5, TAU), None, "B"),
    ),
    "small off-diagonal element": (
        text_of(TAU, G, (G - DOWN) / 5),
        {},
        (np.column_stack([G, (G - DOWN) / 5]),),
    ),
    "plus or minus": (
        text_of(TAU, G, ERROR, form="%f %f +- %f", header="Gfun 0 0\n"),
        {},
        (G, ERROR),
    ),
    "named indices": (
        text_of(
            N + 1,
            1,
            N,
            0,
            -G,
            0,
            ERROR,
            header="INDEX ORBITAL_ID TAU R_1 MEAN_REAL MEAN_IMAG STD\n",
        ),
        {"beta": 7},
        (G, ERROR),
    ),
    "words for flavours": (
        "".join(f"{t} up {a}\n{t} down {b}\n" for t, a, b in zip(TAU, G, DOWN, strict=True)),
        {},
        (PAIR,),
    ),
    "a column of notes": (text_of(TAU, G, ERROR, form="%.12f,%f,%f,checked"), {}, (G, ERROR)),
    "lowest frequency left out": (
        text_of(W, GW.real, GW.imag).partition("\n")[2],
        {},
        (GW[1:], None, "F", N[1:]),
    ),
    "both signs": (
        text_of(
            frequencies("F", BETA, BOTH).imag,
            pole_iw("F", BETA, 1, BOTH).real,
            pole_iw("F", BETA, 1, BOTH).imag,
        ),
        {},
        (pole_iw("F", BETA, 1, BOTH), None, "F", BOTH),
    ),
    "n": (text_of(N, GW.real, GW.imag), {"beta": 7}, (GW, None, "F", N)),
    "2n + 1": (text_of(2 * N + 1, GW.real, GW.imag), {"beta": 7}, (GW, None, "F", N)),
    "n and omega": (text_of(N, W, GW.real, GW.imag), {}, (GW, None, "F", N)),
    "n and orbitals": (
        text_of(
            np.repeat(N, 2), np.tile([0, 1], 64), 0, np.repeat(GW.real, 2), np.repeat(GW.imag, 2)
        ),
        {"beta": 7, "columns": "grid,index,skip,re,im"},
        (np.column_stack([GW, GW]), None, "F", N),
    ),
    "complex literals": (
        "".join(f"{w} ({g.real},{g.imag})\n" for w, g in zip(W, GW, strict=True)),
        {},
        (GW, None, "F", N),
    ),
    "numpy literals": (
        "".join(f"{w} {complex(g)}\n" for w, g in zip(W, GW, strict=True)),
        {},
        (GW, None, "F", N),
    ),
    "boson in frequency": (text_of(NU, CHIW, 0), {}, (CHIW, None, "B", N)),
    "boson with an error": (text_of(NU, CHIW, ERROR), {"beta": 7}, (CHIW, ERROR, "B", N)),
    "overrides": (
        text_of(G, 5, N + 1, ERROR),
        {
            "beta": 7,
            "statistics": "B",
            "grid": "n+1",
            "columns": "re,skip,grid,err",
            "sign": -1,
            "scale": 2,
        },
        (-2 * G, 2 * ERROR, "B", N),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, options, expected = LAYOUTS[name]
    assert_holds(read(text, **options), *expected)
    statistics = expected[2] if len(expected) > 2 else "F"
    assert_holds(read(text, **{"beta": BETA, "statistics": statistics} | options), *expected)


SAVED = {
    "commas": lambda t: t.replace(" ", ","),
    "commas and spaces": lambda t: t.replace(" ", ", "),
    "semicolons and decimal commas": lambda t: t.replace(" ", ";").replace(".", ","),
    "tabs and decimal commas": lambda t: t.replace(" ", "\t").replace(".", ","),
    "quoted": lambda t: (
        '"' + t.strip().replace(".", ",").replace(" ", '","').replace("\n", '"\n"') + '"'
    ),
    "empty columns and rows": lambda t: t.replace(" ", ";").replace("\n", ";;\n;;;;\n"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "byte-order mark": lambda t: "\ufeff" + t,
    "utf-16": lambda t: t.encode("utf-16"),
    "title": lambda t: ("Messung für U = 4, 2024\n\n" + t).encode("cp1252"),
    "blank rows": lambda t: t.replace("\n", "\n\n"),
    "minus signs": lambda t: t.replace(" -", " \u2212"),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", ["error", "errors between", "index columns"])
def test_however_it_was_saved(read, way, name):
    text, _, expected = LAYOUTS[name]
    assert_holds(read(SAVED[way](text)), *expected)


@pytest.mark.parametrize(
    ("header", "options"),
    [("64 100 7.0 1 PH\n", {}), ("", {"beta": 7, "statistics": "B"})],
)
def test_half_of_a_symmetric_function(read, header, options):
    data = read(text_of(TAU / 2, np.cosh(TAU / 2 - 3.5) / 50, header=header), **options)
    assert (data.beta, data.statistics, data.symmetric) == (BETA, "B", True)
    # The file has 13 digits.
    assert_allclose(data.fit().at_matsubara(N)[0], np.sinh(3.5) / 25 * CHIW, atol=1e-9)
    assert read(text_of(TAU / 2, CHI, header=header), symmetric=False, **options).symmetric is False


def test_a_covariance_after_the_data(read):
    covariance = np.outer(ERROR, ERROR) * 0.5 ** np.abs(N[:, None] - N)
    data = read(text_of(TAU, -G, ERROR, header="64 100 7.0 1 P\n") + text_of(covariance.ravel()))
    assert_holds(data, G)
    assert_allclose(data.covariance, covariance, rtol=1e-11)
    assert read(text_of(TAU, G) + text_of(*covariance), errors=False).covariance is None


def test_every_inference_is_listed_with_its_flag(read):
    notes = " ".join(read(LAYOUTS["weight two"][0]).assumptions)
    for words in (
        "beta = 7, from the header (--beta)",
        "multiplied by -1 (--sign)",
        "is 2, not 1, and is left so (--scale)",
        "3: err (--columns)",
        "(--statistics)",
        "(--grid)",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (text_of(TAU / BETA, G), {}, "--beta"),
        (
            text_of(np.arange(100) / 10, pole_tau("F", 10, 0.1, np.arange(100) / 10)),
            {},
            "one step short of 10",
        ),
        (text_of(TAU / 2, -np.cosh(TAU / 2 - 3.5) / 33), {}, "beta / 2"),
        (text_of(TAU, CHI), {}, "--statistics"),
        (text_of(N, GW.real, GW.imag), {}, "--beta"),
        (text_of(N + 1, GW.real, GW.imag), {"beta": 7}, "--grid"),
        (text_of(W, GW.real), {"beta": 7}, "--columns"),
        (text_of(TAU, 0.51 * CHI / CHI[0]), {}, "--statistics"),
        (text_of(TAU[:-1] * 37.5 / 7, G[:-1]), {}, "one step short of 37.5"),
        (
            text_of(np.arange(375) / 10, pole_tau("F", 37.5, -1, np.arange(375) / 10)),
            {},
            "short of 37.5",
        ),
        (text_of(TAU / 14, np.cosh(TAU / 2 - 3.5)), {"statistics": "B"}, "beta / 2"),
        (text_of(TAU / 7, np.cosh(TAU / 2 - 3.5)), {"beta": 2}, "--grid"),
        (text_of(W, GW.real, GW.imag), {"beta": 9}, "is for statistics F and beta = 7"),
        (text_of(W, GW.real, GW.imag), {"beta": 900}, "is for statistics F and beta = 7"),
        (text_of(NU, CHIW, 0), {"beta": 7, "statistics": "F"}, "is for statistics B"),
        (text_of(TAU, G), {"beta": 5}, "beta = 5"),
        (text_of(TAU, np.where(N == 4, np.nan, G)), {}, "line 5 holds a value that is not finite"),
        (text_of(TAU, G, ERROR) + "7.1 -0.3\n", {}, "line 65 has 2 columns"),
        (text_of(TAU, G).replace("e-01\n", "x\n", 9).replace("x", "e-01", 8), {}, "line 9"),
        (text_of(np.where(N == 9, TAU[8], TAU), G), {}, "twice"),
        ("n/a" + text_of(TAU, G, ERROR)[18:], {}, "line 1: 'n/a'"),
        (text_of(TAU, G, ERROR)[18:], {}, "line 1 has one column fewer"),
        (text_of(TAU, G, ERROR) + "7.1 n/a n/a", {}, "line 65"),
        (text_of(TAU, G).replace("\n", "x\n"), {}, "is not a number"),
        ("tau,G\n#DIV/0!,-0.5\n" + text_of(TAU, G, form="%g,%g"), {}, "line 2 holds a value"),
        ("", {}, "no row of numbers"),
        (b"\x1f\x8b\x08\x00", {}, "binary"),
        (text_of(TAU, G), {"select": "up"}, "matches none of 'column 2'"),
        (text_of(TAU, G), {"columns": "grid"}, "each of the 2 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_ambiguous_or_damaged_is_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def saved(function, *arrays, **named):
    stream = io.BytesIO()
    function(stream, *arrays, **named)
    return stream.getvalue()


def test_numpy_files(read, rng):
    assert_holds(read(saved(np.save, np.column_stack([TAU, G, ERROR]))), G, ERROR)
    assert_holds(read(saved(np.save, np.array([W, GW]))), GW, n=N)
    assert_holds(read(saved(np.save, G), beta=7), G)
    assert_holds(read(saved(np.save, GW), beta=7), GW, n=N)
    assert_holds(read(saved(np.savez, tau=TAU, g=G, sigma=ERROR)), G, ERROR)
    assert_holds(read(saved(np.savez, TAU, G)), G)
    assert_holds(read(saved(np.savez, wn=W, G_re=GW.real, G_im=GW.imag)), GW, n=N)
    mirrored = pole_iw("F", BETA, 1, BOTH)
    assert_holds(read(saved(np.save, mirrored), beta=7), mirrored, n=BOTH)
    assert_holds(read(saved(np.savez_compressed, n=N, sigma=GW, beta=7, statistics="F")), GW, n=N)
    assert (
        read(saved(np.savez, iwn=1j * W, G=np.multiply.outer(np.eye(2), GW))).names[1] == "G[0,1]"
    )
    data = read(saved(np.savez, tau=TAU, bins=G + 1e-4 * rng.normal(size=(20, 64))))
    assert data.fit().norm()[0] == pytest.approx(1, abs=2e-4)
    with pytest.raises(ValueError, match="Python objects"):
        read(saved(np.save, np.array([{}, 1, 2])))


def write_triqs(group, values, kind, new, **mesh):
    key = "Format" if new else "TRIQS_HDF5_data_scheme"
    group.attrs[key] = "Gf" if new else np.bytes_("Gf" + kind)
    group["data"] = (
        np.stack([values.real, values.imag], axis=-1) if np.iscomplexobj(values) else values
    )
    if np.iscomplexobj(values):
        group["data"].attrs["__complex__"] = "1"
    prefix = "mesh/" if new else "mesh/domain/"
    group[prefix + "beta"], group[prefix + "statistic"] = BETA, "F"
    if new:
        group["mesh"].attrs[key] = "Mesh" + kind
    for name, value in mesh.items():
        group["mesh"][name] = value


@pytest.mark.parametrize("new", [False, True])
def test_triqs_archives(tmp_path, new):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        write_triqs(
            file.create_group("out/G_iw"),
            pole_iw("F", BETA, 1, BOTH),
            "ImFreq",
            new,
            positive_freq_only=0,
        )
        write_triqs(
            file.create_group("out/G_tau/up"),
            np.multiply.outer(G, [[1, 1j], [-1j, 1]]),
            "ImTime",
            new,
        )
        write_triqs(
            file.create_group("out/S"), GW[:, None, None], "ImFreq", new, positive_freq_only=1
        )
        write_triqs(file.create_group("out/G_l"), G, "Legendre", new)
        file["out/cycle"] = file["out"]
    data = ir.read(tmp_path / "a.h5")
    assert_holds(data, np.outer(G, [1, 1j, -1j, 1]))
    assert data.names[1] == "out/G_tau/up[0,1]"
    assert_holds(data.others[0], pole_iw("F", BETA, 1, BOTH), n=BOTH)
    assert_holds(ir.read(tmp_path / "a.h5", select="*/S"), GW, n=N)
    assert any("out/G_l is left out" in note for note in data.assumptions)
    with pytest.raises(ValueError, match=r"beta = 3.0, but the data have 'F' and 7.0"):
        data.fit(ir.FiniteTempBasis("F", 3, 1))


def test_claims_beyond_the_limits_are_refused_at_once(tmp_path):
    (tmp_path / "bytes in a line").write_text("1 " * 2**20)
    (tmp_path / "lines").write_text("\n" * 10_000_001)
    (tmp_path / "columns").write_text(("1 " * 9000 + "\n") * 3)
    with open(tmp_path / "bytes", "wb") as file:
        file.truncate(2**36)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (2**40, 2)}
    )
    (tmp_path / "values.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "values.npz", "w") as archive:
        archive.writestr("g.npy", header.getvalue())
    with h5py.File(tmp_path / "nested groups", "w") as file:
        file.create_group("a/" * 2000)
    with h5py.File(tmp_path / "values.h5", "w") as file:
        write_triqs(file, G, "ImTime", True)
        del file["data"]
        file.create_dataset("data", (2**40,), "f8", chunks=(8,))
    with h5py.File(tmp_path / "link", "w") as file:
        file["G"] = h5py.ExternalLink("values.h5", "/")
    paths = sorted(tmp_path.iterdir())
    code = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
import irbasis_ext as ir
for name in sys.argv[1:]:
    try: ir.read(name)
    except ValueError as error: print(str(error).removeprefix(name))
"""
    for path, line in zip(
        paths,
        python(code, *paths, timeout=10, env={"OPENBLAS_NUM_THREADS": "1"}).stdout.splitlines(),
        strict=True,
    ):
        assert ("not followed" if path.stem == "link" else f"number of {path.stem} is") in line


def assert_read_or_refused(read, contents):
    for options in ({}, {"beta": 20, "statistics": "F"}):
        try:
            data = read(contents, **options)
        except ir.ArgumentError:
            continue
        assert np.isfinite(data.values).all()
        assert 0 < data.beta < np.inf


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(
            st.integers(0, 1500),
            st.integers(0, 40),
            st.text('0123456789 .,;-eD#\n"()j\t', max_size=6),
        ),
        max_size=4,
    )
)
def test_an_edited_file_is_read_or_refused(read, edits):
    text = EXAMPLE.read_text()[:1500]
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    assert_read_or_refused(read, text)


@pytest.mark.filterwarnings("error")
def test_an_array_from_python_2_is_read_in_silence(read):
    contents = saved(np.save, np.column_stack([TAU, G])).replace(b"(64, 2), }  ", b"(64L, 2L), }")
    assert b"64L" in contents
    assert_holds(read(contents), G)
