"""Clusters and dispatch in words."""

from ride.pipelines.results.pooling import (
    ClusteredWindow,
    ClusterTotals,
    DispatchResult,
    Gain,
    LargeCluster,
    PolicyResult,
    RoadFacts,
    SimulatedWindow,
)
from ride.pipelines.wording.common import Table, amount, count

POLICY_KEY = (
    "Gains are in the platform's profit, with their standard errors. The wait is in seconds, until dispatch. This "
    "simulation replays recorded trips, and is apart from the one that scores prices."
)
_POLICIES = {
    "uniform": "Every step",
    "best-uniform": "Best fixed wait",
    "one-over-e": "First record",
    "backward-induction": "Learnt threshold",
    "lookahead": "Look ahead",
}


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
    speeds = f"{speed:.1f} km/h"
    if own >= 0.9999:
        speeds = "its speeds"
    elif own:
        speeds = f"its speeds, or else {speeds}"
    part = f" (the {roads['connected_share']:.0%} that are connected)" if roads["connected_share"] < 0.99 else ""
    return f"on the roads of {roads['file']}{part} at {speeds}"


def lines_read(roads: RoadFacts) -> str:
    """How many lines were one-way and how many were left out, so that a misread shows."""
    text = (
        f"Of the {count(roads['lines'], 'line')} in {roads['file']}, {roads['one_way']:,} are one-way, and "
        f"{roads['not_for_cars']:,} were left out as not for cars."
    )
    if unknown := [f"{value!r} ({lines:,})" for value, lines in roads["unknown_oneway"].items()]:
        text += f" These values of oneway are not known, and were read as blank: {', '.join(unknown)}."
    return text


def left_out(unplaced: int, off_road: int) -> list[str]:
    """A line on the trips that were left out, if any were."""
    reasons = {"off the map": unplaced, "far from any road": off_road}
    parts = [f"{count(number, 'trip')} with an end {reason}" for reason, number in reasons.items() if number]
    return [f"Left out: {', and '.join(parts)}."] if parts else []


def taken_from(window: SimulatedWindow) -> str:
    """A sentence on the days that gave a simulation its clusters, speed, tariff and fleet."""
    days = window["earlier_days"]
    clusters = count(window["clusters"], "cluster")
    if not days:
        return f"With no earlier day, its {clusters}, speed, tariff and fleet come from the day that is scored."
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    if window["stored_clusters"]:
        return f"Its {clusters} are those of ride cluster. The tariff comes from {span}, before any scored day."
    return (
        f"Its {clusters} and the tariff come from {span}, before any scored day, so the clusters may differ from ride "
        "cluster's. They are in dispatch_clusters.parquet."
    )


def policy_table(results: list[PolicyResult]) -> Table:
    """A row for each policy. If they differ in their step or their limit, each says which it has."""

    def gain(against: Gain | None) -> str:
        error = "" if not against or not against["error"] else f" ± {against['error']:.1%}"
        return f"{against['gain']:+z.1%}{error}" if against else "-"

    swept = len({(result["step"], result["max_interval"]) for result in results}) > 1
    rows = [
        [
            _policy_title(result["policy"])
            + (f", {result['step']:g} to {result['max_interval']:g} s" if swept else ""),
            amount(result["profit"]),
            *(gain(against) for against in (result["against_uniform"], result["against_best_uniform"])),
            *(f"{share:.1%}" for share in (result["served"] / result["orders"], result["pooled_share"])),
            f"{result['cancelled'] / result['orders']:.1%}",
            f"{result['mean_wait']:.0f}",
        ]
        for result in results
    ]
    return ["Policy", "Profit", "On uniform", "On best-uniform", "Served", "Pooled", "Cancelled", "Wait"], rows


def best_policy(summary: DispatchResult) -> str:
    """A sentence on the policy that earns most."""
    best = max(summary["results"], key=lambda result: result["profit"])
    gain = best["against_uniform"] if best["policy"] != "uniform" else None
    more = f": {gain['gain']:.1%} more than dispatching every {best['step']:g} seconds" if gain else ""
    return (
        f"On {count(best['orders'], 'simulated order')}, {_policy_title(best['policy'])} earns most{more}. Its riders "
        f"wait {best['mean_wait']:.0f} seconds for a dispatch."
    )


def _policy_title(policy: str) -> str:
    return f"{_POLICIES[policy]} ({policy})" if policy in _POLICIES else policy
