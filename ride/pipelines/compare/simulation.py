"""One day of `ride compare`: every row meets the same riders and drivers, under each seed and scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ride.errors import RideError
from ride.pipelines.demand.scenario import Scenario
from ride.pipelines.mechanisms.base import PricingInputs, contestant_named
from ride.pipelines.mechanisms.steady import naming_zones
from ride.pipelines.options.compare import TODAY
from ride.pipelines.street.simulated_day import SimulatedDay
from ride.solvers.street.accounts import Sums, settle
from ride.solvers.street.behaviour import Behaviour, standing
from ride.solvers.street.play import play
from ride.solvers.street.world import World


@dataclass
class DayScores:
    """What each row came to on one day."""

    sums: dict[tuple[Scenario, str], list[Sums]] = field(default_factory=dict)
    """By scenario and row, for each seed."""
    failed: dict[str, str] = field(default_factory=dict)
    """The reason, by row."""


def score_day(
    day: SimulatedDay, inputs: PricingInputs, tables: Mapping[str, Behaviour], rows: Mapping[Scenario, list[str]]
) -> DayScores:
    """Play the `rows` that each scenario lists. They are mechanisms, or `tables`. One that fails costs no other.

    The stress cases take only the first seed.
    """
    scored = DayScores()
    options = inputs.options
    behaviours: dict[str, Behaviour] = {TODAY: standing(day.today), **tables}

    for seed in range(options["seed"], options["seed"] + options["seeds"]):
        usual = day.world(seed)
        for scenario, names in rows.items():
            if scenario != Scenario() and seed != options["seed"] and not options["sensitivity"]:
                continue
            world = _world_of(scenario, day, seed, usual)
            for name in [name for name in dict.fromkeys([TODAY, *names]) if name not in scored.failed]:
                try:
                    with naming_zones(inputs.zone_map):
                        behaviours[name] = behaviours.get(name) or contestant_named(name).behaviour(inputs)
                    sums = settle(world, play(world, behaviours[name]))
                except RideError as error:
                    if name == TODAY:
                        raise
                    scored.failed[name] = f'In "{day.span.window}": {error}'
                else:
                    scored.sums.setdefault((scenario, name), []).append(sums)
    return scored


def _world_of(scenario: Scenario, day: SimulatedDay, seed: int, usual: World) -> World:
    """Other pickups need no new draw of the riders."""
    if scenario == Scenario():
        return usual
    if scenario.fixed_pickup is not None and scenario == Scenario(fixed_pickup=scenario.fixed_pickup):
        return replace(usual, fixed_pickup=scenario.fixed_pickup)
    return day.world(seed, scenario)
