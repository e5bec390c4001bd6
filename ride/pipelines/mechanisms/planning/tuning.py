"""The plan is only a model of the market, so its two settings are chosen by trial in the simulated one."""

import math
from dataclasses import replace
from functools import partial

from ride.errors import InputError
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.mechanisms.planning.day import PlannedDay, PlanTerms
from ride.pipelines.mechanisms.rules import rules_in
from ride.pipelines.options.planned import PlanOptions
from ride.pipelines.results.prices import Tuning
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.figures import Runs, figures, total
from ride.pipelines.street.forecast import Forecaster
from ride.pipelines.street.stretches import hold_out, some_days
from ride.pipelines.street.trials import Trial, trials_of
from ride.pipelines.windows import Window
from ride.pipelines.wording.compare import unpaid_drivers
from ride.solvers.planning.model import Setting
from ride.solvers.rules import PriceRules
from ride.solvers.street.accounts import Sums, settle
from ride.solvers.street.play import play

DEFAULT = Setting(alpha=0.8, stock=2.0)
_STOCKS, _FURTHER_STOCK = (0.7, 2.0, 5.0), 12.0
_DAYS, _PERIOD, _TOLERANCE, _ROUNDS = 3, 30, 1e-3, 5
_FEWEST_HOURS, _FEWEST_TRIPS, _AMPLE_TRIPS = 6, 1000, 50_000
_LEAST_SERVED, _LEAST_GAIN = 0.9, 0.001
_TOO_LITTLE = "There is too little data to tune on"
_DRIVERS_AIM = 0.005
"""The search aims for drivers to gain this share of today's fares, so that chance seldom leaves them behind."""


