"""`planned` and `ride.live`."""

import re
from datetime import datetime

import numpy as np
import polars as pl
import pytest

import ride
from ride.errors import InputError
from ride.pipelines.mechanisms.planning import day, planned
from ride.pipelines.mechanisms.planning.tuning import wins_each_day
from ride.pipelines.windows import Window, window_of_each_slot
from support.stored import prices

MORNINGS = "tue-thu 07-10"
PAIR = ["origin", "destination"]


@pytest.fixture
def untuned(town, monkeypatch):
    """The town, where the tuning always chooses one setting, so that there is a plan to look at."""
    tuning = {"objective": "win-win", "outcome": "defaults", "reason": "Set by the test", "alpha": 0.8, "stock": 2.0}
    tuning |= {"gain": None, "driver_change": None, "days": [], "in_sample": False}
    tuning |= {"commission": 0.0, "fixed_pickup": 1.0, "level": 1.01, "sides": None}
    monkeypatch.setattr(planned, "tune", lambda *_: tuning)


def plan(**options):
    """The summary and the table, which must be whole, finite and in keeping with the summary."""
    summary, table = ride.price(mechanism="planned", jobs=1, **options), prices("planned")
    assert np.isfinite(table.select(pl.selectors.float()).to_numpy()).all()
    assert (table["drivers"] >= table["riders"]).all()
    assert table.select("price", "riders").to_numpy().min() >= 0
    pairs = table["origin"].n_unique() ** 2
    for result in summary["results"]:
        rows, hours = table.filter(window=pl.lit(result["window"])), Window.parse(result["window"]).hours
        assert rows["minute"].to_list() == np.arange(0, 60 * hours, result["period"]).repeat(pairs).tolist()
        assert rows["riders"].sum() / hours == pytest.approx(result["riders"])
        assert result.get("gap", 0) < 1e-6
    return summary, table


def assert_as_planned(live, table, window, minute):
    """`live` solves to a looser tolerance, which shows on the pairs that have fewest riders."""
    rows = table.filter(window=pl.lit(window), minute=minute)
    assert live.select(*PAIR, "observed_price").equals(rows.select(*PAIR, "observed_price"))
    error = (live["price"] / rows["price"] - 1).abs()
    assert error.max() < 0.01
    assert np.average(error, weights=rows["riders"]) < 0.002


def test_it_gains_on_days_that_it_has_not_seen_and_no_side_loses(town):
    ride.fit(window=MORNINGS, cost_per_hour=12)  # At 20, its drivers could not also bear a commission.
    summary = ride.compare(mechanism=["planned", "live"], seeds=2, jobs=1, commission=0.2)
    rows, today = {row["mechanism"]: row for row in summary["results"]}, summary["calibration"]
    assert (summary["tuning"]["outcome"], today["served_share"] > 0.95) == ("tuned", True)
    assert max(summary["tuning"]["days"]) < summary["held_out_week"]
    assert min(summary["tuning"]["sides"].values()) >= 0
    assert min(rows["planned"]["gain"], rows["live"]["gain"]) > 0.01
    for side in ("rider_surplus", "driver_surplus", "platform_margin"):
        assert rows["planned"][side] - today[side] > -0.005 * (today["revenue"] - today["existing_fees"])


def test_where_a_side_must_lose_it_is_named_and_no_change_is_advised(town):
    tuning = plan(min_price=25)[0]["tuning"]
    assert tuning["outcome"] == "no_change"
    assert re.search(r"riders would lose \d+\.\d% of today's fares", tuning["reason"])


def test_no_objective_tunes_to_more_welfare_than_welfare_does(town):
    gains = {name: plan(objective=name)[0]["tuning"]["gain"] for name in ("welfare", "win-win", "drivers-first")}
    assert gains["welfare"] == max(gains.values()) > 0


def test_a_setting_must_win_on_each_day_of_the_tuning():
    assert wins_each_day([0.05, 0.05, 0.01])
    assert not wins_each_day([0.09, 0.09, -0.01])


@pytest.mark.parametrize("last_day", ["2024-04-21", "2024-04-14"])
def test_a_run_publishes_the_settings_that_it_scored(town, _town, last_day):
    ride.fit(window=MORNINGS, to_date=last_day)
    ride.price(mechanism="planned", window=MORNINGS, jobs=1)
    result = ride.run(_town.parent / "town.csv", max_zones=12, window=MORNINGS, to_date=last_day, jobs=1)
    assert result["fit"]["up_to_date"], "so the earlier prices were not stale"
    assert result["compare"]["tuning"] == result["price"]["tuning"]
    assert max(result["price"]["tuning"]["days"]) < min(result["compare"]["dates"])


def test_the_level_is_what_todays_trips_would_pay(untuned):
    table = plan(max_jump=float("inf"))[1]
    trips = pl.read_parquet("ride-workspace/demand/*.parquet").select(*PAIR, "trips_per_hour")
    paid = table.join(trips, PAIR).select((pl.col("price", "observed_price") * pl.col("trips_per_hour")).sum())
    assert paid["price"].item() / paid["observed_price"].item() == pytest.approx(1.01, abs=2e-4)


