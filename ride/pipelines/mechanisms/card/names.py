"""Names for a card's regions: where each lies, and its busiest zones."""

import numpy as np

from ride.pipelines.zones.zone_map import ZoneMap
from ride.solvers.arrays import Floats, Ints

_DIRECTIONS = ("East", "North-east", "North", "North-west", "West", "South-west", "South", "South-east")
_WALK_KM = 1.5
_KM_A_DEGREE = 111.2


def region_names(zone_map: ZoneMap, region: Ints, trips: Floats) -> list[str]:
    """Such as `North, with Lake View and Uptown`. `trips` is by zone."""
    if not region.any():
        return ["The whole city"]
    has_places = not zone_map.table["lat"].has_nulls()
    names = []
    for number in range(int(region.max()) + 1):
        members = np.flatnonzero(region == number)
        busiest = zone_map.table["name"].gather(members[np.argsort(-trips[members], kind="stable")[:2]])
        landmarks = " and ".join(f"zone {name}" if name.isdigit() else name for name in busiest)
        if len(members) == 1:
            names.append(landmarks)
        elif has_places:
            names.append(f"{_where(zone_map, members, trips + 1e-9)}, with {landmarks}")
        else:
            names.append(f"Around {landmarks}")
    return names


def _where(zone_map: ZoneMap, members: Ints, trips: Floats) -> str:
    """Where a region lies, as seen from the zone that has the most trips within a walk of it."""
    lat = zone_map.table["lat"].to_numpy()
    places = _KM_A_DEGREE * (zone_map.table["lng"].to_numpy() * np.cos(np.radians(lat.mean())) + 1j * lat)
    centre = (np.exp(-np.abs(places[:, None] - places) / _WALK_KM) @ trips).argmax()
    if centre in members:
        return "Centre"
    offsets = places[members] - places[centre]
    middle = np.average(offsets, weights=trips[members])
    if abs(middle) < np.average(np.abs(offsets), weights=trips[members]) / 3:
        return "Around the centre"
    return _DIRECTIONS[round(float(np.angle(middle)) / (np.pi / 4)) % 8]
