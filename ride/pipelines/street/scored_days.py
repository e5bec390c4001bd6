"""The hours that a command simulates, chosen from its options, and what should be said about them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ride.errors import InputError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.markets import requested_windows, stored_estimator
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.common import date_of, windows_of
from ride.pipelines.options.compare import DayOptions, PartOfDayOptions
from ride.pipelines.results.compare import LEAST_SERVED_SHARE, MarketFigures, MarketScope
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.street.simulated_day import is_replayed, simulated_days
from ride.pipelines.street.spans import HeldOut, TimeSpan, across_weeks, hold_out, some_days, some_windows
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import ALL_WEEK
from ride.pipelines.wording.compare import unpaid_drivers
from ride.solvers.demand.exponential import FittedMarket

_USUAL_WINDOWS = 12
_MANY_HOURS = 36


@dataclass(frozen=True)
class ScoredWeek:
    """Some spans of a held-out week, and the forecasts for them."""

    held: HeldOut
    spans: list[TimeSpan]
    forecaster: Forecaster


@dataclass(frozen=True)
class ScoredDays:
    """The weeks that are scored, in order."""

    weeks: list[ScoredWeek]
    available: int
    """How many spans one week had to choose from."""

    @property
    def spans(self) -> list[TimeSpan]:
        """Those of all its weeks."""
        return [span for week in self.weeks for span in week.spans]

    @property
    def slots(self) -> list[int]:
        """The hour of the week of each hour that is scored."""
        return [slot for span in self.spans for slot in span.window.slots]

    @property
    def forecaster(self) -> Forecaster:
        """That of the first week, which has seen none that is scored."""
        return self.weeks[0].forecaster

    @property
    def held(self) -> HeldOut:
        """The last week."""
        return self.weeks[-1].held

    @property
    def is_large(self) -> bool:
        """Whether it has so many hours that simulating them is worth starting other processes for."""
        return len(self.slots) > _MANY_HOURS

    def markets(self) -> list[FittedMarket]:
        """The forecast of each hour that is scored."""
        return [market for week in self.weeks for market in week.forecaster.markets(week.forecaster.slots)]

    @cached_property
    def calibration(self) -> Calibration:
        """Fits the commission and the waits of the weeks before to a simulated day for each span."""
        days = []
        for week in self.weeks:
            if week is self.weeks[-1]:
                week.held.sum_trips_now(needs_actual=not week.forecaster.uses_recorded_drivers)
            days += simulated_days(week.held, week.spans, week.forecaster)
            week.held.forget()
        self.forecaster.known.forget()
        return Calibration(days, self.forecaster.known.recorded, self.forecaster.options)


def days_to_score(
    workspace: Workspace, options: DayOptions, short: PartOfDayOptions | None = None, weeks: int = 1
) -> ScoredDays:
    """Whole days of up to so many held-out weeks, unless `short`, or else the fit, names windows to run instead."""
    named = windows_of(short) if short else []
    fitted = windows_of(FIT.stored_options(workspace))
    most = short["max_windows"] if short else None
    horizon = short["horizon"] if short else None
    windows = named or (requested_windows(workspace, {"window": None}) if most or horizon else [])
    windows = windows or ([] if options["days"] else fitted) or [ALL_WEEK]
    held_weeks = hold_out(stored_estimator(workspace), windows, date_of(options["week"]), weeks)
    present = [window for window in windows if any(held.spans([window]) for held in held_weeks)]
    if lost := [str(window) for window in windows if window not in present and (named or not present)]:
        raise InputError(
            f"The week of {held_weeks[-1].monday}, or the weeks before it, have no trips on an ordinary day in "
            f"{', '.join(lost[:8])}. Choose another --window or --week."
        )
    chosen = some_windows(present, most or _USUAL_WINDOWS) if most or (horizon and not named) else present
    by_week = [held.spans(chosen, horizon) for held in held_weeks]
    by_week = across_weeks(by_week, options["days"] or 7) if by_week[1:] else [some_days(by_week[0], options["days"])]
    scored = []
    for held, spans in zip(held_weeks, by_week, strict=True):
        if slots := [slot for span in spans for slot in span.window.slots]:
            scored.append(ScoredWeek(held, spans, Forecaster(held.known, named or fitted, slots, options)))
    return ScoredDays(scored, max(len(held_weeks[-1].spans(present)), sum(map(len, by_week))))


def scope_of(workspace: Workspace, scored_days: ScoredDays, options: DayOptions, today: MarketFigures) -> MarketScope:
    """Which riders and drivers were simulated, and how well the market at today's fares matches the real one."""
    held = scored_days.held
    return {
        "held_out_week": None if held.in_sample else str(held.monday),
        "held_out_weeks": [] if held.in_sample else [str(week.held.monday) for week in scored_days.weeks],
        "dates": sorted({str(span.start.date()) for span in scored_days.spans}),
        "in_sample": held.in_sample,
        "riders_from": "recorded" if is_replayed(held) else "fit",
        "drivers_from": "recorded" if scored_days.forecaster.uses_recorded_drivers else "fit",
        "windows": [str(span.window) for span in scored_days.spans],
        "windows_available": scored_days.available,
        "days": len({span.start.date() for span in scored_days.spans}),
        "hours": sum(span.hours for span in scored_days.spans),
        "seeds": options["seeds"],
        **scored_days.calibration.terms,
        "elasticity_from": held.known.elasticity_from,
        "cost_per_hour": held.known.assumptions.cost_per_hour,
        "value_of_waiting": held.known.assumptions.value_of_waiting,
        "calibration": today,
        "warnings": list(_warnings(scored_days, today)),
        **provenance(workspace),
    }


def _warnings(scored_days: ScoredDays, today: MarketFigures) -> Iterator[str]:
    if today["served_share"] < LEAST_SERVED_SHARE:
        lower = np.floor(15 * today["utilisation"]) / 20 or 0.01
        yield (
            f"At today's fares the simulated market serves only {today['served_share']:.1%} of requests, though "
            "all were served in life. With too few cars in reach, any rise in price looks better than it is. Give it "
            f"more cars with --utilisation {lower:g}, or larger zones with ride zones --max-zones N."
        )
    if today["driver_surplus"] <= 0:
        cost = scored_days.held.known.assumptions.cost_per_hour
        yield f"{unpaid_drivers(today['driver_hourly'], cost, scored_days.calibration.terms['commission'])}."
    if scored_days.held.in_sample:
        yield "No week has these hours in an earlier one too, so the scores are in-sample: they flatter plans."
    if not is_replayed(scored_days.held):
        yield (
            "The sample is too thin to replay, so riders are drawn from the week's fit. That is mostly the pattern of "
            "earlier weeks, which flatters plans."
        )
