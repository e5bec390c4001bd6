"""`ride price`: a price for every pair of zones in every window, under each mechanism asked for."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, Unpack, overload

from ride.errors import InputError
from ride.pipelines.demand.command import FIT, thin_city_warnings
from ride.pipelines.engine.stage import warn
from ride.pipelines.engine.tables import Output, export, output_path, scan_table
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.mechanisms.base import AnyMechanism, mechanism_named
from ride.pipelines.mechanisms.failures import require_all_solved
from ride.pipelines.mechanisms.rules import keeps_rules, price_rules, rules_in
from ride.pipelines.mechanisms.totals import totals_by_mechanism
from ride.pipelines.options.common import names_of
from ride.pipelines.options.compare import CARD, TODAY
from ride.pipelines.options.declare import checked, declared, layered
from ride.pipelines.options.mechanism_table import DEFAULT_MECHANISMS, MECHANISMS
from ride.pipelines.options.prices import PriceOptions, PricingOptions, ReplayOptions
from ride.pipelines.prices.export import export_card, export_prices
from ride.pipelines.prices.replay import REPLAY, REPLAY_FILE
from ride.pipelines.results.common import subset
from ride.pipelines.results.prices import MechanismResult, PriceResult, ReplayResult, WholeWeek
from ride.pipelines.trips.table import provenance

log = logging.getLogger("ride")


@overload
def price(
    workspace: Folder = None,
    output: Output = None,
    *,
    replay: Literal[False] = False,
    **options: Unpack[PricingOptions],
) -> PriceResult: ...
@overload
def price(
    workspace: Folder = None, output: Output = None, *, replay: Literal[True], **options: Unpack[PricingOptions]
) -> ReplayResult: ...
@overload
def price(
    workspace: Folder = None, output: Output = None, **options: Unpack[PriceOptions]
) -> PriceResult | ReplayResult: ...
def price(
    workspace: Folder = None, output: Output = None, **options: Unpack[PriceOptions]
) -> PriceResult | ReplayResult:
    """Price the typical week, or one week. `output` is a CSV, Parquet or GeoJSON file to copy the prices to.

    Returns each mechanism's welfare, revenue and riders: per hour for each window, and in total over all those hours.
    With `replay`, given here or in `ride.toml`, it returns those of `inp`, surge and the optimum for each past week.

    If some window has no solution, the rest is stored and a `SolverError` is raised. Its `result` is that of the rest.
    """
    with open_workspace(workspace) as opened:
        path = output_path(output, opened)
        flags = checked(PriceOptions, options)
        result: PriceResult | ReplayResult
        settings = layered(PriceOptions, *opened.config["price"], flags)
        if "top" in flags and (not path or settings["replay"]):
            raise InputError(
                "--top chooses the pairs that are written to a file of prices. Give it with --output FILE."
            )
        if flags.get("brief") and (not path or settings["replay"]):
            raise InputError("--brief chooses the columns of a file of prices. Give it with --output FILE.")
        card_path = _card_path(opened, settings, "card_output" in flags)
        if settings["replay"]:
            result = _replay(opened, flags, path)
        else:
            result = price_mechanisms(opened, flags)
            path = path if result["totals"] else None
            if path:
                export_prices(opened, list(result["totals"]), path, settings["top"], settings["brief"])
            if card_path:
                export_card(opened, result["card"], card_path)
                result["card_output"] = str(card_path)
        result["output"] = str(path) if path else None
    require_all_solved(result["failed"], result)
    return result


def _card_path(workspace: Workspace, settings: PriceOptions, was_typed: bool) -> Path | None:
    if CARD in names_of(settings["mechanism"]) and not settings["replay"]:
        return output_path(settings["card_output"], workspace, (".csv", ".json"), "--card-output")
    if was_typed:
        raise InputError("--card-output writes the fare card. Give it with --mechanism card.")
    return None


def price_mechanisms(
    workspace: Workspace, flags: PriceOptions, usual: Sequence[str] = DEFAULT_MECHANISMS
) -> PriceResult:
    """The results of the mechanisms that the flags choose, or else of the `usual` ones, each brought up to date."""
    names = _keeping_the_rules(layered(PriceOptions, *workspace.config["price"], flags), usual)
    chosen = [mechanism_named(name) for name in names]
    _refuse_idle_flags(flags, [mechanism.options for mechanism in chosen], f"--mechanism {', '.join(names)}")
    runs = {mechanism.name: mechanism.stage.run(workspace, flags) for mechanism in chosen}
    for mechanism in chosen:  # The report is about the markets that were asked for last.
        mechanism.stage.mark_latest(workspace)
    warn(
        [
            *thin_city_warnings(FIT.stored_result(workspace), runs[names[0]]),
            *_warnings(chosen, runs),
        ]
    )
    result: PriceResult = {
        "results": [result for run in runs.values() for result in run["results"]],
        "failed": [failure for run in runs.values() for failure in run["failed"]],
        "totals": totals_by_mechanism(runs),
        "week": runs[names[0]]["week"],
        "up_to_date": all(run["up_to_date"] for run in runs.values()),
        **provenance(workspace),
    }
    for run in runs.values():
        result = {**result, **subset(WholeWeek, run)}
    return result


def _keeping_the_rules(options: PriceOptions, usual: Sequence[str]) -> list[str]:
    """The mechanisms to price. One that cannot keep a rule is refused if it was named, and otherwise left out."""
    named = names_of(options["mechanism"])
    rules = " or ".join(rules_in(options))
    price_rules(options)
    unable = [
        name for name in named or usual if rules and name != TODAY and not keeps_rules(mechanism_named(name).options)
    ]
    if unable and named:
        raise InputError(f"{unable[0]} cannot keep {rules}. Drop the rule, or give --mechanism planned or optimal.")
    for name in unable:
        log.info("%s cannot keep %s, so it is left out of these prices.", name, rules)
    return [name for name in named or usual if name not in unable]


def _warnings(chosen: list[AnyMechanism], runs: dict[str, MechanismResult]) -> list[str]:
    warnings = []
    for mechanism in chosen:
        alike = [runs[other.name] for other in chosen if other.model == mechanism.model]
        warnings += mechanism.warnings([result for run in alike for result in run["results"]])
    return list(dict.fromkeys(warnings))


def _replay(workspace: Workspace, flags: PriceOptions, path: Path | None) -> ReplayResult:
    if "inp" not in names_of(flags.get("mechanism", ["inp"])):
        raise InputError("--replay is for --mechanism inp, which it sets beside surge and the optimum.")
    # A replay never backtracks, so --no-backtrack is harmless.
    _refuse_idle_flags([name for name, value in flags.items() if value is not False], [ReplayOptions], "--replay")
    result: ReplayResult = {**REPLAY.run(workspace, flags), **provenance(workspace)}
    if path:
        export(scan_table(workspace, REPLAY_FILE).with_columns(generated=result["generated"]), path)
    return result


def _refuse_idle_flags(given: Iterable[str], in_use: list[type], chosen: str) -> None:
    """A flag that none of the chosen mechanisms reads was meant for another."""
    known = declared(PriceOptions)
    read = {
        "mechanism",
        "replay",
        "seed",
        "top",
        "brief",
        "card_output",
        *(name for options in in_use for name in declared(options)),
    }
    for name in sorted(set(given) & known.keys() - read):
        users = [f"--mechanism {one}" for one in MECHANISMS if name in declared(mechanism_named(one).options)]
        raise InputError(
            f"{known[name].flag_for(name)} has no effect on {chosen}. It is for {' or '.join(users or ['--replay'])}."
        )
