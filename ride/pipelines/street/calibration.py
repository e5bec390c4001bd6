"""Sets the simulated market's commission and waits: as given, else as earlier weeks record them, else as assumed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ride.pipelines.demand.pay_and_waits import Recorded
from ride.pipelines.options.compare import StreetOptions
from ride.pipelines.results.compare import Basis, MarketTerms
from ride.pipelines.street.simulated_day import SimulatedDay
from ride.pipelines.street.spans import some_days
from ride.solvers.street.accounts import Sums, settle
from ride.solvers.street.behaviour import Behaviour, standing
from ride.solvers.street.pickups import PickupSearch
from ride.solvers.street.play import play
from ride.solvers.street.world import Riders, World

USUAL_WAIT = 3.0
"""Minutes. Lyft's riders waited 3.1 in Goldszmidt et al., "The Value of Time in the United States"."""
_AMPLE_TRIPS = 600_000
"""So many fix the mean wait as well as all would. A tenth of them fix a change in it."""
_FEWEST_DAYS = 2
_REACHED = 0.1
_NEAR_MINUTES = 0.12


class Calibration:
    """Fits the pickups of some days to the wait that is aimed at."""

    def __init__(self, days: Sequence[SimulatedDay], recorded: Recorded, options: StreetOptions) -> None:
        self._days = days
        self._seed = options["seed"]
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

    def days(self) -> list[SimulatedDay]:
        """The days, with the commission and the calibrated pickups."""
        commission = self.terms["commission"]
        return [replace(one, commission=commission, fixed_pickup=self.terms["fixed_pickup"]) for one in self._days]

    def fixed_for_changes(self, changes: Iterable[float]) -> list[float | None]:
        """The fixed parts of a pickup at which riders wait so many minutes longer. None where none gives that."""
        search = self._search(_sample(self._days, _AMPLE_TRIPS // 10, 1))
        calibrated = search.wait_at(self.terms["fixed_pickup"])
        found = []
        for aim in (calibrated + minutes for minutes in changes):
            fixed = search.fixed_for(aim, _NEAR_MINUTES / max(aim, 1))
            found.append(fixed if aim > 0 and search.reaches(fixed, aim, _REACHED) else None)
        return found

    def _fixed_for(self, aim: float) -> float:
        """With no hours to simulate, the whole wait is taken to be fixed."""
        return self._search(_sample(self._days, _AMPLE_TRIPS, _FEWEST_DAYS)).fixed_for(aim) if self._days else aim

    def _search(self, days: list[SimulatedDay]) -> PickupSearch:
        worlds = [_at_todays_prices(day, self._seed) for day in days]

        def mean_wait(fixed_pickup: float) -> float:
            sums = Sums()
            for world, prices in worlds:
                lengthened = replace(world, fixed_pickup=fixed_pickup)
                sums += settle(lengthened, play(lengthened, prices))
            return sums.waited / sums.served if sums.served else fixed_pickup

        return PickupSearch(mean_wait)


def _at_todays_prices(day: SimulatedDay, seed: int) -> tuple[World, Behaviour]:
    """The day's world without those whom today's prices put off, which is quicker to play, and those prices."""
    day = replace(day)  # What it works out would otherwise stay in memory for as long as the original does.
    world = day.world(seed)
    riders = world.riders
    travel = riders.value >= day.today[riders.minute // 60, riders.origin, riders.destination]
    requesting = Riders(*(column[travel] for column in vars(riders).values()))
    return replace(world, riders=requesting), standing(day.today)


def _first_known(given: float | None, recorded: float | None, assumed: float) -> tuple[float, Basis]:
    if given is not None:
        return given, "given"
    if recorded is not None:
        return recorded, "recorded"
    return assumed, "assumed"


def _sample(days: Sequence[SimulatedDay], wanted_trips: int, fewest_days: int) -> list[SimulatedDay]:
    """Enough of these days, spread over them all, to have about so many trips."""
    dates = len({day.span.start.date() for day in days})
    trips = sum(float(market.trips_per_hour.sum()) for day in days for market in day.forecast.hours)
    enough = max(round(dates * wanted_trips / trips), fewest_days)
    taken = some_days([day.span for day in days], enough)
    return [day for day in days if day.span in taken]
