"""The plan is only a model of the market, so its settings are chosen by playing them in the simulated one."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from ride.errors import InputError
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.mechanisms.planning.day import Setting
from ride.pipelines.mechanisms.planning.objectives import Changes, Objective
from ride.pipelines.mechanisms.planning.search import DEFAULT_SHAPE, explore
from ride.pipelines.mechanisms.planning.tuning_days import TuningDays, before_the_held_out_weeks
from ride.pipelines.mechanisms.rules import rules_in
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import declared
from ride.pipelines.options.planned import PlanOptions, PlanRules
from ride.pipelines.results.prices import SIDE_TOLERANCE, Tuning
from ride.pipelines.street.figures import DailySums, figures, total
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.windows import Window
from ride.pipelines.wording.compare import side_loses, unpaid_drivers

_FEWEST_HOURS = 6
_FEWEST_TRIPS = 1000
_LEAST_SERVED = 0.9
_LEAST_TUNED_GAIN = 0.001
_TOO_LITTLE = "There is too little data to tune on"


@dataclass(frozen=True)
class Tuned:
    """A plan's tuning, and the days that it was tuned on."""

    tuning: Tuning
    days: TuningDays
    card_levels: dict[Hashable, tuple[float | None, str | None]] = field(default_factory=dict)
    """For each shape of card that has been tuned on the same days, its level or why it has none."""


def tune(known: Estimator, windows: list[Window], options: PlanOptions) -> Tuning:
    """The plan's settings, chosen on days that `known` has and that come before all the held-out ones."""
    return tuned(known, windows, options).tuning


def tuned(known: Estimator, windows: list[Window], options: PlanOptions) -> Tuned:
    """As `tune`. A command that has tuned for scoring does not tune again, so it publishes what it scored."""
    shaping = [options.get(name) for name in declared(PlanOptions) if name not in declared(Jobs)]
    remembered: dict[DateRange, Tuned] = known.usable.remembered.setdefault(("tuning", *shaping, *windows), {})
    if known is known.whole and remembered:
        return next(iter(remembered.values()))
    if known.dates not in remembered:
        days = TuningDays(before_the_held_out_weeks(known, windows), windows, options)
        remembered[known.dates] = Tuned(_tune_on(days, options), days)
    return remembered[known.dates]


def _tune_on(days: TuningDays, options: PlanOptions) -> Tuning:
    objective = Objective(PlanRules.of(options).objective, days.market_terms["commission"])
    untried: Tuning = {
        "objective": objective.name,
        "outcome": "defaults",
        "reason": _TOO_LITTLE,
        "alpha": 0.0 if objective.name == "profit" else DEFAULT_SHAPE.alpha,
        "stock": DEFAULT_SHAPE.stock,
        "level": None if objective.name == "profit" else 1.0,
        "gain": None,
        "driver_change": None,
        "sides": None,
        "commission": objective.commission,
        "fixed_pickup": days.market_terms["fixed_pickup"],
        "days": sorted({str(span.start.date()) for span in days.spans}),
        "in_sample": days.held.in_sample,
    }
    if not days.spans:
        return untried
    has_little_data = days.hours < _FEWEST_HOURS or days.trips < _FEWEST_TRIPS

    def no_change(reason: str) -> Tuning:
        sentences = [_TOO_LITTLE, reason] if has_little_data else [reason]
        if rules := rules_in({**options, "objective": None, "within": None}):
            sentences.append(f"Today's fares are moved only to keep {' and '.join(rules)}")
        nothing: Tuning = {**untried, "alpha": None, "stock": None, "level": None}
        return {**nothing, "outcome": "no_change", "reason": ". ".join(sentences)}

    if fault := _fault_of_the_market(days):
        return no_change(fault)
    tried = explore(objective, days.score, has_little_data)
    best = _chosen(objective, tried, days)
    if best is None:
        found = no_change(_why_none(objective, tried, days, has_little_data))
    else:
        found = {**untried, "alpha": best.shape.alpha, "stock": best.shape.stock, "level": best.level}
        if not has_little_data:
            found = {**found, "outcome": "tuned", "reason": None}
    today = total(days.today)
    own = total(days.runs(best))
    changes = days.changes(best)
    return {
        **found,
        "gain": figures(own, today)["gain"],
        "driver_change": (own.driver_surplus - today.driver_surplus) / today.driver_surplus,
        "sides": {"riders": changes.riders, "drivers": changes.drivers, "platform": changes.platform},
    }


