"""The publishers' own files. These tests need the folder that RIDE_REAL_DATA names."""

import json
from statistics import median

import h3
import networkx
import polars as pl
import pytest

import ride
from support.samples import stored_trips

SUMMER = ["chicago/tnp_2019-07.csv", "chicago/tnp_2019-08.csv"]
STEADY = ["--mechanism", "optimal", "--mechanism", "surge", "--no-compare"]


def shares(report):
    return {row["mechanism"]: row["share_of_optimum"] for row in report["mechanisms"]}


def test_each_file_ingests_to_its_known_values(cli, real_data):
    for number, (name, known) in enumerate(json.loads((real_data / "expected.json").read_text()).items()):
        summary = cli.json("ingest", real_data / name, "-w", number)
        trips = stored_trips(str(number))
        assert {
            "read": summary["rows_read"],
            "kept": len(trips),
            "fare": round(trips["fare"].sum(), 2) if trips["fare"].count() else None,
            "first": str(trips["start"].min()),
            "last": str(trips["start"].max()),
        } == known, name


@pytest.mark.parametrize(
    ("name", "total", "tip"),
    [
        ("chicago/taxi_2022-04-01.parquet", "trip_total", "tips"),
        ("chicago/taxi_portal.csv", "Trip Total", "Tips"),
        ("chicago/tnp_2025.csv", "Trip Total", "Tip"),
        ("chicago/tnp_long_trips.csv", "Trip Total", "Tip"),
        ("chicago/tnp_night.csv", "trip_total", "tip"),
        ("nyc/green_tripdata_2023-01.parquet", "total_amount", "tip_amount"),
        ("nyc/green_tripdata_2023-02.parquet", "total_amount", "tip_amount"),
        ("nyc/yellow_2016-03.csv", "total_amount", "tip_amount"),
        ("nyc/yellow_2019-01.csv", "total_amount", "tip_amount"),
    ],
)
def test_fares_and_fees_sum_to_totals_less_tips(cli, real_data, name, total, tip):
    path = real_data / name
    table = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema=False)
    money = pl.col(total, tip).cast(pl.String).str.replace_all("[$,]", "").cast(pl.Float64, strict=False)
    totals, tips = table.select(money.sum()).row(0)
    assert cli.json("ingest", path)["rows_kept"] == len(table)
    trips = stored_trips()
    assert trips["fare"].sum() + trips["fees"].sum() == pytest.approx(totals - tips, rel=0.0005)


def test_two_months_of_green_taxis_do_not_overlap(cli, real_data):
    result = cli.run("ingest", *sorted(real_data.glob("nyc/green_tripdata_2023-*.parquet")))
    assert (result.exit_code, "overlaps" in result.stderr) == (0, False)


@pytest.mark.parametrize(
    ("names", "options", "windows"),
    [
        (SUMMER, ["--scale", 1000], 168),
        (["chicago/tnp_night.csv"], [], 6),
        (["chicago/taxi_2022-04-01.parquet"], [], 24),
        (["didi/chengdu_order_20161101"], [], 19),
        (["didi/haikou_2017-05-01.csv"], [], 1),
    ],
)
def test_every_full_hour_is_priced(cli, real_data, names, options, windows):
    results = cli.json("run", *(real_data / name for name in names), *options, *STEADY)["price"]["results"]
    assert len(results) == 2 * windows
    assert max(result["gap"] for result in results[:windows]) < 1e-6
    shares = [result["share_of_optimum"] for result in cli.json("price", "--mechanism", "inp")["results"]]
    assert min(shares) >= 0.985
    assert median(shares) >= 0.997
    for mechanism in ("optimal", "surge", "inp"):
        assert pl.read_parquet(f"ride-workspace/prices/{mechanism}.parquet")["price"].min() >= 0


