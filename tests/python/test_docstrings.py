"""Every public name has a docstring that describes its parameters, and whose examples run."""

import doctest
import functools
import inspect
import re

import irbasis_ext as ir
import numpy as np
import pytest
from support import ROOT


def public_names(scope, names, prefix=""):
    for name in names:
        found = getattr(scope, name)
        yield prefix + name
        if inspect.ismodule(found):
            yield from public_names(found, found.__all__, f"{prefix}{name}.")
        elif inspect.isclass(found) and not issubclass(found, Exception):
            for member in vars(found):
                one = getattr(found, member, None)
                if not member.startswith("_") and (callable(one) or isinstance(one, property)):
                    yield f"{prefix}{name}.{member}"


@pytest.mark.parametrize("name", list(public_names(ir, ir.__all__)))
def test_docstring(name, tmp_path, monkeypatch):
    found = functools.reduce(getattr, name.split("."), ir)
    text = inspect.cleandoc(found.__doc__ or "")
    assert text.split("\n")[0].endswith(".")
    is_built_by_us = inspect.isclass(found) and "Parameters" not in text
    if callable(found) and not is_built_by_us:
        section = re.search(r"Parameters\n-+\n(.*?)(\n\n\S|\Z)", text, re.DOTALL)
        heads = (
            re.findall(r"^([*\w, ]+?)(?: :.*)?\n    \S", section[1], re.MULTILINE)
            if section
            else []
        )
        described = [word.strip("* ") for head in heads for word in head.split(",")]
        assert described == [word for word in inspect.signature(found).parameters if word != "self"]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    examples = doctest.DocTestParser().get_doctest(text, {"ir": ir, "np": np}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize(
    "module", [ir, ir.continuation, ir.twoparticle], ids=lambda module: module.__name__
)
def test_every_public_class_and_function_has_an_example(module):
    parser = doctest.DocTestParser()
    public = {name: getattr(module, name) for name in module.__all__}
    lacking = [
        name
        for name, found in public.items()
        if callable(found) and not parser.get_examples(found.__doc__ or "")
    ]
    assert lacking == []


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: ir.Mesh(10), "Mesh(beta, wmax, eps=1e-12): missing a required argument: 'wmax'"),
        (lambda: ir.Mesh(10, wmx=1), "no argument is named 'wmx'; try 'wmax'"),
        (lambda: ir.Mesh(1, 1).to_tau(np.ones(999)), "missing a required argument: 'statistics'"),
        (lambda: ir.Mesh.from_basis(), "missing a required argument: 'basis'"),
        (lambda: ir.Mesh.n(3, "F"), "self must be a Mesh"),
        (lambda: ir.load("F", 1, Lambda=2), "multiple values for argument 'Lambda'"),
        (lambda: ir.simd(1), "too many positional arguments"),
    ],
)
def test_a_call_that_does_not_match_gets_one_line(call, fault):
    with pytest.raises(TypeError, match=re.escape(fault)) as refusal:
        call()
    assert "\n" not in str(refusal.value)
    assert len(str(refusal.value)) < 200
