"""Runs the tutorial's commands on the demo's trips, and writes what they print into it. `make tutorial` runs it."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from ride.data.generated import generate_city
from ride.pipelines.run import _DEMO_WEEKS

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
STEP = re.compile(r"(```sh\n([^`]*)```\n\n```text\n)[^`]*```")
MOST_LINES = 95


def commands(script):
    return [shlex.split(line, comments=True)[1:] for line in script.splitlines() if line.startswith("ride ")]


def printed(words, folder):
    command, wide = [sys.executable, "-m", "ride", *words], os.environ | {"COLUMNS": "80"}
    done = subprocess.run(
        command, cwd=folder, env=wide, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=True
    )
    lines = done.stdout.strip("\n").replace("`", "'").splitlines()
    return "\n".join(lines if len(lines) <= MOST_LINES else [*lines[: lines.index("")], "[...]"]) + "\n"


def page(folder):
    """The tutorial, with what its commands print when they are run in this empty folder."""
    generate_city(0, _DEMO_WEEKS).write_csv(Path(folder, "trips.csv"))

    def filled(step):
        return step[1] + "".join(printed(words, folder) for words in commands(step[2])) + "```"

    return STEP.sub(filled, PAGE.read_text())


def words(text):
    return re.findall(r"[A-Za-z]+", text)


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(page(scratch))
