"""The page's sections on experiments."""

from ride.pipelines.report.page import charts
from ride.pipelines.report.page.section import Section
from ride.pipelines.report.page.svg import Figure
from ride.pipelines.results.experiment import ExperimentState, Reading
from ride.pipelines.wording import experiment as wording


def experiment_section(experiment: ExperimentState) -> Section:
    """Where it stands, with what it measured beside what was predicted, or else with what it can detect."""
    anchor = f"experiment-{experiment['name']}"
    title = f"The experiment {experiment['name']}"
    text = wording.state_line(experiment)
    design = experiment["design"]
    if design is None:
        return Section(anchor, title, text)
    if reading := experiment["reading"]:
        interim = [wording.reading_finding(reading)] if reading["interim"] else []
        notes = [*interim, wording.design_in_brief(design), wording.reading_basis(reading), *reading["warnings"]]
        return Section(
            anchor, title, text, tables=[wording.effects_table(reading)], figures=_chart(reading), notes=notes
        )
    notes = [wording.design_in_brief(design), wording.how_long(design)]
    return Section(anchor, title, text, tables=[wording.prospects_table(design)], notes=notes)


def _chart(reading: Reading) -> list[Figure]:
    rows = [
        charts.Bar(wording.MEASURES[effect["measure"]], effect["change"], effect["interval"], effect["predicted"])
        for effect in reading["effects"]
    ]
    caption = "Measured effects, with their 95% intervals. A ring marks what the simulation predicted."
    return [charts.bars(caption, rows, "+z.1%")] if rows else []
