"""What a fit found in the calendar, and how good its forecast is, for both the terminal and the page."""

from ride.pipelines.results.demand import FareChange, FitResult, ForecastError, UnusualDay
from ride.pipelines.wording.common import count, listed

_NAMED = 5


def outlook_lines(fit: FitResult) -> list[str]:
    """A line each on experiments, changes of fare, unusual days, a trend and the forecast's errors, if any."""
    lines = []
    if fit["elasticity_interval"] and fit["windows"]:
        low, high = fit["elasticity_interval"]
        lines.append(
            f"The elasticity is {fit['windows'][0]['elasticity']:.2f} ({low:.2f} to {high:.2f}), as measured by "
            f"{listed(fit['measured_by'])}."
        )
    if trips := fit["trips_left_out"].get("new_prices"):
        lines.append(f"An experiment's hours under new prices are not today's market: {count(trips, 'trip')} left out.")
    if fit["fare_changes"]:
        lines.append(fare_changes_in_words(fit["fare_changes"]))
    if fit["unusual_days"]:
        fate = "set aside (--keep-unusual keeps them)" if "unusual_day" in fit["trips_left_out"] else "kept"
        lines.append(f"Days with unusual numbers of trips, {fate}: {furthest_days(fit['unusual_days'])}.")
    if abs(growth := fit["weekly_growth"]) >= 0.0005:
        lines.append(
            f"The forecast takes trips to go on {'growing' if growth > 0 else 'falling'} by {abs(growth):.1%} a week."
        )
    if fit["forecast"]:
        lines.append(_errors(fit["forecast"]))
    return lines


def fare_changes_in_words(changes: list[FareChange]) -> str:
    """A sentence on the latest few."""
    named = [f"by {change['change']:+.0%} on {change['date']}" for change in changes[-_NAMED:]]
    earlier = f", and {count(len(changes) - _NAMED, 'time')} before" if len(changes) > _NAMED else ""
    return f"Fares changed {listed(named)}{earlier}."


def furthest_days(days: list[UnusualDay]) -> str:
    """The few that are furthest from the usual, as a list in words."""
    furthest = sorted(days, key=lambda day: -abs(day["trips"] - day["usual"]))[:_NAMED]
    named = [f"{day['date']} ({day['trips'] / max(day['usual'], 1) - 1:+.0%})" for day in days if day in furthest]
    if len(days) > _NAMED:
        named.append(f"{len(days) - _NAMED:,} more")
    return listed(named)


def _errors(forecast: ForecastError) -> str:
    weeks = forecast["weeks"]
    which = f"the week of {weeks[0]}" if len(weeks) == 1 else f"each of {len(weeks)} recent weeks"
    plain = forecast["last_four_weeks"]
    return (
        f"Forecasting {which} from those before, it was off by {forecast['trips']:.1%} in trips and "
        f'{forecast["fares"]:.1%} in fares. "The same as the last four weeks" was off by {plain["trips"]:.1%} and '
        f"{plain['fares']:.1%}."
    )
