"""From one window's orders to the shifts that `ride dispatch` simulates: fares, rules, cars and cancellations."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.files.records import read_records
from ride.data.schema import ENDS
from ride.errors import InputError
from ride.geometry import in_km
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.pooling import ClusterOptions, DispatchOptions
from ride.pipelines.pooling.cluster import CLUSTER
from ride.pipelines.pooling.orders import DEFAULT_SPEED, OrderBook, require_orders
from ride.pipelines.pooling.roads import RoadMap, Roads, require_on_roads
from ride.pipelines.pooling.setting import Clusters, clusters_from, tariff_from
from ride.pipelines.results.pooling import SimulatedWindow
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import PRICE_RATIOS, STRAIGHT_KM
from ride.pipelines.windows import Window
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Orders, Rules, Shift
from ride.solvers.pooling.patience import Patience
from ride.solvers.pooling.roads import NO_ROADS

_FLEET_OVER_PEAK = 1.25
_STRAY_SHARE = 0.05
_MOST_ORDERS = 5_000_000
_PARALLEL_FROM_ORDERS = 40_000
_DAYS_BEFORE = 14
"""How many of the days before `--from` are looked at."""
_HAZARD_STEP_SECONDS = 10
Frames = dict[date, pl.DataFrame]


@dataclass(frozen=True)
class Day:
    """One day's orders in one window."""

    date: date
    opening: datetime
    """The time from which the shift's seconds are counted."""
    closing: float
    """The seconds from then until the window ends."""
    orders: Orders
    trip_ids: pl.Series
    drivers: Floats | None
    """Rows of the time and place at which each of the file's drivers first appears."""


@dataclass(frozen=True)
class Scene:
    """One window, over all of its days."""

    window: Window
    days: list[Day]
    clusters: Clusters
    rules: Rules
    patience: Patience
    fleets: list[int]
    """The cars of each day, unless the file's own drivers are used."""
    nodes: Floats | None
    facts: SimulatedWindow

    @property
    def scored(self) -> range:
        """The indexes of the days that count. The first has no past to learn from, so it counts only if it is alone."""
        return range(min(1, len(self.days) - 1), len(self.days))

    @property
    def is_long(self) -> bool:
        """Whether simulating it is surely worth other processes."""
        return sum(len(day.orders) for day in self.days) > _PARALLEL_FROM_ORDERS

    def shift(self, index: int, seed: int) -> Shift:
        """The day at `index`, ready to simulate, with its riders' patience and its cars drawn by `seed`."""
        day = self.days[index]
        key = (seed, day.date.toordinal())
        patience = self.patience.draw(len(day.orders), np.random.default_rng([*key, 2]))
        cars = day.drivers
        if cars is None:
            # Cars start where the day before had orders: today's would tell of the future.
            origins = self.days[max(index - 1, 0)].orders.table[:, :2]
            places = np.random.default_rng([*key, 3]).choice(origins, self.fleets[index])
            cars = np.column_stack([np.zeros(len(places)), places])
        return Shift(day.orders, patience, cars[:, 0], cars[:, 1:], self.clusters.count, key, day.closing, self.nodes)


@contextmanager
def load_scene(workspace: Workspace, window: Window, options: DispatchOptions) -> Iterator[Scene]:
    """The window's orders on every day, with the rules, tariff and fleet under which they are dispatched."""
    clustered = CLUSTER.stored_options(workspace)
    book = OrderBook(workspace, clustered["seed"])
    counts, stray = _days_to_simulate(book, window, DateRange.of(options))
    first = counts["day"][0]
    loaded = pl.concat([_days_before(book, window, counts), counts])
    frames = {day: orders.with_columns(km=STRAIGHT_KM) for day, orders in book.days(window, loaded)}
    scored_from = counts["day"][min(1, len(counts) - 1)]
    speed, roads = _travel(book, frames, scored_from, options, clustered)
    if roads:
        frames = {day: near for day, orders in frames.items() if len(near := roads.snapped(orders))}
    simulated = [day for day in frames if day >= first]
    require_on_roads(window, len(simulated))
    earlier = {day: orders for day, orders in frames.items() if day < simulated[min(1, len(simulated) - 1)]}
    known = pl.concat((earlier or frames).values())
    every = pl.concat(frames[day] for day in simulated)
    recorded = bool((every["price"] > 0).any())
    # Where the earlier days have no fares, a stated tariff would not be in the later days' money.
    tariff = tariff_from(known if (known["price"] > 0).any() else every, options)
    clusters = clusters_from(workspace, window, earlier or frames, speed, roads)
    own_drivers = not options["fleet"] and every["driver_id"].count() >= len(every) / 2
    centre = roads.map.centre if roads else known.select(pl.median("origin_lat", "origin_lng")).row(0)
    days = [_day(day, window, orders, centre, tariff, clusters, own_drivers) for day, orders in frames.items()]
    with ExitStack() as stack:
        roads = stack.enter_context(roads.shared()) if roads else None
        rules = _rules(options, clustered, speed, tariff, roads)
        fleets = _fleets(days, rules, options["fleet"])[-len(simulated) :]
        days = days[-len(simulated) :]
        facts: SimulatedWindow = {
            "window": str(window),
            "days": len(days),
            "scored_days": max(len(days) - 1, 1),
            "stray_days": stray,
            "unplaced": int(counts["unplaced"].sum()),
            "off_road": int(counts["orders"].sum()) - len(every),
            "earlier_days": list(map(str, earlier)),
            "clusters": clusters.count,
            "stored_clusters": clusters.stored,
            "roads": roads.facts if roads else None,
            "fleet": None if own_drivers else int(np.median(fleets[1:] or fleets)),
            "speed": speed,
            "recorded_fares": recorded,
            "base_fare": tariff[0],
            "fare_per_km": tariff[1],
        }
        yield Scene(window, days, clusters, rules, _patience(options), fleets, roads.nodes if roads else None, facts)


