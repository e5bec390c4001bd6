"""A day's published prices as the rows and figures of its windows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ride.pipelines.mechanisms.by_window import PricedWindow
from ride.pipelines.mechanisms.planning.day import DayPlanner
from ride.pipelines.mechanisms.rules import holding_bounds, rule_parts
from ride.pipelines.results.prices import Figures
from ride.solvers.arrays import Floats
from ride.solvers.demand.fleet import empty_flows
from ride.solvers.planning.program import Plan

_PLAN_PARTS = ("cost_and_pickup", "driver_time", "adjustment", "markup", "level")
_COLUMNS = {name: pl.col(name).cast(pl.Float64) for name in ("fare", *_PLAN_PARTS)}
PARTS = {**_COLUMNS, **rule_parts(pl.sum_horizontal(_COLUMNS.values()))}
"""`fare` is today's price where no change is advised, and then the next five are 0. Otherwise it is 0."""


@dataclass(frozen=True)
class Solved:
    """A day's plan, the factor that brings it to the tuned level, and its steady prices as shares of today's."""

    plan: Plan
    scale: float
    ratios: Floats
    """By period of the day, and pair."""


@dataclass(frozen=True)
class _Hour:
    """Arrays by period and pair, or that broadcast to that."""

    prices: Floats
    empty: Floats
    explaining: dict[str, Floats]
    """The parts of each price, and the value of a car at its origin."""
    bounds: pl.Series


def planned_window(planner: DayPlanner, solved: Solved | None, hours: range, commission: float) -> PricedWindow:
    """The rows of these consecutive hours of the day, and their figures per hour in the plan's own model."""
    zones = len(planner.forecast.hours[0].price)
    time, origin, destination = np.indices((len(hours) * planner.periods_an_hour, zones, zones)).reshape(3, -1)
    rows = pl.DataFrame({"origin": origin, "destination": destination, "minute": time * planner.terms.period})
    rows = rows.hstack(pl.concat(_rows(planner, solved, hour) for hour in hours))
    figures: Figures = {**own_figures(rows, len(hours), commission), "period": planner.terms.period}
    if solved:
        figures["gap"] = solved.plan.gap
    return PricedWindow(figures, rows.drop("mean_value", "fees"))


def own_figures(rows: pl.DataFrame, hours: int, commission: float) -> Figures:
    """The figures, for each of their `hours`, of rows that have `mean_value` and `fees` beside a table's columns."""

    def per_hour(flow: str, money: str) -> float:
        return float(rows[flow].to_numpy() @ rows[money].to_numpy()) / hours

    surplus = per_hour("riders", "mean_value")
    revenue = per_hour("riders", "price")
    existing_fees = per_hour("riders", "fees")
    fares = revenue - existing_fees
    spent = per_hour("drivers", "cost")
    return {
        "welfare": surplus + revenue - spent,
        "rider_surplus": surplus,
        "driver_surplus": (1 - commission) * fares - spent,
        "platform_margin": commission * fares,
        "existing_fees": existing_fees,
        "revenue": revenue,
        "riders": float(rows["riders"].sum()) / hours,
    }


def _rows(planner: DayPlanner, solved: Solved | None, hour: int) -> pl.DataFrame:
    market = planner.forecast.hours[hour]
    own = _planned_hour(planner, solved, hour) if solved else _unchanged_hour(planner, hour)
    riders = market.riders_at(own.prices) / planner.periods_an_hour
    exact = {
        "price": own.prices,
        "observed_price": market.price,
        "riders": riders,
        "drivers": riders + own.empty,
        "mean_value": market.mean_value,
        "cost": market.cost,
        "duration": market.duration,
        "fees": market.fees,
    }
    columns = {name: np.broadcast_to(column, riders.shape).ravel() for name, column in exact.items()}
    # These only explain a price, and single precision halves their disk.
    for name in ("fare", *_PLAN_PARTS, "driver_value"):
        columns[name] = np.broadcast_to(np.float32(own.explaining.get(name, 0)), riders.shape).ravel()
    return pl.DataFrame(columns).with_columns(own.bounds)


def _unchanged_hour(planner: DayPlanner, hour: int) -> _Hour:
    market = planner.forecast.hours[hour]
    today = np.tile(market.price, (planner.periods_an_hour, 1, 1))
    prices = planner.terms.rules.applied_to(today, market.price)
    empty = empty_flows(market.riders_at(prices[0]) / planner.periods_an_hour + 1e-12, market.duration)
    return _Hour(prices, empty, {"fare": market.price}, holding_bounds(planner.terms.rules, today, market.price))


def _planned_hour(planner: DayPlanner, solved: Solved, hour: int) -> _Hour:
    """The fall in the car's value is split into that of the time alone, had it stayed, and that of where it ends up."""
    model = planner.model
    plan = solved.plan
    first = planner.first_period(hour)
    today = planner.forecast.hours[hour].price
    cost = model.cost(planner.lead + hour, plan.program.alpha)
    markup = model.markup(planner.lead + hour, plan.program.alpha)
    wanted = planner.wanted_in(hour, plan, first, planner.periods_an_hour)

    values = model.values(plan, first)
    whole, early, late = model.arcs(planner.lead + hour, plan, first, planner.periods_an_hour)
    time = np.arange(planner.periods_an_hour)[:, None, None]
    origin = np.arange(len(today))[:, None]
    landing = time + whole
    driver_time = values[time, origin] - early * values[landing, origin] - late * values[landing + 1, origin]
    explaining = {
        "cost_and_pickup": cost,
        "driver_time": driver_time,
        "adjustment": wanted - markup - cost - driver_time,
        "markup": markup,
        "level": (solved.scale - 1) * wanted,
        "driver_value": values[time, origin],
    }

    steady = solved.ratios[hour * planner.periods_an_hour : (hour + 1) * planner.periods_an_hour] * today
    bounds = holding_bounds(planner.terms.rules, solved.scale * wanted, today, steady)
    empty = model.districts.spread(
        plan.empty[first : first + planner.periods_an_hour], model.share[planner.lead + hour]
    )
    return _Hour(planner.terms.rules.applied_to(steady, today), empty, explaining, bounds)
