"""`ride whatif`: one change beside no change, in `compare`'s market and on the same riders."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
import polars as pl

from ride.data.files.records import Reading
from ride.errors import InputError
from ride.pipelines.compare.what_if import change
from ride.pipelines.compare.what_if.differences import difference, elasticity_case, hardest_hit, side, zone_changes
from ride.pipelines.compare.what_if.runs import Case, Outcomes, Simulation, settled_fleet
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.scenario import Fee, Scenario
from ride.pipelines.engine.stage import Stage, warn
from ride.pipelines.engine.stored_inputs import require_files
from ride.pipelines.engine.tables import Output, export, output_path
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import PricingInputs, contestant_named, module_of
from ride.pipelines.mechanisms.horizons import require_whole_periods
from ride.pipelines.mechanisms.rules import unable_to_keep_rules
from ride.pipelines.mechanisms.user_table import read_price_table
from ride.pipelines.options.compare import CONTESTANTS, TODAY, CompareOptions, DayOptions
from ride.pipelines.options.declare import checked, layered, only
from ride.pipelines.options.mechanisms import CardOptions, JumpOptions, PeriodOptions, RuleOptions
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.results.what_if import WhatIfResult, ZoneChange
from ride.pipelines.street.figures import figures, total
from ride.pipelines.street.scored_days import ScoredDays, days_to_score, scope_of
from ride.pipelines.wording.what_if import what_if_finding, what_if_fleet
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.geometry import zone_geometry
from ride.pipelines.zones.lookup import Found
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.street.behaviour import Behaviour, standing

_ELASTICITY_FACTORS = (1.0, 0.5, 1.5)
"""The assumed elasticity comes first, so that a failure there is the one reported."""
_NOT_NUMBERS = {"zone": pl.String, "name": pl.String, "beyond_chance": pl.Boolean}
_LONGEST_NAME = 60


class _Answer(NamedTuple):
    before: Outcomes
    after: Outcomes
    fleet_factor: float
    """The drivers after the change, as a multiple of those before."""


def whatif(workspace: Folder = None, output: Output = None, **options: Unpack[WhatIfOptions]) -> WhatIfResult:
    """What a fee, a floor on pay, or other numbers of drivers or riders would do, and to whom.

    Returns the market `before` and `after`, their `change` with its intervals, and the change in each of the `zones`.
    Money is in the city's currency, summed over the hours simulated. `output` is a CSV, Parquet or GeoJSON file for the
    zones. With a `name`, the result is kept beside the others, and the report sets them side by side.
    """
    flags = checked(WhatIfOptions, options)
    with open_workspace(workspace) as opened:
        settings = WHAT_IF.resolve(opened, flags)
        change.require_a_change(settings)
        require_files([settings["prices"]] if settings["prices"] else [])
        path = output_path(output, opened)
        stage = what_if_named(settings["name"])
        result = stage.run(opened, flags)
        stage.mark_latest(opened)
        warn(result["warnings"])
        if path:
            schema = dict.fromkeys(ZoneChange.__annotations__, pl.Float64) | _NOT_NUMBERS
            table = pl.LazyFrame(result["zones"], schema).with_columns(generated=result["generated"])
            table = table.with_columns(whatif=pl.lit(result["name"])) if result["name"] else table
            export(table, path, partial(zone_geometry, load_zone_map(opened)))
        return {**result, "output": str(path) if path else None}


def what_if_named(name: str | None) -> Stage[WhatIfOptions, WhatIfResult]:
    """The stage that keeps the result of this name, or the one with none."""
    if name is None:
        return WHAT_IF
    if not 0 < len(name.strip()) <= _LONGEST_NAME:
        raise InputError(f"--name must have 1 to {_LONGEST_NAME} letters, since it heads a column of the report.")
    return replace(WHAT_IF, name=f"{WHAT_IF.name}:{name}")


def _build(workspace: Workspace, options: WhatIfOptions) -> WhatIfResult:
    zone_map = load_zone_map(workspace)
    zones = change.named_zones(options, zone_map)
    changed = change.scenario_of(options, zones, zone_map)
    scored_days = days_to_score(workspace, options)
    markets = scored_days.markets()
    change.require_payable(changed.min_pay, scored_days.calibration.terms["commission"], markets)
    name, simulation, notes = _simulation(scored_days, zone_map, changed.fee, options)
    answers = _answers(simulation, changed, options)
    before, after, fleet_factor = answers[1.0]
    hours = sum(span.hours for span in scored_days.spans)
    changes = {
        factor: difference(answer.before, answer.after, hours, bool(changed.fee)) for factor, answer in answers.items()
    }
    weights = [market.trips_per_hour.sum() for market in markets]
    elasticity = float(np.average([market.elasticity for market in markets], weights=weights))
    today = before if name == TODAY and not options["prices"] else _at_todays_fares(simulation, options)
    scope = scope_of(workspace, scored_days, options, figures(total(today.runs), total(today.runs)))
    scope["warnings"] += [*notes, *_warnings(zones, changed.fee, before)]
    if changed.max_fleet and not options["fleet_change"] and total(after.runs).on_duty >= total(before.runs).on_duty:
        scope["warnings"].append(f"No more than {changed.max_fleet:,} drivers were on duty anyway. Try a lower cap.")
    if changed.min_pay and scope["commission_from"] == "assumed":
        scope["warnings"].append(
            "The trips show no commission, so this floor is on whole fares. If a platform keeps a share of them, give "
            "--commission."
        )
    subject = change.in_words(options, zones)
    by_zone = zone_changes(zone_map, before, after)
    finding = what_if_finding(subject, changes[1.0], scope, bool(changed.fee))
    if options["supply_elasticity"]:
        finding += f" {what_if_fleet(fleet_factor, bool(changed.max_fleet))}"
    if name != TODAY or options["prices"]:
        finding += f" That is under the prices of {name}, not today's."
    return {
        "finding": finding,
        "name": options["name"],
        "subject": subject.rstrip(","),
        "before": side(name, before, before, hours),
        "after": side(name, after, before, hours),
        "change": changes[1.0],
        "fleet_factor": fleet_factor,
        "elasticities": [elasticity_case(factor, elasticity, one) for factor, one in sorted(changes.items())],
        "zones": by_zone,
        "hardest_hit": hardest_hit(by_zone),
        **scope,
    }


def _simulation(
    scored_days: ScoredDays, zone_map: ZoneMap, fee: Fee | None, options: WhatIfOptions
) -> tuple[str, Simulation, list[str]]:
    """The name of the prices before the change, what plays them, and any notes on a table of them."""
    days = scored_days.calibration.days()
    behaviours: list[Callable[[], Behaviour]] = []
    notes = []
    if path := options["prices"]:
        name = Path(path).stem
        table = read_price_table(Path(path), scored_days.slots, zone_map, Reading.of(options))
        behaviours += [partial(table.behaviour, day.span.slots, day.today) for day in days]
        notes = table.notes(name, dict(zip(scored_days.slots, scored_days.markets(), strict=True)))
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
        prepared = row.prepare(scored_days.forecaster, shared, {})
        each_days_inputs = (PricingInputs(day.forecast, day.span.slots, zone_map, shared, prepared) for day in days)
        behaviours += [partial(row.behaviour, inputs) for inputs in each_days_inputs]
    return name, Simulation(days, behaviours, fee, options, scored_days.is_large), notes


def _answers(simulation: Simulation, changed: Scenario, options: WhatIfOptions) -> dict[float, _Answer]:
    """For each multiple of the assumed elasticity. The other elasticities take only the first seed."""
    pairs = {}
    for factor in _ELASTICITY_FACTORS:
        seeds = _seeds(options) if factor == 1 else _seeds(options)[:1]
        pairs[factor] = [Case(replace(scenario, elasticity_factor=factor), seeds) for scenario in (Scenario(), changed)]
    played = simulation.play([case for pair in pairs.values() for case in pair])
    answers = {}
    for factor, (unchanged, case) in pairs.items():
        before = played[unchanged]
        after = played[case]
        if options["supply_elasticity"]:
            case, after = settled_fleet(simulation, case, after, before, options["supply_elasticity"])
        answers[factor] = _Answer(before, after, case.scenario.fleet_factor)
    return answers


def _seeds(options: WhatIfOptions) -> range:
    return range(options["seed"], options["seed"] + options["seeds"])


def _at_todays_fares(simulation: Simulation, options: WhatIfOptions) -> Outcomes:
    """The market is calibrated at today's fares, whatever prices the change starts from."""
    case = Case(Scenario(), _seeds(options))
    return replace(simulation, behaviours=[partial(standing, day.today) for day in simulation.days]).play([case])[case]


def _warnings(zones: list[Found], fee: Fee | None, before: Outcomes) -> Iterator[str]:
    for found in zones:
        if found.places > 1:
            yield f"{found.place} is part of the larger zone {found.zone['name']}, all of which is charged."
    if fee and not before.by_zone.charged.any():
        yield "No simulated trip falls where and when the fee is charged. Check --zone, --window and --days."


WHAT_IF = Stage(
    "whatif",
    WhatIfOptions,
    _build,
    modules=(__name__, *map(module_of, CONTESTANTS)),
    after=FIT,
    outside=lambda options: [options["prices"]],
)
