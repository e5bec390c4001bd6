"""Clusters and dispatch in words."""

from ride.pipelines.results.pooling import ClusteredWindow, ClusterTotals, LargeCluster, RoadFacts, SimulatedWindow
from ride.pipelines.wording.common import count


def describe_clusters(result: ClusteredWindow, method: str) -> str:
    """Sentences on one window's pairs and clusters. One cluster would keep every pair, so both shares are given."""
    pairs = f"{count(result['shareable_pairs'], 'shareable pair')} among {count(result['orders'], 'order')}"
    clusters = count(result["clusters"], "region" if method == "communities" else "cluster")
    kept = "" if result["kept_share"] is None else f", which keep {result['kept_share']:.1%} of the pairs between cells"
    later = result["held_out_kept_share"]
    return (
        f"{result['window']}: {pairs}. {count(result['cells'], 'cell')} form {clusters}{kept}. The largest has "
        f"{result['largest_share']:.1%} of the orders."
        + ("" if later is None else f" Drawn from the earlier days alone, they keep {later:.1%} on the later ones.")
    )


def cluster_label(cluster: LargeCluster | ClusterTotals) -> str:
    """A cluster's number, and its name if it has one."""
    return f"{cluster['cluster']} {cluster['name'] or ''}".strip()


def travel(speed: float, roads: RoadFacts | None) -> str:
    """How cars travel, as the end of a sentence."""
    if roads is None:
        return f"in straight lines at {speed:.1f} km/h"
    own = roads["speed_share"]
    speeds = f"{speed:.1f} km/h" if not own else "its speeds" + f", or else {speed:.1f} km/h" * (own < 0.9999)
    part = f" (the {roads['connected_share']:.0%} that are connected)" * (roads["connected_share"] < 0.99)
    return f"on the roads of {roads['file']}{part} at {speeds}"


def left_out(unplaced: int, off_road: int) -> list[str]:
    """A line on the trips that were left out, if any were."""
    reasons = {"off the map": unplaced, "far from any road": off_road}
    parts = [f"{count(number, 'trip')} with an end {reason}" for reason, number in reasons.items() if number]
    return [f"Left out: {', and '.join(parts)}."] * bool(parts)


def taken_from(window: SimulatedWindow) -> str:
    """A sentence on the days that gave a simulation its clusters, speed, tariff and fleet."""
    days, clusters = window["earlier_days"], count(window["clusters"], "cluster")
    if not days:
        return f"With no earlier day, its {clusters}, speed, tariff and fleet come from the day that is scored."
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    if window["stored_clusters"]:
        return f"Its {clusters} are those of ride cluster. The tariff comes from {span}, before any scored day."
    return (
        f"Its {clusters} and the tariff come from {span}, before any scored day, so the clusters may differ from ride "
        "cluster's. They are in dispatch_clusters.parquet."
    )
