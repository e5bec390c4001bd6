"""`whatif`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.errors import InputError
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.results.what_if import Dropped, WhatIfResult
from ride.pipelines.wording.common import city_label
from ride.pipelines.wording.compare import calibration, scope
from ride.pipelines.wording.what_if import (
    what_if_elasticities,
    what_if_hardest_hit,
    what_if_margins,
    what_if_table,
    what_if_zones,
)


def _show(summary: WhatIfResult | Dropped) -> None:
    if "dropped" not in summary:
        _show_what_if(summary)
        return
    say(f"Dropped the what-if {summary['dropped']!r}. Kept: {', '.join(summary['kept']) or 'none with a name'}.")


def _show_what_if(summary: WhatIfResult) -> None:
    say(summary["finding"], "bold")
    say(
        f"\nSimulated in {city_label(summary)}: {scope(summary)} {calibration(summary)}{what_if_margins(summary)}\n",
        "dim",
    )
    table(*what_if_table(summary), narrow=True)
    heading("The zones most affected, by where trips start")
    table(*what_if_zones(summary), narrow=True)
    if summary["hardest_hit"]:
        say()
        table(*what_if_hardest_hit(summary), narrow=True)
    heading("If riders reacted less, or more, to price")
    say("The elasticity is the percent change in trips when prices rise by one percent.", "dim")
    table(*what_if_elasticities(summary), narrow=True)
    if summary["seeds"] > 1:
        say("The first and last rows are of one seed only, so they are rougher.", "dim")
    say(f"\nEvery zone is in {summary['output']}." if summary["output"] else "\n--output FILE saves every zone.")
    if summary["name"]:
        say(f"It is kept as {summary['name']!r}. ride report sets it beside the others.")
    note_if_fresh(summary)


@command(_show, 'ride whatif --fee 1.75 --zone Loop --window "mon-fri 06-22"', WhatIfOptions)
@click.option("--output", metavar="FILE", help="Also write the change by zone to a .csv, .parquet or .geojson file.")
@click.option("--drop", metavar="NAME", help="Forget the what-if of this name, and run nothing.")
def whatif(drop: str | None, **arguments: Any) -> WhatIfResult | Dropped:
    """What a fee, a floor on pay or a smaller fleet would do.

    The change runs beside no change, on the same riders, in the simulated market of `ride compare`.
    """
    if drop is None:
        return ride.whatif(**arguments)
    if any(value not in (None, (), []) for name, value in arguments.items() if name != "workspace"):
        raise InputError("--drop only forgets a what-if. Give it alone.")
    return ride.drop_whatif(drop, arguments["workspace"])
