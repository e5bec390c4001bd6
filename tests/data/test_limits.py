"""The limits on what a file may hold."""

import gzip
from pathlib import Path

from ride.data import limits
from support.samples import PORTAL_HEADER, portal_row, write


def test_each_limit_is_refused_by_name(cli):
    row = (portal_row() + "\n").encode()
    for content, named in [
        (PORTAL_HEADER.encode() + b"\n" + row + b"x" * (limits.LINE_BYTES + 9) + b"\n" + row, "a line is over"),
        (",".join(map(str, range(limits.COLUMNS + 1))).encode(), "2,000 columns"),
        (b"[" * 100_000, "nested over"),
        (b'[{"trip_start_timestamp": ' + b"[" * 40 + b"]" * 40 + b"}, {}]", "nested over"),
        (gzip.compress(PORTAL_HEADER.encode() + b"\n" * (limits.EXPANSION_FREE_BYTES + 1)).ljust(99), "times its size"),
    ]:
        Path("big").write_bytes(content)
        assert named in cli.refusal("ingest", "big", "--dry-run" if named != "times its size" else "--jobs=2")
    cli.json(
        "ingest",
        write("a.csv", "start,origin_area,destination_area", *(f"2019-07-03,{n},{n}" for n in range(limits.ZONES + 1))),
    )
    assert "the limit is 2,000" in cli.refusal("zones")
