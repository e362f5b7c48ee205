"""The C++ interface, the Python one, the stubs and the reference page name the same things."""

import ast
import inspect
import json
import re
import shutil

import irbasis_ext as ir
import pytest
from support import ROOT, run

INCLUDE = ROOT / "cpp/include"
PYTHON_ONLY = {
    "AccuracyWarning",
    "Data",
    "Doubt",
    "Summary",
    "continuation",
    "twoparticle",
    "read",
    "read_hoppings",
    "Hoppings",
    "self_energies",
    "plot_basis",
    "plot_coefficients",
    "plot_fit",
    "plot_residuals",
    "get_include",
    "ArgumentError",
    "ArgumentIndexError",
    "ArgumentTypeError",
    "ConditioningWarning",
    "FormatError",
}
GIVE_DATA = {"FitResult.data", "SelfEnergy.data", "Measurement.data"}
IN_PYTHON_ALONE = GIVE_DATA | {"SelfEnergy.fill", "SelfEnergy.spectrum"}
# Python has NumPy arrays, keywords, tuples, pickles and its own exceptions in their place.
CPP_ONLY = {
    "array",
    "view",
    "points",
    "input",
    "output",
    "optional_values",
    "estimate",
    "fit_options",
    "filling_options",
    "lattice_options",
    "truncation",
    "maxent",  # `continuation.spectrum`, with its result
    "spectrum",
    "causal_self_energy",  # `self_energies`
    "transfer",  # in `continuation`, as the next three
    "bath",
    "bath_options",
    "bath_result",
    "interaction",
    "interactions",
    "screening_options",
    "particle_statistics",
    "warning",
    "doubt",
    "hybridisation",
    "matrix_axes",
    "set_warning_handler",
    "take_warnings",
    "to_bytes",
    "from_bytes",
    "error",
    "value_error",
    "index_error",
    "file_error",
    "basis.compute_unl_all_l",
}


def snake_case(name):
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def public(names):
    return {name for name in names if not name.startswith("_")}


def python_names():
    """As in "generate", "Mesh" and "Mesh.tau"."""
    names = set(ir.__all__) - {"basis"}
    for name in names - PYTHON_ONLY:
        if inspect.isclass(getattr(ir, name)):
            names |= {f"{name}.{member}" for member in public(vars(getattr(ir, name)))}
    return names


@pytest.fixture(scope="module")
def stubs():
    """Each name of the stubs, with the names of its parameters."""

    def parameters(node):
        return [
            argument.arg
            for argument in node.args.args + node.args.kwonlyargs
            if argument.arg != "self"
        ]

    found = {}
    for node in ast.parse((ROOT / "python/irbasis_ext/_core.pyi").read_text()).body:
        if isinstance(node, ast.FunctionDef) and node.name in ir.__all__:
            found[node.name] = parameters(node)
        elif isinstance(node, ast.ClassDef):
            members = {member.name: parameters(member) for member in node.body[1:]}
            found[node.name] = members.get("__init__", [])
            found |= {f"{node.name}.{name}": members[name] for name in public(members)}
    return found


def declared_in(record, records):
    """The public members of a class in clang's syntax tree, each with its parameters' names."""
    members = {}
    for base in record.get("bases", []):
        name = re.search(r"(\w+)(<.*>)?$", base["type"]["qualType"])[1]
        members |= declared_in(records[name], records) if name in records else {}
    is_public = record.get("tagUsed") != "class"
    for node in record.get("inner", []):
        if node["kind"] == "AccessSpecDecl":
            is_public = node["access"] == "public"
        elif (
            is_public
            and not node.get("isImplicit")
            and node["kind"]
            in ("CXXMethodDecl", "CXXConstructorDecl", "FunctionTemplateDecl", "FieldDecl")
        ):
            members.setdefault(node["name"], set()).update(parameters_in(node))
    return members


def parameters_in(node):
    inner = node.get("inner", [])
    own = {child.get("name") for child in inner if child["kind"] == "ParmVarDecl"}
    return own.union(*(parameters_in(child) for child in inner if child["kind"].endswith("Decl")))


