"""`whatif`."""

from typing import Any

import click

import ride
from ride.cli.decorator import command
from ride.cli.tables import table
from ride.cli.terminal import heading, note_if_fresh, say
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.results.what_if import WhatIfResult
from ride.pipelines.wording.common import city_label
from ride.pipelines.wording.compare import calibration, scope
from ride.pipelines.wording.what_if import what_if_elasticities, what_if_margins, what_if_table, what_if_zones


def _show_what_if(summary: WhatIfResult) -> None:
    say(summary["finding"], "bold")
    say(
        f"\nSimulated in {city_label(summary)}: {scope(summary)} {calibration(summary)}{what_if_margins(summary)}\n",
        "dim",
    )
    table(*what_if_table(summary), narrow=True)
    heading("The zones most affected, by where trips start")
    table(*what_if_zones(summary), narrow=True)
    heading("If riders reacted less, or more, to price")
    say("The elasticity is the percent of trips lost for each percent on the price.", "dim")
    table(*what_if_elasticities(summary), narrow=True)
    if summary["seeds"] > 1:
        say("The first and last rows are of one seed only, so they are rougher.", "dim")
    say(f"\nEvery zone is in {summary['output']}." if summary["output"] else "\n--output FILE saves every zone.")
    note_if_fresh(summary)


@command(_show_what_if, 'ride whatif --fee 1.75 --zone Loop --window "mon-fri 06-22"', WhatIfOptions)
@click.option("--output", metavar="FILE", help="Also write the change by zone to a .csv, .parquet or .geojson file.")
def whatif(**arguments: Any) -> WhatIfResult:
    """What a fee, a floor on pay or a smaller fleet would do.

    The change runs beside no change, on the same riders, in the simulated market of `ride compare`.
    """
    return ride.whatif(**arguments)
