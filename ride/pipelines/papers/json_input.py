"""A problem written by hand in JSON, read with errors that name the entry at fault."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ride.data.files.inputs import Input
from ride.data.files.json_rows import load_json
from ride.errors import InputError
from ride.pipelines.options.declare import suggestion
from ride.solvers.arrays import Floats

Problem = str | os.PathLike[str] | Mapping[str, object]


@contextmanager
def reading(problem: Problem) -> Iterator["Entry"]:
    """Yields the document. A complaint raised meanwhile gets the file's name put before it."""
    try:
        yield Entry(problem if isinstance(problem, Mapping) else load_json(Input(Path(problem))), "")
    except InputError as error:
        if isinstance(problem, Mapping):
            raise
        raise InputError(f"In {problem}: {error}") from error


def money_scale(amounts: Floats) -> float:
    """The least power of ten that makes all amounts whole, or that keeps nine digits of the largest."""
    most = int(9 - np.ceil(np.log10(max(np.abs(amounts).max(initial=0), 1e-100))))
    scales = [10.0**power for power in range(min(0, most), most + 1)]
    return next(
        (scale for scale in scales if np.allclose(amounts * scale, np.rint(amounts * scale), 1e-13, 0)), scales[-1]
    )


class Entry:
    """A value in the document, and the path that leads to it."""

    def __init__(self, value: Any, where: str) -> None:
        self.value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        self.where = where

    def fault(self, rule: str) -> InputError:
        """An error which says that this entry must be `rule`."""
        shown = json.dumps(self.value, default=str, ensure_ascii=False)
        shown = shown if len(shown) < 60 else shown[:57] + "..."
        return InputError(f"{self.where or 'the document'} is {shown}, but must be {rule}.")

    def fields(self, *required: str, optional: tuple[str, ...] = ()) -> dict[str, "Entry"]:
        """An object's entries. An optional one that is absent or null is left out."""
        if not isinstance(self.value, Mapping):
            raise self.fault(f"an object with {', '.join(required)}")
        prefix = f"{self.where}." if self.where else ""
        known = (*required, *optional)
        for key in self.value:
            if key not in known:
                raise InputError(
                    f"{prefix}{key} is unknown.{suggestion(str(key), known)} The keys are {', '.join(known)}."
                )
        for key in required:
            if key not in self.value:
                raise InputError(f"{prefix}{key} is missing. Add it: {', '.join(required)} are all needed.")
        return {
            key: Entry(value, prefix + key) for key, value in self.value.items() if value is not None or key in required
        }

    def items(self) -> list["Entry"]:
        """A list's entries."""
        if not isinstance(self.value, list | tuple):
            raise self.fault("a list")
        return [Entry(value, f"{self.where}[{index}]") for index, value in enumerate(self.value)]

    def number(self) -> float:
        """The entry as a finite number."""
        if isinstance(self.value, bool) or not isinstance(self.value, int | float) or not abs(self.value) < 1e100:
            raise self.fault("a finite number")
        return float(self.value)

    def amount(self) -> float:
        """The entry as a number of 0 or more."""
        if self.number() < 0:
            raise self.fault("0 or more")
        return self.number()

    def whole(self, least: int, rule: str) -> int:
        """The entry as a whole number of `least` or more. `rule` says so in the error."""
        if not (self.number().is_integer() and least <= self.number() < 2**53):
            raise self.fault(rule)
        return int(self.value)

    def index(self, count: int, noun: str) -> int:
        """The entry as the position of one of `count` things, each called `noun`."""
        rule = f"a known {noun}: a whole number from 0 to {count - 1}"
        if isinstance(self.value, str) or self.whole(0, rule) >= count:
            raise self.fault(rule)
        return int(self.value)

    def vector(self) -> Floats:
        """The entry as a list of numbers."""
        return np.array([item.number() for item in self.items()], dtype=float)

    def matrix(self) -> Floats:
        """The entry as a square matrix of numbers."""
        rows = self.items()
        for row in rows:
            if len(row.items()) != len(rows):
                raise row.fault(f"a list of {len(rows)} numbers, so that {self.where} is square")
        return np.array([row.vector() for row in rows], dtype=float).reshape(len(rows), len(rows))
