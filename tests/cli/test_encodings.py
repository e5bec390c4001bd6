"""Output to a stream that cannot encode every name, as a pipe on Windows cannot."""

import pytest
from click.testing import CliRunner

import ride
from ride.cli import main
from support.samples import MONDAY, evenly, portal_file, write


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_names_that_cannot_be_encoded_are_escaped(cli, encoding):
    ride.ingest(portal_file("a.csv", evenly(MONDAY, 1, 60)))
    write("c.csv", "zone,name,lat,lng", "6,春熙路,41.94,-87.65", "8,春天,41.9,-87.63", "32,天府,41.88,-87.62")
    for words, code in [
        (["zones", "--centres", "c.csv"], 0),
        (["quote", "6", "32", "--at", "mon 00:30"], 0),
        (["report"], 0),
        (["quote", "春", "32", "--at", "mon 00:30"], 2),
    ]:
        result = CliRunner(charset=encoding).invoke(main, words, prog_name="ride")
        assert (result.exit_code, r"\u6625\u7199\u8def" in result.output) == (code, True), result.output
