"""A user's log of offers: kept in the workspace, turned into beliefs, and into tomorrow's prices.

The offers are stored whole, so beliefs are worked out afresh from all of them, under the present zones and fit.
"""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from ride.data.files.clocks import known_time_zone
from ride.data.files.records import Kind, Reading, read_records
from ride.errors import InputError
from ride.pipelines.demand.command import FIT
from ride.pipelines.demand.estimator import Estimator
from ride.pipelines.demand.markets import stored_estimator
from ride.pipelines.engine.manifest import OFFERS, fingerprint
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stored_inputs import file_digest, offer_digests, record_offers
from ride.pipelines.engine.tables import export, read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.learning.elasticity import offers_elasticity
from ride.pipelines.mechanisms.fair import gaussian_market
from ride.pipelines.mechanisms.horizons import horizons, trip_table
from ride.pipelines.options.learning import LearnOptions
from ride.pipelines.results.learning import OffersResult, ProposedWindow
from ride.pipelines.trips.table import provenance, time_zone_of
from ride.pipelines.windows import Window
from ride.pipelines.zones.command import load_zone_map
from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.fair.beliefs import Answers, Beliefs
from ride.solvers.fair.learning import believed

OFFERS_FILE, BELIEFS_FILE, PROPOSAL_FILE = (f"learning/{name}.parquet" for name in ("offers", "beliefs", "proposal"))
_COLUMNS: dict[str, Kind] = {
    "origin": "labels",
    "destination": "labels",
    "time": "times",
    "price": "numbers",
    "accepted": "flags",
}
_ENDS = ("origin", "destination")


def learn_from_offers(workspace: Workspace, path: Path, options: LearnOptions, output: Path | None) -> OffersResult:
    """Store a log of offers, and return what was added and what tomorrow's proposed prices should earn."""
    FIT.refresh(workspace)
    estimator = stored_estimator(workspace)
    zone_map = estimator.usable.zone_map
    digests = offer_digests(workspace)
    if digests and any(damage.startswith(OFFERS_FILE) for damage in workspace.damaged_outputs(OFFERS)):
        raise InputError(f"In {workspace.root}, {OFFERS_FILE} is missing or altered. Restore it from a copy.")
    time_zone = known_time_zone(options["timezone"]) or time_zone_of(workspace)
    new = _read_offers(path, zone_map, replace(Reading.of(options), time_zone=time_zone))
    digest = file_digest(str(path)) or fingerprint(new.write_csv())  # A folder is known by its rows.
    offers = _with_log(workspace, new, digest, options["randomised"])
    added = 0 if digest in digests else len(new)
    placed = offers.with_columns(zone_map.row_of(pl.col(end)) for end in _ENDS).drop_nulls()
    tomorrow = offers.select(pl.col("time").max().dt.date()).item() + timedelta(days=1)
    by_hour = placed.group_by(pl.col("time").dt.hour()).agg(pl.len()).sort("time")["time"]
    days = offers["time"].dt.date().n_unique()
    done = [
        _one_hour(
            estimator,
            placed.filter(pl.col("time").dt.hour() == hour),
            Window((tomorrow.weekday(),), hour, 1),
            days,
            {**options, "seed": options["seed"] + tomorrow.toordinal()},
        )
        for hour in tracked(by_hour, "Learning", len(by_hour))
    ]
    tables = {
        OFFERS_FILE: offers,
        BELIEFS_FILE: pl.concat(one[0] for one in done),
        PROPOSAL_FILE: pl.concat(one[1] for one in done),
    }
    for name, table in tables.items():
        table.write_parquet(workspace.create(name))
    randomised = placed.filter("randomised")
    elasticity = offers_elasticity(randomised if len(randomised) else placed)
    record_offers(workspace, digest, tables, elasticity if len(randomised) else None)
    if output:
        export(load_zone_map(workspace).with_names(tables[PROPOSAL_FILE].lazy()), output)
    return {
        "offers_added": added,
        "offers": len(offers),
        "offers_outside_zones": len(offers) - len(placed),
        "elasticity": elasticity,
        "randomised_offers": len(randomised),
        "days": days,
        "tomorrow": str(tomorrow),
        "windows": [one[2] for one in done],
        "output": str(output) if output else None,
        **provenance(workspace),
    }


