"""`ride run`, again with more trips."""

import tomllib
from pathlib import Path

import ride
from ride.pipelines.options.config_file import read_config
from ride.pipelines.options.saving import with_flags
from support.towns import town_trips

USUAL = ("--window", "tue-thu 08-09", "--jobs", 1)
CHOSEN = ("--commission", 0.2, "--elasticity", -0.5, "--within", 0.1, "--max-zones", 4)


def weeks(name, days):
    town_trips(days[0], days).write_csv(name)
    return name


def test_each_dropped_setting_is_named_once_and_the_change_is_told(cli):
    cli.text("run", weeks("a.csv", range(21)), *USUAL, *CHOSEN, "--datum", "wgs84")
    done = cli.run("run", weeks("b.csv", range(21, 28)), *USUAL)
    for flag in (*CHOSEN[::2], "--datum"):
        assert " ".join(done.stderr.split()).count(f"{flag} ") == 1
    told = " ".join(done.stdout.split())
    assert "the trips end on 2024-01-28, not 2024-01-21" in told
    assert "the commission is 0%, not 20%" in told
    page = Path("ride-workspace/report.html")
    written = page.stat().st_mtime_ns
    assert (cli.json("run", "b.csv", *USUAL)["dropped"], page.stat().st_mtime_ns) == ([], written)
    ride.whatif(fee=1, name="fee", seeds=1, jobs=1)
    assert cli.json("run", "b.csv", *USUAL)["report"]["whatif"]["name"] == "fee"


def test_saved_flags_hold_the_next_week_beside_what_the_user_wrote(cli):
    Path("ride-workspace").mkdir()
    written = "# Ours\nseed = 3  # lucky\n\n[fit]\nvalue-per-hour = 50\n"
    Path("ride-workspace/ride.toml").write_text(written)
    first = cli.json("run", weeks("a.csv", range(21)), *USUAL, *CHOSEN, "--currency", "euros", "--save")
    text = Path("ride-workspace/ride.toml").read_text()
    assert all(line in text for line in written.splitlines())
    again = ride.run("a.csv")
    assert (again["dropped"], again["price"]["up_to_date"], again["compare"]["up_to_date"]) == ([], True, True)
    second = ride.run(weeks("b.csv", range(21, 28)))
    assert (second["dropped"], second["compare"]["commission"], second["zones"]["zones"]) == ([], 0.2, 4)
    assert first["report"]["currency"] == second["report"]["currency"] == "euros"


def test_saving_replaces_a_key_wherever_it_would_win(tmp_path):
    written = "max_zones = 9\nh3 = 7\n[price]\nwithin = 0.3\n[whatif]\nwithin = 0.4\n"
    text = with_flags(written, {"within": float("inf"), "max_zones": 5, "areas": True, "compare": False})
    assert tomllib.loads(text) == {
        "max_zones": 5,
        "areas": True,
        "within": float("inf"),
        "price": {"within": float("inf")},
        "whatif": {"within": 0.4},
    }
    (tmp_path / "ride.toml").write_text(text)
    assert read_config(tmp_path / "ride.toml")["zones"][0] == {"max_zones": 5, "areas": True}


def test_the_help_puts_the_few_common_options_first(cli):
    text = cli.text("run", "--help")
    assert text.index("What most people need") < text.index("--commission") < text.index("Rules on prices")
