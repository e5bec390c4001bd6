"""The results of `ride cluster` and `ride dispatch`."""

from typing import TypedDict

from ride.pipelines.results.common import Exported, Provenance, StageResult


class LargeCluster(TypedDict):
    """One of the largest clusters, and the centre of its orders."""

    cluster: int
    name: str | None
    """Its busiest place, where places have names."""
    cells: int
    orders: int
    lat: float
    lng: float
    pairs_inside: int


class ClusteredWindow(TypedDict):
    """One window's graph of shareable pairs, and its clusters."""

    window: str
    orders: int
    first_day: str
    last_day: str
    unplaced: int
    off_road: int
    """Orders left out, with an end too far from the roads."""
    shareable_pairs: int
    pairs_between_cells: int
    cells: int
    clusters: int
    kept_share: float | None
    """The share of the pairs between cells that lie inside one cluster."""
    largest_share: float
    """The share of the orders that the busiest cluster has."""
    held_out_kept_share: float | None
    """`kept_share` on the later half of the days, for clusters found on the earlier half. None for a single day."""
    largest: list[LargeCluster]


class LineCounts(TypedDict):
    """How the lines of a file of roads were read."""

    lines: int
    one_way: int
    not_for_cars: int
    """The lines left out as footpaths, railways, closed roads and the like."""
    unknown_oneway: dict[str, int]
    """The commonest values of `oneway` that were not understood, each with its lines."""


class RoadFacts(LineCounts):
    """The road network that was used."""

    file: str
    nodes: int
    """The points between which the quickest ways were found."""
    thinned: bool
    """Whether trips used more points than that, so that some were moved to the nearest by road."""
    connected_share: float
    """The share of the file's length of road that is in its largest connected part, which alone is used."""
    speed_share: float
    """The share of that part for which the file gives a speed."""


class Clusters(TypedDict):
    """The clustered windows. `ride run` gives only this much where it had to skip clustering."""

    results: list[ClusteredWindow]
    method: str
    warnings: list[str]


class ClusterResult(Clusters, StageResult, Provenance, Exported):
    """`ride cluster`."""

    speed: float
    """In km/h: in a straight line, or along the roads that have no speed of their own."""
    roads: RoadFacts | None
    """None for straight lines."""
    resolution: int
    spread: bool
    """Whether rounded times and places were scattered at random."""


class OrderTotals(TypedDict):
    """What became of some orders. Times are in seconds."""

    profit: float
    orders: int
    served: int
    cancelled: int
    unserved: int
    pooled_share: float
    """Of those served."""
    mean_wait: float
    """From request to dispatch, for those served."""
    mean_pickup_wait: float
    longest_interval: float


class RunTotals(OrderTotals):
    """One day of one window, under one seed."""

    window: str
    day: str
    seed: int


class ClusterTotals(OrderTotals):
    """One cluster, over all runs."""

    window: str
    cluster: int
    name: str | None
    profit_deviation: float | None


class Gain(TypedDict):
    """A gain as a share of a baseline's profit, and its standard error."""

    gain: float
    error: float | None


class PolicyResult(OrderTotals):
    """One policy at one step and longest interval, summed over its runs."""

    policy: str
    step: float
    max_interval: float
    runs: int
    """Days, windows and seeds."""
    profit_deviation: float | None
    """Of one run."""
    against_uniform: Gain | None
    against_best_uniform: Gain | None
    by_run: list[RunTotals]
    by_cluster: list[ClusterTotals]


class SimulatedWindow(TypedDict):
    """The days, cars and tariff with which one window was simulated."""

    window: str
    days: int
    scored_days: int
    stray_days: list[str]
    unplaced: int
    off_road: int
    earlier_days: list[str]
    """The days before the first scored one that gave the speed and the tariff. Empty if there are none."""
    clusters: int
    stored_clusters: bool
    """Whether the clusters are those of `ride cluster`. If those saw a scored day, they are found on `earlier_days`."""
    roads: RoadFacts | None
    fleet: int | None
    """On the median scored day. None where the file's own drivers were used."""
    speed: float
    recorded_fares: bool
    base_fare: float
    fare_per_km: float


class DispatchResult(StageResult, Provenance):
    """`ride dispatch`."""

    results: list[PolicyResult]
    windows: list[SimulatedWindow]
    in_trip: bool
    seats: int
    discount: float
    driver_share: float
    max_pickup: float
    seeds: int
    patience: float | None
    spread: bool
    warnings: list[str]