@pytest.mark.parametrize(
    ("windows", "period", "jump"),
    [(["sun 22-23", "sun 23-24", "mon 00-01", "mon 01-02"], 15, 0.01), ([MORNINGS, "wed 08-09", "thu 10-11"], 5, None)],
)
def test_no_price_jumps_between_windows_or_across_midnight(untuned, windows, period, jump):
    def largest_jump(**options):
        table = plan(window=windows, period=period, **options)[1]
        ratios = {}
        for slot, window in window_of_each_slot(map(Window.parse, windows)).items():
            for minute in range(0, 60, period):
                rows = table.filter(window=pl.lit(str(window)), minute=(slot - window.first_hour) % 24 * 60 + minute)
                ratios[60 * slot + minute] = (rows["price"] / rows["observed_price"]).to_numpy()
        steps = [(at, (at + period) % 10_080) for at in ratios if (at + period) % 10_080 in ratios]
        return max(np.abs(ratios[now] - ratios[then]).max() for then, now in steps)

    limit = (jump or 0.05) * period / 15
    assert largest_jump(max_jump=float("inf")) > 2 * limit
    assert largest_jump(max_jump=jump) <= limit + 1e-9


def test_live_keeps_the_limit_on_jumps(untuned):
    zones = plan(within=float("inf"))[1]["origin"].unique()
    pricer = ride.live()
    glut = pricer("wed 08:00", idle=dict.fromkeys(zones, 500))
    dearth = pricer("wed 08:15", idle={})
    assert ((dearth["price"] - glut["price"]) / glut["observed_price"]).max() == pytest.approx(0.05)


def test_a_plan_for_districts_prices_zones_nearly_as_one_for_the_zones_does(untuned, monkeypatch):
    exact = plan(window="wed 08-09")[1]
    monkeypatch.setattr(day, "_DISTRICTS", 8)
    grouped = plan(window="wed 08-09", seed=1)[1]
    assert grouped.filter(minute=0)["driver_value"].n_unique() == 8
    assert np.average((grouped["price"] / exact["price"] - 1).abs(), weights=exact["riders"]) < 0.03


def test_it_advises_no_change_where_nothing_can_win(cli, town):
    summary, table = plan(within=0)
    assert (summary["tuning"]["outcome"], summary["tuning"]["gain"]) == ("no_change", 0)
    assert table["price"].equals(table["observed_price"])
    assert "recommends no change" in cli.text("report")
    assert "as today. It recommends no change" in cli.text("quote", 8, 32, "--at", "wed 08:15")
    assert_as_planned(ride.live()("wed 08:15", idle={}), table, MORNINGS, 75)


@pytest.mark.parametrize("options", [{}, {"within": 0}, {"utilisation": 1}, {"within": 0, "max_price": 1000}], ids=str)
def test_too_little_data_is_said_whatever_the_outcome(town, options):
    tuning = plan(window="wed 08-09", **options)[0]["tuning"]
    assert tuning["outcome"] == ("no_change" if options else "defaults")
    assert "too little data" in tuning["reason"]
    assert ("moved only to keep --max-price" in tuning["reason"]) == ("max_price" in options)


def test_the_objectives_rank_as_they_should(town):
    welfare, profit = (plan(objective=name, within=float("inf"))[0] for name in ("welfare", "profit"))
    assert profit["tuning"]["alpha"] == 0 < welfare["tuning"]["alpha"]
    assert profit["tuning"]["driver_change"] > welfare["tuning"]["driver_change"]
    assert profit["tuning"]["gain"] < welfare["tuning"]["gain"]
    with pytest.raises(InputError, match="as well off as today"):
        plan(window="wed 08-09", max_price=3, objective="drivers-first")


@pytest.mark.parametrize(
    "windows",
    [
        ["sun 22-02", "mon 00-05", "mon 01-02"],
        ["wed 08-09", MORNINGS, "tue 08-09", "tue 09-11"],
        ["sun 23-24", "mon 00-01", "wed 06-09", "wed 08-11"],
    ],
)
def test_each_window_is_published_once_and_live_and_quote_agree_with_it(untuned, windows):
    summary, table = plan(window=windows)
    assert sorted(result["window"] for result in summary["results"]) == sorted(windows)
    pricer, (origin, destination) = ride.live(), table.select(PAIR).row(1)
    ride.price(mechanism="observed", window=windows)
    for slot in sorted({slot for window in windows for slot in Window.parse(window).slots}):
        at = f"{str(Window.of_slot(slot))[:6]}:20"
        today, quote = ride.quote(origin, destination, at=at)["quotes"]
        assert (quote["window"], quote["observed_price"]) == (today["window"], pytest.approx(today["price"]))
        assert quote["minute"] == (slot - Window.parse(quote["window"]).first_hour) % 24 * 60 + 15
        assert sum(quote["parts"].values()) == pytest.approx(quote["price"])
        assert abs(quote["parts"]["rounding"]) < 1e-3
        assert_as_planned(pricer(at), table, quote["window"], quote["minute"])


