"""`card`: prices from a printed card, in the workspace's table and in the simulated market."""

from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from ride.pipelines.demand.estimator import WindowMarket
from ride.pipelines.engine.executor import run_threaded
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import Mechanism, PricingInputs
from ride.pipelines.mechanisms.by_window import Done, PricedWindow, labelled, write_prices
from ride.pipelines.mechanisms.card.making import card_for
from ride.pipelines.mechanisms.card.printed import PrintedCard
from ride.pipelines.mechanisms.planning.planned import prepare_plan
from ride.pipelines.mechanisms.planning.table import own_figures
from ride.pipelines.mechanisms.planning.tuning import tune
from ride.pipelines.mechanisms.planning.week import WeekAhead
from ride.pipelines.mechanisms.rules import holding_bounds, price_rules, rule_parts
from ride.pipelines.options.compare import CompareOptions
from ride.pipelines.options.planned import CardPricingOptions
from ride.pipelines.plan_defaults import DEFAULT_WITHIN
from ride.pipelines.results.prices import MechanismResult, WholeWeek
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.windows import Window, window_of_each_slot
from ride.solvers.demand.fleet import empty_flows
from ride.solvers.rules import PriceRules
from ride.solvers.street.behaviour import Behaviour, standing

_TERMS = {
    "share_of_today": pl.col("share") * pl.col("observed_price"),
    "minutes": pl.col("per_minute") * 60 * pl.col("duration"),
    "leaving": pl.col("leaving"),
    "arriving": pl.col("arriving"),
}
_MANY_ZONES = 150
_SOME_DAYS = (2, 5, 6)
"""In a city of many zones, the card that is scored is fitted to these days alone, to save forecasting the others."""


class Card(Mechanism[CardPricingOptions]):
    """A share of today's price, a rate for each minute, and a sum for each end, in each band of hours."""

    options = CardPricingOptions
    model = "planned"
    parts = MappingProxyType({**_TERMS, **rule_parts(pl.sum_horizontal(_TERMS.values()))})

    def price(self, workspace: Workspace, options: CardPricingOptions) -> MechanismResult:
        week = WeekAhead.of(workspace, options)
        zone_map = week.forecaster.known.usable.zone_map
        rules = price_rules(options, DEFAULT_WITHIN)
        card = card_for(week, week.parts(), options)
        tuning = tune(week.earlier, week.named, options)
        printed = PrintedCard(card, zone_map)
        own_slot = {window: slot for slot, window in window_of_each_slot(week.windows).items()}

        def price_window(window: Window, fitted: WindowMarket) -> Done:
            priced = _priced(printed, own_slot.get(window, window.slots[0]), fitted, rules, tuning["commission"])
            return labelled(self.name, fitted, priced, zone_map)

        tasks = (partial(price_window, window, week.market_of(window)) for window in week.windows)
        done = tracked(run_threaded(tasks, {"jobs": options["jobs"]}), "Pricing: card", len(week.windows))
        written = write_prices(workspace, self.name, week.monday, done, len(week.windows))
        return {**written, "tuning": tuning, "card": card}

    def prepare(self, forecaster: Forecaster, options: CompareOptions, others: WholeWeek) -> WholeWeek:
        week = WeekAhead.known_to(forecaster)
        parts = week.parts()
        if forecaster.known.usable.zone_map.ids.len() > _MANY_ZONES and len(parts) == 7 and not options["band"]:
            parts = [parts[day] for day in _SOME_DAYS]
        return {**prepare_plan(forecaster, options, others), "card": card_for(week, parts, options)}

    def behaviour(self, inputs: PricingInputs) -> Behaviour:
        printed = PrintedCard(inputs.prepared["card"], inputs.zone_map)
        rules = price_rules(inputs.options, DEFAULT_WITHIN)
        hours = zip(inputs.slots, inputs.forecast.hours, strict=True)
        return standing(np.array([rules.applied_to(printed.wanted(slot, one), one.price) for slot, one in hours]))


def _priced(card: PrintedCard, slot: int, fitted: WindowMarket, rules: PriceRules, commission: float) -> PricedWindow:
    market = fitted.market
    tariff = card.tariff(slot)
    wanted = card.wanted(slot, market)
    prices = rules.applied_to(wanted, market.price)
    riders = market.riders_at(prices)
    origin, destination = np.indices(prices.shape).reshape(2, -1)
    matrices = {
        "price": prices,
        "observed_price": market.price,
        "riders": riders,
        "drivers": riders + empty_flows(riders + 1e-12, market.duration),
        "mean_value": market.mean_value,
        "fees": market.fees,
        "cost": market.cost,
        "duration": market.duration,
    }
    rows = pl.DataFrame(
        {"origin": origin, "destination": destination, **{key: one.ravel() for key, one in matrices.items()}}
    )
    rows = rows.with_columns(
        holding_bounds(rules, wanted, market.price),
        share=tariff.share,
        per_minute=tariff.per_minute,
        leaving=tariff.leaving[card.region[origin]],
        arriving=tariff.arriving[card.region[destination]],
    )
    return PricedWindow(own_figures(rows, 1, commission), rows.drop("mean_value", "fees"))
