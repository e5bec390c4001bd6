"""Pricing and dispatch for ride-hailing.

Each command is a function here, which returns the object that the command prints under `--json`. These names are the
whole public interface. They load on first use, so that `ride --help` imports no numeric library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ride.errors import InputError, RideError, SolverError

if TYPE_CHECKING:
    from ride.pipelines.adjust import adjust
    from ride.pipelines.cluster import cluster
    from ride.pipelines.compare import compare
    from ride.pipelines.dispatch import dispatch
    from ride.pipelines.fetch import fetch_chicago
    from ride.pipelines.fit import fit
    from ride.pipelines.ingest import ingest
    from ride.pipelines.learn import learn
    from ride.pipelines.price import price
    from ride.pipelines.quote import quote
    from ride.pipelines.report import report
    from ride.pipelines.reproduce_spacetime import reproduce_spacetime
    from ride.pipelines.run import demo, run
    from ride.pipelines.solve_cluster import solve_cluster
    from ride.pipelines.solve_fair import reproduce_fair, solve_fair
    from ride.pipelines.solve_network import solve_network
    from ride.pipelines.solve_spacetime import solve_spacetime
    from ride.pipelines.solve_surge import solve_flow, solve_match, solve_online
    from ride.pipelines.status import status
    from ride.pipelines.zones import zones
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
    "dispatch",
    "fetch_chicago",
    "fit",
    "ingest",
    "learn",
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
    "zones",
]
_MODULES = {
    "demo": "pipelines.run",
    "fetch_chicago": "pipelines.fetch",
    "reproduce_fair": "pipelines.solve_fair",
    **dict.fromkeys(("solve_flow", "solve_match", "solve_online"), "pipelines.solve_surge"),
    "DispatchView": "solvers.pooling.dispatchers",
    "PolicyView": "solvers.pooling.policies",
}
"""Where a name is not in the module of `ride.pipelines` that shares it."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ride' has no attribute {name!r}")
    return getattr(import_module("ride." + _MODULES.get(name, f"pipelines.{name}")), name)


def __dir__() -> list[str]:
    return __all__
