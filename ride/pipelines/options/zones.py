"""The options of `ride zones`."""

from typing import Annotated, TypedDict

from ride.pipelines.options.declare import Option


def _other_zones(own: str) -> tuple[str, ...]:
    return tuple(kind for kind in ("h3", "areas", "boundaries", "centres", "tracts") if kind != own)


class ZoneOptions(TypedDict, total=False):
    """One kind of zone, and how far to merge."""

    boundaries: Annotated[
        str | None,
        Option(
            "text",
            "Use the polygons of a GeoJSON, shapefile, GeoPackage, GeoParquet or table of WKT.",
            metavar="FILE",
            rivals=_other_zones("boundaries"),
        ),
    ]
    layer: Annotated[str | None, Option("text", "Which of that file's layers, if it has several.", metavar="NAME")]
    crs: Annotated[
        str | None, Option("text", "Its projection, such as EPSG:2263, if it declares none.", metavar="CODE")
    ]
    id_field: Annotated[str | None, Option("text", "Your own zones' property for an id.", metavar="NAME")]
    name_field: Annotated[str | None, Option("text", "Your own zones' property for a name.", metavar="NAME")]
    centres: Annotated[
        str | None,
        Option(
            "text", "Use a table of zone, lat, lng and perhaps name.", metavar="FILE", rivals=_other_zones("centres")
        ),
    ]
    tracts: Annotated[
        str | None,
        Option("text", "Use a table of each census tract and its zone.", metavar="FILE", rivals=_other_zones("tracts")),
    ]
    h3: Annotated[
        int | None,
        Option(
            "integer", "Use H3 cells of this resolution.", metavar="RES", least=3, most=11, rivals=_other_zones("h3")
        ),
    ]
    areas: Annotated[bool, Option("switch", "Use the publisher's areas.", False, rivals=_other_zones("areas"))]
    max_zones: Annotated[
        int | None,
        Option("integer", "Merge thin zones down to this many. By default 100 for cells.", least=1, most=2000),
    ]
