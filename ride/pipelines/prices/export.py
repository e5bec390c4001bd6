"""`ride price --output`: the prices in one file, with the zones' names."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ride.pipelines.demand.markets import usual_trips
from ride.pipelines.engine.tables import export, replacing, scan_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.base import mechanism_named, price_file
from ride.pipelines.mechanisms.totals import hours_of_windows
from ride.pipelines.options.compare import CARD
from ride.pipelines.plan_defaults import DEFAULT_WITHIN
from ride.pipelines.results.prices import Card
from ride.pipelines.trips.table import provenance
from ride.pipelines.wording.card import FORMULA, card_table, letter, rules_in_words
from ride.pipelines.zones.command import load_zone_map

_SMALLER = "Keep the busiest pairs with --top 100, or fewer hours with --window. A .parquet file suits a notebook."


def export_prices(workspace: Workspace, mechanisms: list[str], path: Path, top: int | None, brief: bool) -> None:
    """Write these mechanisms' stored prices: of every pair of zones, or of the `top` busiest, busiest first."""
    zone_map = load_zone_map(workspace)
    generated = provenance(workspace)["generated"]
    tables = [
        scan_table(workspace, price_file(name)).select(pl.lit(name).alias("mechanism"), pl.all()) for name in mechanisms
    ]
    if top:
        busiest = zone_map.pairs()[_busiest(workspace, mechanisms[0])[:top]].lazy()
        tables = [table.join(busiest, ["origin", "destination"], maintain_order="right_left") for table in tables]
    table = pl.concat(tables, how="diagonal_relaxed").with_columns(generated=generated)
    centres = {zone: [lng, lat] for zone, lat, lng in zone_map.table.select("zone", "lat", "lng").rows()}

    def line(row: dict[str, Any]) -> dict[str, object] | None:
        ends = [centres[row["origin"]], centres[row["destination"]]]
        return None if None in ends[0] + ends[1] else {"type": "LineString", "coordinates": ends}

    named = zone_map.with_names(table)
    export(_in_brief(named, len(mechanisms) > 1, generated) if brief else named, path, line, _SMALLER)


def export_card(workspace: Workspace, card: Card, path: Path) -> None:
    """Write a card as JSON, or for a spreadsheet: its bands, then each zone's region, then the sum and the rules."""
    source = provenance(workspace)
    if path.suffix.lower() == ".json":
        with replacing(path) as draft:
            draft.write_text(json.dumps({**card, **source}, indent=1, ensure_ascii=False), encoding="utf-8")
        return
    headers, bands = card_table(card)
    names = load_zone_map(workspace).names
    zones = [
        [zone, names[zone], letter(number), region["name"]]
        for number, region in enumerate(card["regions"])
        for zone in region["zones"]
    ]
    unsigned = [[cell.removeprefix("+") for cell in band] for band in bands]
    notes = [[], [FORMULA]]
    if rules := rules_in_words(mechanism_named(CARD).stage.stored_options(workspace), DEFAULT_WITHIN):
        notes.append([f"The result is then {', and then '.join(rules)}."])
    if source["generated"]:
        notes.append(["The trips behind this card are generated."])
    lines = [*unsigned, [], ["Zone", "Name", "Region", "Region's name"], *zones, *notes]
    padded = [[*cells, *[None] * (len(headers) - len(cells))] for cells in lines]
    export(pl.LazyFrame(padded, dict.fromkeys(headers, pl.String), orient="row"), path)


def _in_brief(table: pl.LazyFrame, has_several: bool, generated: bool) -> pl.LazyFrame:
    """`mechanism` and `generated` stay only where they say something."""
    hours = ["window", "minute"] if "minute" in table.collect_schema() else ["window"]
    ends = ("origin", "origin_name", "destination", "destination_name")
    money = pl.col("observed_price", "price").round(2)
    mechanism = ["mechanism"] if has_several else []
    mark = ["generated"] if generated else []
    return table.select(*mechanism, *hours, *ends, money, *mark)


def _busiest(workspace: Workspace, mechanism: str) -> np.ndarray:
    """The positions of the pairs, by today's trips in the hours that a mechanism priced."""
    stage = mechanism_named(mechanism).stage
    hours = hours_of_windows(stage.stored_result(workspace)["results"])
    by_window = usual_trips(workspace, stage.stored_options(workspace))
    trips = sum((hours.get(str(window), 0) * own for window, own in by_window), np.zeros(1))
    return np.argsort(-trips, kind="stable")
