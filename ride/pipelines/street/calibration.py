"""Sets the simulated market's commission and waits: as given, else as earlier weeks record them, else as assumed."""

from collections.abc import Sequence
from dataclasses import replace

from ride.pipelines.demand.pay_and_waits import Recorded
from ride.pipelines.options.compare import StreetOptions
from ride.pipelines.results.compare import Basis, MarketTerms
from ride.pipelines.street.stretches import some_days
from ride.pipelines.street.trials import Trial
from ride.solvers.street.accounts import Sums, settle
from ride.solvers.street.behaviour import standing
from ride.solvers.street.pickups import PickupSearch
from ride.solvers.street.play import play
from ride.solvers.street.world import World

USUAL_WAIT = 3.0
"""Minutes. Lyft's riders waited 3.1 in Goldszmidt et al., "The Value of Time in the United States"."""
_AMPLE_TRIPS = 600_000
_FEWEST_DAYS = 2
_REACHED = 0.1


class Calibration:
    """Fits the pickups of some trials to the wait that is aimed at."""

    def __init__(self, trials: Sequence[Trial], recorded: Recorded, options: StreetOptions) -> None:
        self._trials = trials
        self._seed = options["seed"]
        self._worlds: list[tuple[World, Trial]] = []
        self._search = PickupSearch(self._mean_wait)
        commission, commission_from = _first_known(options["commission"], recorded.commission, 0.0)
        aim, wait_from = _first_known(options["mean_wait"], recorded.mean_wait, USUAL_WAIT)
        given = options["fixed_pickup"]
        self.terms: MarketTerms = {
            "commission": commission,
            "commission_from": commission_from,
            "target_wait": aim if given is None else None,
            "wait_from": wait_from if given is None else "given",
            "fixed_pickup": self._fixed_for(aim) if given is None else given,
        }

    def trials(self) -> list[Trial]:
        """The trials, with the commission and the calibrated pickups."""
        commission = self.terms["commission"]
        return [replace(one, commission=commission, fixed_pickup=self.terms["fixed_pickup"]) for one in self._trials]

    def fixed_for_change(self, minutes: float) -> float | None:
        """The fixed part of a pickup at which riders wait so many minutes longer. None if no fixed part gives that."""
        aim = self._search.wait_at(self.terms["fixed_pickup"]) + minutes
        fixed = self._search.fixed_for(aim)
        return fixed if aim > 0 and self._search.reaches(fixed, aim, _REACHED) else None

    def _fixed_for(self, aim: float) -> float:
        """With no hours to simulate, the whole wait is taken to be fixed."""
        return self._search.fixed_for(aim) if self._trials else aim

    def _mean_wait(self, fixed_pickup: float) -> float:
        if not self._worlds:
            self._worlds = [(trial.world(self._seed), trial) for trial in _sample(self._trials)]
        sums = Sums()
        for world, trial in self._worlds:
            lengthened = replace(world, fixed_pickup=fixed_pickup)
            sums += settle(lengthened, play(lengthened, standing(trial.today)))
        return sums.waited / sums.served if sums.served else fixed_pickup


def _first_known(given: float | None, recorded: float | None, assumed: float) -> tuple[float, Basis]:
    if given is not None:
        return given, "given"
    if recorded is not None:
        return recorded, "recorded"
    return assumed, "assumed"


def _sample(trials: Sequence[Trial]) -> list[Trial]:
    """In a busy city, a few days fix the mean wait as well as all would."""
    days = len({trial.stretch.start.date() for trial in trials})
    trips = sum(float(market.trips_per_hour.sum()) for trial in trials for market in trial.forecast.hours)
    enough = max(round(days * _AMPLE_TRIPS / trips), _FEWEST_DAYS)
    taken = some_days([trial.stretch for trial in trials], enough)
    return [trial for trial in trials if trial.stretch in taken]
