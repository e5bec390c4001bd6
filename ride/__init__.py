"""Pricing and dispatch for ride-hailing.

Each command is a function here, which returns the object that the command prints under `--json`. These names are the
whole public interface. They load on first use, so that `ride --help` imports no numeric library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ride.errors import InputError, RideError, SolverError

if TYPE_CHECKING:
    from ride.pipelines.compare.command import compare
    from ride.pipelines.compare.what_if.command import whatif
    from ride.pipelines.compare.what_if.kept import drop_whatif
    from ride.pipelines.demand.command import fit
    from ride.pipelines.describe.command import describe
    from ride.pipelines.experiment.cancel import experiment_cancel
    from ride.pipelines.experiment.plan import experiment_plan
    from ride.pipelines.experiment.read import experiment_read
    from ride.pipelines.experiment.rehearsal import experiment_play
    from ride.pipelines.learning.adjust import adjust
    from ride.pipelines.learning.learn import learn
    from ride.pipelines.papers.cluster import solve_cluster
    from ride.pipelines.papers.fair import solve_fair
    from ride.pipelines.papers.fair_experiments import reproduce_fair
    from ride.pipelines.papers.flow import solve_flow, solve_match, solve_online
    from ride.pipelines.papers.network import solve_network
    from ride.pipelines.papers.spacetime import solve_spacetime
    from ride.pipelines.papers.spacetime_experiments import reproduce_spacetime
    from ride.pipelines.pooling.cluster import cluster
    from ride.pipelines.pooling.dispatch import dispatch
    from ride.pipelines.prices.command import price
    from ride.pipelines.prices.live import live
    from ride.pipelines.prices.quote import quote
    from ride.pipelines.report.command import report
    from ride.pipelines.run import demo, run
    from ride.pipelines.status import status
    from ride.pipelines.stored_tables import table
    from ride.pipelines.trips.fetch import fetch_chicago
    from ride.pipelines.trips.ingest import ingest
    from ride.pipelines.zones.command import zones
    from ride.solvers.pooling.dispatchers import DispatchView
    from ride.solvers.pooling.policies import PolicyView

__version__ = "0.1.0"
__all__ = [
    "DispatchView",
    "InputError",
    "PolicyView",
    "RideError",
    "SolverError",
    "adjust",
    "cluster",
    "compare",
    "demo",
    "describe",
    "dispatch",
    "drop_whatif",
    "experiment_cancel",
    "experiment_plan",
    "experiment_play",
    "experiment_read",
    "fetch_chicago",
    "fit",
    "ingest",
    "learn",
    "live",
    "price",
    "quote",
    "report",
    "reproduce_fair",
    "reproduce_spacetime",
    "run",
    "solve_cluster",
    "solve_fair",
    "solve_flow",
    "solve_match",
    "solve_network",
    "solve_online",
    "solve_spacetime",
    "status",
    "table",
    "whatif",
    "zones",
]
_MODULES = {
    "DispatchView": "solvers.pooling.dispatchers",
    "PolicyView": "solvers.pooling.policies",
    "adjust": "pipelines.learning.adjust",
    "cluster": "pipelines.pooling.cluster",
    "compare": "pipelines.compare.command",
    "demo": "pipelines.run",
    "describe": "pipelines.describe.command",
    "dispatch": "pipelines.pooling.dispatch",
    "drop_whatif": "pipelines.compare.what_if.kept",
    "experiment_cancel": "pipelines.experiment.cancel",
    "experiment_plan": "pipelines.experiment.plan",
    "experiment_play": "pipelines.experiment.rehearsal",
    "experiment_read": "pipelines.experiment.read",
    "fetch_chicago": "pipelines.trips.fetch",
    "fit": "pipelines.demand.command",
    "ingest": "pipelines.trips.ingest",
    "learn": "pipelines.learning.learn",
    "live": "pipelines.prices.live",
    "price": "pipelines.prices.command",
    "quote": "pipelines.prices.quote",
    "report": "pipelines.report.command",
    "reproduce_fair": "pipelines.papers.fair_experiments",
    "reproduce_spacetime": "pipelines.papers.spacetime_experiments",
    "run": "pipelines.run",
    "solve_cluster": "pipelines.papers.cluster",
    "solve_fair": "pipelines.papers.fair",
    "solve_flow": "pipelines.papers.flow",
    "solve_match": "pipelines.papers.flow",
    "solve_network": "pipelines.papers.network",
    "solve_online": "pipelines.papers.flow",
    "solve_spacetime": "pipelines.papers.spacetime",
    "status": "pipelines.status",
    "table": "pipelines.stored_tables",
    "whatif": "pipelines.compare.what_if.command",
    "zones": "pipelines.zones.command",
}
"""The module of each public name that loads on first use."""


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ride' has no attribute {name!r}")
    return getattr(import_module(f"ride.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
