"""`ride.live`: the stored plan, for a dispatch service to correct as the day goes."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Real

import numpy as np
import polars as pl
from threadpoolctl import ThreadpoolController

from ride.errors import InputError
from ride.pipelines.engine.tables import scan_table
from ride.pipelines.engine.workspace import Folder, open_workspace
from ride.pipelines.mechanisms.base import price_file
from ride.pipelines.mechanisms.planning.day import PlannedDay, PlanTerms
from ride.pipelines.mechanisms.planning.live import AHEAD_MINUTES, Corrector
from ride.pipelines.mechanisms.planning.planned import Planned
from ride.pipelines.mechanisms.planning.week import WeekAhead
from ride.pipelines.results.prices import Tuning
from ride.pipelines.windows import SLOTS, Window, parse_moment
from ride.pipelines.zones.lookup import find_zone
from ride.solvers.arrays import Floats

Zone = str | int
_NUMBER = (int, float, Real)  # The built-in types first, since testing each car against `Real` is slow.


class LivePricer:
    """Call it once in each period, with the time and the cars. It returns that period's prices."""

    def __init__(self, week: WeekAhead, terms: PlanTerms, tuning: Tuning, published: Mapping[Window, Floats]) -> None:
        self._zone_map = week.forecaster.known.usable.zone_map
        self._rows = {zone: row for row, zone in enumerate(self._zone_map.ids)}
        self._pairs = self._zone_map.pairs()
        self._threads = ThreadpoolController()  # Made once: finding the libraries would take a tenth of each call.
        self._period = terms.period
        self._posted: dict[int, Floats] = {}
        """The last two periods' prices as shares of today's, by their number in the week."""
        self._correctors: dict[int, tuple[int, Corrector]] = {}
        for part in week.parts():
            if not part.windows.keys() <= published.keys():
                continue
            by_hour: dict[int, Floats] = {}
            for window, hours in part.windows.items():
                by_hour |= dict(zip(hours, published[window], strict=True))
            corrector = Corrector(PlannedDay.of(week.forecast(part), terms, tuning), by_hour.__getitem__)
            self._correctors |= {slot: (hour, corrector) for slot, hour in part.published_hours.items()}

    def __call__(
        self,
        at: str | datetime,
        idle: Mapping[Zone, float] | None = None,
        arriving: Iterable[tuple[Zone, float]] = (),
        requests: Mapping[Zone, float] | None = None,
    ) -> pl.DataFrame:
        """The `price` and today's `observed_price` for each `origin` and `destination`, in the city's currency.

        `at` is a local time, such as `wed 08:15`. `idle` counts the idle cars by zone. `arriving` has, for each car on
        the road, the zone where it comes free and the minutes until then. `requests` counts those of the last half hour
        by zone. Without `idle` the cars are taken to be as planned, and without `requests` the demand.

        The first call for a day solves that day's plan, which takes about a second. `--max-jump` holds between
        the prices of calls in consecutive periods.
        """
        minute = parse_moment(str(at))[0]
        if minute // 60 not in self._correctors:
            raise InputError(
                f'The plan does not cover "{Window.of_slot(minute // 60)}". Run: ride price --mechanism planned'
            )
        hour, corrector = self._correctors[minute // 60]
        cars = self._cars(idle, list(arriving))
        recent = None if requests is None else self._by_zone(requests, "requests")
        period = minute // self._period
        previous = (period - 1) % (60 * SLOTS // self._period)
        last = self._posted.get(previous)
        with self._threads.limit(limits=1, user_api="blas"):
            prices = corrector.prices(60 * hour + minute % 60, cars, recent, last)
        today = corrector.planner.forecast.hours[hour].price
        self._posted = {period: prices / today} | ({} if last is None else {previous: last})
        return self._pairs.with_columns(price=prices.ravel(), observed_price=today.ravel())

    def _cars(self, idle: Mapping[Zone, float] | None, arriving: list[tuple[Zone, float]]) -> Floats | None:
        """The cars that come free in each coming minute and zone."""
        if idle is None:
            if arriving:
                raise InputError("arriving needs idle too. Give idle={} if no car is idle.")
            return None
        cars = np.zeros((AHEAD_MINUTES, len(self._zone_map.ids)))
        cars[0] = self._by_zone(idle, "idle")
        soon = [(int(wait), self._row(zone)) for zone, wait in arriving if _amount(wait, "arriving") < AHEAD_MINUTES]
        for cell, count in Counter(soon).items():
            cars[cell] += count
        return cars

    def _by_zone(self, counts: Mapping[Zone, float], name: str) -> Floats:
        values = np.zeros(len(self._zone_map.ids))
        for zone, count in counts.items():
            values[self._row(zone)] += _amount(count, name)
        return values

    def _row(self, zone: Zone) -> int:
        if str(zone) not in self._rows:
            self._rows[str(zone)] = self._rows[find_zone(self._zone_map, str(zone)).zone["zone"]]
        return self._rows[str(zone)]


def live(workspace: Folder = None) -> LivePricer:
    """Returns a function that gives the stored plan's prices, corrected for where the cars really are.

    It keeps the rules and the tuning with which `planned` was last priced. If it has not been, it is priced now.
    """
    with open_workspace(workspace) as opened:
        stage = Planned("planned").stage
        result = stage.refresh(opened)
        options = stage.stored_options(opened)
        week = WeekAhead.of(opened, options)
        zones = len(week.forecaster.known.usable.zone_map.ids)
        terms = PlanTerms.of(options, zones)
        prices = scan_table(opened, price_file("planned")).select("price").collect()["price"].to_numpy()
        by_hour = prices.reshape(-1, 60 // terms.period, zones, zones)
        windows = [Window.parse(one["window"]) for one in result["results"]]
        by_window = np.split(by_hour, np.cumsum([window.hours for window in windows])[:-1])
        return LivePricer(week, terms, result["tuning"], dict(zip(windows, by_window, strict=True)))


def _amount(value: float, name: str) -> float:
    if not (isinstance(value, _NUMBER) and 0 <= value < math.inf):
        raise InputError(f"{name} holds {value!r}, but must hold numbers of 0 or more.")
    return value
