"""Writes docs/json.md from the typed results. `make docs` runs it, and a test checks that it has been run."""

import ast
import inspect
import re
import types
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Literal, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

from support.reference import MARK, commands

PAGE = Path(__file__).parents[2] / "docs" / "json.md"
PLAIN = {str: "text", int: "integer", float: "number", bool: "boolean", type(None): "null", object: "any"}


def results_of(command):
    """The types that a command may print."""
    function = inspect.getclosurevars(command.callback).nonlocals["function"]
    returned = get_type_hints(function)["return"]
    return get_args(returned) or [returned]


@cache
def definition(kind):
    return ast.parse(inspect.getsource(kind)).body[0]


def bases(kind):
    names = vars(inspect.getmodule(kind))
    return [names[base.id] for base in definition(kind).bases if base.id != "TypedDict"]


def own_keys(kind):
    """Each key that the type itself declares, with the docstring below it."""
    for statement, following in pairwise([*definition(kind).body, None]):
        if isinstance(statement, ast.AnnAssign):
            yield statement.target.id, following.value.value if isinstance(following, ast.Expr) else ""


def title(kind):
    """Two subjects may use one name for different things."""
    is_shared = sum(other.__name__ == kind.__name__ for other in all_types()) > 1
    return f"{kind.__name__} of {kind.__module__.rpartition('.')[2]}" if is_shared else kind.__name__


def link(kind):
    return f"[{title(kind)}](#{title(kind).lower().replace(' ', '-')})"


def spelt(hint):
    origin = get_origin(hint)
    parts = get_args(hint)
    if is_typeddict(hint):
        return link(hint)
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in parts)
    if origin in (Union, types.UnionType):
        return " or ".join(map(spelt, parts))
    if origin is list:
        return f"list of {spelt(parts[0])}"
    if origin is dict:
        return f"{spelt(parts[1])} by name"
    return spelt(parts[0]) if origin is NotRequired else PLAIN[hint]


def types_within(hint):
    if not is_typeddict(hint):
        return [kind for part in get_args(hint) for kind in types_within(part)]
    hints = get_type_hints(hint)
    inner = [*bases(hint), *(hints[key] for key, _ in own_keys(hint))]
    return [hint, *(kind for part in inner for kind in types_within(part))]


@cache
def all_types():
    found = (kind for _, command in commands() for result in results_of(command) for kind in types_within(result))
    return list(dict.fromkeys(found))


def prose(text):
    return re.sub(r"\bNone\b", "Null", " ".join(text.split())).replace("is Null", "is null")


def section(kind):
    also = f" It also has the keys of {', '.join(map(link, bases(kind)))}." if bases(kind) else ""
    lines = [f"### {title(kind)}", "", prose(kind.__doc__) + also]
    hints = get_type_hints(kind)
    rows = [
        f"| `{key}`{'' if key in kind.__required_keys__ else '?'} | {spelt(hints[key])} | {prose(meaning)} |"
        for key, meaning in own_keys(kind)
    ]
    return "\n".join([*lines, "", "| Key | Type | Meaning |", "|---|---|---|", *rows] if rows else lines)


def page():
    introduction = PAGE.read_text().partition(MARK)[0]
    rows = [f"| `{name}` | {' or '.join(map(link, results_of(command)))} |" for name, command in commands()]
    index = "\n".join(["| Command | Result |", "|---|---|", *rows])
    return introduction + "\n\n".join([MARK, index, "## Types", *map(section, all_types())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
