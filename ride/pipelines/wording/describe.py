"""The description of a market in words and tables, for both the terminal and the page."""

from collections.abc import Sequence

from ride.pipelines.results.describe import DescribedWeek, DescribeResult, MoneySplit, TripFigures
from ride.pipelines.wording.common import Table, amount, count, is_named, listed, sample_note, trip_name
from ride.pipelines.wording.fit import fare_changes_in_words, furthest_days

_LISTED_PLACES = 8


def description_finding(market: DescribeResult) -> str:
    """How many trips there were and what they paid, in a sentence or two."""
    days = " to ".join(dict.fromkeys([market["first_day"], market["last_day"]]))
    text = f"The files hold {count(market['trips'], 'trip')}, of {days}."
    if market["mean_price"] is not None:
        currency = f" {market['currency']}" if is_named(market["currency"]) else ""
        minutes = f", for {market['mean_minutes']:.0f} minutes" if market["mean_minutes"] else ""
        text += f" Riders paid {amount(market['mean_price'])}{currency} a trip on average{minutes}."
    return text + sample_note(market["scale"])


def description_points(market: DescribeResult) -> list[tuple[str, str]]:
    """A topic and its sentences for each thing that the trips show."""
    points = []
    if market["hours"]:
        busiest = max(market["hours"], key=lambda hour: hour["trips_per_hour"])
        when = f"The busiest hour is {busiest['window']}, with {count(round(busiest['trips_per_hour']), 'trip')}"
        points.append(("When", f"{when}{' in the sample' if market['scale'] != 1 else ''} on average."))
    if market["zones"] and market["zones"][0]["trips"]:
        zones = [f"{one['name']} ({one['trips'] / market['trips']:.0%})" for one in market["zones"][:3] if one["trips"]]
        points.append(("Where", f"The largest shares of trips start in {listed(zones)}."))
    if market["split"]:
        points.append(("Money", _split_in_words(market["split"])))
    if market["mean_wait"] is not None:
        points.append(("Waits", f"Riders waited {market['mean_wait']:.1f} minutes on average."))
    if market["fare_changes"]:
        points.append(("Fares", fare_changes_in_words(market["fare_changes"])))
    if market["unusual_days"]:
        points.append(("Unusual days", f"Trips were far from the usual on {furthest_days(market['unusual_days'])}."))
    return points


def split_shares(split: MoneySplit) -> dict[str, float]:
    """Each one's share of what riders pay, by name."""
    if split["drivers"] is None or split["platform"] is None:
        return {"drivers and the platform": split["fares"], "taxes, tolls and fees": split["existing_fees"]}
    return {
        "drivers": split["drivers"],
        "the platform": split["platform"],
        "taxes, tolls and fees": split["existing_fees"],
    }


def covered_weeks(market: DescribeResult) -> list[DescribedWeek]:
    """Those that have more than stray trips."""
    return [week for week in market["weeks"] if week["days"]]


def weeks_table(weeks: Sequence[DescribedWeek]) -> Table:
    """Headers, and a row for each week, with what was out of the ordinary in it."""
    headers, rows = _figures_table("Week of", [week["week"] for week in weeks], weeks)
    notes = [_week_note(week) for week in weeks]
    if not any(notes):
        return headers, rows
    return [*headers, "Note"], [[*row, note] for row, note in zip(rows, notes, strict=True)]


def zones_table(market: DescribeResult) -> Table:
    """Headers, and the zones where most trips start."""
    zones = [zone for zone in market["zones"][:_LISTED_PLACES] if zone["trips"]]
    return _figures_table("Busiest zones", [zone["name"] for zone in zones], zones)


def routes_table(market: DescribeResult) -> Table:
    """Headers, and the routes that have most trips."""
    routes = market["routes"][:_LISTED_PLACES]
    return _figures_table("Busiest routes", [trip_name(route) for route in routes], routes)


def description_notes(market: DescribeResult) -> list[str]:
    """What its tables leave out."""
    notes = (
        ["Prices are fares with their taxes and fees, and without tips, over the trips that have a fare."]
        if market["split"]
        else []
    )
    if strays := sum(week["trips"] for week in market["weeks"] if not week["days"]):
        notes.append(f"Counted, and not shown by week: {count(strays, 'stray trip')} with dates far from the rest.")
    if market["zones"] and market["unplaced"]:
        notes.append(f"On no route: {count(market['unplaced'], 'trip')} with an end in no zone.")
    return notes


def _figures_table(title: str, labels: list[str], rows: Sequence[TripFigures]) -> Table:
    columns = {
        title: labels,
        "Trips": [f"{row['trips']:,}" for row in rows],
        "Mean price": [_shown(row["mean_price"], ",.2f") for row in rows],
        "Driver's pay": [_shown(row["mean_driver_pay"], ",.2f") for row in rows],
        "Wait (minutes)": [_shown(row["mean_wait"], ".1f") for row in rows],
    }
    recorded = {name: cells for name, cells in columns.items() if name == title or set(cells) - {"-"}}
    return list(recorded), [list(cells) for cells in zip(*recorded.values(), strict=True)]


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _week_note(week: DescribedWeek) -> str:
    notes = []
    if week["fare_change"] is not None:
        notes.append(f"fares {week['fare_change']:+.0%}")
    if week["unusual_days"]:
        notes.append(count(week["unusual_days"], "unusual day"))
    if week["days"] < 7:
        notes.append(f"only {count(week['days'], 'day')}")
    return ", ".join(notes)


def _split_in_words(split: MoneySplit) -> str:
    shares = [f"{100 * share:.0f} to {who}" for who, share in split_shares(split).items() if abs(share) >= 0.005]
    text = f"Of each 100 that riders pay, {listed([shares[0].replace(' to ', ' goes to ', 1), *shares[1:]])}."
    if len(shares) == 1:
        text = "The files record no taxes or fees."
    if split["pay_aboard"] is not None:
        return f"{text} Drivers get {amount(split['pay_aboard'])} for each hour with a rider."
    return text if split["drivers"] is not None else f"{text} The files do not record drivers' own pay."
