"""How a mechanism takes part in the market: what it may see, and what it may do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ride.solvers.arrays import Floats, Ints


@dataclass(frozen=True)
class View:
    """All that a mechanism sees of the market. No rider's value is in it, and nothing of the future."""

    minute: int
    idle: Ints
    """Cars, by zone."""
    arriving: Ints
    """Cars on the road, by zone, that come free in each coming minute. Row 0 is the next minute."""
    sent: Ints
    """Those of them that are moving empty, by the zone that they are heading for."""
    waiting: Ints
    """Riders who have requested and have no car yet, by zone."""
    requests: Ints
    """The requests of each past minute, by zone."""


@dataclass(frozen=True)
class Offer:
    """The price of every pair from now on."""

    prices: Floats
    moves: Ints | None = None
    """Idle cars to send between each two zones now. Only a behaviour that `moves_cars` gives them."""


Pricing = Callable[[View], Offer]


@dataclass(frozen=True)
class Behaviour:
    """A mechanism in the market."""

    start: Callable[[], Pricing]
    """Returns the pricing for one run, which may remember what it has seen and offered in that run."""
    period: int
    """Minutes between offers. It divides an hour."""
    moves_cars: bool = False
    """Whether its own moves replace the common rule for empty cars."""


def reacting(pricing: Pricing, period: int, moves_cars: bool = False) -> Behaviour:
    """The behaviour of a pricing that remembers nothing."""
    return Behaviour(lambda: pricing, period, moves_cars)


def standing(prices: Floats, period: int = 60) -> Behaviour:
    """Prices that are posted in advance: a matrix for each `period` minutes of the run."""
    return reacting(partial(_read_off, prices, period), period)


def _read_off(prices: Floats, period: int, view: View) -> Offer:
    return Offer(prices[view.minute // period])
