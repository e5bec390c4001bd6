"""`ride price --mechanism inp`."""

import pytest


def test_the_report_shows_imbalance_and_the_path(cli, city):
    results = cli.json("price", "--mechanism", "inp")["results"]
    report = cli.json("report")
    assert all(result["converged"] and result["share_of_optimum"] > 0.985 for result in results)
    assert [row["mechanism"] for row in report["mechanisms"]] == ["optimal", "surge", "inp"]
    assert report["convergence"]["path"][0]["share_of_optimum"] == pytest.approx(
        report["worst_windows"][0]["share_of_optimum"]
    )
    zones = report["imbalance"]["zones"]
    assert (len(zones), sum(zone["departures"] - zone["arrivals"] for zone in zones)) == (
        12,
        pytest.approx(0, abs=1e-4),
    )
    assert zones[0]["imbalance"] > 0 > zones[-1]["imbalance"]
    assert "converged in 3 of 3" in cli.text("report")
    assert "It is for --mechanism inp" in cli.refusal("price", "--max-step", 1)