def _with_log(workspace: Workspace, log: pl.DataFrame, digest: str, randomised: bool) -> pl.DataFrame:
    """The stored offers and a log's. One that is stored already adds none, but may now be said to be `randomised`."""
    digests = offer_digests(workspace)
    log = log.with_columns(randomised=randomised)
    if not digests:
        return log
    stored = read_table(workspace, OFFERS_FILE)
    if "randomised" not in stored.columns:
        stored = stored.with_columns(randomised=False)
    if digest not in digests:
        return pl.concat([stored, log])
    marked = stored.join(log.unique(), list(_COLUMNS), "left", suffix="_now", maintain_order="left")
    return marked.select(*_COLUMNS, pl.col("randomised") | pl.col("randomised_now").fill_null(False))


def _read_offers(path: Path, zone_map: ZoneMap, reading: Reading) -> pl.DataFrame:
    records = read_records(path, _COLUMNS, reading=reading)
    if 2 * (records.table["time"].dt.epoch("s") % 86_400 == 0).sum() > len(records.table):
        raise InputError(
            f"In {path}, most offers are at midnight exactly, so their times are dates with no time of day. Give each "
            "its date and time in the column time."
        )
    for end in _ENDS:
        records.refuse(
            zone_map.row_of(pl.col(end)).is_null(),
            f"the {end} is no zone here. Give an id or a name from zones.parquet.",
            end,
        )
    records.refuse(pl.col("price") < 0, "a price cannot be negative.", "price")
    return records.table.select(list(_COLUMNS))


def _one_hour(
    estimator: Estimator, offers: pl.DataFrame, window: Window, days: int, options: LearnOptions
) -> tuple[pl.DataFrame, pl.DataFrame, ProposedWindow]:
    """One hour of the day: the beliefs about each pair's riders, the proposed prices, and their figures.

    Durations, costs and the fleet are those of that hour tomorrow, or else of the nearest hours that have trips.
    """
    choices = (window, Window(tuple(range(7)), window.first_hour, 1), Window.parse("all"))
    fitted = estimator.typical(next(one for one in choices if estimator.history.trips[one.slots].any()))().market
    market, clock = gaussian_market(fitted, horizon := next(horizons(window, options)), options)
    zone_map = estimator.usable.zone_map
    accepted = offers["accepted"].to_numpy().astype(float)
    pair = (offers["origin"] * market.grid.zones + offers["destination"]).to_numpy().astype(np.int64)
    beliefs = Beliefs.after(
        market.mu.ravel(), Answers(pair, offers["price"].to_numpy() / clock.unit, accepted, 1 - accepted)
    )
    counts = np.bincount(pair, minlength=market.mu.size)
    plan = believed(
        market, counts / days / market.grid.periods, beliefs.draw(np.random.default_rng(horizon.seed))
    ).plan()
    # A trip that nobody has asked for is offered at its usual price, not at one drawn from the prior.
    asked, usual = (np.tile(by_pair, market.grid.periods) for by_pair in (counts > 0, market.mu.ravel()))
    plan = replace(plan, price=np.where(asked, plan.price, usual))
    estimates = np.column_stack([beliefs.mode, np.sqrt(beliefs.covariance.diagonal(axis1=1, axis2=2))]) * clock.unit
    known = zone_map.pairs().with_columns(
        hour=window.first_hour,
        offers=counts,
        arrivals=counts / days,
        **dict(zip(("mu", "sigma", "mu_error", "sigma_error"), estimates.T, strict=True)),
    )
    rows = trip_table(market.grid, plan.moves, horizon, clock)[0] | {
        "riders": plan.riders,
        "price": plan.prices_covering_cost() * clock.unit,
    }
    proposal = pl.DataFrame({"window": str(window), **rows}).with_columns(
        **{end: zone_map.ids.gather(rows[end]) for end in _ENDS}
    )
    return (
        known,
        proposal,
        {
            "window": str(window),
            "offers": len(offers),
            "accepted": int(accepted.sum()),
            "expected_net_revenue": plan.revenue * clock.unit,
        },
    )