@pytest.mark.parametrize(
    ("name", "window"),
    [("nyc/green_tripdata_2023-01.parquet", "wed 08-10"), ("didi/haikou_2017-05-01.csv", "mon 08-09")],
)
def test_planned_stays_near_todays_fares_on_little_data(cli, real_data, name, window):
    cli.json("ingest", real_data / name)
    cli.json(
        "zones", *(["--centres", real_data / "nyc/zone_centroids.csv"] * name.startswith("nyc")), "--max-zones", 20
    )
    cli.json("fit", "--window", window)
    assert "too little data" in cli.json("price", "--mechanism", "planned")["tuning"]["reason"]
    table = pl.read_parquet("ride-workspace/prices/planned.parquet")
    assert (table["price"] / table["observed_price"] - 1).abs().max() <= 0.25 + 1e-9


@pytest.mark.parametrize("resolution", [7, 8])
def test_inp_converges_on_haikous_cells(cli, real_data, resolution):
    cli.json("ingest", real_data / "didi/haikou_2017-05-01.csv")
    cli.json("zones", "--h3", resolution)
    assert cli.json("price", "--mechanism", "inp")["results"][0]["share_of_optimum"] > 0.985


@pytest.mark.parametrize(
    ("names", "options", "trips", "fleet", "share"),
    [
        (SUMMER, ["--scale", 1000, "--window", "mon-fri 07-10"], 12_600, 4_900, 0.88),
        (["chicago/tnp_night.csv"], ["--window", "sun 22-23"], 7_900, 2_400, 0.80),
    ],
)
def test_known_slices_land_near_an_independent_fit(cli, real_data, names, options, trips, fleet, share):
    summary = cli.json("run", *(real_data / name for name in names), *options, *STEADY)
    (window,) = summary["fit"]["windows"]
    assert window["trips_per_hour"] == pytest.approx(trips, rel=0.02)
    assert window["fleet"] == pytest.approx(fleet, rel=0.1)
    assert shares(summary["report"])["surge"] == pytest.approx(share, abs=0.04)


def contiguous_share(cells):
    """The share of orders that lie in their region's busiest piece."""
    region, orders = dict(cells.select("cell", "cluster").rows()), dict(cells.select("cell", "orders").rows())
    touching = networkx.Graph((a, b) for a in region for b in h3.grid_disk(a, 1) if region.get(b) == region[a])
    pieces = [(sum(map(orders.get, piece)), region[min(piece)]) for piece in networkx.connected_components(touching)]
    return sum({one: size for size, one in sorted(pieces)}.values()) / sum(orders.values())


def test_chicagos_taxi_day_has_regions_that_keep_most_pairs(cli, real_data):
    cli.json("ingest", real_data / "chicago/taxi_2022-04-01.parquet")
    peaks = cli.json("cluster")["results"]
    assert [(peak["kept_share"] >= 0.72, peak["largest_share"] <= 0.42) for peak in peaks] == [(True, True)] * 2
    assert "another city" in cli.refusal("cluster", "--roads", real_data / "didi/haikou_roads.csv")


def test_haikous_mornings_are_clustered_and_dispatched(cli, real_data):
    cli.json("ingest", real_data / "didi/haikou_mornings.csv.gz", "--datum", "wgs84")
    (clustered,) = cli.json("cluster")["results"]
    assert clustered["orders"] == 65_304
    assert clustered["clusters"] <= 40
    assert clustered["kept_share"] >= 0.8
    assert clustered["largest_share"] <= 0.25
    assert contiguous_share(pl.read_parquet("ride-workspace/clusters.parquet")) >= 0.97
    on_roads = cli.json("cluster", "--roads", real_data / "didi/haikou_roads.csv")
    assert (on_roads["roads"]["connected_share"], on_roads["results"][0]["off_road"]) == (1, 0)
    summary = cli.json("dispatch", "--from", "2017-05-19", "--step", 30)
    assert summary["windows"][0]["stray_days"] == ["2017-05-22", "2017-05-23"]
    assert {result["orders"] for result in summary["results"]} == {3388 + 2742}


@pytest.mark.parametrize("name", ["chicago/tnp_night.csv", "didi/haikou_2017-05-01.csv"])
def test_planning_ahead_beats_myopic_pricing(cli, real_data, name):
    cli.json("ingest", real_data / name)
    totals = cli.json("price", "--mechanism", "stp", "--mechanism", "myopic")["totals"]
    assert totals["stp"]["welfare"] > totals["myopic"]["welfare"]
    assert totals["stp"]["regret"] == 0 < totals["myopic"]["regret"]


