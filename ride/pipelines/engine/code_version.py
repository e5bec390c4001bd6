"""The version of the code behind one stage, so that a correction reaches stored results and a new chart does not."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import ride

_PACKAGE = Path(ride.__file__).parent
_IMPORT = re.compile(rb"^ *from (ride\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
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
    found, waiting = set[str](), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found and _source(module) and not module.startswith(_NOT_COMPUTING):
            found.add(module)
            waiting += _imports(module)
    return found


def _imports(module: str) -> Iterator[str]:
    """In `from a import b`, either `a` or `a.b` may be the module."""
    for origin, names in _IMPORT.findall(_source(module)):
        yield origin.decode()
        if not _source(origin.decode()):
            yield from (f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))


@cache
def _source(module: str) -> bytes:
    """Empty for a package, since no `__init__.py` computes anything, and for what is not a module of `ride`."""
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""
