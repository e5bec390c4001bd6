"""`ride fetch chicago`, against a server on loopback that behaves as Socrata's documentation says."""

import re
import sys
import threading
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from ride.data import portal
from support.samples import evenly, stored_trips

TOKEN = "a-secret-token"
STARTS = [*evenly(datetime(2022, 12, 31), 48, 50), *[datetime(2023, 1, 3, 8)] * 1500]
DAYS = ["--from", "2022-12-31", "--to", "2023-01-03"]


class Socrata(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query, server = dict(parse_qsl(url.query)), self.server
        server.requests.append((url.path, query, self.headers.get("X-App-Token")))
        if server.answers:
            self.answer(*server.answers.pop(0))
            return
        fault = server.faults.pop(0) if server.faults and "$select" not in query else None
        if fault == "slow":
            server.finished.wait(1)
            return
        first, end = map(datetime.fromisoformat, re.findall("'([^']+)'", query["$where"]))
        year = {"/resource/m6dm-c72p.csv": 2022, "/resource/n26f-ihde.csv": 2023}.get(url.path)
        rows = [
            f'"{n}","{t.isoformat()}.000","10"\n' for n, t in enumerate(STARTS) if first <= t < end and t.year == year
        ]
        if "$select" in query:
            body = f'"count"\n"{len(rows)}"\n'
        else:
            rows = rows if "$order" in query else rows[::-1]
            page = rows[int(query.get("$offset", 0)) :][: int(query.get("$limit", 1000))]
            body = '"trip_id","trip_start_timestamp","fare"\n' + "".join(
                {"empty": [], "short": page[:-1]}.get(fault, page)
            )
        body = {"cut": body[:-4], "blank": ""}.get(fault, body) if not isinstance(fault, int) else f"No: {TOKEN}"
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", str(len(body) + 9 * (fault == "dropped")))
        self.end_headers()
        self.wfile.write(body.encode())

    def answer(self, status, text):
        self.send_response(status)
        if status == 302:
            self.send_header("Location", text + self.path)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *words):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(portal, "FIRST_WAIT_SECONDS", 0.001)
    monkeypatch.setattr(portal, "PAGE_ROWS", 1100)
    monkeypatch.setenv("SOCRATA_APP_TOKEN", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as running:
        yield running


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Socrata) as running:
        running.requests, running.faults, running.finished = [], [], threading.Event()
        running.answers = []
        running.fetch = ["fetch", "chicago", "--portal", f"http://127.0.0.1:{running.server_port}"]
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.finished.set()
        running.shutdown()


def test_every_trip_arrives_once_through_every_kind_of_fault(cli, server, tmp_path):
    server.faults += [429, "empty", None, "slow", "cut", 503, None, "short", "dropped", "blank", 202]
    result = cli.run(*server.fetch, *DAYS, "--timeout", 0.3, "--debug")
    assert result.exit_code == 0, result.output
    assert sorted(stored_trips()["trip_id"].cast(int)) == list(range(len(STARTS)))
    assert {token for *_, token in server.requests} == {TOKEN}
    assert max(int(query.get("$offset", 0)) for _, query, _ in server.requests) == 1100
    assert "answered 429. Trying again in 0.001 s" in result.stderr
    assert "Trying again in 0.002 s" in result.stderr
    assert TOKEN not in result.output
    assert not any(TOKEN.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_a_failed_download_resumes_where_it_stopped(cli, server):
    server.faults += [None, None, None, 500, 500]
    result = cli.run(*server.fetch, *DAYS, "--retries", 1)
    assert (result.exit_code, "run this again" in result.stderr) == (1, True)
    server.requests.clear()
    summary = cli.json(*server.fetch, *DAYS)
    assert (summary["rows_kept"], summary["data_sets"], summary["empty_days"]) == (
        len(STARTS),
        ["m6dm-c72p", "n26f-ihde"],
        ["2023-01-02"],
    )
    assert sum("$order" in query for _, query, _ in server.requests) == 3
    assert cli.json(*server.fetch, *DAYS)["rows_kept"] == 0


def test_a_refused_token_is_named_and_not_shown(cli, server):
    server.faults += [403]
    result = cli.run(*server.fetch, *DAYS)
    assert (result.exit_code, "SOCRATA_APP_TOKEN" in result.stderr, TOKEN in result.output) == (1, True, False)


def test_days_that_the_portal_cannot_have_are_refused(cli, server):
    assert "begin on 2018-11-01" in cli.refusal(*server.fetch, "--from", "2017-01-01", "--to", "2017-01-02")
    assert "both --from and --to" in cli.refusal(*server.fetch)
    assert cli.run(*server.fetch, *DAYS, "--taxi").exit_code == 2
    assert {path for path, *_ in server.requests} == {"/resource/wrvz-psew.csv"}


ONE_DAY = ["--from", "2022-12-31", "--to", "2022-12-31"]


def test_a_day_that_was_partly_published_is_fetched_again(cli, server, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys.modules[__name__], "STARTS", STARTS[:100])
        assert cli.json(*server.fetch, *ONE_DAY)["trips"] == 100
    assert cli.json(*server.fetch, *ONE_DAY)["trips"] == 1200
    assert sorted(stored_trips()["trip_id"].cast(int)) == list(range(1200))
    server.requests.clear()
    assert (cli.json(*server.fetch, *ONE_DAY)["rows_kept"], len(server.requests)) == (0, 1)


@pytest.mark.parametrize("form", ["No such column for {}", '{{"error": true, "message": "No such column for {}"}}'])
def test_the_explanation_of_a_400_is_shown_without_the_token(cli, server, form):
    server.answers.append((400, form.format(TOKEN)))
    result = cli.run(*server.fetch, *ONE_DAY)
    assert (result.exit_code, '"No such column for [token]"' in result.stderr) == (1, True)
    assert TOKEN not in result.output


def test_the_token_follows_a_redirect_only_within_the_origin(cli, server):
    with serving() as other:
        server.answers += [(302, ""), (302, server.fetch[-1]), (302, other.fetch[-1])]
        other.answers.append((302, ""))
        cli.json(*server.fetch, *ONE_DAY)
    assert {token for *_, token in server.requests} == {TOKEN}
    assert [token for *_, token in other.requests] == [None, None]
