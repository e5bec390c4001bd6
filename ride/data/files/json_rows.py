"""JSON as a table: a list of objects or JSON Lines, both streamed, or a shape that pandas or Socrata writes."""

import codecs
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import polars as pl

from ride.data import limits
from ride.data.files.batch import BATCH_ROWS, HEAD_ROWS, Batch
from ride.data.files.inputs import CUT_OFF_FIX, Input, UnrecognisedError
from ride.data.files.streams import text_chunks
from ride.errors import InputError

_BETWEEN = re.compile(r"[\s,]*")
_DEEP = f"its JSON is nested over {limits.JSON_DEPTH} deep, which is the limit. Give a flat table."

T = TypeVar("T")


class JsonTable:
    """A JSON file as a `Table`. Its header is every key that any record has, in order of first appearance."""

    delimiter = ","

    def __init__(self, file: Input, encoding: str | None) -> None:
        self.file = file
        self.encoding = encoding
        # Socrata leaves out blanks, so a column may first appear anywhere.
        names: dict[str, Any] = {}
        for record in self._records():
            names.update(record)
            if len(names) > limits.COLUMNS:
                break
        first = [[_text(record.get(name)) or "" for name in names] for record in islice(self._records(), HEAD_ROWS)]
        self.head = [list(names), *first] if names else []

    def batches(self, columns: dict[str, int], skip: int) -> Iterator[Callable[[], Batch]]:
        """As `Table.batches`, with records numbered from 1. `skip` is ignored, since the header is not a record."""
        records = self._records()
        number = 1
        while batch := list(islice(records, BATCH_ROWS)):
            cells = [
                pl.Series(str(at), [_text(record.get(name)) for record in batch], pl.String)
                for at, name in enumerate(self.head[0])
            ]
            yield partial(Batch.numbered, pl.DataFrame(cells), columns, number)
            number += len(batch)

    def _records(self) -> Iterator[dict[str, Any]]:
        values = _values(text_chunks(self.file, 1 << 22, self.encoding))
        opening = list(islice(values, 2))
        for record in _reshaped(opening[0]) if len(opening) == 1 else chain(opening, values):
            if not isinstance(record, dict):
                raise UnrecognisedError("its JSON is not a table. Give a list of objects, or one object a line.")
            yield record


def load_json(file: Input) -> Any:
    """The parsed value of a whole JSON file, such as a GeoJSON. Bad JSON raises `InputError`."""
    try:
        return require_shallow(json.loads(file.whole()))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno} is not JSON: {error.msg}. Mend it.") from error
    except RecursionError as error:
        raise InputError(_DEEP) from error
    except ValueError as error:
        raise InputError("the text is not JSON of an ordinary kind in UTF-8. Save it as that.") from error


def require_shallow(value: T) -> T:
    """Return `value`, or raise `InputError` if it is nested over `limits.JSON_DEPTH` deep."""
    level = [value]
    for _ in range(limits.JSON_DEPTH + 1):
        nested = [item for item in level if isinstance(item, dict | list)]
        if not (level := [inner for item in nested for inner in (item.values() if isinstance(item, dict) else item)]):
            return value
    raise InputError(_DEEP)


def _values(chunks: Iterator[bytes]) -> Iterator[Any]:
    """The items of a top-level list, or else the top-level values, one after another."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    parser = json.JSONDecoder(parse_float=str, parse_int=str, strict=False)
    text = decoder.decode(next(chunks, b"")).lstrip()
    listed = text.startswith("[")
    count = 0
    at = int(listed)
    while True:
        at = between.end() if (between := _BETWEEN.match(text, at)) else at
        if listed and text[at : at + 1] == "]":
            listed = False
            at += 1
            continue
        try:
            value, at = parser.raw_decode(text, at)
        except RecursionError as error:
            raise InputError(_DEEP) from error
        except json.JSONDecodeError as error:
            # Only a first value may be a whole table. Reading ahead by doubling keeps that linear.
            room = limits.LINE_BYTES if count or listed else limits.WHOLE_BYTES
            more = b"".join(islice(chunks, 1 + ((len(text) - at) >> 22))) if len(text) - at <= room else b""
            if more:
                text = text[at:] + decoder.decode(more)
                at = 0
                continue
            if at == len(text) and not listed:
                return
            raise InputError(
                f"its JSON is cut off, damaged or over the size limit at record {count + 1:,}. {CUT_OFF_FIX}."
            ) from error
        count += 1
        yield value


def _reshaped(document: Any) -> list[Any]:
    """The records in a document that is a single value."""
    if not isinstance(require_shallow(document), dict):
        return [document]
    rows = next(
        (
            document[key]
            for key in ("data", "rows", "records", "results", "trips")
            if isinstance(document.get(key), list)
        ),
        None,
    )
    if rows is not None:
        view = document.get("meta", {}).get("view", {}) if isinstance(document.get("meta"), dict) else {}
        names = document.get("columns") or (view.get("columns", []) if isinstance(view, dict) else [])
        names = [str(name.get("name") if isinstance(name, dict) else name) for name in names]
        return [dict(zip(names, row, strict=False)) if isinstance(row, list) and names else row for row in rows]
    if document and all(isinstance(column, dict | list) for column in document.values()):
        columns = {
            name: cells if isinstance(cells, dict) else dict(enumerate(cells)) for name, cells in document.items()
        }
        keys = dict.fromkeys(chain.from_iterable(columns.values()))
        by_row = all(name.isdigit() for name in columns)
        return (
            list(columns.values())
            if by_row
            else [{name: cells.get(key) for name, cells in columns.items()} for key in keys]
        )
    return [document]


def _text(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value if value is None or value.isascii() else value.encode(errors="replace").decode()
    return json.dumps(require_shallow(value)).replace('"', "")
