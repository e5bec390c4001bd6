"""Downloads from Chicago's Socrata data portal. It may cut one short with no error, so its rows are always counted."""

import csv
import gzip
import http.client
import io
import logging
import shutil
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TypeVar

from ride.errors import InputError, RideError

T = TypeVar("T")
DATA_SETS = {
    "tnp": {date(2018, 11, 1): "m6dm-c72p", date(2023, 1, 1): "n26f-ihde", date(2025, 1, 1): "6dvr-xwnh"},
    "taxi": {date(2013, 1, 1): "wrvz-psew", date(2024, 1, 1): "ajtu-isnz"},
}
"""For ride-hailing (`tnp`) and taxi trips, the id of each data set under the first day that it holds."""
PAGE_ROWS = 50_000
FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 120
_SHORTEST_SLICE = timedelta(minutes=15)
_PASSING = (202, 408, 429, 500, 502, 503, 504)
log = logging.getLogger("ride")


class _TryAgainError(Exception):
    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait


def data_set_of(kind: str, day: date) -> str:
    """The portal's id for the data set that holds this day's trips. `kind` is `tnp` or `taxi`."""
    started = [name for first, name in DATA_SETS[kind].items() if first <= day]
    if not started:
        raise InputError(f"Chicago's {kind} trips begin on {min(DATA_SETS[kind])}. Give a later --from.")
    return started[-1]


@dataclass(frozen=True)
class Portal:
    """A client for the portal at `address`. `timeout` is seconds for each request, and `token` a Socrata app token."""

    address: str
    timeout: float
    retries: int
    token: str | None = field(repr=False)

    def download_day(self, data_set: str, day: date, folder: Path) -> Path | None:
        """The path of the day's gzipped CSV in `folder`, or None for a day with no trips.

        Finished days and pages are not fetched again.
        """
        target, start = folder / f"{data_set}-{day}.csv.gz", datetime.combine(day, datetime.min.time())
        if target.exists():
            return target
        pages = folder / f".{data_set}-{day}"
        pages.mkdir(parents=True, exist_ok=True)
        saved = [self._page(data_set, *page, pages) for page in self._pages(data_set, start, start + timedelta(days=1))]
        if saved:
            with gzip.open(pages / "day", "wb", compresslevel=1) as joined:
                for number, page in enumerate(saved):
                    header, _, rows = page.read_bytes().partition(b"\n")
                    joined.write(rows if number else header + b"\n" + rows)
            (pages / "day").replace(target)
        shutil.rmtree(pages)
        return target if saved else None

    def _pages(self, data_set: str, start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime, int, int]]:
        """Each page's start, end, offset and rows. Large offsets are slow, so a span is halved until it fits a page."""
        count = self._get(data_set, {"$select": "count(*)", "$where": _during(start, end)}, _read_count)
        if count > PAGE_ROWS and end - start > _SHORTEST_SLICE:
            middle = start + (end - start) // _SHORTEST_SLICE // 2 * _SHORTEST_SLICE
            yield from self._pages(data_set, start, middle)
            yield from self._pages(data_set, middle, end)
        else:
            yield from ((start, end, offset, min(PAGE_ROWS, count - offset)) for offset in range(0, count, PAGE_ROWS))

    def _page(self, data_set: str, start: datetime, end: datetime, offset: int, rows: int, folder: Path) -> Path:
        path = folder / f"{start:%H%M}-{end:%H%M}-{offset}-{rows}.csv"
        if not path.exists():
            query = {"$where": _during(start, end), "$order": ":id", "$limit": str(PAGE_ROWS), "$offset": str(offset)}
            (folder / "page").write_bytes(self._get(data_set, query, lambda body: _whole_page(body, rows)))
            (folder / "page").replace(path)
        return path

    def _get(self, data_set: str, query: dict[str, str], read: Callable[[bytes], T]) -> T:
        request = urllib.request.Request(
            f"{self.address.rstrip('/')}/resource/{data_set}.csv?{urllib.parse.urlencode(query)}"
        )
        if self.token:
            request.add_unredirected_header("X-App-Token", self.token)
        for attempt in range(self.retries + 1):
            try:
                return read(self._body(request))
            except _TryAgainError as error:
                reason, wait = str(error), min(max(error.wait, FIRST_WAIT_SECONDS * 2**attempt), _LONGEST_WAIT_SECONDS)
            if attempt < self.retries:
                log.info("The portal %s. Trying again in %.3g s.", reason, wait)
                time.sleep(wait)
        raise RideError(
            f"The portal {reason}, {self.retries + 1} times, for {data_set} where {query['$where']}. What has arrived "
            "is kept: run this again to go on."
        )

    def _body(self, request: urllib.request.Request) -> bytes:
        """The response's bytes. Errors never repeat the server's text, since it may quote the token."""
        try:
            with urllib.request.urlopen(request, timeout=self.timeout) as response:
                status, headers, body = response.status, response.headers, response.read()
        except urllib.error.HTTPError as error:
            status, headers, body = error.code, error.headers, b""
        except (OSError, http.client.HTTPException) as error:
            raise _TryAgainError("could not be reached, or did not answer in full") from error
        if status in _PASSING:
            wait = headers.get("Retry-After", "")
            raise _TryAgainError(f"answered {status}", float(wait) if wait.isdigit() else 0)
        if status != 200:
            raise RideError(
                f"The portal answered {status}. Check {'SOCRATA_APP_TOKEN' if status in (401, 403) else '--portal'}."
            )
        return bytes(body)


def _during(start: datetime, end: datetime) -> str:
    return f"trip_start_timestamp >= '{start.isoformat()}' AND trip_start_timestamp < '{end.isoformat()}'"


def _read_count(body: bytes) -> int:
    lines = body.split()
    if len(lines) != 2 or not body.endswith(b"\n") or not lines[1].strip(b'"').isdigit():
        raise _TryAgainError("gave no count")
    return int(lines[1].strip(b'"'))


def _whole_page(body: bytes, rows: int) -> bytes:
    try:
        widths = [len(row) for row in csv.reader(io.StringIO(body.decode(errors="replace"), newline=""), strict=True)]
    except csv.Error:
        widths = []
    if len(widths) != rows + 1 or len(set(widths)) > 1 or not body.endswith(b"\n"):
        raise _TryAgainError(f"sent a page that was not the {rows:,} rows of its count")
    return body
