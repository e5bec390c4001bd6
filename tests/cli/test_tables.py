"""Tables in the terminal."""

import pytest

from ride.cli.tables import table


@pytest.mark.parametrize("name", ["optimal", "a-long-name-" * 9, "\u8868" * 50])
@pytest.mark.parametrize("numbers", [["-10.5%"] * 8, ["+1,234.5% ± 232.6%", *["1,234,567,890"] * 6]])
def test_a_table_fits_80_columns_and_splits_no_number(capsys, name, numbers):
    table(["Mechanism", *["Gain"] * len(numbers)], [[name, *numbers]], narrow=True)
    printed = capsys.readouterr().out
    assert max(len(line) + line.count("\u8868") for line in printed.splitlines()) <= 80
    assert all(printed.count(number) == numbers.count(number) for number in numbers)


def test_text_is_wrapped_between_words(capsys):
    sentence = "ride price --mechanism planned --output some/long/path/prices.csv " * 3
    table(["Stage", "Command"], [["price:planned", sentence]], narrow=True)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert " ".join(lines[2:]).split() == ["price:planned", *sentence.split()]


def test_text_lines_up_on_the_left_and_numbers_on_the_right(capsys):
    table(["Zone", "Trips"], [["Lake View", "7"], ["Loop", "1,234,567"]])
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert [header, *rows] == ["Zone           Trips", "Lake View          7", "Loop       1,234,567"]
