"""Options that stand in a workspace's `ride.toml`: in a command's section, or at the top for every command."""

import tomllib
from pathlib import Path
from typing import Any

from ride.errors import InputError
from ride.pipelines.options.declare import Values, checked, declared, suggestion
from ride.pipelines.options.prices import SECTIONS


def read_settings(path: Path) -> dict[str, list[Values]]:
    """For each command, what the top of the file sets and then what its own section does."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid UTF-8 TOML: {error}. Mend that line, or remove the file.") from error
    top = {key: value for key, value in document.items() if not isinstance(value, dict)}
    _refuse_unknown(path, "section", document.keys() - top.keys(), set(SECTIONS))
    _refuse_unknown(path, "option", set(top), {key for options in SECTIONS.values() for key in _names(options)})
    settings = {}
    for command, options in SECTIONS.items():
        names, section = _names(options), document.get(command, {})
        section = section if isinstance(section, dict) else {}
        _refuse_unknown(path, f"option of {command}", set(section), set(names))
        settings[command] = [checked(options, _renamed(layer, names), f"In {path}, ") for layer in (top, section)]
    return settings


def _names(options: type) -> dict[str, str]:
    """An option is written as its flag or as its Python name."""
    known = declared(options)
    return {name: name for name in known} | {option.flag_for(name)[2:]: name for name, option in known.items()}


def _renamed(layer: dict[str, Any], names: dict[str, str]) -> Values:
    return {names[key]: value for key, value in layer.items() if key in names}


def _refuse_unknown(path: Path, kind: str, given: set[str], known: set[str]) -> None:
    for key in sorted(given - known):
        raise InputError(f"In {path}, {key!r} is no {kind}.{suggestion(key, known) or ' Remove it.'}")
