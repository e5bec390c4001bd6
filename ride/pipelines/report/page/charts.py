"""The page's charts, drawn as SVG, so that they need no script and print as they look."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ride.pipelines.report.page import svg
from ride.pipelines.report.page.svg import WIDTH, Figure, Scale, element, text
from ride.pipelines.windows import DAYS

_LONGEST_LABEL = 44
_DATE_WIDTH = 64


class Bar(NamedTuple):
    """One bar, and perhaps the ends of its interval and a value to compare it with."""

    name: str
    value: float
    interval: Sequence[float] | None = None
    expected: float | None = None


def bars(caption: str, rows: Sequence[Bar], form: str) -> Figure:
    """Horizontal bars, each under its name."""
    ends = [0.0, *(end for row in rows for end in (row.value, row.expected or 0.0, *(row.interval or ())))]
    low = min(ends)
    span = (max(ends) - min(ends)) or 1

    def x(value: float) -> float:
        return 5 + (WIDTH - 10) * (value - low) / span

    parts = []
    for number, row in enumerate(rows):
        y = 32 * number
        colour = svg.BLUE if row.value >= 0 else svg.ORANGE
        name = row.name if len(row.name) <= _LONGEST_LABEL else f"{row.name[: _LONGEST_LABEL - 1]}…"
        left, right = sorted([x(0), x(row.value)])
        parts += [
            text(name, 0, y + 12),
            text(format(row.value, form), WIDTH, y + 12, "end"),
            element("rect", x=left, y=y + 17, width=right - left, height=10, fill=colour, class_="mark"),
            element("path", d=f"M{x(0):.1f} {y + 15}v14", stroke=svg.GREY),
        ]
        if row.interval:
            parts.append(
                element("path", d=f"M{x(row.interval[0]):.1f} {y + 22}H{x(row.interval[1]):.1f}", stroke=svg.INK)
            )
        if row.expected is not None:
            tip = f"Predicted: {row.expected:{form}}"
            parts.append(element("circle", cx=x(row.expected), cy=y + 22, r=4, fill="white", stroke=svg.INK, tip=tip))
    return svg.figure(caption, 32 * len(rows), parts)


def lines(
    caption: str,
    xs: Sequence[float],
    series: Mapping[str, Sequence[float]],
    forms: tuple[str, str],
    small: bool = False,
) -> Figure:
    """A line for each of two series, of which the first is the baseline. `forms` format x and y."""
    values = np.array(list(series.values()))
    height = 150 if small else 200
    left = 44
    top = 24
    levels = svg.ticks(float(values.min()), float(values.max()), 4)
    across = np.interp(xs, [xs[0], xs[-1]], [left, WIDTH - 18])

    def y(value: float) -> float:
        return float(np.interp(value, [levels[0], levels[-1]], [height - 20, top]))

    parts = [element("path", d=f"M{left} {y(level):.1f}H{WIDTH}", class_="grid") for level in levels]
    parts += [text(format(level, forms[1]), left - 5, y(level) + 4, "end") for level in levels]
    every = math.ceil(len(xs) / 6)
    parts += [
        text(forms[0].format(x), at, height - 4, "middle") for x, at in zip(xs[::every], across[::every], strict=True)
    ]
    for number, (name, own) in enumerate(series.items()):
        colour = (svg.GREY, svg.BLUE)[number if len(series) > 1 else 1]
        key = left + 130 * number
        points = " ".join(f"{at:.1f},{y(value):.1f}" for at, value in zip(across, own, strict=True))
        parts += [
            element("polyline", points=points, stroke=colour, class_="mark line"),
            element("path", d=f"M{key} 8h16", stroke=colour, class_="line"),
            text(name, key + 21, 12),
        ]
    return svg.figure(caption, height, parts, small)


class Week(NamedTuple):
    """One week's column, and a short mark to set above it."""

    monday: date
    value: float
    mark: str


def weekly_columns(caption: str, weeks: Sequence[Week], form: str) -> Figure:
    """A column from 0 for each week. A week that is missing leaves a gap."""
    height = 170
    left = 48
    bottom = height - 20
    levels = svg.ticks(0, max(week.value for week in weeks), 4)
    span = (weeks[-1].monday - weeks[0].monday).days // 7 + 1
    wide = (WIDTH - left) / span

    def y(value: float) -> float:
        return bottom - (bottom - 16) * value / levels[-1]

    parts = [element("path", d=f"M{left} {y(level):.1f}H{WIDTH}", class_="grid") for level in levels]
    parts += [text(format(level, form), left - 5, y(level) + 4, "end") for level in levels]
    marks = []
    labelled_until = 0.0
    for week in weeks:
        x = left + wide * ((week.monday - weeks[0].monday).days // 7)
        top = y(week.value)
        colour = svg.ORANGE if week.mark else svg.BLUE
        tip = f"Week of {week.monday}: {week.value:{form}}"
        parts.append(
            element("rect", x=x, y=top, width=0.85 * wide, height=bottom - top, fill=colour, tip=tip, class_="mark")
        )
        if week.mark:
            marks.append(text(week.mark, x + 0.42 * wide, top - 3, "middle", class_="place"))
        if labelled_until <= x <= WIDTH - _DATE_WIDTH:
            parts.append(text(str(week.monday), x, height - 4))
            labelled_until = x + 1.3 * _DATE_WIDTH
    return svg.figure(caption, height, [*parts, *marks])


def week_grid(caption: str, by_slot: Mapping[int, float], scale: Scale) -> Figure:
    """The hours of the week, coloured by their values. Days that have none are left out."""
    days = sorted({slot // 24 for slot in by_slot})
    left = 32
    wide = (WIDTH - 32) / 24
    high = 22
    parts = [text(DAYS[day].capitalize(), 0, high * row + 15) for row, day in enumerate(days)]
    for slot, value in by_slot.items():
        x, y = left + wide * (slot % 24), high * days.index(slot // 24)
        tip = f"{DAYS[slot // 24]} {slot % 24:02}:00: {value:{scale.form}}"
        parts.append(
            element("rect", x=x, y=y, width=wide - 1, height=high - 1, fill=scale.colour(value), tip=tip, class_="mark")
        )
    bottom = high * len(days) + 16
    parts += [text(f"{hour:02}:00", left + wide * hour, bottom - 3) for hour in range(0, 24, 4)]
    return svg.figure(caption, bottom + svg.LEGEND_HEIGHT, [*parts, scale.legend(bottom)])
