"""How the results move with the assumptions that trip files cannot settle.

Each case sets the optimum against surge in the steady model. In the simulated market it changes the riders or the
fleet, and leaves every row's prices as they were made.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ride.errors import SolverError
from ride.pipelines.compare.stress import HALF_ELASTICITY
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.mechanisms.steady import network_market
from ride.pipelines.options.compare import TODAY, CompareOptions
from ride.pipelines.options.mechanisms import RelocationOptions
from ride.pipelines.results.compare import CaseFigures, SensitivityCase
from ride.pipelines.street.figures import DailySums, figures, total
from ride.pipelines.street.scored_days import ScoredDays
from ride.pipelines.street.spans import some_windows
from ride.pipelines.windows import Window
from ride.solvers.demand.exponential import FittedMarket
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.market import Outcome
from ride.solvers.network.optimum import solve_optimum


class _Case(NamedTuple):
    assumption: str
    value: float
    scenario: Scenario
    """That which gives the assumption this value."""


CASES = [
    _Case("elasticity_factor", 0.5, HALF_ELASTICITY),
    _Case("even_elasticity", 1.0, Scenario(even_elasticity=True)),
    *(_Case("elasticity", value, Scenario(elasticity=value)) for value in (-0.3, -0.6, -1.0, -1.4)),
    *(_Case("fleet", value, Scenario(fleet_factor=value)) for value in (0.8, 1.0, 1.2)),
    *(_Case("relocation_scale", value, Scenario(relocation_factor=value)) for value in (0.25, 1.0, 4.0)),
]
_STEADY_HOURS = 6


def simulated_scenarios() -> list[Scenario]:
    """The scenarios in which `--sensitivity` scores every row."""
    return [_on_the_street(case.scenario) for case in CASES]


def sensitivity(
    scored_days: ScoredDays, runs: Mapping[tuple[Scenario, str], DailySums], names: list[str], options: CompareOptions
) -> list[SensitivityCase]:
    """Each case's figures. The steady model's come from a few of the scored hours, scaled up to all of them."""
    slots = scored_days.slots
    sample = some_windows([Window.of_slot(slot) for slot in dict.fromkeys(slots)], _STEADY_HOURS)
    by_slot = dict(zip(slots, scored_days.markets(), strict=True))
    markets = {window: by_slot[window.slots[0]] for window in sample}
    tasks = (partial(_steady, markets, len(slots) / len(sample), case.scenario, options) for case in CASES)
    steady = run_tasks(tasks, len(CASES), "Varying assumptions", options, scored_days.is_large)
    cases: list[SensitivityCase] = []
    for (assumption, value, scenario), in_the_model in zip(CASES, steady, strict=True):
        simulated = _on_the_street(scenario) if options["sensitivity"] or scenario == HALF_ELASTICITY else None
        sums = {name: total(own) for (case, name), own in runs.items() if case == simulated}
        rows = {name: figures(sums[name], sums[TODAY]) for name in names if name in sums}
        shares = {name: row["share_of_optimum"] for name, row in rows.items()}
        gains = {name: row["gain"] for name, row in rows.items()}
        cases.append(
            {"assumption": assumption, "value": value, **in_the_model, "shares": shares or None, "gains": gains or None}
        )
    return cases


def _on_the_street(scenario: Scenario) -> Scenario:
    """There, one rule moves empty cars, so the steady model's rate of empty moves changes nothing."""
    return replace(scenario, relocation_factor=1.0)


def _steady(
    markets: dict[Window, FittedMarket], hours: float, scenario: Scenario, options: RelocationOptions
) -> CaseFigures:
    """The optimum against surge, with each market standing for `hours`. A case that does not converge says why."""
    varied: RelocationOptions = {
        **options,
        "relocation_scale": options["relocation_scale"] * scenario.relocation_factor,
    }
    optimal = _Welfare()
    surge = _Welfare()
    for window, fitted in markets.items():
        market = network_market(scenario.applied_to(fitted), varied)
        try:
            optimal.add(solve_optimum(market), hours)
            surge.add(clear_market(market).outcome, hours)
        except SolverError as error:
            return {"failed": f'In "{window}": {error}'}
    return {
        "optimum": optimal.whole,
        "gain": optimal.whole - surge.whole,
        "gain_to_riders": optimal.riders - surge.riders,
        "gain_to_drivers": optimal.drivers - surge.drivers,
        "surge_share": surge.whole / optimal.whole,
        "failed": None,
    }


@dataclass
class _Welfare:
    whole: float = 0.0
    riders: float = 0.0
    drivers: float = 0.0

    def add(self, outcome: Outcome, hours: float) -> None:
        self.whole += hours * float(outcome.welfare)
        self.riders += hours * float(outcome.rider_surplus)
        self.drivers += hours * float(outcome.driver_surplus)