def tune(known: Estimator, windows: list[Window], options: PlanOptions) -> Tuning:
    """The best setting on some days of the last week that `known` has, forecast from the weeks before it.

    It is the one with the most welfare, or profit, among those that the objective allows. There is none, and no change
    is advised, unless it beats today's prices on each of those days.
    """
    terms, hours = PlanTerms.of(options, known.history.zones), windows or [Window.parse("all")]
    [held] = hold_out(known, hours)
    stretches = some_days(held.stretches(hours), _DAYS)
    slots = [slot for stretch in stretches for slot in stretch.window.slots]
    forecaster = Forecaster(held.known, windows, slots, options)
    uncalibrated = list(trials_of(held, stretches, forecaster, known.dates.last)) if stretches else []
    calibration = Calibration(uncalibrated, known.recorded, options)
    tuning: Tuning = {
        "objective": options["objective"] or "win-win",
        "outcome": "defaults",
        "alpha": 0.0 if options["objective"] == "profit" else DEFAULT.alpha,
        "stock": DEFAULT.stock,
        "gain": None,
        "driver_change": None,
        "commission": calibration.terms["commission"],
        "fixed_pickup": calibration.terms["fixed_pickup"],
        "days": sorted({str(stretch.start.date()) for stretch in stretches}),
        "in_sample": held.in_sample,
        "reason": _TOO_LITTLE,
    }
    if not stretches:
        return tuning
    trials = calibration.trials()
    terms = terms.tuned(tuning)
    trips = sum(market.trips_per_hour.sum() for trial in trials for market in trial.forecast.hours)
    search = _Search(
        trials, replace(terms, period=max(terms.period, _PERIOD)), options, min(-(-_AMPLE_TRIPS // trips), 4)
    )
    today = figures(total(search.today), total(search.today))
    scarce = len(slots) < _FEWEST_HOURS or trips < _FEWEST_TRIPS

    def no_change(reason: str) -> Tuning:
        sentences = [_TOO_LITTLE, reason] if scarce else [reason]
        if rules := _moving_today(options):
            sentences.append(f"Today's fares are moved only to keep {' and '.join(rules)}")
        return {**tuning, "outcome": "no_change", "alpha": None, "stock": None, "reason": ". ".join(sentences)}

    if today["served_share"] < _LEAST_SERVED:
        return no_change(
            f"The simulated market serves only {today['served_share']:.0%} of today's requests, so it cannot judge new "
            "prices. Larger zones (ride zones --max-zones N) or a lower --utilisation may mend that"
        )
    if today["driver_surplus"] <= 0:
        return no_change(
            unpaid_drivers(today["driver_hourly"], held.known.assumptions.cost_per_hour, tuning["commission"])
        )
    best = search.checked_default() if scarce else search.best()
    beaten = "The default settings did not beat" if scarce else "Nothing beat"
    found = no_change(f"{beaten} today's fares on each day of the simulated market")
    if best:
        found = {**tuning, "alpha": best.alpha, "stock": best.stock}
        found = found if scarce else {**found, "outcome": "tuned", "reason": None}
    gain, drivers = search.changes(best)
    return {**found, "gain": gain, "driver_change": drivers}


def setting_of(tuning: Tuning) -> Setting | None:
    """The setting that was chosen. None if no change is advised."""
    return None if tuning["alpha"] is None or tuning["stock"] is None else Setting(tuning["alpha"], tuning["stock"])


def _moving_today(options: PlanOptions) -> list[str]:
    """The flags of the rules that today's prices may themselves break."""
    return rules_in({**options, "objective": None, "within": None})


class _Search:
    """The settings tried so far. The setting None is today's prices, held to the rules."""

    def __init__(self, trials: list[Trial], terms: PlanTerms, options: PlanOptions, seeds: float) -> None:
        self.trials, self.terms, self.options, self.objective = (
            trials,
            terms,
            options,
            options["objective"] or "win-win",
        )
        self.seeds = range(options["seed"], options["seed"] + int(seeds))
        self.today = self._play(replace(terms, rules=PriceRules()), [None])[None]
        moves_today = replace(terms.rules, within=math.inf) != PriceRules()
        self.runs: dict[Setting | None, Runs] = self._play(terms, [None]) if moves_today else {None: self.today}

    def best(self) -> Setting | None:
        """For each stock, it finds the `alpha` at which drivers are just as well off, and takes the best of all."""
        stocks = list(_STOCKS)
        self._try([Setting(alpha, stock) for stock in stocks for alpha in self._first_alphas()])
        for _ in range(_ROUNDS):
            if (leader := self._leader()) and leader.stock == _STOCKS[-1] and _FURTHER_STOCK not in stocks:
                stocks.append(_FURTHER_STOCK)
                self._try([Setting(alpha, _FURTHER_STOCK) for alpha in self._first_alphas()[:1]])
            if not self._try([*filter(None, map(self._next_for, stocks))]):
                break
        return self._if_better(self._leader())

    def checked_default(self) -> Setting | None:
        """The default, with a lower `alpha` if drivers would lose by it. None if it does not beat today's prices."""
        self._try([Setting(0.0 if self.objective == "profit" else DEFAULT.alpha, DEFAULT.stock)])
        for _ in range(_ROUNDS):
            if self._leader() or not self._try([*filter(None, [self._next_for(DEFAULT.stock)])]):
                break
        return self._if_better(self._leader())

    def changes(self, setting: Setting | None) -> tuple[float, float]:
        """The change in welfare and in drivers' net income, each as a share of today's."""
        own, today = total(self.runs[setting]), total(self.today)
        return figures(own, today)["gain"], (own.driver_surplus - today.driver_surplus) / (
            abs(today.driver_surplus) or 1
        )

    def _first_alphas(self) -> tuple[float, ...]:
        return (0.0,) if self.objective == "profit" else (0.95, 0.75)

    def _next_for(self, stock: float) -> Setting | None:
        """A secant step toward the `alpha` at which drivers just gain. None once it is found, or could not lead."""
        tried = sorted(
            (one for one in self.runs if one and one.stock == stock),
            key=lambda one: abs(self._spare(one) - _DRIVERS_AIM),
        )
        if self.objective != "win-win" or 0 <= self._spare(tried[0]) <= 2 * _DRIVERS_AIM:
            return None
        near, leader = tried[0], self._leader()
        if len(tried) == 1:
            step = 0.2 if self._spare(near) > 0 else -0.2
        else:
            other = tried[1]
            slope = min((self._spare(near) - self._spare(other)) / (near.alpha - other.alpha), -0.01)
            step = (_DRIVERS_AIM - self._spare(near)) / slope
            rise = (self._score(near) - self._score(other)) / (near.alpha - other.alpha)
            if leader and self._score(near) + rise * step < self._score(leader) - _LEAST_GAIN * abs(
                self._score(leader)
            ):
                return None
        return Setting(round(min(max(near.alpha + step, 0.0), 1.0), 3), stock)

    def _leader(self) -> Setting | None:
        return max((one for one in self.runs if one and self._allowed(one)), key=self._score, default=None)

    def _if_better(self, setting: Setting | None) -> Setting | None:
        if not self._allowed(None):
            if not setting:
                raise InputError(
                    "No prices within these rules leave drivers as well off as today. Loosen the rules, or give "
                    "--objective welfare."
                )
            return setting
        if not setting or self._score(setting) - self._score(None) < _LEAST_GAIN * abs(self._score(None)):
            return None
        days = zip(self.runs[setting], self.runs[None], strict=True)
        return setting if all(self._worth(total([new])) > self._worth(total([old])) for new, old in days) else None

    def _allowed(self, setting: Setting | None) -> bool:
        return self.objective != "win-win" or self._spare(setting) >= (0 if setting else -_DRIVERS_AIM)

    def _spare(self, setting: Setting | None) -> float:
        """What drivers gain, as a share of today's fares."""
        today = total(self.today)
        return (total(self.runs[setting]).driver_surplus - today.driver_surplus) / (today.fares or 1)

    def _score(self, setting: Setting | None) -> float:
        return self._worth(total(self.runs[setting]))

    def _worth(self, sums: Sums) -> float:
        return sums.driver_surplus + sums.platform_margin if self.objective == "profit" else sums.welfare

    def _try(self, settings: list[Setting]) -> bool:
        """Simulate those that are new, and say whether any was."""
        new: list[Setting | None] = [setting for setting in settings if setting not in self.runs]
        self.runs |= self._play(self.terms, new)
        return bool(new)

    def _play(self, terms: PlanTerms, settings: list[Setting | None]) -> dict[Setting | None, Runs]:
        cases = [(trial, part) for trial in self.trials for part in (settings[::2], settings[1::2]) if part]
        tasks = (partial(_simulate, *case, terms, self.seeds) for case in cases)
        long = any(settings) and sum(trial.today.size for trial in self.trials) > 1e5
        runs: dict[Setting | None, Runs] = {setting: [] for setting in settings}
        for (_, part), done in zip(
            cases, run_tasks(tasks, len(cases), "Tuning the plan", self.options, long), strict=True
        ):
            for setting, by_seed in zip(part, done, strict=True):
                runs[setting].append(by_seed)
        return runs


def _simulate(trial: Trial, settings: list[Setting | None], terms: PlanTerms, seeds: range) -> list[list[Sums]]:
    worlds = [trial.world(seed) for seed in seeds]
    behaviours = (PlannedDay(trial.forecast, terms, setting, _TOLERANCE).behaviour() for setting in settings)
    return [[settle(world, play(world, behaviour)) for world in worlds] for behaviour in behaviours]
