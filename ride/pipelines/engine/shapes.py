"""Whether a value read from JSON has the type that is declared for it."""

from collections.abc import Mapping
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict


def conforms(value: object, kind: Any) -> bool:
    """Whether `value` is of type `kind`, all the way down. A `TypedDict` may have keys that it does not declare."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if kind in (Any, object):
        return True
    if is_typeddict(kind):
        return isinstance(value, dict) and kind.__required_keys__ <= value.keys() and not misfits(value, kind)
    if origin in (Union, UnionType):
        return any(conforms(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin is list:
        return isinstance(value, list) and all(conforms(one, parts[0]) for one in value)
    if origin is dict:
        return isinstance(value, dict) and all(conforms(one, parts[1]) for one in value.values())
    return isinstance(value, (int, float) if kind is float else origin or kind)


def misfits(values: Mapping[str, object], kind: Any) -> set[str]:
    """The keys whose values are not of the types that the `TypedDict` `kind` gives them."""
    return {key for key, hint in _hints(kind).items() if key in values and not conforms(values[key], hint)}


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
