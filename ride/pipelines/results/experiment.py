"""The results of `ride experiment`. Changes are shares of today's figure, and intervals are the 95% ones."""

from typing import Literal, NotRequired, TypedDict

from ride.pipelines.results.common import Exported, Provenance

Measure = Literal["trips", "revenue", "mean_price", "mean_wait", "driver_hourly"]


class Elasticity(TypedDict):
    """As measured. `estimate` is None if the prices could not show it, and `interval` if too little was seen."""

    estimate: float | None
    interval: list[float] | None


class Prospect(TypedDict):
    """What an experiment can be expected to show of one measure. A margin is half an interval's width."""

    measure: Measure
    predicted: float | None
    """The change in the simulated market."""
    margin: float | None
    """The likely one, if the prices do as predicted."""
    placebo_margin: float | None
    """The likely one, if they do nothing."""
    weeks_needed: int | None
    """To tell the predicted change from none, four times in five."""


class ElasticityProspect(TypedDict):
    """How closely an experiment can be expected to measure the elasticity."""

    assumed: float
    margin: float | None
    weeks_needed: int | None
    """For a margin of a fifth of the assumed elasticity."""


class Rehearsal(TypedDict):
    """What an experiment's generated trips were played with."""

    true_elasticity: float
    fleet_change: float


class Prospects(TypedDict):
    """What an experiment can be expected to show."""

    predicted: dict[Measure, float]
    """The change in the simulated market, also for a measure that past trips do not record."""
    effects: list[Prospect]
    elasticity: ElasticityProspect


class Design(Prospects):
    """An experiment as it was planned."""

    name: str
    prices: str
    """The mechanism or the file that they came from."""
    start: str
    end: str
    """The first day and the last."""
    weeks: int
    block: int
    washout: int
    seed: int
    blocks: int
    rehearsal: NotRequired[Rehearsal]


class ExperimentPlanResult(Design, Provenance, Exported):
    """`ride experiment plan`."""

    prices_file: str
    """The frozen prices, to be charged in the new arm."""
    schedule_file: str
    """The workspace's own copy of the schedule."""
    warnings: list[str]


class MeasuredEffect(TypedDict):
    """What the new prices did to one measure."""

    measure: Measure
    change: float
    interval: list[float] | None
    predicted: float | None


class Reading(TypedDict):
    """What an experiment's trips showed."""

    name: str
    interim: bool
    compliance: float
    """The share of the planned change in prices that was charged."""
    effects: list[MeasuredEffect]
    elasticity: Elasticity
    assumed_elasticity: float
    trips: int
    """Those that were compared."""
    trips_left_out: dict[str, int]
    blocks: int
    missing_blocks: int
    warnings: list[str]


class ExperimentReadResult(Reading, Provenance):
    """`ride experiment read`."""

    finding: str
    used_by_fit: bool
    rehearsal: Rehearsal | None


class ExperimentPlayResult(Rehearsal, Provenance, Exported):
    """`ride experiment play`."""

    name: str
    workspace: str
    """The rehearsal's."""
    trips: int


class ExperimentState(TypedDict):
    """One experiment, for `ride status` and the report. A `damaged` one has no design."""

    name: str
    state: Literal["planned", "running", "read", "cancelled", "damaged"]
    design: Design | None
    reading: Reading | None
