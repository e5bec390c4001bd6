"""The card for a week: fitted to its plan, at a level that is tuned on the plan's own days of tuning."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from ride.pipelines.mechanisms.card.bands import bands_of
from ride.pipelines.mechanisms.card.fitting import CardFit, unchanged_card
from ride.pipelines.mechanisms.card.printed import PrintedCard
from ride.pipelines.mechanisms.planning.day import DayPlanner, PlanTerms, Setting
from ride.pipelines.mechanisms.planning.objectives import Changes, Objective
from ride.pipelines.mechanisms.planning.tuning import Tuned, beats_today, no_side_unharmed, tuned
from ride.pipelines.mechanisms.planning.tuning_days import TuningDays
from ride.pipelines.mechanisms.planning.week import WeekAhead, WeekPart
from ride.pipelines.options.planned import CardPlanOptions
from ride.pipelines.results.prices import SIDE_TOLERANCE, Card
from ride.pipelines.street.figures import DailySums, total
from ride.pipelines.windows import Window
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats

_LEVEL_STEP = 0.015
_MOST_ROUNDS = 3


class _Level(NamedTuple):
    """A card's level, or the reason that there is none."""

    value: float | None
    refusal: str | None = None


def card_for(week: WeekAhead, parts: Sequence[WeekPart], options: CardPlanOptions) -> Card:
    """The card nearest to the plans of these parts of the week. Where the plan advises no change, so does it."""
    zone_map = week.forecaster.known.usable.zone_map
    bands = bands_of(cast(list[Window], options["band"] or []), week.named)
    plan = tuned(week.earlier, week.named, options)
    setting = Setting.of(plan.tuning)
    if setting is None:
        return unchanged_card(bands, zone_map, str(plan.tuning["reason"]))
    key = (str(bands), options["card_regions"])
    if key not in plan.card_levels:
        plan.card_levels[key] = _tuned_level(plan, setting, bands, zone_map, options)
    level = _Level(*plan.card_levels[key])
    if level.refusal:
        return unchanged_card(bands, zone_map, level.refusal)
    terms = PlanTerms.of(options, len(zone_map.ids)).tuned(plan.tuning)
    days = [(DayPlanner(week.forecast(part), terms), part.slots) for part in parts]
    return CardFit(days, setting, bands, zone_map, options["card_regions"], {"jobs": options["jobs"]}).card(level.value)


def _tuned_level(
    plan: Tuned, setting: Setting, bands: list[list[Window]], zone_map: ZoneMap, options: CardPlanOptions
) -> _Level:
    """It starts around the plan's level, and steps on for as long as an outermost one is the best."""
    days = plan.days
    if not days.simulated:
        return _Level(setting.level)
    objective = Objective(plan.tuning["objective"], plan.tuning["commission"])
    planners = [(DayPlanner(day.forecast, days.terms), day.span.slots) for day in days.simulated]
    fit = CardFit(planners, setting, bands, zone_map, options["card_regions"], {"jobs": options["jobs"]})
    runs: dict[float | None, DailySums] = {}

    def changes(level: float | None) -> Changes:
        return Changes.between(total(days.today), total(runs[level]))

    best = setting.level
    for _ in range(_MOST_ROUNDS):
        around = [None] if best is None else [round(best + step * _LEVEL_STEP, 3) for step in (-1, 0, 1)]
        untried = [level for level in around if level not in runs]
        if not untried:
            break
        prices = [_prices(PrintedCard(fit.card(level), zone_map), days) for level in untried]
        runs |= dict(zip(untried, days.play_hourly(prices), strict=True))
        best = max(runs, key=lambda level: objective.merit(changes(level)))
    must_win = objective.allows(days.changes(None), SIDE_TOLERANCE)
    gaining = [level for level in runs if not must_win or beats_today(objective, runs[level], days)]
    if allowed := [level for level in gaining if objective.allows(changes(level))]:
        return _Level(max(allowed, key=lambda level: objective.merit(changes(level))))
    if gaining:
        return _Level(None, no_side_unharmed("card", objective, [changes(level) for level in gaining]))
    return _Level(None, "No card of this size beat today's fares on each day of the simulated market")


def _prices(card: PrintedCard, days: TuningDays) -> list[Floats]:
    """For each day, the card's prices by hour and pair."""
    return [
        np.array(
            [
                days.terms.rules.applied_to(card.wanted(slot, market), market.price)
                for slot, market in zip(day.span.slots, day.forecast.hours, strict=True)
            ]
        )
        for day in days.simulated
    ]
