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
from ride.pipelines.options.compare import DayOptions, StretchOptions
from ride.pipelines.results.compare import LEAST_SERVED_SHARE, MarketFigures, MarketScope
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.street.stretches import HeldOut, Stretch, across_weeks, hold_out, some_days, some_windows
from ride.pipelines.street.trials import is_replayed, trials_of
from ride.pipelines.trips.table import provenance
from ride.pipelines.windows import ALL_WEEK
from ride.pipelines.wording.compare import unpaid_drivers
from ride.solvers.demand.exponential import FittedMarket

_USUAL_WINDOWS = 12
_MANY_HOURS = 36


@dataclass(frozen=True)
class ScoredWeek:
    """Some stretches of a held-out week, and the forecasts for them."""

    held: HeldOut
    stretches: list[Stretch]
    forecaster: Forecaster


@dataclass(frozen=True)
class Venue:
    """The weeks that are scored, in order."""

    weeks: list[ScoredWeek]
    available: int
    """How many stretches one week had to choose from."""

    @property
    def stretches(self) -> list[Stretch]:
        """Those of all its weeks."""
        return [stretch for week in self.weeks for stretch in week.stretches]

    @property
    def slots(self) -> list[int]:
        """The hour of the week of each hour that is scored."""
        return [slot for stretch in self.stretches for slot in stretch.window.slots]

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
        """Its trials, one for each stretch, with the commission and the waits of the weeks before."""
        trials = []
        for week in self.weeks:
            trials += trials_of(week.held, week.stretches, week.forecaster)
            week.held.known.forget_history()
        self.forecaster.known.forget()
        return Calibration(trials, self.forecaster.known.recorded, self.forecaster.options)


def venue_of(workspace: Workspace, options: DayOptions, short: StretchOptions | None = None, weeks: int = 1) -> Venue:
    """Whole days of up to so many held-out weeks, unless `short`, or else the fit, names windows to run instead."""
    named = windows_of(short) if short else []
    fitted = windows_of(FIT.stored_options(workspace))
    most = short["max_windows"] if short else None
    horizon = short["horizon"] if short else None
    windows = named or (requested_windows(workspace, {"window": None}) if most or horizon else [])
    windows = windows or ([] if options["days"] else fitted) or [ALL_WEEK]
    held_weeks = hold_out(stored_estimator(workspace), windows, date_of(options["week"]), weeks)
    present = [window for window in windows if any(held.stretches([window]) for held in held_weeks)]
    if lost := [str(window) for window in windows if window not in present and (named or not present)]:
        raise InputError(
            f"The week of {held_weeks[-1].monday}, or the weeks before it, have no trips on an ordinary day in "
            f"{', '.join(lost[:8])}. Choose another --window or --week."
        )
    chosen = some_windows(present, most or _USUAL_WINDOWS) if most or (horizon and not named) else present
    by_week = [held.stretches(chosen, horizon) for held in held_weeks]
    by_week = across_weeks(by_week, options["days"] or 7) if by_week[1:] else [some_days(by_week[0], options["days"])]
    scored = []
    for held, stretches in zip(held_weeks, by_week, strict=True):
        if slots := [slot for stretch in stretches for slot in stretch.window.slots]:
            scored.append(ScoredWeek(held, stretches, Forecaster(held.known, named or fitted, slots, options)))
    return Venue(scored, max(len(held_weeks[-1].stretches(present)), sum(map(len, by_week))))


def scope_of(workspace: Workspace, venue: Venue, options: DayOptions, calibration: MarketFigures) -> MarketScope:
    """Which riders and drivers were simulated, and how well the market at today's fares matches the real one."""
    held = venue.held
    return {
        "held_out_week": None if held.in_sample else str(held.monday),
        "held_out_weeks": [] if held.in_sample else [str(week.held.monday) for week in venue.weeks],
        "dates": sorted({str(stretch.start.date()) for stretch in venue.stretches}),
        "in_sample": held.in_sample,
        "riders_from": "recorded" if is_replayed(held) else "fit",
        "drivers_from": "recorded" if venue.forecaster.uses_recorded_drivers else "fit",
        "windows": [str(stretch.window) for stretch in venue.stretches],
        "windows_available": venue.available,
        "days": len({stretch.start.date() for stretch in venue.stretches}),
        "hours": sum(stretch.hours for stretch in venue.stretches),
        "seeds": options["seeds"],
        **venue.calibration.terms,
        "elasticity_from": held.known.elasticity_from,
        "cost_per_hour": held.known.assumptions.cost_per_hour,
        "value_of_waiting": held.known.assumptions.value_of_waiting,
        "calibration": calibration,
        "warnings": list(_warnings(venue, calibration)),
        **provenance(workspace),
    }


def _warnings(venue: Venue, calibration: MarketFigures) -> Iterator[str]:
    if calibration["served_share"] < LEAST_SERVED_SHARE:
        lower = np.floor(15 * calibration["utilisation"]) / 20 or 0.01
        yield (
            f"At today's fares the simulated market serves only {calibration['served_share']:.1%} of requests, though "
            "all were served in life. With too few cars in reach, any rise in price looks better than it is. Give it "
            f"more cars with --utilisation {lower:g}, or larger zones with ride zones --max-zones N."
        )
    if calibration["driver_surplus"] <= 0:
        cost = venue.held.known.assumptions.cost_per_hour
        yield f"{unpaid_drivers(calibration['driver_hourly'], cost, venue.calibration.terms['commission'])}."
    if venue.held.in_sample:
        yield "No week has these hours in an earlier one too, so the scores are in-sample: they flatter plans."
    if not is_replayed(venue.held):
        yield (
            "The sample is too thin to replay, so riders are drawn from the week's fit. That is mostly the pattern of "
            "earlier weeks, which flatters plans."
        )
