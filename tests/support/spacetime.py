"""The Super Bowl example, and helpers for the problems and results of `ride solve spacetime`."""

import json

from support.paths import EXAMPLES

A, B, C = range(3)
SUPER_BOWL_FILE = EXAMPLES / "spacetime.json"
SUPER_BOWL = json.loads(SUPER_BOWL_FILE.read_text())


def column(result, table, key):
    return [entry[key] for entry in result[table]]


def deviating(base, driver, time, to):
    return base | {"deviations": [{"driver": driver, "time": time, "to": to}]}
