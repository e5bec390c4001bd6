"""The version of the code behind one stage, so that a correction reaches stored results and a new chart does not."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import ride

_PACKAGE = Path(ride.__file__).parent
# These hold help, messages and types. An option's value is in a stage's key already.
_NOT_COMPUTING = ("ride.errors", "ride.pipelines.options", "ride.pipelines.results", "ride.pipelines.wording")


@cache
def code_version(*modules: str) -> str:
    """The release, and a hash of the source of these modules and of all that they import from `ride`."""
    sources = b"".join(_source(module) for module in sorted(modules_behind(*modules)))
    return f"{ride.__version__}+{hashlib.sha256(sources).hexdigest()[:12]}"


@cache
def whole_version() -> str:
    """A hash of every file of `ride`, wording and templates too."""
    files = sorted(path for path in _PACKAGE.rglob("*.*") if path.parent.name != "__pycache__")
    return hashlib.sha256(b"".join(path.read_bytes() for path in files if path.is_file())).hexdigest()[:12]


def modules_behind(*modules: str) -> set[str]:
    """These modules and those that they import, directly or not, even inside a function. None is loaded."""
    found = set[str]()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found and _source(module) and not module.startswith(_NOT_COMPUTING):
            found.add(module)
            waiting += _imports(module)
    return found


@cache
def _imports(module: str) -> list[str]:
    """In `from a import b`, either `a` or `a.b` may be the module."""
    imported = []
    for node in _statements(ast.parse(_up_to_last_import(_source(module)))):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            imported += [origin] if _source(origin) else [f"{origin}.{alias.name}" for alias in node.names]
    return [name for name in imported if name.startswith("ride.")]


def _up_to_last_import(source: bytes) -> bytes:
    """Parsing the rest would add a fifth of a second to every command. Two blank lines end a definition."""
    end = source.find(b"\n\n\n", max(source.rfind(b"import "), 0))
    return source[:end] if end >= 0 else source


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth. Unlike `ast.walk` it skips expressions, which hold no import and are most of the tree."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def _source(module: str) -> bytes:
    """Empty for a package, since no `__init__.py` computes anything, and for what is not a module of `ride`."""
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_bytes() if module.startswith("ride.") and path.is_file() else b""
