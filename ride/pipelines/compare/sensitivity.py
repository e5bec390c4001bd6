"""How the results move with the three assumptions that trip files cannot settle."""

from functools import partial

from ride.errors import SolverError
from ride.pipelines.compare.scoreboard import BySeed, scoreboard
from ride.pipelines.compare.simulation import Contest
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.mechanisms.steady import network_market
from ride.pipelines.options.common import Jobs
from ride.pipelines.results.compare import CaseFigures, SensitivityCase
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.optimum import solve_optimum

CASES = [
    *(("elasticity", value, Scenario(elasticity=value)) for value in (-0.3, -0.6, -1.0, -1.4)),
    *(("fleet", value, Scenario(fleet_factor=value)) for value in (0.8, 1.0, 1.2)),
    *(("relocation_scale", value, Scenario(relocation_factor=value)) for value in (0.25, 1.0, 4.0)),
]
"""The assumption, its value, and the scenario that gives it that value."""
_Tried = tuple[CaseFigures, BySeed | None] | str
"""One window's steady figures and perhaps its simulated runs, or why there are none."""


def sensitivity(contests: list[Contest], jobs: Jobs) -> list[SensitivityCase]:
    """The optimum against surge in the steady state, in each case. With `--sensitivity`, the whole scoreboard too."""
    tasks = (partial(_try, contest, scenario) for _, _, scenario in CASES for contest in contests)
    done = list(run_tasks(tasks, len(CASES) * len(contests), "Varying assumptions", jobs))
    return [
        {"assumption": name, "value": value, **_summed(done[at * len(contests) : (at + 1) * len(contests)])}
        for at, (name, value, _) in enumerate(CASES)
    ]


def _try(contest: Contest, scenario: Scenario) -> _Tried:
    """A case that does not converge is reported as such, and the other cases keep their results."""
    varied = contest.under(scenario)
    try:
        return _steady(varied), varied.run() if varied.options["sensitivity"] else None
    except SolverError as error:
        return f'In "{contest.window}": {error}'


def _steady(contest: Contest) -> CaseFigures:
    market = network_market(contest.learnt, contest.options)
    optimal, surge = solve_optimum(market), clear_market(market).outcome
    return {
        "optimum": optimal.welfare * contest.hours,
        "gain": (optimal.welfare - surge.welfare) * contest.hours,
        "gain_to_riders": (optimal.rider_surplus - surge.rider_surplus) * contest.hours,
        "gain_to_drivers": (optimal.driver_surplus - surge.driver_surplus) * contest.hours,
    }


def _summed(windows: list[_Tried]) -> CaseFigures:
    solved = [window for window in windows if not isinstance(window, str)]
    if len(solved) < len(windows):
        return {"failed": next(window for window in windows if isinstance(window, str))}
    sums: CaseFigures = {}
    for key in ("optimum", "gain", "gain_to_riders", "gain_to_drivers"):
        sums[key] = sum(steady[key] for steady, _ in solved)
    runs = [played for _, played in solved if played]
    shares = {row["mechanism"]: row["share_of_optimum"] for row in scoreboard(runs)["results"]} if runs else None
    return {**sums, "surge_share": 1 - sums["gain"] / sums["optimum"], "shares": shares, "failed": None}
