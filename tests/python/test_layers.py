"""The graph of imports of the Python package, as docs/contributing.md gives it."""

import ast
import graphlib

from support import ROOT

PACKAGE = ROOT / "python/irbasis_ext"
# What each part may import, beside all that those may. "" is the package's own __init__.py.
LAYERS = {
    "_core": [],
    "_base": ["_core"],
    "_bridge": ["_base"],
    "continuation": ["_base"],
    "twoparticle": ["_base"],
    "": ["_base"],
    "irbasis": [""],
    "sparse_ir": ["irbasis"],
    "_export": ["_bridge"],
    "_data": ["continuation"],
    "_reading": ["_data", "_bridge"],
    "_plots": ["_data"],
    "_impurity": ["_reading"],
    "_cli": ["_impurity", "_plots", "_export", ""],
    "__main__": ["_cli"],
}


def name_of(path):
    return tuple(
        part for part in path.relative_to(PACKAGE).with_suffix("").parts if part != "__init__"
    )


PATHS = {name_of(path): path for path in PACKAGE.rglob("*.py")}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in PATHS.items()}


def layer_of(name):
    return name[0] if name else ""


def below(layer):
    return {lower for direct in LAYERS[layer] for lower in (direct, *below(direct))}


def running_nodes(node):
    """With the insides of functions, but without what only a type checker reads."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_nodes(child)


def imports_of(name):
    """Pairs of a module and what is taken from it."""
    folder = PATHS[name].relative_to(PACKAGE).parts[:-1]
    for node in running_nodes(TREES[name]):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert "irbasis_ext" not in ast.unparse(node), f"{name} needs a relative import"
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (
                *folder[: len(folder) + 1 - node.level],
                *filter(None, (node.module or "").split(".")),
            )
            for one in node.names:
                is_module = (*source, one.name) in {*PATHS, ("_core",)}
                yield ((*source, one.name), "") if is_module else (source, one.name)


def test_imports_lead_down():
    assert {layer_of(name) for name in PATHS} == set(LAYERS) - {"_core"}
    for name in PATHS:
        for source, _ in imports_of(name):
            assert layer_of(source) in {layer_of(name), *below(layer_of(name))}, (name, source)


def test_no_files_form_a_ring():
    graph = {name: {source for source, _ in imports_of(name)} for name in PATHS}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(PATHS)  # or CycleError


def is_private(word):
    return word.startswith("_") and not word.startswith("__")


def private_words(tree):
    """Those that a module defines."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield getattr(node, "id", None) or node.attr


def test_no_part_uses_the_private_members_of_another():
    defined = {layer: set() for layer in LAYERS}
    for name, tree in TREES.items():
        defined[layer_of(name)].update(private_words(tree))
    ours = {word for words in defined.values() for word in words if is_private(word)}
    for name, tree in TREES.items():
        layer = layer_of(name)
        for node in ast.walk(tree):
            is_foreign = isinstance(node, ast.Attribute) and node.attr in ours - defined[layer]
            assert not is_foreign or ast.unparse(node.value) in ("self", "super()"), (
                name,
                node.attr,
            )
        for source, word in imports_of(name):
            if layer_of(source) != layer:
                assert not any(map(is_private, (*source[1:], word))), (name, source, word)
