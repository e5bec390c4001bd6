"""The page's charts, as Vega-Lite. Colours are Okabe and Ito's, or scales that colour-blind readers can order.

Users' names appear only as data, never in an expression or a field's name.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ride.pipelines.report.page.shapes import Geometry

Chart = dict[str, Any]
Row = Mapping[str, Any]
"""One datum of a chart. Its fields are named in the chart's own specification."""
BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#c9ced4"
CATEGORIES = [BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_CONFIG = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#eceef1"},
    "legend": {"orient": "bottom", "labelFontSize": 11, "titleFontSize": 12, "titleLimit": 320, "columns": 4},
}


def bars(rows: Sequence[Row], title: str, form: str) -> Chart:
    """Horizontal bars, from rows of `name` and `value`, and perhaps the `low` and `high` ends of an interval."""
    x = {"type": "quantitative", "title": title, "axis": {"format": form, "tickCount": 5}}
    tooltip = [{"field": "name"}, {"field": "value", "format": form}]
    layers = [
        {"mark": {"type": "bar", "color": BLUE}, "encoding": {"x": {"field": "value", **x}, "tooltip": tooltip}},
        {"mark": {"type": "rule", "size": 2}, "encoding": {"x": {"field": "low", **x}, "x2": {"field": "high"}}},
    ]
    y = {"field": "name", "type": "nominal", "sort": None, "title": None, "axis": {"ticks": False, "labelPadding": 6}}
    return _chart(rows, 26 * len(rows), layer=layers[: 1 + ("low" in rows[0])], encoding={"y": y})


def week_heat_map(rows: Sequence[Row]) -> Chart:
    """A grid of the week, from rows of `day`, `hour`, `window` and `share`."""
    hours = {"title": "Hour of the day", "axis": {"labelAngle": 0, "values": list(range(0, 24, 3))}}
    share = {"field": "share", "type": "quantitative", "title": "Surge's share of the optimum"}
    encoding = {
        "x": {"field": "hour", "type": "ordinal", "scale": {"domain": list(range(24))}, **hours},
        "y": {"field": "day", "type": "ordinal", "scale": {"domain": DAYS}, "title": None},
        "color": share | {"scale": {"scheme": "viridis"}, "legend": {"format": ".1~%", "gradientLength": 220}},
        "tooltip": [{"field": "window"}, share | {"format": ".1%"}],
    }
    return _chart(rows, 190, mark={"type": "rect", "stroke": "white"}, encoding=encoding)


def convergence(rows: Sequence[Row]) -> Chart:
    """A line of `share` against `week` for each value of `line`."""
    encoding = {
        "x": {
            "field": "week",
            "type": "quantitative",
            "title": "Weeks of adjusting",
            "axis": {"tickMinStep": 1, "tickCount": 10},
        },
        "y": {"field": "share", "type": "quantitative", "title": "Share of the optimum's welfare"}
        | {"scale": {"zero": False}, "axis": {"format": ".1~%"}},
        "color": {"field": "line", "type": "nominal", "title": None, "scale": {"range": CATEGORIES}},
        "tooltip": [{"field": "week"}, {"field": "share", "format": ".2%"}],
    }
    return _chart(rows, 220, mark={"type": "line", "point": True}, encoding=encoding)


def pay_gaps(rows: Sequence[Row], currency: str) -> Chart:
    """The `share` of drivers at each `gap` in income, for each kind of `pay`."""
    encoding = {
        "x": {
            "field": "gap",
            "type": "quantitative",
            "title": f"Income against like drivers ({currency})",
            "axis": {"tickCount": 7},
        },
        "y": {"field": "share", "type": "quantitative", "title": "Share of drivers", "axis": {"format": ".0%"}},
        "color": {"field": "pay", "type": "nominal", "title": None, "scale": {"range": CATEGORIES}},
    }
    return _chart(rows, 200, mark={"type": "line", "interpolate": "step"}, encoding=encoding)


def zone_map(outlines: dict[str, Geometry], zones: Mapping[str, Row], field: str, title: str, scale: Chart) -> Chart:
    """A map coloured by `field`, under which each zone has a value for each window. The page's picker chooses one."""
    rows = [
        _feature(outline, name=zones[zone]["name"], values=zones[zone][field]) for zone, outline in outlines.items()
    ]
    value = {"field": "value", "type": "quantitative", "title": title}
    return _map(
        rows,
        {
            "color": value | {"scale": scale, "legend": {"gradientLength": 220, "format": "~r"}},
            "tooltip": [{"field": "name"}, value],
        },
        params=[{"name": "picked", "value": 0}],
        transform=[{"calculate": "datum.values[picked]", "as": "value"}],
    )


def cluster_map(outlines: dict[str, Geometry], cells: Sequence[Row]) -> Chart:
    """A map of cells, with a colour for each of the largest clusters, by their `label`."""
    named = [*dict(sorted((cell["cluster"], cell["label"]) for cell in cells)).values()][: len(CATEGORIES)]
    rows = [
        _feature(outlines[cell["cell"]], group=cell["label"] if cell["label"] in named else "other", **cell)
        for cell in cells
        if cell["cell"] in outlines
    ]
    scale = {"domain": [*named, "other"], "range": [*CATEGORIES[: len(named)], GREY]}
    color = {"field": "group", "type": "nominal", "title": "Region (0 is the largest)", "scale": scale}
    return _map(rows, {"color": color, "tooltip": [{"field": name} for name in ("cell", "label", "orders")]})


def _feature(outline: Geometry, **fields: Any) -> Row:
    return {"type": "Feature", "geometry": outline, **fields}


def _map(rows: Sequence[Row], encoding: Chart, **parts: Any) -> Chart:
    mark = {"type": "geoshape", "stroke": "#8b929a", "strokeWidth": 0.3}
    return _chart(rows, 340, mark=mark, encoding=encoding, projection={"type": "identity", "reflectY": True}, **parts)


def _chart(rows: Sequence[Row], height: int, **parts: Any) -> Chart:
    return {"data": {"values": rows}, "width": "container", "height": height, "config": _CONFIG, **parts}
