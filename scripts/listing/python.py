"""The installed package's classes and functions, with their parameters and return types."""

import ast
import importlib
import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, get_overloads


class Types(ast.NodeTransformer):
    """Spells a type as the source does, with the package's private aliases written out.

    The objects that annotations evaluate to would print differently with each version of NumPy.
    """

    def __init__(self, package: ModuleType) -> None:
        self.aliases: dict[str, str] = {}
        self.classes: dict[str, ast.ClassDef] = {}
        for file in Path(inspect.getfile(package)).parent.glob("*.py"):
            for statement in ast.parse(file.read_text()).body:
                match statement:
                    case ast.Assign([ast.Name(name)], ast.Subscript() | ast.BinOp() as value):
                        self.aliases[name] = ast.unparse(value)
                    case ast.ClassDef(name):
                        self.classes[name] = statement

    def visit_Name(self, node: ast.Name) -> ast.AST:
        alias = self.aliases.get(node.id)
        return node if alias is None else self.generic_visit(ast.parse(alias, mode="eval").body)

    def spell(self, annotation: ast.expr | None) -> str:
        if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
            annotation = ast.parse(annotation.value, mode="eval").body
        return "no annotation" if annotation is None else ast.unparse(self.visit(annotation))

    def returned(self, function: Callable[..., object]) -> str:
        source = inspect.getsource(function)
        # A method's source is indented, and so must stand in a block.
        tree = ast.parse(f"if True:\n{source}" if source[0] == " " else source)
        return self.spell(next(n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)).returns)

    def of_attribute(self, owner: type, name: str) -> str:
        for statement in self.classes[owner.__name__].body:
            if isinstance(statement, ast.AnnAssign) and ast.unparse(statement.target) == name:
                return self.spell(statement.annotation)
        return self.spell(None)


def keywords(function: Callable[..., object], annotation: object) -> Iterator[str]:
    """The keys behind `**options: Unpack[Options]`."""
    for name in re.findall(r"(\w+)\]$", str(annotation)):
        yield from inspect.unwrap(function).__globals__[name].__annotations__


def signature(name: str, function: Callable[..., object], types: Types) -> Iterator[str]:
    """A line for each parameter, so that a new one changes no line."""
    yield f"{name}()"
    if not name.endswith(".__init__"):
        for variant in get_overloads(function) or [function]:
            yield f"{name}() -> {types.returned(variant)}"
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        how = "by name" if one.kind is one.KEYWORD_ONLY else f"at {place}"
        if one.kind is one.VAR_KEYWORD:
            yield from (f"{name}({key}=) by name" for key in keywords(function, one.annotation))
        elif one.name != "self":
            yield f"{name}({one.replace(annotation=one.empty)}) {how}"


def members(name: str, thing: type, package: str, types: Types) -> Iterator[str]:
    bases = [base.__name__ for base in thing.__bases__ if base.__name__[0] != "_"]
    yield f"{name}: class of {', '.join(bases)}"
    seen: set[str] = set()
    for owner in (c for c in thing.__mro__ if c.__module__.startswith(package)):
        for key in {*vars(owner), *inspect.get_annotations(owner)} - seen:
            seen.add(key)
            member: Any = getattr(thing, key, None)
            if not re.fullmatch(r"[a-z]\w*|__(init|len|iter|enter|getitem)__", key):
                continue
            if callable(member):
                yield from signature(f"{name}.{key}", member, types)
                continue
            getter = getattr(member, "fget", None) or getattr(member, "func", None)
            kind = types.returned(getter) if getter else types.of_attribute(owner, key)
            yield from (f"{name}.{key}", f"{name}.{key} -> {kind}")


def of_package(package: ModuleType) -> Iterator[str]:
    types = Types(package)
    for name in package.__all__:
        thing = getattr(package, name)
        if inspect.isclass(thing):
            yield from members(name, thing, package.__name__, types)
        elif callable(thing):
            yield from signature(name, thing, types)
        else:
            yield name


def lines(_checkout: Path) -> Iterator[str]:
    return of_package(importlib.import_module("octweave"))
