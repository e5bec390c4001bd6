"""`ride run --save`: flags written into `ride.toml`, around all that the user has written there."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ride.pipelines.options.config_file import SECTIONS
from ride.pipelines.options.declare import declared
from ride.pipelines.options.run import RunOptions

_RUN_SECTIONS = ("ingest", "zones", "fit", "cluster", "price")
_NOT_AT_THE_TOP = {
    **dict.fromkeys(("date_order", "decimal", "encoding", "scale"), ("ingest",)),
    **dict.fromkeys(("max_wait", "max_detour", "speed"), ("cluster",)),
    **dict.fromkeys(("from_date", "to_date"), ("fit", "cluster")),
    **dict.fromkeys(("mechanism", "week"), ("price",)),
    "window": ("fit", "cluster", "price"),
    "fleet": ("fit",),
    "h3": ("zones",),
}
"""Other commands give these names another meaning."""
_FILES = ("boundaries", "centres", "tracts")


def saveable(flags: Mapping[str, object]) -> dict[str, object]:
    """Those of the flags that `ride.toml` can hold."""
    return {name: value for name, value in flags.items() if any(name in declared(one) for one in SECTIONS.values())}


def with_flags(text: str, flags: Mapping[str, object]) -> str:
    """The text of a `ride.toml` under which `ride run` does what it did with these flags. Its comments stay."""
    import tomlkit

    document = tomlkit.parse(text)
    for name, value in saveable(flags).items():
        written = _as_toml(str(Path(str(value)).expanduser().absolute()) if name in _FILES else value)
        for section in _NOT_AT_THE_TOP.get(name, ()):
            _set(document.setdefault(section, tomlkit.table()), name, written)
        if name not in _NOT_AT_THE_TOP:
            _set(document, name, written)
        # A section would override the top, so one that has its own say must say the same.
        for section in (*_RUN_SECTIONS, "compare"):
            is_meant = name not in _NOT_AT_THE_TOP or name == "scale"
            table = document.get(section)
            if (
                is_meant
                and name in declared(SECTIONS[section])
                and isinstance(table, dict)
                and _rival_keys(table, name)
            ):
                _set(table, name, written)
    return tomlkit.dumps(document)


def _set(table: Any, name: str, value: object) -> None:
    """A key that sets the same thing another way would clash, so it becomes a comment."""
    import tomlkit

    own = _spellings(name)
    for key in _rival_keys(table, name):
        if key not in own:
            table.add(tomlkit.comment(f"Replaced by {own[0]}: {key} = {tomlkit.item(table.pop(key)).as_string()}"))
    table[next((key for key in own if key in table), own[0])] = value


def _rival_keys(table: Mapping[str, object], name: str) -> list[str]:
    """The table's keys that set this option, or its rivals."""
    names = [name, *(rival for rival in declared(RunOptions)[name].rivals if rival in declared(RunOptions))]
    return [key for one in names for key in dict.fromkeys(_spellings(one)) if key in table]


def _spellings(name: str) -> list[str]:
    return [declared(RunOptions)[name].flag_for(name)[2:], name]


def _as_toml(value: object) -> object:
    if isinstance(value, list):
        return [_as_toml(one) for one in value]
    return value if isinstance(value, bool | int | float | date) else str(value)