def _days_to_simulate(book: OrderBook, window: Window, dates: DateRange) -> tuple[pl.DataFrame, list[str]]:
    """The counts of the days to simulate, and the stray days, which have almost no orders."""
    counts = book.counts(window, dates)
    require_orders(window, counts)
    if (orders := int(counts["orders"].sum())) > _MOST_ORDERS:
        raise InputError(
            f'"{window}" has {orders:,} orders, and {_MOST_ORDERS:,} is the limit. Narrow --from and --to.'
        )
    return counts.filter(_genuine(counts)), [str(day) for day in counts.filter(~_genuine(counts))["day"]]


def _days_before(book: OrderBook, window: Window, simulated: pl.DataFrame) -> pl.DataFrame:
    """The counts of the last days that the workspace has before those simulated."""
    counts = book.counts(window, DateRange(None, simulated["day"][0] - timedelta(days=1)))
    recent = counts.filter(_genuine(simulated)).tail(_DAYS_BEFORE)
    return recent.filter(pl.col("orders").cum_sum(reverse=True) <= _MOST_ORDERS)


def _genuine(counts: pl.DataFrame) -> pl.Expr:
    """Whether a day has more than stray orders, beside the day on which the median order of `counts` falls."""
    sizes = np.sort(counts["orders"].to_numpy())
    return pl.col("orders") >= _STRAY_SHARE * float(sizes[sizes.cumsum().searchsorted(sizes.sum() / 2)])


def _travel(
    book: OrderBook, frames: Frames, scored_from: date, options: DispatchOptions, clustered: ClusterOptions
) -> tuple[float, Roads | None]:
    """The speed in km/h, from trips before the first scored day if any has a duration, and the roads if any."""
    given = options["speed"] or clustered["speed"]
    file = options["roads"] or clustered["roads"]
    straight = given or book.speed(datetime.combine(scored_from, time())) or book.speed()
    if not file:
        return straight or DEFAULT_SPEED, None
    stored = clustered if file == clustered["roads"] else options
    road_map = RoadMap(
        file, options["roads_layer"] or stored["roads_layer"], options["roads_crs"] or stored["roads_crs"]
    )
    speed = given or road_map.speed(straight, next(iter(frames.values())))
    return speed, road_map.between(frames.values(), speed)


def _day(
    day: date,
    window: Window,
    orders: pl.DataFrame,
    centre: tuple[float, ...],
    tariff: tuple[float, float],
    clusters: Clusters,
    own_drivers: bool,
) -> Day:
    start = orders["second"][0] // 60 * 60
    listed = tariff[0] + tariff[1] * pl.col("km")
    plausible = (pl.col("price") / listed).is_between(*PRICE_RATIOS) | (listed == 0)
    fares = orders.select(pl.when(plausible).then("price").fill_null(listed)).to_series().to_numpy()
    origin, destination = (in_km(orders[f"{end}_lat"], orders[f"{end}_lng"], centre) for end in ENDS)
    by_road = orders.select("origin_node", "destination_node", "km").to_numpy() if "origin_node" in orders else None
    own = Orders(orders["second"].to_numpy() - start, origin, destination, fares, clusters.of(orders), by_road)
    firsts = (orders["driver_id"].is_first_distinct() & orders["driver_id"].is_not_null()).to_numpy()
    drivers = np.column_stack([own.time, own.table[:, :2]])[firsts] if own_drivers else None
    opening = datetime.combine(day, time(window.first_hour)) + timedelta(seconds=start)
    return Day(day, opening, window.hours * 3600 - start, own, orders["trip_id"], drivers)


def _rules(
    options: DispatchOptions, clustered: ClusterOptions, speed: float, tariff: tuple[float, float], roads: Roads | None
) -> Rules:
    return Rules(
        speed / 3600,
        options["max_wait"] or clustered["max_wait"],
        options["max_pickup"],
        clustered["max_detour"] if options["max_detour"] is None else options["max_detour"],
        options["seats"],
        options["in_trip"],
        options["discount"],
        options["driver_share"] * tariff[0],
        options["driver_share"] * tariff[1],
        roads.table if roads else NO_ROADS,
    )


def _fleets(days: list[Day], rules: Rules, given: float | None) -> list[int]:
    """For each day, a margin over the most orders on the road at once if none pooled, on the median day before it."""
    peaks = []
    for day in days:
        ends = np.sort(day.orders.time + day.orders.seconds(rules))
        peaks.append((np.arange(1, len(ends) + 1) - ends.searchsorted(day.orders.time)).max())
    return [int(given or np.ceil(_FLEET_OVER_PEAK * np.median(peaks[: max(day, 1)]))) for day in range(len(days))]


def _patience(options: DispatchOptions) -> Patience:
    if not options["cancellations"]:
        return Patience.stated(options["patience"])
    records = read_records(Path(options["cancellations"]), {"wait": "numbers", "cancelled": "flags"})
    records.refuse(~pl.col("wait").is_between(0, 86_400), "wait must be seconds, from 0 to a day.", "wait")
    return Patience.estimated(
        records.table["wait"].to_numpy(), records.table["cancelled"].to_numpy(), _HAZARD_STEP_SECONDS
    )
