"""`ride --help` and completion in the shell."""

import re
import subprocess
import sys

from click.testing import CliRunner

from ride.cli import main


def test_help_imports_no_numeric_library():
    command = [sys.executable, "-X", "importtime", "-m", "ride", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "polars", "pyarrow", "cvxpy", "numba", "h3", "ortools", "pandas"}


def test_help_lists_every_command_with_an_example(cli):
    listed = cli.text("--help")
    for name in main.commands:
        assert re.search(rf"^  {name} .*\n +.*ride {name}", listed, re.M), name


def test_the_shell_completes_commands_and_choices(cli):
    script = cli.text("completion", "bash")
    assert "_RIDE_COMPLETE=bash_complete" in script
    assert subprocess.run(["bash", "-n"], input=script, text=True, check=False).returncode == 0
    asked = {"_RIDE_COMPLETE": "bash_complete", "COMP_WORDS": "ride compare --mechanism my", "COMP_CWORD": "3"}
    assert CliRunner().invoke(main, prog_name="ride", env=asked).stdout == "plain,myopic\n"
