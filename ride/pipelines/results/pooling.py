"""The results of `ride cluster` and `ride dispatch`."""

from typing import TypedDict

from ride.pipelines.results.common import Exported, Provenance, StageResult


class LargeCluster(TypedDict):
    """One of the largest clusters, and the centre of its orders."""

    cluster: int
    cells: int
    orders: int
    lat: float
    lng: float
    pairs_inside: int


class ClusteredWindow(TypedDict):
    """One window's graph of shareable pairs, and its clusters."""

    window: str
    orders: int
    unplaced: int
    shareable_pairs: int
    pairs_between_cells: int
    cells: int
    clusters: int
    kept_share: float | None
    """The share of the pairs between cells that lie inside one cluster."""
    largest: list[LargeCluster]


class Clusters(TypedDict):
    """The clustered windows. `ride run` gives only this much where it had to skip clustering."""

    results: list[ClusteredWindow]
    warnings: list[str]


class ClusterResult(Clusters, StageResult, Provenance, Exported):
    """`ride cluster`."""

    speed: float
    """In km/h."""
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
    mean_wait: float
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
    profit_deviation: float | None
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
    fleet: int | None
    """None where the file's own drivers were used."""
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
