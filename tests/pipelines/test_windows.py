import pytest

import ride
from ride.pipelines.windows import Window


@pytest.mark.parametrize(
    ("text", "name", "slots"),
    [
        ("Wednesday 7-8", "wed 07-08", [55]),
        ("sun,sat 23:00-24:00", "sat,sun 23-24", [143, 167]),
        ("mon-wed 00-01", "mon-wed 00-01", [0, 24, 48]),
        ("sun 23-02", "sun 23-02", [167, 0, 1]),
        ("sat-mon 5-6", "mon,sat,sun 05-06", [5, 125, 149]),
        ("9-10", "all 09-10", list(range(9, 168, 24))),
        ("tue", "tue 00-24", list(range(24, 48))),
    ],
)
def test_a_window_has_one_name_and_its_hours(text, name, slots):
    window = Window.parse(text)
    assert (str(window), window.slots) == (name, slots)
    assert Window.parse(name) == window


@pytest.mark.parametrize("text", ["", "wed 7", "wed 07-07", "wed 07-25", "we 07-08", "wed 07:30-08:00", "mon- 1-2"])
def test_anything_else_is_refused(text):
    with pytest.raises(ride.InputError, match="not a window"):
        Window.parse(text)
