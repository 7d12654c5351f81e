"""python.md, from the public names. Signatures are read from the source, which is the same for every Python."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import riskterrain
from manual.reference.markdown import fence, paragraphs, table

_OPENING = """\
This page lists every public function and class of the package `riskterrain`. [Python](../python.md) shows how to use
them. An option has the name of the [command's flag](commands.md), so `--climb-angle 30` is `climb_angle=30`. A result
that is a dictionary has the command's [JSON keys](json.md)."""
_TYPES = {
    "FilePath": "A path, as text or as a `pathlib.Path`.",
    "Numbers": 'A sequence of numbers, or text with commas between them, such as `"60.17,24.94"`.',
    "AnyMission": "A `Mission`, a mission file, or rows of latitude, longitude and height.",
    "Renames": 'Which column of a file is which, such as `"height_ft=Z"`, a list of those, or `{"height_ft": "Z"}`.',
    "Progress": "A function that is called with the name of a stage, how much of it is done, and its total.",
    "Array": "A NumPy array.",
    "ArrayLike": "A number, a list or anything else that NumPy can make an array of.",
}
_WIDTH = 88


def _definition(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None) -> str:
    typed = f"{name}: {ast.unparse(annotation)}" if annotation else name
    return typed + (f" = {ast.unparse(default)}".replace("'", '"') if default else "")


def _parameters(arguments: ast.arguments) -> Iterator[str]:
    placed = arguments.posonlyargs + arguments.args
    for each, default in zip(
        placed, [None] * (len(placed) - len(arguments.defaults)) + arguments.defaults, strict=True
    ):
        if each.arg not in ("self", "cls"):
            yield _parameter(each.arg, each.annotation, default)
    if arguments.vararg or arguments.kwonlyargs:
        yield f"*{arguments.vararg.arg if arguments.vararg else ''}"
    for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        yield _parameter(each.arg, each.annotation, default)
    if arguments.kwarg:
        yield f"**{arguments.kwarg.arg}"


def _call(name: str, parameters: list[str], returns: ast.expr | None = None) -> str:
    end = f") -> {ast.unparse(returns)}" if returns else ")"
    if len(line := f"{name}({', '.join(parameters)}{end}") > _WIDTH:
        line = "\n".join([f"{name}(", *(f"    {each}," for each in parameters), end])
    return fence("py", line)


def _function(name: str, node: ast.FunctionDef) -> list[str]:
    if any(ast.unparse(each).endswith("property") for each in node.decorator_list):
        signature = fence("py", _parameter(name, node.returns, None))
    else:
        signature = _call(name, list(_parameters(node.args)), node.returns)
    return [f"### `{name}`", *paragraphs(ast.get_docstring(node)), signature]


def _class(name: str, kind: type) -> Iterator[str]:
    """Of the classes that a caller makes, a dataclass shows its fields. The others come from a call."""
    node = _definition(kind)
    yield f"## `{name}`"
    yield from paragraphs(ast.get_docstring(node))
    if issubclass(kind, Exception):
        yield fence("py", f"class {name}({kind.__bases__[0].__name__})")
    if is_dataclass(kind):
        fields = [
            _parameter(ast.unparse(each.target), each.annotation, each.value)
            for each in node.body
            if isinstance(each, ast.AnnAssign)
        ]
        yield _call(name, ["*" if field == "_: KW_ONLY" else field for field in fields])
    if kind is riskterrain.Scenario:
        yield "[Scenario keys](scenario.md) lists the keywords. Each of them is also an attribute."
    for each in node.body:
        if isinstance(each, ast.FunctionDef) and not each.name.startswith("_") and ast.get_docstring(each):
            yield from _function(f"{name}.{each.name}", each)


def blocks() -> list[str]:
    public = {name: getattr(riskterrain, name) for name in riskterrain.__all__}
    classes = {name: each for name, each in public.items() if isinstance(each, type)}
    overview = [(f"[`{name}`](#{name.lower()})", _summary(each)) for name, each in public.items()]
    found = ["# Python API", _OPENING, table(("name", "purpose"), overview), "## Types in the signatures"]
    found += [table(("type", "what you can give"), ((f"`{name}`", text) for name, text in _TYPES.items()))]
    found += ["## Functions"]
    for name in (name for name in public if name not in classes):
        found += _function(name, _definition(public[name]))
    for name in sorted(classes, key=lambda name: issubclass(classes[name], Exception)):
        found += _class(name, classes[name])
    return found


def _summary(thing: Any) -> str:
    """The first sentence of its docstring."""
    return paragraphs(thing.__doc__)[0].partition(". ")[0].rstrip(".") + "."
