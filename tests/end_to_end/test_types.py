"""A program that calls `ride` has its options and the keys that it reads checked by mypy."""

import subprocess
import sys

from support.paths import ROOT

PROGRAM = """\
import ride

kept: int = ride.ingest("trips.csv", timezone="UTC")["rows_kept"]
welfare: float = ride.price(mechanism="surge", window=["wed 07-08"])["totals"]["surge"]["welfare"]
weeks: int = len(ride.price(replay=True)["weeks"])
tomorrow: str = ride.learn(offers="offers.csv")["tomorrow"]
ride.fit(elastisity=-0.5)  # wrong
ride.price(mechansim="surge")  # wrong
ride.ingest("trips.csv")["rows_keept"]  # wrong
ride.fit()["windows"][0]["fleat"]  # wrong
ride.compare()["results"][0]["wellfare"]  # wrong
"""


def test_a_misspelt_option_or_key_fails_mypy_and_the_right_ones_pass(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--no-error-summary", tmp_path / "program.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    failed = {int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line}
    assert failed == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
