"""The elements of which charts are drawn. All text and attributes are escaped here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup, escape

WIDTH = 360
"""Every chart is about as wide as a phone, so that its text stays readable there."""
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREY = "#8b929a"
INK = "#1c2128"
CATEGORIES = [
    "#56b4e9",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#f0e442",
    "#0072b2",
    "#d55e00",
    "#b6a6e0",
    "#9ccf8f",
    "#a9826a",
]
"""Okabe and Ito's colours, which colour-blind readers can tell apart, and then three more."""
_DIVERGING = np.array([(33, 102, 172), (146, 197, 222), (247, 247, 247), (253, 184, 99), (179, 88, 6)])
_LEGEND_STEPS = 9
LEGEND_HEIGHT = 34


@dataclass(frozen=True)
class Figure:
    """A chart and its caption."""

    caption: str
    drawing: Markup
    small: bool = False


def element(name: str, *children: str, tip: str = "", **attributes: str | float) -> Markup:
    """An SVG element. Children that are not `Markup` are text, and `tip` shows when the pointer rests on it."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value if isinstance(value, str) else f"{round(value, 1):g}")}"'
        for key, value in attributes.items()
    )
    inside = Markup().join([Markup("<title>{}</title>").format(tip) if tip else "", *children])
    return Markup(f"<{name}{listed}>{inside}</{name}>")


def text(words: str, x: float, y: float, anchor: str = "start", **attributes: str | float) -> Markup:
    """A label whose baseline is at `y`."""
    return element("text", words, x=x, y=y, text_anchor=anchor, tip="", **attributes)


def figure(caption: str, height: float, parts: Iterable[Markup], small: bool = False) -> Figure:
    """A whole chart, `WIDTH` wide."""
    drawing = element("svg", *parts, viewBox=f"0 0 {WIDTH} {height:.0f}", role="img", aria_label=caption)
    return Figure(caption, drawing, small)


def ticks(low: float, high: float, most: int = 5) -> list[float]:
    """Round numbers, evenly spaced, from at or below `low` to at or above `high`."""
    rough = (high - low) / (most - 1) or abs(high) / 10 or 1
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough)
    first = math.floor(low / step)
    return [step * number for number in range(first, max(math.ceil(high / step), first + 1) + 1)]


@dataclass(frozen=True)
class Diverging:
    """Colours from blue at `-reach`, through white, to orange at `reach`."""

    reach: float
    form: str

    @classmethod
    def covering(cls, values: Iterable[float], form: str, least: float) -> "Diverging":
        """The scale for these values. The few most extreme share its darkest colours."""
        reach = ticks(0, max(float(np.quantile(np.abs(list(values)), 0.97)), least))[-1]
        return cls(min(reach, 1) if form.endswith("%") else reach, form)

    def colour(self, value: float) -> str:
        """The value's colour."""
        stops = np.linspace(-self.reach, self.reach, len(_DIVERGING))
        return "#" + "".join(f"{round(np.interp(value, stops, channel)):02x}" for channel in _DIVERGING.T)

    def legend(self, y: float) -> Markup:
        """A key, `LEGEND_HEIGHT` high, with its top at `y`."""
        colours = [self.colour(value) for value in np.linspace(-self.reach, self.reach, _LEGEND_STEPS)]
        return _legend(y, colours, [format(-self.reach, self.form), "0", format(self.reach, self.form)])


@dataclass(frozen=True)
class Sequential:
    """Colours from white at 0 to dark blue at `reach`. They follow the square root, so that small values differ too."""

    reach: float
    form: str

    @classmethod
    def covering(cls, values: Iterable[float], form: str) -> "Sequential":
        """The scale for these values."""
        return cls(max(values) or 1.0, form)

    def colour(self, value: float) -> str:
        """The value's colour."""
        return Diverging(1, self.form).colour(-math.sqrt(value / self.reach))

    def legend(self, y: float) -> Markup:
        """A key, `LEGEND_HEIGHT` high, with its top at `y`."""
        colours = [self.colour(self.reach * root**2) for root in np.linspace(0, 1, _LEGEND_STEPS)]
        return _legend(y, colours, ["0", format(self.reach / 4, self.form), format(self.reach, self.form)])


Scale = Diverging | Sequential


def _legend(y: float, colours: list[str], labels: list[str]) -> Markup:
    """The three labels go under the first colour, the middle one and the last."""
    each = 24
    left = (WIDTH - each * len(colours)) / 2
    steps = [
        element("rect", x=left + each * at, y=y + 6, width=each, height=10, fill=colour)
        for at, colour in enumerate(colours)
    ]
    texts = [text(label, WIDTH / 2 + (at - 1) * 4 * each, y + 30, "middle") for at, label in enumerate(labels)]
    return element("g", *steps, *texts, class_="legend")
