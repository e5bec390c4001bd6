"""Experiments in words and tables, for both the terminal and the page."""

from ride.pipelines.results.experiment import Design, Elasticity, ExperimentState, Measure, Reading, Rehearsal
from ride.pipelines.wording.common import Table, count, ends_of, listed

MEASURES: dict[Measure, str] = {
    "trips": "Trips",
    "revenue": "Fares paid",
    "mean_price": "Mean price",
    "mean_wait": "Mean wait",
    "driver_hourly": "Drivers' takings an hour",
}
SHORT_RUN = "This is the short run: it does not see riders who change their habits, or drivers who leave."
PLAN_COMMAND = "ride experiment plan --output schedule.csv"
_MOST_ADVISED_WEEKS = 12


def design_in_brief(design: Design) -> str:
    """Which prices are tested, when, and in what blocks."""
    return (
        f"The experiment {design['name']} tests the prices of {design['prices']} against today's, from "
        f"{design['start']} to {design['end']}, in {count(design['blocks'], 'block')} of up to "
        f"{count(design['block'], 'hour')}."
    )


def prospects_table(design: Design) -> Table:
    """Headers, and a row for each effect and for the elasticity."""
    rows = [
        [
            MEASURES[effect["measure"]],
            "-" if effect["predicted"] is None else f"{effect['predicted']:+z.1%}",
            "-" if effect["margin"] is None else f"{effect['margin']:.1%}",
            _weeks(effect["weeks_needed"]),
        ]
        for effect in design["effects"]
    ]
    elasticity = design["elasticity"]
    margin = "-" if elasticity["margin"] is None else f"{elasticity['margin']:.2f}"
    rows.append(["Elasticity", f"{elasticity['assumed']:.2f}", margin, _weeks(elasticity["weeks_needed"])])
    return ["Measure", "Predicted", "Likely margin, each way", "Weeks needed"], rows


def how_long(design: Design) -> str:
    """Whether the planned weeks are enough, for the effects and for the elasticity."""
    weeks = design["weeks"]
    if all(effect["margin"] is None for effect in design["effects"]):
        return f"A run of {count(weeks, 'week')} has too few blocks, or too few past trips, to foretell any interval."
    seen = [
        MEASURES[one["measure"]].lower() for one in design["effects"] if (one["weeks_needed"] or weeks + 1) <= weeks
    ]
    shows = (
        f"should show the predicted change in {listed(seen)}" if seen else "would show none of the predicted changes"
    )
    needed = design["elasticity"]["weeks_needed"]
    if needed is None:
        elasticity = "It cannot measure the elasticity to within a fifth."
    else:
        elasticity = f"Measuring the elasticity to within a fifth takes {count(needed, 'week')}."
    for_trips = next((one["weeks_needed"] for one in design["effects"] if one["measure"] == "trips"), None)
    if for_trips and weeks < for_trips <= _MOST_ADVISED_WEEKS:
        shows += f". The change in trips needs --weeks {for_trips}"
    return f"A run of {count(weeks, 'week')} {shows}. {elasticity}"


def reading_finding(reading: Reading) -> str:
    """What an experiment showed, in a few sentences."""
    clear = [
        f"{MEASURES[effect['measure']].lower()} by {effect['change']:+z.1%}"
        for effect in reading["effects"]
        if effect["interval"] and not effect["interval"][0] <= 0 <= effect["interval"][1]
    ]
    effects = f"The new prices changed {listed(clear)}." if clear else "No effect of the new prices is beyond chance."
    if not any(effect["interval"] for effect in reading["effects"]):
        effects = "There are too few blocks to tell any effect from chance."
    if clear and len(clear) < len(reading["effects"]):
        effects += " The other changes may be chance."
    interim = "This reading is interim. " if reading["interim"] else ""
    measured = elasticity_in_words(reading["elasticity"])
    if reading["elasticity"]["estimate"] is not None:
        measured += f" The prices were made for {reading['assumed_elasticity']:.2f}."
    return f"{interim}{effects} {measured}"


def elasticity_in_words(elasticity: Elasticity) -> str:
    """A sentence that gives a measured elasticity with its interval."""
    estimate = elasticity["estimate"]
    if estimate is None:
        return "These prices vary too little to show the elasticity."
    if not (interval := elasticity["interval"]):
        return f"The elasticity is about {estimate:z.2f}, from too little data for an interval."
    low, high = interval
    return f"The elasticity is {estimate:z.2f}, and lies between {low:z.2f} and {high:z.2f} with 95% confidence."


def effects_table(reading: Reading) -> Table:
    """Headers, and each measured effect beside the simulation's."""
    rows = [
        [
            MEASURES[effect["measure"]],
            f"{effect['change']:+z.1%}",
            ends_of(effect["interval"]).replace(" and ", " to ") if effect["interval"] else "-",
            "-" if effect["predicted"] is None else f"{effect['predicted']:+z.1%}",
        ]
        for effect in reading["effects"]
    ]
    return ["Measure", "Measured", "95% interval", "Predicted"], rows


def reading_basis(reading: Reading) -> str:
    """The trips and blocks behind a reading, and how much of the planned change was charged."""
    missing = reading["missing_blocks"]
    gaps = f", and {missing:,} more {'has' if missing == 1 else 'have'} no data" if missing else ""
    return (
        f"It rests on {count(reading['trips'], 'trip')} in {count(reading['blocks'], 'block')}{gaps}. "
        f"{reading['compliance']:z.0%} of the planned change in prices was charged. {SHORT_RUN}"
    )


def rehearsal_note(rehearsal: Rehearsal) -> str:
    """That an experiment's trips were generated, and with what truth."""
    return f"This is a rehearsal on generated trips, whose true elasticity is {rehearsal['true_elasticity']:.2f}."


def state_line(experiment: ExperimentState) -> str:
    """Where an experiment stands, and what to do next."""
    name = experiment["name"]
    design = experiment["design"]
    if experiment["state"] == "cancelled":
        return f"The experiment {name} was cancelled."
    if design is None:
        return f"The experiment {name} is damaged. Restore the folder experiments/{name} from a copy."
    dates = f"{design['start']} to {design['end']}"
    line = f"The experiment {name} is planned for {dates}. Once its trips are ingested, run: ride experiment read"
    if experiment["state"] == "running":
        line = f"The experiment {name} is running, {dates}, and has trips. To read them, run: ride experiment read"
    if experiment["state"] == "read" and experiment["reading"]:
        line = f"The experiment {name}, {dates}, has been read. {reading_finding(experiment['reading'])}"
    return f"{rehearsal_note(design['rehearsal'])} {line}" if "rehearsal" in design else line


def next_step(experiments: list[ExperimentState]) -> str | None:
    """How to test a recommendation on the street. None once an experiment has been read."""
    states = {one["state"]: one["name"] for one in experiments}
    if "read" in states:
        return None
    if name := states.get("running") or states.get("planned"):
        return f"Before you do, finish the experiment {name}, and run: ride experiment read"
    return f"Before you do, test it on the street: {PLAN_COMMAND}"


def _weeks(weeks: int | None) -> str:
    return "-" if weeks is None else f"{weeks:,}"
