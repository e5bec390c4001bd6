"""The one list of mechanisms. Help, `price`, `quote`, `compare`, `status` and `report` all derive from it."""

from typing import NamedTuple


class Listing(NamedTuple):
    """What is known of a mechanism without loading it, and so without loading any numeric library."""

    location: str
    """`module:Class`, within `ride.pipelines.mechanisms`."""
    title: str
    """What it does, in plain words."""
    label: str = ""
    """A short name for readers who do not know its flag."""


MECHANISMS = {
    "optimal": Listing("steady:Optimal", "the steady-state optimum's prices, posted in advance", "Steady optimum"),
    "surge": Listing("steady:Surge", "a multiplier for each origin that reacts to the present", "Surge model"),
    "inp": Listing("inp:Inp", "surge, with adjustments learnt for where trips start and end", "Learnt surge model"),
    "stp": Listing("spacetime:Stp", "prices planned for each period on a forecast", "Space-time plan"),
    "myopic": Listing("spacetime:Myopic", "each zone cleared as it stands, with no empty moves", "Zone-by-zone rule"),
    "flow": Listing("flow:Flow", "a surcharge that draws drivers toward demand", "Flow surcharge"),
    "fair": Listing(
        "fair:Fair", "prices for the most revenue, with equal pay for drivers who start alike", "Fair-pay plan"
    ),
    "fixed": Listing("fair:Fixed", "one rate for each kilometre", "Fixed rate"),
    "observed": Listing("observed:Observed", "today's fares", "Today's fares"),
    "planned": Listing("planning.planned:Planned", "one plan for the week, kept near today's fares", "Weekly plan"),
    "card": Listing("card.mechanism:Card", "that plan, cut down to numbers that fit on one page", "Fare card"),
}
CONTESTANT_LISTINGS = MECHANISMS | {
    "live": Listing("planning.live:Live", "planned, corrected each period for where the cars are", "Live plan"),
}
"""With those that publish no table, and only take part in the simulated market."""
DEFAULT_MECHANISMS = ("optimal", "surge")
