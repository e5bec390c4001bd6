"""What experiments mean for a fit: the elasticity that they measured, and the hours that were not today's market."""

from dataclasses import dataclass

from ride.pipelines.demand.stored_schedule import stored_schedule
from ride.pipelines.engine.manifest import fingerprint
from ride.pipelines.engine.stored_experiments import experiments, has_trips_within
from ride.pipelines.engine.stored_inputs import randomised_offers_elasticity
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.experiment import Design, Elasticity
from ride.solvers.demand.exponential import MAX_ELASTICITY

_OFFERS = "randomised offers"


@dataclass(frozen=True)
class Measured:
    """All of that, for one workspace."""

    elasticity: float | None
    interval: tuple[float, float] | None
    sources: tuple[str, ...]
    """The experiments that the elasticity is pooled from."""
    new_price_hours: tuple[int, ...]
    """Counted from `FIRST_MONDAY`. They are those of experiments that the trips reach."""
    damaged: tuple[str, ...]
    unchecked: tuple[str, ...]
    """The experiments that have trips, and no reading to show that they were charged as scheduled."""

    @classmethod
    def of(cls, workspace: Workspace) -> "Measured":
        """Only finished experiments, and randomised offers, that are `precise_enough` count toward the elasticity."""
        stored = experiments(workspace)
        found = {
            one["name"]: one["reading"]["elasticity"] for one in stored if one["reading"] and one["state"] == "read"
        }
        if offers := randomised_offers_elasticity(workspace):
            found[_OFFERS] = offers
        usable = {name: one for name, one in found.items() if precise_enough(one)}
        hours: list[int] = []
        for one in stored:
            if one["design"] and one["state"] != "cancelled" and has_trips_within(workspace, one["design"]):
                hours += _new_price_hours(workspace, one["design"])
        damaged = tuple(one["name"] for one in stored if one["state"] == "damaged")
        unchecked = tuple(one["name"] for one in stored if one["state"] == "running" and not one["reading"])
        return cls(*_pooled(list(usable.values())), tuple(usable), tuple(hours), damaged, unchecked)

    @property
    def digests(self) -> dict[str, str]:
        """For a stage's key."""
        return {
            "the measured elasticity": fingerprint([self.elasticity, self.interval]),
            "the hours of experiments": fingerprint([self.new_price_hours, self.damaged, self.unchecked]),
        }


def precise_enough(elasticity: Elasticity) -> bool:
    """Whether it is one that a fit can take, and is measured to within half of itself."""
    estimate = elasticity["estimate"]
    interval = elasticity["interval"]
    if estimate is None or interval is None:
        return False
    return -MAX_ELASTICITY < estimate < 0 and (interval[1] - interval[0]) / 2 <= -estimate / 2


def _pooled(measurements: list[Elasticity]) -> tuple[float | None, tuple[float, float] | None]:
    """The mean, weighed by precision, and its interval."""
    known = [(one["estimate"], one["interval"]) for one in measurements if one["estimate"] and one["interval"]]
    if not known:
        return None, None
    if len(known) == 1:
        [(estimate, (low, high))] = known
        return estimate, (low, high)
    weights = [4 / max(high - low, 1e-9) ** 2 for _, (low, high) in known]
    mean = sum(weight * estimate for weight, (estimate, _) in zip(weights, known, strict=True)) / sum(weights)
    margin = sum(weights) ** -0.5
    return mean, (mean - margin, mean + margin)


def _new_price_hours(workspace: Workspace, design: Design) -> list[int]:
    schedule = stored_schedule(workspace, design)
    return [int(hour) for hour in schedule.hours[schedule.charges_new(schedule.hours)]]
