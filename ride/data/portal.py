"""Downloads from Chicago's Socrata data portal. It may cut one short with no error, so its rows are always counted."""

import csv
import gzip
import http.client
import io
import json
import logging
import re
import shutil
import time
import urllib.error
import urllib.parse
import urllib.request
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from ride.errors import InputError, RideError

T = TypeVar("T")
DATA_SETS = {
    "tnp": {date(2018, 11, 1): "m6dm-c72p", date(2023, 1, 1): "n26f-ihde", date(2025, 1, 1): "6dvr-xwnh"},
    "taxi": {date(2013, 1, 1): "wrvz-psew", date(2024, 1, 1): "ajtu-isnz"},
}
"""For ride-hailing (`tnp`) and taxi trips, the id of each data set under the first day that it holds."""
PAGE_ROWS = 50_000
FIRST_WAIT_SECONDS = 1.0
_LONGEST_WAIT_SECONDS = 120
_SHORTEST_SLICE = timedelta(minutes=15)
_PASSING = (202, 408, 429, 500, 502, 503, 504)
_TOKEN_HEADER = "X-app-token"  # As urllib spells it.
_ERROR_BYTES = 65_536
_EXPLANATION_LENGTH = 500
log = logging.getLogger("ride")


class _TryAgainError(Exception):
    def __init__(self, reason: str, wait: float = 0) -> None:
        super().__init__(reason)
        self.wait = wait


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Sends the token on to the same scheme, host and port, and nowhere else."""

    def redirect_request(self, req: urllib.request.Request, *answer: Any, **named: Any) -> Any:
        onward = super().redirect_request(req, *answer, **named)
        token = req.get_header(_TOKEN_HEADER)
        if onward and token and _same_origin(req.full_url, onward.full_url):
            onward.add_unredirected_header(_TOKEN_HEADER, token)
        return onward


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

        Saved pages are not fetched again, nor is a saved day, unless the portal has since published more of it.
        """
        target = folder / f"{data_set}-{day}.csv.gz"
        start = datetime.combine(day, datetime.min.time())
        end = start + timedelta(days=1)
        count = self._count(data_set, start, end)
        if target.exists():
            if _holds(target, count):
                return target
            log.info("The portal has %s trips for %s, and fewer were saved. Fetching it again.", f"{count:,}", day)
        pages = folder / f".{data_set}-{day}"
        pages.mkdir(parents=True, exist_ok=True)
        saved = [self._page(data_set, *page, pages) for page in self._pages(data_set, start, end, count)]
        if saved:
            with gzip.open(pages / "day", "wb", compresslevel=1) as joined:
                for number, page in enumerate(saved):
                    header, _, rows = page.read_bytes().partition(b"\n")
                    joined.write(rows if number else header + b"\n" + rows)
            (pages / "day").replace(target)
        shutil.rmtree(pages)
        return target if saved else None

    def _count(self, data_set: str, start: datetime, end: datetime) -> int:
        return self._get(data_set, {"$select": "count(*)", "$where": _during(start, end)}, _read_count)

    def _pages(
        self, data_set: str, start: datetime, end: datetime, count: int
    ) -> Iterator[tuple[datetime, datetime, int, int]]:
        """Each page's start, end and offset, and the rows of its span.

        Large offsets are slow, so a span is halved until it fits a page.
        """
        if count > PAGE_ROWS and end - start > _SHORTEST_SLICE:
            middle = start + (end - start) // _SHORTEST_SLICE // 2 * _SHORTEST_SLICE
            for half in ((start, middle), (middle, end)):
                yield from self._pages(data_set, *half, self._count(data_set, *half))
        else:
            yield from ((start, end, offset, count) for offset in range(0, count, PAGE_ROWS))

    def _page(self, data_set: str, start: datetime, end: datetime, offset: int, count: int, folder: Path) -> Path:
        # The count is in the name, since a span that has grown may have other rows at this offset.
        path = folder / f"{start:%H%M}-{end:%H%M}-{offset}-{count}.csv"
        rows = min(PAGE_ROWS, count - offset)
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
            request.add_unredirected_header(_TOKEN_HEADER, self.token)
        for attempt in range(self.retries + 1):
            try:
                return read(self._body(request))
            except _TryAgainError as error:
                reason = str(error)
                wait = min(max(error.wait, FIRST_WAIT_SECONDS * 2**attempt), _LONGEST_WAIT_SECONDS)
            if attempt < self.retries:
                log.info("The portal %s. Trying again in %.3g s.", reason, wait)
                time.sleep(wait)
        raise RideError(
            f"The portal {reason}, {self.retries + 1} times, for {data_set} where {query['$where']}. What has arrived "
            "is kept: run this again to go on."
        )

    def _body(self, request: urllib.request.Request) -> bytes:
        """The response's bytes. Only a 400 repeats the server's text, and without the token that it may quote."""
        try:
            with urllib.request.build_opener(_Redirects).open(request, timeout=self.timeout) as response:
                status = response.status
                headers = response.headers
                body = response.read()
        except urllib.error.HTTPError as error:
            status = error.code
            headers = error.headers
            body = _error_body(error)
        except (OSError, http.client.HTTPException) as error:
            raise _TryAgainError("could not be reached, or did not answer in full") from error
        if status in _PASSING:
            wait = headers.get("Retry-After", "")
            raise _TryAgainError(f"answered {status}", float(wait) if wait.isdigit() else 0)
        if status == 400 and (explanation := _explanation(body, self.token)):
            raise RideError(f'The portal answered 400, and said: "{explanation}". Check --portal, --from and --to.')
        if status != 200:
            raise RideError(
                f"The portal answered {status}. Check {'SOCRATA_APP_TOKEN' if status in (401, 403) else '--portal'}."
            )
        return bytes(body)


def _same_origin(first: str, second: str) -> bool:
    try:
        addresses = [urllib.parse.urlsplit(address) for address in (first, second)]
        origins = {(url.scheme, url.hostname, url.port or (443 if url.scheme == "https" else 80)) for url in addresses}
    except ValueError:
        return False
    return len(origins) == 1


def _error_body(error: urllib.error.HTTPError) -> bytes:
    with error, suppress(OSError, http.client.HTTPException):
        return error.read(_ERROR_BYTES)
    return b""


def _explanation(body: bytes, token: str | None) -> str:
    """The `message` of Socrata's JSON, or else the text, on one line. The token goes before the text is cut short."""
    text = body.decode(errors="replace")
    with suppress(ValueError, KeyError, TypeError):
        text = str(json.loads(text)["message"])
    if token:
        forms = (json.dumps(token)[1:-1], urllib.parse.quote(token, safe=""), urllib.parse.quote_plus(token), token)
        text = re.sub("|".join(map(re.escape, forms)), "[token]", text, flags=re.IGNORECASE)
    return " ".join(text[:_EXPLANATION_LENGTH].split())


def _holds(saved: Path, rows: int) -> bool:
    """Whether a saved day can be read, and has at least this many rows below its header."""
    try:
        with gzip.open(saved, "rt", encoding="latin-1", newline="") as text:
            # A line with an odd number of quotes opens or closes a value that spans lines.
            found = 0
            quoted = False
            for line in text:
                quoted ^= line.count('"') % 2 == 1
                found += not quoted
    except (OSError, EOFError, zlib.error):
        return False
    return found > rows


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