@pytest.mark.parametrize("period", [5, 30, 60])
def test_other_periods(untuned, period):
    table = plan(window="wed 08-09", period=period)[1]
    assert_as_planned(ride.live()("wed 08:59"), table, "wed 08-09", 60 - period)


def test_one_week_is_tuned_on_the_weeks_before_it(town):
    summary, table = plan(week="2024-04-17", window="wed 08-09")
    assert (summary["week"], summary["tuning"]["days"]) == ("2024-04-15", ["2024-04-10"])
    ride.price(mechanism="observed", week="2024-04-17", window="wed 08-09")
    assert table.filter(minute=0)["observed_price"].to_numpy() == pytest.approx(prices("observed")["price"].to_numpy())


@pytest.mark.parametrize(("zones", "fit"), [(1, {}), (12, {"smoothing": 0}), (12, {"fleet": 600}), (12, {"fleet": 3})])
def test_odd_markets_get_a_plan_or_the_advice_to_change_nothing(town, zones, fit):
    ride.zones(max_zones=zones)
    ride.fit(window="wed 08-09", **fit)
    for within in (0.25, 0):
        table = plan(within=within)[1]
        assert ((table["price"] / table["observed_price"] - 1).abs() <= within + 1e-9).all()


@pytest.mark.parametrize(
    "rules",
    [
        {"within": 0.1},
        {"within": 0.3, "round": 0.5},
        {"within": 0.2, "min_price": 9.1, "max_price": 21.9, "round": 0.25},
        {"within": float("inf"), "min_price": 8, "max_price": 25},
    ],
    ids=str,
)
def test_no_published_price_breaks_a_rule(untuned, rules):
    ride.price(mechanism=["optimal", "planned"], window="wed 08-09", jobs=1, **rules)
    pricer, stored = ride.live(), [prices("optimal"), prices("planned")]
    glut = dict.fromkeys(stored[0]["origin"], 500)
    least, most, step = rules.get("min_price", 0), rules.get("max_price", np.inf), rules.get("round", 0)
    for table in (*stored, pricer("wed 08:00", idle={}), pricer("wed 08:15", idle=glut)):
        price, today = table.select("price", "observed_price").to_numpy().T
        assert least <= price.min() < price.max() <= most
        near = np.abs(price - today) <= rules["within"] * today + 1e-9
        assert (near | (price <= least + step) | (price >= most - step)).all()
        assert not step or price / step == pytest.approx(np.rint(price / step))
    for table in stored:
        for bound, limit in (("min-price", least), ("max-price", most)):
            assert ((table.filter(bound=pl.lit(bound))["price"] - limit).abs() <= step).all()
        assert table["bound"].is_not_null().any()


def test_a_quote_names_the_bound_that_holds(cli, untuned):
    origin, destination = plan(within=0.01)[1].filter(pl.col("bound") == "within", minute=75).select(PAIR).row(0)
    assert "but --within holds it" in cli.text("quote", origin, destination, "--at", "wed 08:15")


def test_the_exported_plan_can_be_scored(cli, untuned):
    words = ("price", "--jobs", 1, "--mechanism", "planned", "--mechanism", "optimal", "--mechanism", "observed")
    cli.json(*words, "--output", "all.csv")
    exported = pl.read_csv("all.csv", infer_schema=False)
    assert exported["mechanism"].value_counts()["count"].sort().to_list() == [144, 144, 12 * 144]
    exported.filter(mechanism=pl.lit("planned")).write_csv("mine.csv")
    assert ride.compare(mechanism="observed", prices="mine.csv", seeds=1, jobs=1)["results"][0]["mechanism"] == "mine"
    assert "Keep one mechanism's" in cli.refusal("compare", "--prices", "all.csv")


def test_live_raises_prices_when_cars_are_short_or_requests_many(untuned):
    table, pricer = plan(within=float("inf"))[1], ride.live()
    zones, weights = table["origin"].unique(), table.filter(minute=75)["riders"].to_numpy()

    def mean_price(**seen):
        return np.average(pricer(datetime(2024, 5, 1, 8, 15), **seen)["price"].to_numpy(), weights=weights)

    few, many = dict.fromkeys(zones, 2), dict.fromkeys(zones, 60)
    assert mean_price(idle=few) > mean_price(idle=few, arriving=[(zone, 5) for zone in zones] * 10)
    assert mean_price(idle=few) > mean_price() > mean_price(idle=many)
    assert mean_price(requests=few) < mean_price() < mean_price(requests=dict.fromkeys(zones, 500))


def test_live_refuses_what_it_cannot_use(untuned):
    pricer = ride.live()
    for at, seen, named in [
        ("sat 08:15", {}, "does not cover"),
        ("soon", {}, "not a time"),
        ("wed 08:15", {"idle": {8: -1}}, "idle holds -1"),
        ("wed 08:15", {"requests": {8: float("nan")}}, "requests holds nan"),
        ("wed 08:15", {"idle": {"Atlantis": 1}}, "Atlantis"),
        ("wed 08:15", {"arriving": [(8, 5)]}, "needs idle"),
    ]:
        with pytest.raises(InputError, match=named):
            pricer(at, **seen)
