"""A fare card in words and tables, for both the terminal and the page."""

import math

from ride.pipelines.options.mechanisms import RuleOptions
from ride.pipelines.results.prices import SIDE_TOLERANCE, Card, Quote
from ride.pipelines.results.report import CardReport, Effect
from ride.pipelines.wording.common import Table, amount, count, listed, with_margin
from ride.pipelines.wording.compare import side_loses

FORMULA = (
    "A trip costs its band's share of today's price, plus the rate for each of its usual minutes, plus the sum for "
    "leaving its first region and the sum for arriving in its last."
)


def letter(region: int) -> str:
    """What a region is called in the table's headers."""
    return chr(ord("A") + region)


def size_of(card: Card) -> int:
    """How many numbers it has."""
    return len(card["bands"]) * (2 + 2 * len(card["regions"]))


def card_table(card: Card) -> Table:
    """Headers, and a row for each band."""
    letters = [letter(number) for number in range(len(card["regions"]))]
    headers = ["Hours", "Share", "A minute", *(f"From {one}" for one in letters), *(f"To {one}" for one in letters)]
    numbers = [number for band in card["bands"] for number in (band["per_minute"], *band["leaving"], *band["arriving"])]
    places = next(places for places in range(10) if all(round(number, places) == number for number in numbers))
    rows = [
        [
            "; ".join(band["windows"]),
            f"{band['share']:.2f}",
            f"{band['per_minute']:z.{places}f}",
            *(f"{number:+z.{places}f}" for number in (*band["leaving"], *band["arriving"])),
        ]
        for band in card["bands"]
    ]
    return headers, rows


def region_key(card: Card) -> list[str]:
    """Such as `A: North, with Lake View (12 zones)`, for each region."""
    return [
        f"{letter(number)}: {region['name']} ({count(len(region['zones']), 'zone')})"
        for number, region in enumerate(card["regions"])
    ]


def rules_in_words(options: RuleOptions, usual_within: float) -> list[str]:
    """What is then done to a card's sum, in order."""
    within = usual_within if options["within"] is None else options["within"]
    steps = [] if math.isinf(within) else [f"held within {100 * within:g}% of today's"]
    if options["min_price"]:
        steps.append(f"raised to at least {amount(options['min_price'])}")
    if options["max_price"]:
        steps.append(f"cut to at most {amount(options['max_price'])}")
    if options["round"]:
        steps.append(f"rounded to the nearest allowed multiple of {options['round']:g}")
    return steps


def card_in_brief(card: CardReport, plan: Effect | None) -> str:
    """Its size, and what it gains beside the plan."""
    if card["reason"]:
        return f"The fare card recommends no change. {card['reason']}."
    text = f"The fare card has {count(size_of(card), 'number')}"
    effect = card["effect"]
    if effect is None or plan is None:
        return (
            f"{text}. It has no score on held-out days that can be trusted: ride run makes one where the trips allow."
        )
    text += f". On the held-out days it changes welfare by {with_margin(effect['gain'], effect['interval'])}"
    if 0 < effect["gain"] <= plan["gain"]:
        text += f", which is {effect['gain'] / plan['gain']:.0%} of the plan's gain"
    else:
        text += f", and the plan by {plan['gain']:+z.1%}"
    losses = [side_loses(side, change) for side, change in effect["sides"].items() if change < -SIDE_TOLERANCE]
    return f"{text}, but {listed(losses)}." if losses else f"{text}. No side loses over 0.5% of today's fares."


def card_sum(quote: Quote) -> str:
    """A quote's sum, as one would do it from the card."""
    lookup = quote["card"]
    parts = quote["parts"]
    total = sum(parts[name] for name in ("share_of_today", "minutes", "leaving", "arriving"))
    terms = [
        f"{lookup['share']:.2f} x today's {amount(quote['observed_price'])}",
        f"{lookup['per_minute']:+g} x {60 * quote['duration']:.1f} minutes",
        f'{amount(parts["leaving"], signed=True)} for leaving "{lookup["origin_region"]}"',
        f'{amount(parts["arriving"], signed=True)} for arriving in "{lookup["destination_region"]}"',
    ]
    spaced = [terms[0], *(f"{term[0]} {term[1:]}" for term in terms[1:])]
    return f"On the card, for {'; '.join(lookup['windows'])}: {' '.join(spaced)} = {amount(total)}."
