"""`ride ingest`: repeats, rejects and refusals."""

import gzip
from pathlib import Path

import polars as pl
import pytest

from ride.data.files import streams
from support.samples import PORTAL_HEADER, chengdu_row, portal_row, stored_trips, write


@pytest.mark.parametrize("block_bytes", [64, 1 << 20])
def test_each_rejected_row_has_its_line_reason_and_text(cli, monkeypatch, block_bytes):
    monkeypatch.setattr(streams, "BLOCK_BYTES", block_bytes)
    lines = [
        PORTAL_HEADER,
        portal_row("a"),
        "",
        portal_row("b", start="soon"),
        portal_row("c") + ",extra",
        portal_row("a", fare=99),
        portal_row("a", start="07/04/2019 07:15:00 AM"),
        "d,07/03/2019",
        portal_row('"e'),
        portal_row("f", fare="ten", miles="NA"),
        portal_row(""),
        portal_row(""),
    ]
    summary = cli.json("ingest", write("a.csv", *lines))
    assert (summary["rows_read"], summary["rows_kept"], summary["rows_rejected"]) == (10, 5, 5)
    assert summary["reasons"] == {"unreadable_start": 1, "wrong_field_count": 3, "duplicate": 1}
    assert summary["unreadable"] == {"fare": 1}
    reasons = {
        4: "unreadable_start",
        5: "wrong_field_count",
        6: "duplicate",
        8: "wrong_field_count",
        9: "wrong_field_count",
    }
    expected = [("a.csv", line, reason, lines[line - 1]) for line, reason in reasons.items()]
    assert pl.read_parquet("ride-workspace/rejects.parquet").rows() == expected


def test_a_quoted_line_break_stays_in_its_row(cli):
    rows = [portal_row("a") + ',"two\nlines"', portal_row("b", start="") + ",one"]
    assert cli.json("ingest", write("a.csv", PORTAL_HEADER + ",Note", *rows))["rows_kept"] == 1
    assert pl.read_parquet("ride-workspace/rejects.parquet")["line"].to_list() == [4]


def test_a_second_file_adds_only_what_is_new(cli):
    cli.json("ingest", write("a.csv", PORTAL_HEADER, portal_row("a"), portal_row("b"), "short"))
    summary = cli.json("ingest", write("b.csv", PORTAL_HEADER, portal_row("b"), portal_row("c")))
    assert (summary["rows_kept"], summary["reasons"], summary["trips"]) == (1, {"duplicate": 1}, 3)
    assert stored_trips()["trip_id"].to_list() == ["a", "b", "c"]
    assert pl.read_parquet("ride-workspace/rejects.parquet")["file"].to_list() == ["a.csv", "b.csv"]


def test_the_same_file_adds_nothing_even_with_no_ids_and_in_another_form(cli):
    path = write("a.csv", PORTAL_HEADER, portal_row(""), portal_row("", fare=5))
    Path("copy").write_bytes(gzip.compress(path.read_bytes()))
    assert cli.json("ingest", path, path)["rows_kept"] == 2
    assert cli.json("ingest", "copy")["rows_kept"] == 0
    assert "already ingested" in cli.text("ingest", path)
    assert len(stored_trips()) == 2


def damaged_files():
    text = "\n".join([PORTAL_HEADER, *(portal_row(n) for n in range(50))]).encode()
    pl.read_csv(text).write_parquet("whole.parquet")
    return {
        "empty": (b"", "empty"),
        "blank": (b"\n \n", "empty"),
        "header only": (PORTAL_HEADER.encode(), "empty below its header"),
        "cut text": (text[:-30], "cut off in line 51"),
        "cut gzip": (gzip.compress(text)[:-20], "cut off"),
        "cut parquet": (Path("whole.parquet").read_bytes()[:-20], "cut off"),
        "other table": (b"name,age\nAda,36\n", "'name', 'age'"),
        "binary": (bytes(range(256)) * 9, "not a trip file"),
        "no starts": (text.replace(b"07/03/2019", b"someday"), "no row has a readable start"),
        "another city": (chengdu_row().encode(), "workspace holds Chicago"),
        "two fares": (text.replace(b"Tip", b"FARE"), "two columns are named"),
    }


def test_a_bad_file_is_refused_by_name_and_cause_and_nothing_is_stored(cli):
    cli.json("ingest", write("first.csv", PORTAL_HEADER, portal_row("first")))
    good = write("good.csv", PORTAL_HEADER, portal_row("good"))
    for content, cause in damaged_files().values():
        Path("bad.csv").write_bytes(content)
        message = cli.refusal("ingest", good, "bad.csv")
        assert cause in message
        assert "bad.csv" in message


def test_a_refused_first_file_leaves_no_workspace(cli):
    assert "no such file" in cli.refusal("ingest", "absent.csv")


def test_a_file_name_stays_text_in_the_terminal(cli):
    path = write("[bold]x\x1b[2J.csv", PORTAL_HEADER, portal_row())
    assert "[bold]x\\x1b[2J.csv" in cli.text("ingest", path)
