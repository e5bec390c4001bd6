"""`ride whatif`: one change beside no change, in `compare`'s market and on the same riders."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import polars as pl

from ride.data.files.records import Reading
from ride.pipelines.compare.what_if import change
from ride.pipelines.compare.what_if.differences import difference, elasticity_case, side, zone_changes
from ride.pipelines.compare.what_if.runs import Case, Outcomes, Player, settled_fleet
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.scenario import Fee, Scenario
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import require_files
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import Briefing, contestant_named, module_of
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.rules import unable_to_keep_rules
from ride.pipelines.mechanisms.user_table import read_price_table
from ride.pipelines.options.compare import CONTESTANTS, TODAY, CompareOptions, DayOptions
from ride.pipelines.options.declare import checked, layered, only
from ride.pipelines.options.mechanisms import CardOptions, JumpOptions, PeriodOptions, RuleOptions
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.results.what_if import WhatIfResult, ZoneChange
from ride.pipelines.street.figures import figures, total
from ride.pipelines.street.venue import Venue, scope_of, venue_of
from ride.pipelines.wording.what_if import what_if_finding, what_if_fleet
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.geometry import zone_geometry
from ride.pipelines.zones.lookup import Found
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.street.accounts import CHARGED
from ride.solvers.street.behaviour import Behaviour, standing

_ELASTICITY_FACTORS = (1.0, 0.5, 1.5)
"""The assumed elasticity comes first, so that a failure there is the one reported."""


def whatif(workspace: Folder = None, output: Output = None, **options: Unpack[WhatIfOptions]) -> WhatIfResult:
    """What a fee, a floor on pay, or other numbers of drivers or riders would do, and to whom.

    Returns the market `before` and `after`, their `change` with its intervals, and the change in each of the `zones`.
    Money is in the city's currency, summed over the hours simulated. `output` is a CSV, Parquet or GeoJSON file for the
    zones.
    """
    flags = checked(WhatIfOptions, options)
    with open_workspace(workspace) as opened:
        settings = WHAT_IF.resolve(opened, flags)
        change.require_a_change(settings)
        require_files([settings["prices"]] if settings["prices"] else [])
        path = output_path(output, opened)
        result = WHAT_IF.run(opened, flags)
        warn(result["warnings"])
        if path:
            schema = pl.Schema(
                {name: pl.String() if name in ("zone", "name") else pl.Float64() for name in ZoneChange.__annotations__}
            )
            table = pl.LazyFrame(result["zones"], schema).with_columns(generated=result["generated"])
            export(table, path, partial(zone_geometry, load_zone_map(opened)))
        return {**result, "output": str(path) if path else None}


def _build(workspace: Workspace, options: WhatIfOptions) -> WhatIfResult:
    zone_map = load_zone_map(workspace)
    zones = change.named_zones(options, zone_map)
    changed, venue = change.scenario_of(options, zones, zone_map), venue_of(workspace, options)
    markets = venue.markets()
    change.require_payable(changed.min_pay, venue.calibration.terms["commission"], markets)
    name, player, notes = _player(venue, zone_map, changed.fee, options)
    answers = _answers(player, changed, options)
    before, after, fleet_factor = answers[1.0]
    hours = sum(stretch.hours for stretch in venue.stretches)
    changes = {factor: difference(*answer[:2], hours, bool(changed.fee)) for factor, answer in answers.items()}
    weights = [market.trips_per_hour.sum() for market in markets]
    elasticity = float(np.average([market.elasticity for market in markets], weights=weights))
    today = before if name == TODAY and not options["prices"] else _at_todays_fares(player, options)
    scope = scope_of(workspace, venue, options, figures(total(today.runs), total(today.runs)))
    scope["warnings"] += [*notes, *_warnings(zones, changed.fee, before)]
    finding = what_if_finding(change.in_words(options, zones), changes[1.0], scope, bool(changed.fee))
    if options["supply_elasticity"]:
        finding += f" {what_if_fleet(fleet_factor)}"
    if name != TODAY or options["prices"]:
        finding += f" That is under the prices of {name}, not today's."
    return {
        "finding": finding,
        "before": side(name, before, before, hours),
        "after": side(name, after, before, hours),
        "change": changes[1.0],
        "fleet_factor": fleet_factor,
        "elasticities": [elasticity_case(factor, elasticity, one) for factor, one in sorted(changes.items())],
        "zones": zone_changes(zone_map, before, after),
        **scope,
    }


def _player(venue: Venue, zone_map: ZoneMap, fee: Fee | None, options: WhatIfOptions) -> tuple[str, Player, list[str]]:
    """The name of the prices before the change, what plays them, and any notes on a table of them."""
    trials, behaviours = venue.calibration.trials(), list[Callable[[], Behaviour]]()
    notes = []
    if path := options["prices"]:
        name, table = (
            Path(path).stem,
            read_price_table(Path(path), venue.slots, zone_map, Reading.of(options)),
        )
        behaviours += [partial(table.behaviour, trial.stretch.slots, trial.today) for trial in trials]
        notes = table.notes(name, dict(zip(venue.slots, venue.markets(), strict=True)))
    else:
        name = options["mechanism"] or TODAY
        row = contestant_named(name)
        shared = layered(
            CompareOptions,
            *(only(kind, options) for kind in (DayOptions, RuleOptions, JumpOptions, CardOptions, PeriodOptions)),
        )
        require_whole_periods(shared)
        if name != TODAY:
            unable_to_keep_rules([name], shared)
        prepared = row.prepare(venue.forecaster, shared, {})
        briefings = (Briefing(trial.forecast, trial.stretch.slots, zone_map, shared, prepared) for trial in trials)
        behaviours += [partial(row.behaviour, briefing) for briefing in briefings]
    return name, Player(trials, behaviours, fee, options, venue.is_large), notes


def _answers(
    player: Player, changed: Scenario, options: WhatIfOptions
) -> dict[float, tuple[Outcomes, Outcomes, float]]:
    """For each multiple of the assumed elasticity: the outcomes before and after, and the fleet's factor after.

    The other elasticities take only the first seed.
    """
    pairs = {}
    for factor in _ELASTICITY_FACTORS:
        seeds = _seeds(options)[: None if factor == 1 else 1]
        pairs[factor] = [Case(replace(scenario, elasticity_factor=factor), seeds) for scenario in (Scenario(), changed)]
    played, answers = player.play([case for pair in pairs.values() for case in pair]), {}
    for factor, (unchanged, case) in pairs.items():
        before, after = played[unchanged], played[case]
        if options["supply_elasticity"]:
            case, after = settled_fleet(player, case, after, before, options["supply_elasticity"])
        answers[factor] = before, after, case.scenario.fleet_factor
    return answers


def _seeds(options: WhatIfOptions) -> range:
    return range(options["seed"], options["seed"] + options["seeds"])


def _at_todays_fares(player: Player, options: WhatIfOptions) -> Outcomes:
    """The market is calibrated at today's fares, whatever prices the change starts from."""
    case = Case(Scenario(), _seeds(options))
    return replace(player, behaviours=[partial(standing, trial.today) for trial in player.trials]).play([case])[case]


def _warnings(zones: list[Found], fee: Fee | None, before: Outcomes) -> Iterator[str]:
    for found in zones:
        if found.places > 1:
            yield f"{found.place} is part of the larger zone {found.zone['name']}, all of which is charged."
    if fee and not before.by_zone[CHARGED].any():
        yield "No simulated trip falls where and when the fee is charged. Check --zone, --window and --days."


WHAT_IF = Stage(
    "whatif",
    WhatIfOptions,
    _build,
    modules=(__name__, *map(module_of, CONTESTANTS)),
    after=FIT,
    outside=lambda options: [options["prices"]],
)
