"""From one window's orders to the shifts that `ride dispatch` simulates: fares, rules, cars and cancellations."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.cells import cell_numbers, cell_of
from ride.data.files.records import read_records
from ride.errors import InputError
from ride.geometry import KM_PER_DEGREE
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.options.pooling import DispatchOptions
from ride.pipelines.pooling.cluster import CLUSTER, CLUSTERS_FILE, cluster_window, resolution_of
from ride.pipelines.pooling.orders import OrderBook, require_orders
from ride.pipelines.results.pooling import SimulatedWindow
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.table import PRICE_RATIOS, STRAIGHT_KM
from ride.pipelines.windows import Window
from ride.solvers.arrays import Floats
from ride.solvers.pooling.city import Orders, Rules, Shift
from ride.solvers.pooling.pairs import Sharing
from ride.solvers.pooling.patience import Patience

STATED_TARIFF = (5.0, 3.0)
_FLEET_OVER_PEAK = 1.25
_STRAY_SHARE = 0.05
_MOST_ORDERS = 5_000_000
_HAZARD_STEP_SECONDS = 10


@dataclass(frozen=True)
class Day:
    """One day's orders in one window."""

    date: date
    opening: datetime
    """The time from which the shift's seconds are counted."""
    orders: Orders
    trip_ids: pl.Series
    drivers: Floats | None
    """Rows of the time and place at which each of the file's drivers first appears."""


@dataclass(frozen=True)
class Scene:
    """One window, over all of its days."""

    window: Window
    days: list[Day]
    clusters: int
    rules: Rules
    patience: Patience
    fleet: int | None
    facts: SimulatedWindow

    @property
    def scored(self) -> range:
        """The indexes of the days that count. The first has no past to learn from, so it counts only if it is alone."""
        return range(min(1, len(self.days) - 1), len(self.days))

    def shift(self, index: int, seed: int) -> Shift:
        """The day at `index`, ready to simulate, with its riders' patience and its cars drawn by `seed`."""
        day = self.days[index]
        key = (seed, day.date.toordinal())
        patience = self.patience.draw(len(day.orders), np.random.default_rng([*key, 2]))
        cars = day.drivers
        if cars is None:
            # Cars start where the day before had orders: today's would tell of the future.
            origins = self.days[max(index - 1, 0)].orders.origin
            places = np.random.default_rng([*key, 3]).choice(origins, self.fleet)
            cars = np.column_stack([np.zeros(len(places)), places])
        return Shift(day.orders, patience, cars[:, 0], cars[:, 1:], self.clusters, key)


def load_scene(workspace: Workspace, window: Window, options: DispatchOptions) -> Scene:
    """The window's orders on every day, with the rules, tariff and fleet under which they are dispatched."""
    clustered = CLUSTER.stored_options(workspace)
    book = OrderBook(workspace, clustered["seed"])
    counts, stray = _days_to_simulate(book, window, DateRange.of(options))
    cells = _clusters(workspace, book, window)
    label = cell_of("origin", resolution_of(clustered)).replace_strict(
        cell_numbers(cells["cell"]), cells["cluster"], default=int(cells["cluster"].to_numpy().max()) + 1
    )
    frames = {day: orders.with_columns(cluster=label, km=STRAIGHT_KM) for day, orders in book.days(window, counts)}
    every = pl.concat(frames.values())
    tariff, recorded = _tariff(every, options)
    own_drivers = not options["fleet"] and every["driver_id"].count() >= len(every) / 2
    centre = every.select(pl.median("origin_lat", "origin_lng")).row(0)
    days = [_day(day, window, orders, centre, tariff, own_drivers) for day, orders in frames.items()]
    rules = _rules(options, _sharing(workspace), tariff)
    fleet = None if own_drivers else int(options["fleet"] or _fleet_for(days, rules))
    facts: SimulatedWindow = {
        "window": str(window),
        "days": len(days),
        "scored_days": max(len(days) - 1, 1),
        "stray_days": stray,
        "unplaced": int(counts["unplaced"].sum()),
        "fleet": fleet,
        "speed": rules.km_per_second * 3600,
        "recorded_fares": recorded,
        "base_fare": tariff[0],
        "fare_per_km": tariff[1],
    }
    return Scene(window, days, int(every["cluster"].to_numpy().max()) + 1, rules, _patience(options), fleet, facts)


def _days_to_simulate(book: OrderBook, window: Window, dates: DateRange) -> tuple[pl.DataFrame, list[str]]:
    """The counts of the days to simulate, and the stray days, which have almost no orders."""
    counts = book.counts(window, dates)
    require_orders(window, counts)
    sizes = np.sort(counts["orders"].to_numpy())
    if sizes.sum() > _MOST_ORDERS:
        raise InputError(
            f'"{window}" has {sizes.sum():,} orders, and {_MOST_ORDERS:,} is the limit. Narrow --from and --to.'
        )
    genuine = pl.col("orders") >= _STRAY_SHARE * sizes[sizes.cumsum().searchsorted(sizes.sum() / 2)]
    return counts.filter(genuine), [str(day) for day in counts.filter(~genuine)["day"]]


