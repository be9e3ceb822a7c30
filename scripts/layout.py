"""Checks the layout that docs/reference/architecture.md describes.

A crate may import only those after it in the table of crates there, and no files may import each
other in a circle. Only base/system may name an operating system, and only the command a flag.
"""

import ast
import graphlib
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Graph = dict[Path, set[Path]]
Names = tuple[str, ...]

COMMENT_OR_LITERAL = r"""//[^\n]*|r(#+)".*?"\1|'(?:\\.|[^\\'])'|"(?:\\.|[^\\"])*\""""
USE = r"\buse ([^;]+);"
SYSTEM = r'std::os::|libc::|cfg!?\((not\()?(unix|windows|target_os)|"/proc/'
#: gdcmconv is another program, which a hint names.
FLAG = r"(?<!gdcmconv )(?<![!-])--[a-z]{2}"
PUB_USE = r"\bpub(?:\([\w: ]+\))? " + USE


def code_of(file: Path) -> str:
    """A Rust file without its comments, its literals and the tests at its end."""
    code = re.sub(COMMENT_OR_LITERAL, "", file.read_text(), flags=re.S)
    return re.split(r"#\[cfg\(test\)]\s*mod \w+ \{", code)[0]


def leaves(tree: str) -> Iterator[Names]:
    """The paths in a `use` tree such as `a::{b, c::{d, e as f}}`."""
    stack: list[Names] = [()]
    path: Names = ()
    for token in re.findall(r"\w+|[{},*]", re.sub(r" as \w+", "", tree) + ","):
        if token == "{":
            stack.append(stack[-1] + path)
        elif token in "},":
            if path:
                yield stack[-1] + path
            if token == "}":
                stack.pop()
        path = () if token in "{}," else (*path, token)


def paths(statement: str, code: str) -> list[Names]:
    return [path for tree in re.findall(statement, code) for path in leaves(tree)]


class Crate:
    """Resolves paths within one crate to the files that define them."""

    def __init__(self, source: Path) -> None:
        self.files: dict[Names, Path] = {}
        for file in source.rglob("*.rs"):
            parts = file.relative_to(source).with_suffix("").parts
            if parts[-1] not in ("main", "tests"):
                self.files[parts[:-1] if parts[-1] in ("lib", "mod") else parts] = file
        self.code = {module: code_of(file) for module, file in self.files.items()}
        self.exports = {module: paths(PUB_USE, code) for module, code in self.code.items()}

    def resolve(self, module: Names, path: Names) -> Path | None:
        """The file that defines a path, unless that is in another crate."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.files:
            return None
        for name in path:
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in self.files:
                module = (*module, name)
            else:
                passed_on = [use for use in self.exports[module] if use[-1] == name]
                return self.resolve(module, passed_on[0]) if passed_on else self.files[module]
        return self.files[module]

    def imports(self) -> Graph:
        graph = {}
        for module, file in self.files.items():
            inline = re.findall(r"(?<![\w:])\w+(?:::\w+)+", re.sub(USE, "", self.code[module]))
            named = paths(USE, self.code[module]) + [tuple(path.split("::")) for path in inline]
            found = {self.resolve(module, path) for path in named}
            graph[file] = {other for other in found if other and other != file}
        return graph


def python_imports(package: Path) -> Graph:
    graph: Graph = {file: set() for file in package.glob("*.py")}
    for file, imported in graph.items():
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                imported.update({package / f"{name}.py" for name in names} & graph.keys())
    return graph


def circles(graph: Graph) -> Iterator[list[Path]]:
    """Some circles, if there are any. Each one found is cut before the search goes on."""
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
        graph[circle[0]].remove(circle[1])
        yield circle


def upward_imports(root: Path) -> Iterator[str]:
    table = (root / "docs/reference/architecture.md").read_text()
    order = re.findall(r"^\|[^|]*\| `([a-z-]+)` \|", table, re.M)
    for manifest in sorted(root.glob("crates/*/Cargo.toml")):
        name, needs = manifest.parent.name, tomllib.loads(manifest.read_text())["dependencies"]
        below = order[order.index(name) + 1 :] if name in order else []
        for other in (need.removeprefix("octweave-") for need in needs if "octweave" in need):
            if other not in below:
                yield f"{name} imports {other}, which is not below it in architecture.md"


def misplaced_names(root: Path) -> Iterator[str]:
    for file in sorted(root.glob("crates/*/src/**/*.rs")):
        name, code = file.relative_to(root).as_posix(), re.sub("//.*", "", file.read_text())
        if re.search(SYSTEM, code) and not name.startswith("crates/base/src/system/"):
            yield f"{name} names an operating system"
        if re.search(FLAG, code) and not name.startswith("crates/cli/"):
            yield f"{name} names a flag"


def faults(root: Path) -> Iterator[str]:
    yield from misplaced_names(root)
    yield from upward_imports(root)
    graphs = [Crate(source).imports() for source in sorted(root.glob("crates/*/src"))]
    for graph in [*graphs, python_imports(root / "python/octweave")]:
        for circle in circles(graph):
            yield "a circle: " + " -> ".join(str(file.relative_to(root)) for file in circle)


if __name__ == "__main__":
    sys.exit("\n".join(faults(ROOT)) or None)
