"""Options that stand in a workspace's `ride.toml`: in a command's section, or at the top for every command."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

from ride.errors import InputError
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.declare import checked, declared, suggestion
from ride.pipelines.options.demand import FitOptions
from ride.pipelines.options.describe import DescribeOptions
from ride.pipelines.options.experiment import ExperimentOptions
from ride.pipelines.options.learning import LearnOptions
from ride.pipelines.options.pooling import ClusterOptions, DispatchOptions
from ride.pipelines.options.prices import PriceOptions, QuoteOptions
from ride.pipelines.options.trips import IngestOptions
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.options.zones import ZoneOptions

Layers = list[Mapping[str, object]]
"""Checked options, of which later ones override earlier ones."""
SECTIONS: dict[str, type[Mapping[str, object]]] = {
    "ingest": IngestOptions,
    "describe": DescribeOptions,
    "zones": ZoneOptions,
    "fit": FitOptions,
    "price": PriceOptions,
    "quote": QuoteOptions,
    "compare": CompareOptions,
    "whatif": WhatIfOptions,
    "experiment": ExperimentOptions,
    "learn": LearnOptions,
    "cluster": ClusterOptions,
    "dispatch": DispatchOptions,
}


def read_config(path: Path) -> dict[str, Layers]:
    """For each command, what the top of the file sets and then what its own section does."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid UTF-8 TOML: {error}. Mend that line, or remove the file.") from error
    top = {key: value for key, value in document.items() if not isinstance(value, dict)}
    _refuse_unknown(path, "section", document.keys() - top.keys(), set(SECTIONS))
    _refuse_unknown(path, "option", set(top), {key for options in SECTIONS.values() for key in _names(options)})
    config: dict[str, Layers] = {}
    for command, options in SECTIONS.items():
        names = _names(options)
        section = document.get(command, {})
        section = section if isinstance(section, dict) else {}
        _refuse_unknown(path, f"option of {command}", set(section), set(names))
        layers = _without_others_choices(options, _renamed(top, names)), _renamed(section, names)
        config[command] = [checked(options, layer, f"In {path}, ") for layer in layers]
    return config


def _without_others_choices(options: type, top: dict[str, object]) -> dict[str, object]:
    """A list at the top serves several commands, and may hold choices that only another has, such as `compare`."""
    kept = {name: value for name, value in top.items() if not declared(options)[name].own_section}
    for name, value in list(kept.items()):
        option = declared(options)[name]
        if option.repeats and option.choices:
            namesakes = [declared(other)[name] for other in SECTIONS.values() if name in declared(other)]
            foreign = [choice for other in namesakes for choice in other.choices if choice not in option.choices]
            kept[name] = [one for one in (value if isinstance(value, list) else [value]) if one not in foreign]
    return kept


def _names(options: type) -> dict[str, str]:
    """Each option's Python name, by the two ways to write it in the file: as its flag, or as that name."""
    known = declared(options)
    return {name: name for name in known} | {option.flag_for(name)[2:]: name for name, option in known.items()}


def _renamed(layer: Mapping[str, object], names: dict[str, str]) -> dict[str, object]:
    return {names[key]: value for key, value in layer.items() if key in names}


def _refuse_unknown(path: Path, kind: str, given: set[str], known: set[str]) -> None:
    for key in sorted(given - known):
        raise InputError(f"In {path}, {key!r} is no {kind}.{suggestion(key, known) or ' Remove it.'}")