@pytest.mark.parametrize("name", ["chicago/tnp_night.csv", "didi/haikou_2017-05-01.csv"])
def test_flow_prices_and_scores_its_policies(cli, real_data, name):
    cli.json("ingest", real_data / name)
    online = cli.json("price", "--mechanism", "flow")["online"]["fitted"]
    assert all(online["share_of_hindsight"][policy] >= least - 1e-9 for policy, least in online["guarantees"].items())


@pytest.mark.parametrize("name", ["chicago/taxi_2022-04-01.parquet", "didi/haikou_2017-05-01.csv"])
def test_fair_earns_more_than_fixed_and_pays_alike(cli, real_data, name):
    cli.json("ingest", real_data / name)
    cli.json("zones", "--max-zones", 15)
    fair, fixed = cli.json("price", "--mechanism", "fair", "--mechanism", "fixed")["totals"].values()
    assert fair["net_revenue"] > fixed["net_revenue"]
    assert fair["unfairness"] < 1e-6 < fair["unfairness_before"]


def test_san_franciscos_own_drivers_serve_its_trips_at_todays_fares(cli, real_data):
    cli.json("ingest", real_data / "san_francisco/trips.parquet")
    cli.json("fit", "--to", "2008-06-01", "--window", "thu 08-09")
    summary = cli.json("compare", "--mechanism", "observed", "--days", 1, "--seeds", 1, "--jobs", 1)
    assert (summary["held_out_week"], summary["drivers_from"], summary["hours"]) == ("2008-05-26", "recorded", 24)
    assert summary["calibration"]["served_share"] >= 0.95
    assert summary["calibration"]["utilisation"] == pytest.approx(0.53, abs=0.05)


@pytest.mark.parametrize(
    ("name", "window"), [("chicago/taxi_2022-04-01.parquet", "fri 08-09"), ("didi/haikou_2017-05-01.csv", "mon 08-09")]
)
def test_a_single_day_is_replayed_in_sample(cli, real_data, name, window):
    cli.json("ingest", real_data / name)
    cli.json("zones", "--max-zones", 12)
    cli.json("fit", "--window", window)
    summary = cli.json("compare", "--seeds", 1)
    assert (summary["in_sample"], summary["failed"]) == (True, [])
    assert summary["calibration"]["served_share"] >= 0.95


def test_a_file_of_mixed_layouts_is_refused(cli, real_data):
    assert "different layouts" in cli.refusal("ingest", real_data / "nyc/yellow_mixed_layouts.csv")


@pytest.mark.parametrize(
    ("trips", "zones", "used"),
    [
        ("nyc/yellow_2016-03.csv", [], 1800),
        ("nyc/yellow_2019-01.csv", ["--centres", "nyc/zone_centroids.csv"], 5000),
        ("chicago/tnp_2025.csv", ["--boundaries", "chicago/community_areas.geojson"], 90),
        ("chicago/tnp_long_trips.csv", ["--tracts", "chicago/tract_to_area.csv"], 30),
    ],
)
def test_other_cities_and_users_own_zones(cli, real_data, trips, zones, used):
    cli.json("ingest", real_data / trips)
    cli.json("zones", *zones[:1], *(real_data / name for name in zones[1:]))
    assert cli.json("fit", "--window", "all")["trips_used"] >= used
    assert len(cli.json("price")["results"]) == 2


def test_new_yorks_rise_in_fares_and_its_holidays_are_found(cli, real_data):
    ride.ingest(sorted((real_data / "nyc").rglob("green_tripdata_*.parquet")))
    ride.zones(max_zones=60)
    summary = ride.fit(window="wed 08-09")
    assert [change["date"] for change in summary["fare_changes"]] == ["2022-12-19"]
    unusual = {day["date"] for day in summary["unusual_days"]}
    assert {"2022-11-24", "2022-12-25"} <= unusual
    assert len(unusual) < 27