def _fault_of_the_market(days: TuningDays) -> str | None:
    """Why the market at today's prices can judge no others, if so."""
    today = figures(total(days.today), total(days.today))
    if today["served_share"] < _LEAST_SERVED:
        return (
            f"The simulated market serves only {today['served_share']:.0%} of today's requests, so it cannot judge new "
            "prices. If the trips are a sample, give --scale. Otherwise larger zones (ride zones --max-zones N) or a "
            "lower --utilisation may mend that"
        )
    if today["driver_surplus"] <= 0:
        cost = days.held.known.assumptions.cost_per_hour
        return unpaid_drivers(today["driver_hourly"], cost, days.market_terms["commission"])
    return None


def _chosen(objective: Objective, tried: Mapping[Setting, Changes], days: TuningDays) -> Setting | None:
    """The best allowed setting that beats today's prices. If the rules make even those cost a side, it need not."""
    allowed = [setting for setting, changes in tried.items() if objective.allows(changes)]
    if objective.allows(days.changes(None), SIDE_TOLERANCE):
        allowed = [setting for setting in allowed if beats_today(objective, days.runs(setting), days)]
    elif not allowed and objective.name == "drivers-first":
        raise InputError(
            "No prices within these rules leave drivers as well off as today. Loosen the rules, or give "
            "--objective welfare."
        )
    return max(allowed, key=lambda setting: objective.merit(tried[setting]), default=None)


def beats_today(objective: Objective, runs: DailySums, days: TuningDays) -> bool:
    """Whether these runs beat today's prices, held to the rules, on each day, and by enough in all."""
    pairs = zip(days.runs(None), runs, strict=True)
    by_day = [objective.gain(Changes.between(total([old]), total([new]))) for old, new in pairs]
    today = total(days.today)
    size = today.driver_surplus + today.platform_margin if objective.name == "profit" else today.welfare
    in_all = (objective.gain(Changes.between(today, total(runs))) - objective.gain(days.changes(None))) * today.fares
    return wins_each_day(by_day) and in_all >= _LEAST_TUNED_GAIN * abs(size)


def wins_each_day(gains: Sequence[float]) -> bool:
    """Whether a setting gains on every day of the tuning. A gain on some of them may be chance."""
    return all(gain > 0 for gain in gains)


def _why_none(objective: Objective, tried: Mapping[Setting, Changes], days: TuningDays, has_little_data: bool) -> str:
    rules_cost_a_side = not objective.allows(days.changes(None), SIDE_TOLERANCE)
    gaining = [
        tried[setting] for setting in tried if rules_cost_a_side or beats_today(objective, days.runs(setting), days)
    ]
    if not gaining:
        beaten = "The default settings did not beat" if has_little_data else "Nothing beat"
        return f"{beaten} today's fares on each day of the simulated market"
    return no_side_unharmed("plan", objective, gaining)


def no_side_unharmed(what: str, objective: Objective, gaining: Sequence[Changes]) -> str:
    """A sentence on which side loses, and by how much, under the nearest of these to being allowed."""
    sides = objective.protected(max(gaining, key=lambda changes: min(objective.protected(changes).values())))
    loser = min(sides, key=lambda side: sides[side])
    return f"No {what} was found by which no side loses. Under the nearest, {side_loses(loser, sides[loser])}"
