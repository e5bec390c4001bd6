"""The assumptions behind a report's figures, in words, each with the option that changes it."""

from typing import Literal

from ride.pipelines.demand.command import FIT, thin_city_warnings
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.mechanisms.failures import describe_failures
from ride.pipelines.mechanisms.steady import Optimal, Surge
from ride.pipelines.results.prices import FailedWindow, WindowResult
from ride.pipelines.results.report import Assumption
from ride.pipelines.trips.table import provenance

_SPARE_BELOW = 0.9
_COMMANDS = {"--relocation-scale": "price", "--window": "price", "--scale": "ingest", "--commission": "run"}


def assumptions(workspace: Workspace, results: list[WindowResult], failed: list[FailedWindow]) -> list[Assumption]:
    """Each assumption behind these results of `optimal`, with any that should worry the reader first."""
    fit = FIT.stored_options(workspace)
    surge = Surge("surge").stage.stored_options(workspace)

    def span(key: Literal["value_per_hour", "elasticity", "cost_per_hour", "fleet"], form: str) -> str:
        values = [result[key] for result in results]
        return " to ".join(dict.fromkeys(format(value, form) for value in (min(values), max(values))))

    fitted = FIT.stored_result(workspace)["windows"]
    waiting = f"{fitted[0]['value_of_waiting']:,.4g} an hour" if fitted else "money"
    fleet = "as given" if fit["fleet"] else "the fewest that could carry the observed trips"
    kept = f"{1 - surge['commission']:.0%} of the" if surge["commission"] else "the whole"
    sample = "hold every trip" if fit["scale"] == 1 else f"are a 1-in-{fit['scale']:,g} sample"
    basis = "Files of completed trips cannot show how riders react to price, so that is assumed"
    if FIT.stored_result(workspace)["elasticity_from"] == "experiment":
        basis = "How riders react to price was measured by experiment"
    texts = {
        "--elasticity": (
            f"{basis}: on average they "
            f"value an hour's trip at {span('value_per_hour', ',.4g')}, which is an elasticity of "
            f"{span('elasticity', '.2f')}. Published estimates run from about -0.5 to -1.4."
        ),
        "--cost-per-hour": f"Driving costs {span('cost_per_hour', ',.4g')} an hour, with or without a rider.",
        "--value-of-waiting": f"In the simulated market, waiting costs riders {waiting}.",
        "--commission": (
            "In the simulated market, a price's taxes, tolls and fees go to neither drivers nor the platform. A "
            "taxi's night and rush extras count among them, which understates its driver's income a little."
        ),
        "--fleet": (
            f"In the steady model the fleet is {span('fleet', ',.0f')} drivers, {fleet}. "
            f"They go where they are sent and keep {kept} fare, with its taxes and fees."
        ),
        "--relocation-scale": (
            "The surge model has one multiplier for each origin, and is not the fares that were charged. "
            "It keeps the whole fleet on the road, even at a loss. Its drivers "
            f"move empty on routes priced under {surge['relocation_cutoff']:.0%} of the mean price, at up to "
            f"{surge['relocation_scale']:.1%} of all trips on each. Its share of the optimum is sensitive to this."
        ),
        "--scale": f"The files {sample}.",
        "--smoothing": (
            f"Thin counts are shrunk toward the rest of the week, with smoothing {fit['smoothing']:g}."
            if fit["smoothing"]
            else "Counts are raw, so chance in them passes for imbalance."
        ),
        "--window": "In the steady model each window is a market of its own: nothing carries over between hours.",
    }
    listed = [_assumption(option, text) for option, text in texts.items()]
    if spare := sum(result["working_drivers"] < _SPARE_BELOW * result["fleet"] for result in results):
        text = (
            f"In {spare} of {len(results)} windows the optimum lets over {1 - _SPARE_BELOW:.0%} of drivers stay home. "
            "Surge keeps them all driving, even at a loss, so part of its shortfall there is a fleet too large."
        )
        listed.insert(0, _assumption("--fleet", text))
    cautions = []
    if provenance(workspace)["generated"]:
        cautions.append("The trips are generated. These figures describe no real city.")
    if failed:
        cautions.append(f"Some windows are left out. {describe_failures(failed)}")
    cautions += thin_city_warnings(FIT.stored_result(workspace), Optimal("optimal").stage.stored_result(workspace))
    return [*(Assumption(option=None, command=None, text=text) for text in cautions), *listed]


def _assumption(flag: str, text: str) -> Assumption:
    command = _COMMANDS.get(flag, "fit")
    return {"option": flag, "command": f"ride {command} {flag}", "text": text}