def _clusters(workspace: Workspace, book: OrderBook, window: Window) -> pl.DataFrame:
    """The stored clusters, or for another window those that `ride cluster` would find."""
    stored = read_table(workspace, CLUSTERS_FILE).filter(window=pl.lit(str(window)))
    if len(stored):
        return stored
    options = CLUSTER.stored_options(workspace)
    require_orders(window, counts := book.counts(window, DateRange.of(options)))
    return cluster_window(book, window, counts, _sharing(workspace), options).cells


def _sharing(workspace: Workspace) -> Sharing:
    """The limits and the speed under which the stored clusters were found."""
    options = CLUSTER.stored_options(workspace)
    return Sharing(options["max_wait"], CLUSTER.stored_result(workspace)["speed"], options["max_detour"])


def _tariff(orders: pl.DataFrame, options: DispatchOptions) -> tuple[tuple[float, float], bool]:
    """The fixed part and the part per km, and whether the file has fares to fit them to."""
    km, price = orders.filter(pl.col("price") > 0).select("km", "price").to_numpy().T
    base, per_km = STATED_TARIFF
    if len(price):
        usual = np.median(price) * (1 + km / max(np.median(km), 0.1)) / 2
        km, price = km[price <= PRICE_RATIOS[1] * usual], price[price <= PRICE_RATIOS[1] * usual]
        slope = np.mean((km - km.mean()) * price) / km.var() if km.var() > 1e-9 else 0
        per_km = float(np.clip(slope, 0, price.mean() / max(km.mean(), 1e-9)))
        base = float(price.mean() - per_km * km.mean())
    given = options["base_fare"], options["fare_per_km"]
    return (base if given[0] is None else given[0], per_km if given[1] is None else given[1]), bool(len(price))


def _day(
    day: date,
    window: Window,
    orders: pl.DataFrame,
    centre: tuple[float, ...],
    tariff: tuple[float, float],
    own_drivers: bool,
) -> Day:
    def in_km(end: str) -> Floats:
        east = (orders[f"{end}_lng"].to_numpy() - centre[1]) * np.cos(np.radians(centre[0]))
        return np.asarray(np.column_stack([east, orders[f"{end}_lat"].to_numpy() - centre[0]]) * KM_PER_DEGREE)

    start = orders["second"][0] // 60 * 60
    listed = tariff[0] + tariff[1] * pl.col("km")
    plausible = (pl.col("price") / listed).is_between(*PRICE_RATIOS) | (listed == 0)
    fares = orders.select(pl.when(plausible).then("price").fill_null(listed)).to_series().to_numpy()
    seconds, origins = orders["second"].to_numpy() - start, in_km("origin")
    firsts = (orders["driver_id"].is_first_distinct() & orders["driver_id"].is_not_null()).to_numpy()
    drivers = np.column_stack([seconds, origins])[firsts] if own_drivers else None
    opening = datetime.combine(day, time(window.first_hour)) + timedelta(seconds=start)
    day_orders = Orders(seconds, origins, in_km("destination"), fares, orders["cluster"].to_numpy())
    return Day(day, opening, day_orders, orders["trip_id"], drivers)


def _rules(options: DispatchOptions, clustered: Sharing, tariff: tuple[float, float]) -> Rules:
    speed, max_wait = options["speed"] or clustered.speed, options["max_wait"] or clustered.max_wait
    max_detour = clustered.max_detour if options["max_detour"] is None else options["max_detour"]
    pay = (options["driver_share"] * part for part in tariff)
    return Rules(
        speed / 3600,
        max_wait,
        options["max_pickup"],
        max_detour,
        options["seats"],
        options["in_trip"],
        options["discount"],
        *pay,
    )


def _fleet_for(days: list[Day], rules: Rules) -> int:
    """A margin over the most orders that would be on the road at once, on the median day, if none pooled."""
    peaks = []
    for day in days:
        ends = np.sort(day.orders.time + day.orders.km / rules.km_per_second)
        peaks.append((np.arange(1, len(ends) + 1) - ends.searchsorted(day.orders.time)).max())
    return int(np.ceil(_FLEET_OVER_PEAK * np.median(peaks)))


def _patience(options: DispatchOptions) -> Patience:
    if not options["cancellations"]:
        return Patience.stated(options["patience"])
    records = read_records(Path(options["cancellations"]), {"wait": "numbers", "cancelled": "flags"})
    records.refuse(~pl.col("wait").is_between(0, 86_400), "wait must be seconds, from 0 to a day.", "wait")
    return Patience.estimated(
        records.table["wait"].to_numpy(), records.table["cancelled"].to_numpy(), _HAZARD_STEP_SECONDS
    )
