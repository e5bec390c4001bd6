"""Prices that could be shipped are scored again, unchanged, under each doubt that the trips do not settle."""

from collections.abc import Mapping
from dataclasses import replace

from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.options.compare import TODAY
from ride.pipelines.results.compare import Doubt, StressCase
from ride.pipelines.street.calibration import Calibration
from ride.pipelines.street.figures import DailySums, figures, total
from ride.solvers.street.accounts import Sums

HALF_ELASTICITY = Scenario(elasticity_factor=0.5)
_WAIT_CHANGES: dict[Doubt, float] = {"longer_waits": 1.5, "shorter_waits": -1.5}
_MOST_ELASTIC = -2.9
_LEAST_ELASTIC = -0.01
_LEAST_SERVED = 0.9
_OUT_OF_REACH = "the simulated market cannot reach such a wait"
_TOO_FEW_SERVED = "the simulated fleet could then not serve today's riders"


def stress_scenarios(calibration: Calibration, measured: tuple[float, float] | None) -> dict[Doubt, Scenario | None]:
    """The scenario in which each doubt is scored. None for a wait that the market cannot reach.

    `measured` is the elasticity's interval, if it has one.
    """
    scenarios: dict[Doubt, Scenario | None] = {
        "half_elasticity": HALF_ELASTICITY,
        "half_value_of_waiting": Scenario(),  # No rider or driver acts on that value, so the same runs serve.
    }
    if measured:
        scenarios["most_elastic"] = Scenario(elasticity=max(measured[0], _MOST_ELASTIC))
        scenarios["least_elastic"] = Scenario(elasticity=min(measured[1], _LEAST_ELASTIC))
    for doubt, fixed in zip(_WAIT_CHANGES, calibration.fixed_for_changes(_WAIT_CHANGES.values()), strict=True):
        scenarios[doubt] = None if fixed is None else Scenario(fixed_pickup=fixed)
    return scenarios


def stress_cases(
    scenarios: Mapping[Doubt, Scenario | None], runs: Mapping[tuple[Scenario, str], DailySums], rows: list[str]
) -> list[StressCase]:
    """The gain of each of these rows under each doubt."""
    cases: list[StressCase] = []
    for doubt, scenario in scenarios.items():
        if scenario is None:
            cases.append({"case": doubt, "gains": None, "reason": _OUT_OF_REACH})
            continue
        sums = {name: total(runs[scenario, name]) for name in (TODAY, *rows)}
        if doubt == "half_value_of_waiting":
            sums = {name: _waiting_at_half(own) for name, own in sums.items()}
        today = sums[TODAY]
        if doubt == "longer_waits" and today.served < _LEAST_SERVED * today.requests:
            cases.append({"case": doubt, "gains": None, "reason": _TOO_FEW_SERVED})
            continue
        gains = {name: figures(sums[name], today)["gain"] for name in rows}
        case: StressCase = {"case": doubt, "gains": gains, "reason": None}
        if scenario.fixed_pickup is not None:
            case["fixed_pickup"] = scenario.fixed_pickup
        cases.append(case)
    return cases


def _waiting_at_half(sums: Sums) -> Sums:
    return replace(sums, welfare=sums.welfare + sums.waiting_cost / 2)
