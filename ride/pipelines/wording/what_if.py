"""What-if in words and tables, for both the terminal and the page."""

from ride.pipelines.options.compare import TODAY
from ride.pipelines.results.common import as_numbers
from ride.pipelines.results.compare import MarketScope
from ride.pipelines.results.what_if import Change, WhatIfResult, ZoneChange
from ride.pipelines.wording.common import Table, count, drivers, is_named, listed, rounded

_LISTED_ZONES = 6
_MEANS = {
    "mean_price": "served",
    "mean_wait": "served",
    "served_share": "served",
    "pay_aboard": "served",
    "driver_hourly": "fleet",
}
"""Each of these figures is shown only if there is some of the other."""


def what_if_finding(subject: str, change: Change, market: MarketScope, has_fee: bool) -> str:
    """What a change does to trips, what it raises, and who gains or loses."""

    def money(value: float) -> str:
        return "see no change" if abs(value) < 0.5 else f"{'gain' if value > 0 else 'lose'} {abs(value):,.0f}"

    raised = f"the city would raise {change['fees']:,.0f}, " if has_fee else ""
    currency = f" in {market['currency']}," if is_named(market["currency"]) else ""
    sides = [
        f"riders would {money(change['rider_surplus'])}",
        f"{drivers(market['commission_from'])} would {money(change['driver_surplus'])}",
    ]
    if market["commission_from"] != "assumed" or change["platform_margin"]:
        sides[1] = f"drivers would {money(change['driver_surplus'])}"
        sides.append(f"the platform would {money(change['platform_margin'])}")
    if abs(existing := change["existing_fees"]) >= 0.5:
        direction = "more" if existing > 0 else "less"
        sides.append(f"existing taxes, tolls and fees would bring in {abs(existing):,.0f} {direction}")
    return (
        f"{effect_on_trips(subject, change)} Over {_span(market)},{currency} {raised}{', '.join(sides[:-1])}, and "
        f"{sides[-1]}.{_doubt(change)}"
    )


def effect_on_trips(subject: str, change: Change) -> str:
    """A sentence on what a change does to the number of trips."""
    share = change["served_change"]
    charged = change["charged_change"]
    size = f"{abs(share):.1%}" if abs(share) >= 0.0005 else "under 0.1%"
    trips = f"{'increase' if share > 0 else 'cut'} trips by {size}" if share else "leave the number of trips as it is"
    if charged is not None and abs(charged - share) > 1e-9:
        trips += f" overall ({charged:+z.1%} among those charged)"
    return f"{subject} would {trips}."


def what_if_in_brief(result: WhatIfResult) -> str:
    """Its effect on trips, with any doubt."""
    subject = result["subject"] + ("," if ", with " in result["subject"] else "")
    prices = result["before"]["mechanism"]
    start = "" if prices == TODAY else f" That is under the prices of {prices}."
    return f"{effect_on_trips(subject, result['change'])}{start}{_doubt(result['change'])}"


def _span(market: MarketScope) -> str:
    return count(market["days"], "day") if market["hours"] == 24 * market["days"] else count(market["hours"], "hour")


def _doubt(change: Change) -> str:
    """A sentence on the finding's figures whose intervals take in zero, if there are any."""
    intervals = change["intervals"] or {}
    names = {
        "served": "trips",
        "rider_surplus": "riders",
        "driver_surplus": "drivers",
        "platform_margin": "the platform",
    }
    unsure = [name for key, name in names.items() if key in intervals and intervals[key][0] < 0 < intervals[key][1]]
    if not unsure:
        return ""
    return f" The change for {listed(unsure)} may be chance: more --seeds would tell."


def what_if_fleet(factor: float, is_capped: bool) -> str:
    """Where a fleet that follows its income ends, at `factor` times its size before."""
    work = "want to work" if is_capped else "work"
    if abs(factor - 1) < 0.0005:
        return f"Drivers follow their income, and as many would {work} as before."
    direction = "more" if factor > 1 else "fewer"
    return f"Drivers follow their income, so in the end {abs(factor - 1):.1%} {direction} would {work}."


def what_if_table(result: WhatIfResult) -> Table:
    """Headers, and a row for each figure before and after the change, with the 95% margin of their difference."""
    names_platform = len(_fare_lines(result)) > 1
    lines = (
        ("Trips", "served", ",.0f"),
        ("Mean price, with fee", "mean_price", ",.2f"),
        ("Mean wait (minutes)", "mean_wait", ".2f"),
        ("Requests served", "served_share", ".1%"),
        ("Mean drivers on duty", "fleet", ",.0f"),
        (_net_label(names_platform), "driver_hourly", ",.2f"),
        ("Pay an hour aboard" if names_platform else "Fares an hour aboard", "pay_aboard", ",.2f"),
        ("To riders", "rider_surplus", ",.0f"),
        *_fare_lines(result),
        ("Existing taxes and fees", "existing_fees", ",.0f"),
        ("The new fee", "fees", ",.0f"),
        ("Welfare", "welfare", ",.0f"),
    )
    before = as_numbers(result["before"])
    after = as_numbers(result["after"])
    change = as_numbers(result["change"])
    intervals = result["change"]["intervals"]
    rows = []
    for label, key, form in lines:
        margin = f" ± {intervals[key][1] - change[key]:{form}}" if intervals else ""
        sides = ["-" if key in _MEANS and not side[_MEANS[key]] else f"{side[key]:z{form}}" for side in (before, after)]
        rows.append([label, *sides, "-" if "-" in sides else f"{change[key]:+z{form}}{margin}"])
    return ["", "Before", "After", "Change"], rows