@pytest.fixture(scope="module")
def cpp():
    """Each public name of the header, with the names of its parameters."""
    if shutil.which("clang++") is None:
        pytest.skip("needs clang++ to parse the header")
    dump = (
        "clang++ -std=c++17 -fsyntax-only -Xclang -ast-dump=json -Xclang -ast-dump-filter=irbasis"
    )
    # The lines that are indented this far are the bodies of functions, and most of 800 MB.
    script = f'set -o pipefail; {dump} -xc++ "$0" | LC_ALL=C grep -v "^{32 * " "}"'
    text = run("bash", "-c", script, INCLUDE / "irbasis.hpp").stdout
    blocks = [
        json.loads(block) for block in re.findall(r"^\{.*?^\}", text, re.MULTILINE | re.DOTALL)
    ]
    nodes = [node for block in blocks if block.get("name") == "irbasis" for node in block["inner"]]
    hidden = [
        node for block in nodes if block.get("name") == "detail" for node in block.get("inner", [])
    ]

    def records_in(declarations):
        found = [
            inner
            for node in declarations
            for inner in (
                [node]
                if node["kind"] == "CXXRecordDecl"
                else node.get("inner", [])
                if node["kind"] == "ClassTemplateDecl"
                else []
            )
        ]
        return {
            node["name"]: node
            for node in found
            if node["kind"] == "CXXRecordDecl" and node.get("completeDefinition")
        }

    names = {}
    for node in nodes:
        if (
            node["kind"] in ("FunctionDecl", "FunctionTemplateDecl")
            and "parentDeclContextId" not in node
            and not node["name"].startswith(("operator", "<deduction"))
        ):
            names.setdefault(node["name"], set()).update(parameters_in(node))
    for name, record in records_in(nodes).items():
        members = declared_in(record, records_in(hidden))
        names[name] = members.pop(name, set())
        names |= {
            f"{name}.{member}": found
            for member, found in members.items()
            if not member.startswith("operator")
        }
    return names


def in_cpp(name):
    owner, dot, member = name.partition(".")
    return snake_case(owner) + dot + member


def test_stubs_match_the_extension(stubs):
    assert set(stubs) == python_names() - PYTHON_ONLY - {"database_path"}
    for name, text in ir._core.signatures.items():
        owner, _, member = name.partition(".")
        stated = inspect.signature(
            getattr(getattr(ir, owner), member) if member else getattr(ir, owner)
        )
        # pybind11's own account of the last overload.
        bound = re.findall(r"\w+\((.*)\) -> ", text)[-1]
        found = re.findall(r"(\w+): [\w.]+(?: = ([^,]+))?", bound)
        named = [one for one in stated.parameters.values() if one.kind != one.VAR_KEYWORD]
        assert [
            (word, ast.literal_eval(default) if default else inspect.Parameter.empty)
            for word, default in found
        ] == [(one.name, one.default) for one in named], name


def test_both_languages_have_the_same_names(cpp):
    ours = {in_cpp(name) for name in python_names() - PYTHON_ONLY - IN_PYTHON_ALONE}
    assert ours == {
        name for name in cpp if name not in CPP_ONLY and name.split(".")[0] not in CPP_ONLY
    }


def test_both_languages_name_the_arguments_alike(cpp, stubs):
    options = {name.split(".")[1] for name in cpp if re.match(r"(\w+_options|truncation)\.", name)}
    # irbasis itself differs in these between the languages.
    inherited = {"load": {"h5file"}, "Basis.d_ulx": {"section"}}
    inherited["Measurement.fit"] = {"hermitian"}  # the older spelling of its `matrix`
    inherited["Mixer.step"] = {"new"}  # which is a keyword of C++
    # C++ gathers these in a `hybridisation`.
    inherited["FitResult.self_energy"] = inherited["Measurement.self_energy"] = {"delta", "level"}
    for name, parameters in stubs.items():
        if name in IN_PYTHON_ALONE:
            continue
        allowed = cpp[in_cpp(name)] | inherited.get(name, set())
        assert set(parameters) <= allowed | (options if allowed & {"options", "keep"} else set()), (
            name
        )


def test_the_reference_page_names_everything(cpp):
    words = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
    assert {name.split(".")[-1] for name in python_names()} | {
        name.split(".")[0] for name in cpp
    } <= words


# What each folder may include, beside all that those may.
LAYERS = {
    "core": [],
    "numeric": ["core"],
    "piecewise": ["numeric"],
    "generator": ["piecewise"],
    "basis": ["generator"],
    "thermal": ["basis"],
    "sampling": ["thermal"],
    "manybody": ["sampling"],
    "diagrams": ["manybody"],
    "fitting": ["sampling"],
    "spectra": ["fitting", "manybody"],
    "impurity": ["spectra"],
    "store": ["core"],
    "io": ["diagrams", "fitting", "store"],
}
FORWARDING = ["physics/*.hpp", "fitting/fit_file.hpp"]


def below(layer):
    return {lower for direct in LAYERS[layer] for lower in (direct, *below(direct))}


def test_layers_include_in_one_direction():
    forwarding = {path for pattern in FORWARDING for path in INCLUDE.glob(f"irbasis/{pattern}")}
    assert all(len(path.read_text().splitlines()) == 1 for path in forwarding)
    headers = set(INCLUDE.glob("irbasis/*/*.hpp")) - forwarding
    assert {header.parent.name for header in headers} == set(LAYERS)
    for header in headers:
        for name in re.findall(r'#include "(.+)"', header.read_text()):
            included = (header.parent / name).resolve()
            assert included in headers, header
            assert included.parent.name in {header.parent.name, *below(header.parent.name)}, header
