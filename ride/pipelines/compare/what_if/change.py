"""From the options of `ride whatif` to a `Scenario`, and to words. A change that cannot hold is refused."""

from typing import cast

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.scenario import Fee, Scenario
from ride.pipelines.options.common import windows_of
from ride.pipelines.options.declare import only
from ride.pipelines.options.what_if import ChangeOptions, WhatIfOptions
from ride.pipelines.wording.common import amount, count
from ride.pipelines.zones.lookup import Found, find_zone
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.demand.exponential import FittedMarket

_LEAST_TRIPS_LEFT = 0.02
_EXAMPLES = """Name a change to try. For example:
  ride whatif --fee 1.75 --zone NAME --window "mon-fri 06-22"
  ride whatif --min-pay 45 --commission 0.25
  ride whatif --fleet-change -0.1
  ride whatif --max-fleet 5000 --name cap
  ride whatif --demand-change 0.2 --supply-elasticity 0.5"""


def require_a_change(options: WhatIfOptions) -> None:
    """Refuse options that name no change, or one that leaves no market."""
    if (options["zone"] or options["window"]) and options["fee"] is None:
        raise InputError("--zone and --window say where and when --fee is charged. Give --fee too, or drop them.")
    if all(value is None for value in only(ChangeOptions, options).values()):
        raise InputError(_EXAMPLES)
    for flag, share, who in (
        ("--fleet-change", options["fleet_change"], "drivers"),
        ("--demand-change", options["demand_change"], "riders"),
    ):
        if share is not None and share <= -1:
            raise InputError(f"{flag} {share:g} would leave no {who}. Give a share above -1: -0.1 is a tenth fewer.")


def named_zones(options: WhatIfOptions, zone_map: ZoneMap) -> list[Found]:
    """The zones in which the fee is charged. Empty if it is charged everywhere."""
    return [find_zone(zone_map, text) for text in cast(list[str], options["zone"] or [])]


def scenario_of(options: WhatIfOptions, zones: list[Found], zone_map: ZoneMap) -> Scenario:
    """The change, before the fleet responds to it."""
    rows = frozenset(zone_map.ids.to_list().index(found.zone["zone"]) for found in zones)
    slots = frozenset(slot for window in windows_of(options) for slot in window.slots)
    return Scenario(
        fleet_factor=1 + (options["fleet_change"] or 0),
        demand_factor=1 + (options["demand_change"] or 0),
        fee=None if options["fee"] is None else Fee(options["fee"], rows or None, slots or None),
        min_pay=options["min_pay"] or 0.0,
        max_fleet=options["max_fleet"],
    )


def require_payable(min_pay: float, commission: float, markets: list[FittedMarket]) -> None:
    """Refuse a floor on pay whose fares would put off nearly every rider."""
    left = 0.0
    for market in markets:
        prices = np.maximum(market.price, market.fees + min_pay * market.duration / (1 - commission))
        left += float(np.vdot(market.demand, np.exp(-prices / market.mean_value)))
    if (share := left / sum(market.trips_per_hour.sum() for market in markets)) < _LEAST_TRIPS_LEFT:
        paid = sum(np.vdot(one.trips_per_hour, one.price - one.fees) for one in markets)
        today = (1 - commission) * paid / sum(np.vdot(one.trips_per_hour, one.duration) for one in markets)
        raise InputError(
            f"No fare can cover --min-pay {min_pay:g}: at the fares that it needs, {share:.1%} of today's riders would "
            f"still travel. Drivers now get about {today:,.0f} for each hour with a rider. Give a floor nearer to that."
        )


def in_words(options: WhatIfOptions, zones: list[Found]) -> str:
    """The change as the subject of a sentence, such as `A fee of 1.75 on all trips`."""
    parts = []
    if options["fee"] is not None:
        names = " or ".join(dict.fromkeys(found.zone["name"] for found in zones))
        hours = " and ".join(map(str, windows_of(options)))
        trips = f"trips that start or end in {names}" if names else "all trips"
        parts.append(f"a fee of {amount(options['fee'])} on {trips}{f' during {hours}' if hours else ''}")
    if options["min_pay"] is not None:
        parts.append(f"pay of at least {amount(options['min_pay'])} for each hour with a rider")
    if options["max_fleet"]:
        parts.append(f"a cap of {count(options['max_fleet'], 'driver')} on duty")
    for share, who in ((options["fleet_change"], "drivers"), (options["demand_change"], "riders")):
        if share is not None:
            parts.append(f"{100 * abs(share):g}% {'fewer' if share < 0 else 'more'} {who}")
    words = parts[0] + (f", with {' and '.join(parts[1:])}," if parts[1:] else "")
    return words[0].upper() + words[1:]
