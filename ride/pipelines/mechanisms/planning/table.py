"""A planned day as the rows and figures of its windows."""

import numpy as np
import polars as pl

from ride.pipelines.mechanisms.by_window import PricedWindow
from ride.pipelines.mechanisms.planning.day import PlannedDay
from ride.pipelines.mechanisms.rules import holding_bounds, rule_parts
from ride.pipelines.results.prices import Figures
from ride.solvers.arrays import Floats
from ride.solvers.demand.fleet import empty_flows

_WANTED = pl.sum_horizontal(pl.col("fare", "cost_and_pickup", "driver_time", "adjustment", "markup").cast(pl.Float64))
PARTS = {
    **{
        name: pl.col(name).cast(pl.Float64)
        for name in ("fare", "cost_and_pickup", "driver_time", "adjustment", "markup")
    },
    **rule_parts(_WANTED),
}
"""`fare` is today's price where no change is advised, and then the next four are 0. Otherwise it is 0."""


def planned_window(day: PlannedDay, hours: range, commission: float) -> PricedWindow:
    """The rows of these consecutive hours of the day, and their figures per hour in the plan's own model."""
    period, columns = day.terms.period, [_hour(day, hour) for hour in hours]
    time, origin, destination = np.indices((len(hours) * 60 // period, *day.forecast.hours[0].price.shape)).reshape(
        3, -1
    )
    rows = pl.DataFrame({"origin": origin, "destination": destination, "minute": time * period}).hstack(
        pl.concat(columns)
    )

    def per_hour(flow: str, money: str) -> float:
        return float(rows[flow].to_numpy() @ rows[money].to_numpy()) / len(hours)

    surplus = per_hour("riders", "mean_value")
    revenue = per_hour("riders", "price")
    existing_fees = per_hour("riders", "fees")
    fares = revenue - existing_fees
    spent = per_hour("drivers", "cost")
    figures: Figures = {
        "welfare": surplus + revenue - spent,
        "rider_surplus": surplus,
        "driver_surplus": (1 - commission) * fares - spent,
        "platform_margin": commission * fares,
        "existing_fees": existing_fees,
        "revenue": revenue,
        "riders": float(rows["riders"].sum()) / len(hours),
        "period": period,
    }
    if day.setting:
        figures["gap"] = day.plan.gap
    return PricedWindow(figures, rows.drop("mean_value", "fees"))


def _hour(day: PlannedDay, hour: int) -> pl.DataFrame:
    market, prices = day.forecast.hours[hour], day.prices(hour)
    riders = market.demand * np.exp(-prices / market.mean_value) / len(prices)
    nothing = np.zeros_like(prices)
    parts = {"fare": market.price, **dict.fromkeys(("cost_and_pickup", "driver_time", "adjustment", "markup"), nothing)}
    values = nothing
    if day.setting:
        parts, values = {"fare": nothing, **_parts(day, hour)}, day.plan.values[day.periods(hour), :, None]
        empty = day.plan.empty[day.periods(hour)]
    else:
        empty = empty_flows(riders[0] + 1e-12, market.duration)
    exact = {"price": prices, "observed_price": market.price, "riders": riders, "drivers": riders + empty}
    exact |= {"mean_value": market.mean_value, "cost": market.cost, "duration": market.duration, "fees": market.fees}
    columns = {name: np.broadcast_to(column, prices.shape).ravel() for name, column in exact.items()}
    # These only explain a price, and single precision halves their disk.
    for name, column in {**parts, "driver_value": values}.items():
        columns[name] = np.broadcast_to(column, prices.shape).astype(np.float32).ravel()
    return pl.DataFrame(columns).with_columns(holding_bounds(day.terms.rules, day.wanted(hour), market.price))


def _parts(day: PlannedDay, hour: int) -> dict[str, Floats]:
    """The fall in the car's worth is split into that of the time alone, had it stayed, and that of where it ends up."""
    plan, periods = day.plan, day.periods(hour)
    program = plan.program
    values, (whole, early, late) = (
        np.concatenate([plan.values, program.ending]),
        (part[periods] for part in program.arcs),
    )
    time, origin, _ = np.indices(whole.shape)
    time += periods.start
    driver_time = values[time, origin] - early * values[time + whole, origin] - late * values[time + whole + 1, origin]
    return {
        "cost_and_pickup": program.cost[periods],
        "driver_time": driver_time,
        "adjustment": plan.shadow[periods] - program.cost[periods] - driver_time,
        "markup": program.markup[periods],
    }
