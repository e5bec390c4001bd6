"""The rules that a user sets on prices, and how a table shows which of them holds."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ride.errors import InputError
from ride.pipelines.mechanisms.base import mechanism_named
from ride.pipelines.options.compare import TODAY
from ride.pipelines.options.declare import declared
from ride.pipelines.options.mechanism_table import MECHANISMS
from ride.pipelines.options.mechanisms import RuleOptions
from ride.solvers.arrays import Floats
from ride.solvers.rules import PriceRules

BOUNDS = ("within", "min-price", "max-price", "max-jump")
_RULES = ("objective", "within", "min_price", "max_price", "round")


def price_rules(options: RuleOptions, within: float = math.inf) -> PriceRules:
    """The rules of these options, with `within` where they do not say. Rules that contradict are refused."""
    most = math.inf if options["max_price"] is None else options["max_price"]
    within = within if options["within"] is None else options["within"]
    return PriceRules(within, options["min_price"] or 0.0, most, options["round"])


def rules_in(options: Mapping[str, object]) -> list[str]:
    """The flags of the rules that these options set. The commission only divides the fares, so it is none."""
    given = [name for name in _RULES if options.get(name) not in (None, math.inf)]
    return [declared(RuleOptions)[name].flag_for(name) for name in given]


def keeps_rules(options: type) -> bool:
    """Whether a mechanism with these options can keep rules."""
    return declared(RuleOptions).keys() <= declared(options).keys()


def holding_bounds(rules: PriceRules, wanted: Floats, today: Floats, steady: Floats | None = None) -> pl.Series:
    """The column `bound`: for each price, the flag that keeps it from the `wanted` one, or null.

    `steady` is the prices once their jumps have been limited, if they have been.
    """
    floor, cap = rules.bounds(today)
    least, most = PriceRules(math.inf, rules.least, rules.most, rules.step).bounds(today)
    held = np.clip(wanted, floor, cap)
    noise = 1e-6 * today
    which = np.full(held.shape, BOUNDS.index("within"), np.int8)
    which[(held <= least) & (rules.least > 0)] = BOUNDS.index("min-price")
    which[held >= most] = BOUNDS.index("max-price")
    which[np.abs(held - wanted) < noise] = len(BOUNDS)
    if steady is not None:
        which[np.abs(np.clip(steady, floor, cap) - held) >= noise] = BOUNDS.index("max-jump")
    return pl.Series("bound", [*BOUNDS, None]).gather(which.ravel())


def rule_parts(wanted: pl.Expr) -> dict[str, pl.Expr]:
    """The parts of a price that take it from the `wanted` one to the published one."""
    rest = pl.col("price") - wanted
    bounded = pl.col("bound").is_not_null()
    return {"bound": pl.when(bounded).then(rest).otherwise(0.0), "rounding": pl.when(bounded).then(0.0).otherwise(rest)}


def unable_to_keep_rules(rows: Sequence[str], options: RuleOptions, has_tables: bool = False) -> list[str]:
    """Those of these rows that ignore the rules, if any are set.

    Rules that no row can keep are refused, unless a user's tables are scored too: those may have been made under them.
    """
    price_rules(options)
    names = [name for name in rows if name != TODAY]
    rules = rules_in(options)
    unable = [name for name in names if rules and name in MECHANISMS and not keeps_rules(mechanism_named(name).options)]
    if rules and unable == names and not has_tables:
        raise InputError(
            f"None of these prices can keep {' or '.join(rules)}. Give --mechanism planned, or drop the rule."
        )
    return unable