def _net_label(names_platform: bool) -> str:
    """With no commission known, the figure is no wage: it holds the platform's share too."""
    return "Driver's net an hour" if names_platform else "Net an hour, with platform"


def _fare_lines(result: WhatIfResult) -> list[tuple[str, str, str]]:
    if result["commission_from"] == "assumed" and not result["after"]["platform_margin"]:
        return [("To drivers and platform", "driver_surplus", ",.0f")]
    return [("To drivers", "driver_surplus", ",.0f"), ("To the platform", "platform_margin", ",.0f")]


def what_if_margins(result: WhatIfResult) -> str:
    """A sentence, with a space before it, on what the table's margins cover. Empty if it has none."""
    if not result["change"]["intervals"]:
        return ""
    sample = ", or the error of so small a sample" if result["riders_from"] == "fit" else ""
    return f" The margins cover chance on these very days, and not how much other days differ{sample}."


def what_if_zones(result: WhatIfResult) -> Table:
    """Headers, and the change in the few zones that gain or lose the most trips."""
    return _zones_table("Most trips gained or lost", result["zones"][:_LISTED_ZONES])


def what_if_hardest_hit(result: WhatIfResult) -> Table:
    """Headers, and the change in the zones that gain or lose the largest share, beyond chance. It may have no rows."""
    return _zones_table("Largest share, beyond chance", result["hardest_hit"])


def what_if_title(result: WhatIfResult) -> str:
    """Its name, or else its change."""
    return result["name"] or result["subject"]


def what_ifs_side_by_side(results: list[WhatIfResult]) -> Table:
    """Headers, and a row for each figure, with a column for each what-if's change in it."""
    names_platform = any(len(_fare_lines(result)) > 1 for result in results)
    lines = [
        ("Trips", "served_change", "+z.1%"),
        ("Mean price, with fee", "mean_price", "+z,.2f"),
        ("Mean wait (minutes)", "mean_wait", "+z.2f"),
        (_net_label(names_platform), "driver_hourly", "+z,.2f"),
        ("To riders", "rider_surplus", "sum"),
        ("To drivers" if names_platform else "To drivers and platform", "driver_surplus", "sum"),
        *([("To the platform", "platform_margin", "sum")] if names_platform else []),
        ("Existing taxes and fees", "existing_fees", "sum"),
        ("The new fee", "fees", "sum"),
        ("All together (welfare)", "welfare", "sum"),
    ]
    changes = [as_numbers(result["change"]) for result in results]

    def cell(value: float, form: str) -> str:
        if form != "sum":
            return format(value, form)
        return rounded(value, "+") if abs(value) >= 0.5 else "0"

    rows = [[label, *(cell(change[key], form) for change in changes)] for label, key, form in lines]
    rows.append(["Hours that these sums cover", *(f"{result['hours']:,}" for result in results)])
    return ["Change in", *map(what_if_title, results)], rows


def what_ifs_differ(results: list[WhatIfResult]) -> list[str]:
    """A sentence if they do not all start from the same market."""
    starts = {(str(one["dates"]), one["hours"], one["commission"], one["before"]["mechanism"]) for one in results}
    if len(starts) == 1:
        return []
    return ["These were run on other days, prices or commissions than each other, so compare them with care."]


def _zones_table(title: str, zones: list[ZoneChange]) -> Table:
    rows = [
        [
            zone["name"],
            f"{zone['trips_change']:+z,.0f}",
            f"{zone['trips_change'] / zone['trips_before']:+z.1%}" if zone["trips_before"] else "-",
            *("-" if zone[key] is None else f"{zone[key]:+z,.2f}" for key in ("price_change", "wait_change")),
        ]
        for zone in zones
    ]
    return [title, "Trips", "Of its trips", "Price", "Wait (minutes)"], rows


def what_if_elasticities(result: WhatIfResult) -> Table:
    """Headers, and the change at each elasticity."""
    basis = "measured" if result["elasticity_from"] == "experiment" else result["elasticity_from"]
    rows = [
        [
            f"{case['elasticity']:.2f}" + (f" ({basis})" if case["factor"] == 1 else ""),
            f"{case['served_change']:+z.1%}",
            *(f"{case[key]:+z,.0f}" for key in ("fees", "rider_surplus", "driver_surplus", "welfare")),
        ]
        for case in result["elasticities"]
    ]
    return ["Elasticity", "Trips", "New fee", "Riders", "Drivers", "Welfare"], rows
