"""How the results move with the three assumptions that trip files cannot settle."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ride.errors import SolverError
from ride.pipelines.compare.simulation import BySeed, Contest, scoreboard
from ride.pipelines.engine.executor import run_tasks
from ride.pipelines.engine.stage import Summary
from ride.pipelines.mechanisms.steady import network_market, totals
from ride.pipelines.options.declare import Values
from ride.solvers.demand.exponential import FittedMarket, with_elasticity
from ride.solvers.network.clearing import clear_market
from ride.solvers.network.optimum import solve_optimum

SETTINGS = {"elasticity": (-0.3, -0.6, -1.0, -1.4), "fleet": (0.8, 1.0, 1.2), "relocation_scale": (0.25, 1.0, 4.0)}
"""The last two are multiples of the value in use."""
_GAINS = {"welfare": "gain", "rider_surplus": "gain_to_riders", "driver_surplus": "gain_to_drivers"}


def sensitivity(contests: list[Contest], options: Values) -> list[Summary]:
    """The optimum against surge in the steady state. With `--sensitivity`, the whole scoreboard too."""
    cases = [(name, value) for name, values in SETTINGS.items() for value in values]
    tasks = (partial(_try, contest, *case) for case in cases for contest in contests)
    done = list(run_tasks(tasks, len(cases) * len(contests), "Varying assumptions", options))
    return [
        {"assumption": name, "value": value, **_summed(done[at * len(contests) : (at + 1) * len(contests)])}
        for at, (name, value) in enumerate(cases)
    ]


def _try(contest: Contest, name: str, value: float) -> tuple[Summary, BySeed | None] | str:
    """A case that does not converge is reported as such, and costs no other its result."""
    varied = _varied(contest, name, value)
    try:
        return dict(_steady(varied)), varied.run() if varied.options["sensitivity"] else None
    except SolverError as error:
        return f'In "{contest.window}": {error}'


def _varied(contest: Contest, name: str, value: float) -> Contest:
    if name == "elasticity":
        learnt = with_elasticity(contest.learnt, value)
        return replace(contest, learnt=learnt, truth=with_elasticity(contest.truth, value))
    option = "fleet_factor" if name == "fleet" else name
    return replace(contest, options=contest.options | {option: contest.options[option] * value})


def _steady(contest: Contest) -> Iterator[tuple[str, float]]:
    fitted: FittedMarket = replace(contest.learnt, fleet=contest.learnt.fleet * contest.options["fleet_factor"])
    market = network_market(fitted, contest.options)
    optimal, surge = totals(solve_optimum(market)), totals(clear_market(market).outcome)
    yield "optimum", optimal["welfare"] * contest.hours
    yield from ((gain, (optimal[key] - surge[key]) * contest.hours) for key, gain in _GAINS.items())


def _summed(windows: list[tuple[Summary, BySeed | None] | str]) -> Summary:
    solved = [window for window in windows if not isinstance(window, str)]
    if len(solved) < len(windows):
        return {"failed": next(window for window in windows if isinstance(window, str))}
    sums = {key: sum(steady[key] for steady, _ in solved) for key in solved[0][0]}
    runs = [played for _, played in solved if played]
    shares = {row["mechanism"]: row["share_of_optimum"] for row in scoreboard(runs)["results"]} if runs else None
    return sums | {"surge_share": 1 - sums["gain"] / sums["optimum"], "shares": shares, "failed": None}
