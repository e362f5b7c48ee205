"""Turns the docstrings of the stub into a C++ table: make_docstrings.py STUB TABLE"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path


def with_signature(name: str, function: ast.FunctionDef, text: str, skip: int = 0) -> str:
    """In the form from which `inspect.signature` reads that of a built-in function."""
    arguments = ast.parse(ast.unparse(function)).body[0].args
    del arguments.args[:skip]
    for argument in filter(None, [*arguments.args, *arguments.kwonlyargs, arguments.kwarg]):
        argument.annotation = None
    return f"{name}({ast.unparse(arguments)})\n--\n\n{text}"


def entries(scope: ast.Module | ast.ClassDef, prefix: str = "") -> Iterator[tuple[str, str]]:
    for node in scope.body:
        if not isinstance(node, ast.FunctionDef | ast.ClassDef):
            continue
        text = ast.get_docstring(node)
        if text is None:
            continue
        if isinstance(node, ast.ClassDef):
            for member in node.body:
                if getattr(member, "name", "") == "__init__":
                    yield f"{node.name}.__init__", with_signature("__init__", member, text)
                    text = with_signature(node.name, member, text, skip=1)
            yield from entries(node, f"{node.name}.")
        elif "property" not in map(ast.unparse, node.decorator_list):
            text = with_signature(node.name, node, text)
        yield prefix + node.name, text


if __name__ == "__main__":
    stub, table = map(Path, sys.argv[1:])
    found = entries(ast.parse(stub.read_text(encoding="utf-8")))
    rows = [f'{{"{name}", R"doc({text})doc"}},\n' for name, text in found]
    table.write_text("".join(rows), encoding="utf-8")
