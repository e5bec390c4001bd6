"""One declaration of an option serves the command line, `ride.toml` and the Python functions."""

import difflib
import math
import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from numbers import Real
from typing import Any, Literal, TypeVar, cast, get_type_hints

from ride.errors import InputError
from ride.pipelines.windows import Window

Options = TypeVar("Options", bound=Mapping[str, object])
"""A `TypedDict` whose fields are each annotated with an `Option`."""
Kind = Literal["number", "integer", "switch", "choice", "date", "window", "text"]


@dataclass(frozen=True)
class Option:
    """One option's kind, help, default and limits."""

    kind: Kind
    help: str
    default: Any = None
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    repeats: bool = False
    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    infinite: bool = False
    remind: bool = False
    """Warn when a stage that last had this option runs without it."""
    own_section: bool = False
    """The top of `ride.toml` does not set it, since other commands give its name another meaning."""
    flag: str | None = None
    """The flag, where it is not the option's name with dashes."""
    rivals: tuple[str, ...] = ()
    """Options that set the same thing another way."""

    def flag_for(self, name: str) -> str:
        """The flag of the option called `name`, such as `--max-zones`."""
        return self.flag or "--" + name.replace("_", "-")

    def spelt(self, name: str, value: Any) -> str:
        """The option with this value, as it is typed."""
        flag = self.flag_for(name)
        if isinstance(value, list):
            return " ".join(self.spelt(name, one) for one in value)
        if isinstance(value, bool):
            return flag if value else flag.replace("--", "--no-", 1)
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        plain_words = " " in text and re.fullmatch(r"[\w ,.=/-]+", text)
        return f'{flag} "{text}"' if plain_words else f"{flag} {shlex.quote(text)}"

    def check(self, value: Any) -> Any:
        """The value parsed into its one form, such as a list of `Window`. A `ValueError` says what it must be."""
        if not self.repeats:
            return self._check_one(value)
        values = value if isinstance(value, list | tuple) else [value]
        return list(dict.fromkeys(self._check_one(one) for one in values))

    def _check_one(self, value: Any) -> Any:
        match self.kind:
            case "number" | "integer":
                return self._check_number(value)
            case "window":
                return Window.parse(str(value))
            case "date":
                return _check_date(value)
            case "switch" if not isinstance(value, bool):
                raise ValueError("true or false")
            case "choice" if value not in self.choices:
                raise ValueError(f"one of {', '.join(self.choices)}")
            case "text":
                return str(value)
        return value

    def _check_number(self, value: Any) -> float:
        if self.infinite and value in ("inf", math.inf):
            return math.inf
        limits = [
            ("above {:g}", self.above, float.__gt__),
            ("{:g} or more", self.least, float.__ge__),
            ("below {:g}", self.below, float.__lt__),
            ("{:g} or less", self.most, float.__le__),
        ]
        limits = [limit for limit in limits if limit[1] is not None]
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
        whole = self.kind == "integer"
        within = math.isfinite(number) and all(holds(number, bound or 0.0) for _, bound, holds in limits)
        if not within or (whole and not number.is_integer()):
            wanted = " and ".join(phrase.format(bound) for phrase, bound, _ in limits)
            noun = "a whole number" if whole else "a number"
            raise ValueError(f"{noun}, {wanted}" if wanted else noun)
        return int(value) if whole else number


def declared(options: type) -> dict[str, Option]:
    """The options of a `TypedDict` whose fields are annotated with `Option`."""
    return _declared(options)


@cache
def _declared(options: type) -> dict[str, Option]:
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(options, include_extras=True).items()}


def checked(options: type[Options], given: Mapping[str, object], where: str = "") -> Options:
    """The given options, validated and parsed, without those that are None. `where` names their file, if any."""
    known = declared(options)
    values = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
        if value is None or (value is False and known[name].rivals) or (known[name].repeats and value in ([], ())):
            continue
        try:
            values[name] = known[name].check(value)
        except ValueError as error:
            raise InputError(f"{where}{known[name].flag_for(name)} must be {error}, not {value!r}.") from None
    for name in values:
        for rival in set(known[name].rivals) & values.keys():
            flags = f"{known[name].flag_for(name)} and {known[rival].flag_for(rival)}"
            raise InputError(f"{where}{flags} set the same thing in two ways. Give only one of them.")
    return cast(Options, values)


def layered(options: type[Options], *layers: Mapping[str, object]) -> Options:
    """Every option's value: its default, overridden by each layer of checked options in turn."""
    known = declared(options)
    values = {name: option.default for name, option in known.items()}
    for layer in layers:
        for name in known.keys() & layer.keys():
            values |= {rival: known[rival].default for rival in known[name].rivals} | {name: layer[name]}
    return cast(Options, values)


def resolved(options: type[Options], given: Mapping[str, object]) -> Options:
    """Every option's value for a command that has no workspace, and so no `ride.toml`."""
    return layered(options, checked(options, given))


def only(options: type[Options], given: Mapping[str, object]) -> Options:
    """Those of the given options that `options` declares."""
    return cast(Options, {name: value for name, value in given.items() if name in declared(options)})


def to_json(value: object) -> object:
    """A checked value as a manifest holds it: windows, dates and infinity become text."""
    if isinstance(value, list):
        return [to_json(one) for one in value]
    return str(value) if isinstance(value, Window | date) or value == math.inf else value


def from_json(options: type[Options], stored: Mapping[str, object]) -> Options:
    """Options that a manifest holds, parsed again, without any that cannot be read.

    Their limits and choices are not checked, since another release may have stored them.
    """
    known = declared(options)
    values = {}
    for name, value in stored.items():
        if name in known:
            with suppress(ValueError, InputError):
                values[name] = _parsed(known[name], value)
    return cast(Options, values)


def _parsed(option: Option, value: object) -> object:
    if value is None and option.default is None:
        return None
    if option.repeats:
        return [_parsed_one(option, one) for one in (value if isinstance(value, list) else [value])]
    return _parsed_one(option, value)


def _parsed_one(option: Option, value: object) -> object:
    unlimited = Option(option.kind, "", choices=(str(value),), infinite=option.infinite)
    if option.kind == "text" and not isinstance(value, str):
        raise ValueError("text")
    return unlimited.check(value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known words closest to `word`, with a space before it. Empty if none is close."""
    close = difflib.get_close_matches(word, list(known), n=3)
    return f" Did you mean {' or '.join(close)}?" if close else ""


def _check_date(value: object) -> date:
    try:
        day = value.date() if isinstance(value, datetime) else date.fromisoformat(str(value))
    except ValueError:
        day = None
    if day is None or not 1900 <= day.year < 2200:
        raise ValueError("a date such as 2019-07-03")
    return day
