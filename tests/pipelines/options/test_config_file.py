"""Settings in `ride.toml`."""

import pytest


def test_a_flag_wins_over_the_file(cli, city):
    (city / "ride.toml").write_text('window = "wed 08-09"\n[fit]\nelasticity = -0.5\ncost-per-hour = 7\n')
    (window,) = cli.json("fit")["windows"]
    assert (window["elasticity"], window["cost_per_hour"]) == (pytest.approx(-0.5), 7)
    (window,) = cli.json("fit", "--value-per-hour", 50)["windows"]
    assert (window["value_per_hour"], window["cost_per_hour"]) == (50, 7)


@pytest.mark.parametrize(
    ("text", "named"),
    [("[fit]\nscael = 2", "Did you mean scale"), ('[fit]\nscale = "x"', "--scale must be"), ("[fit", "not valid")],
)
def test_a_bad_settings_file_is_refused(cli, city, text, named):
    (city / "ride.toml").write_text(text)
    message = cli.refusal("fit")
    assert named in message
    assert "ride.toml" in message
