"""The page, put together. Every value passes through the template's escaping."""

from collections.abc import Callable
from importlib.resources import files

import jinja2
import vl_convert

import ride
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.report.page import basis, pooling, prices, what_if
from ride.pipelines.report.page.section import NothingToShowError, Section
from ride.pipelines.results.report import ReportResult
from ride.pipelines.wording.common import city_label, count, week_label
from ride.pipelines.wording.compare import tuning_advice

_SECTIONS: dict[str, tuple[str, Callable[[Workspace, ReportResult], Section]]] = {
    "scoreboard": ("Scoreboard", prices.scoreboard),
    "sensitivity": ("Sensitivity", prices.sensitivity),
    "whatif": ("What if", what_if.what_if),
    "maps": ("Where cars run short", prices.maps),
    "week": ("When surge loses", prices.week),
    "convergence": ("Week by week", prices.convergence),
    "clusters": ("Clusters", pooling.clusters),
    "dispatch": ("Dispatch policies", pooling.dispatch),
    "pay": ("Driver pay", prices.driver_pay),
    "data": ("Data quality", basis.data_quality),
    "assumptions": ("Assumptions", basis.assumptions),
    "commands": ("Commands that reproduce this", basis.commands),
}
_WITHOUT_FARES = ("clusters", "dispatch", "data", "commands")


def render(workspace: Workspace, report: ReportResult) -> str:
    """The whole page, as one HTML document that needs no network."""
    sections = {}
    for name in _SECTIONS if report["priced"] else _WITHOUT_FARES:
        title, build = _SECTIONS[name]
        try:
            sections[name] = title, build(workspace, report)
        except NothingToShowError as nothing:
            sections[name] = title, nothing.section
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    assets = {name: (files(__package__) / f"page.{name}").read_text("utf-8") for name in ("html", "css", "js")}
    return environment.from_string(assets["html"]).render(
        report=report,
        city_label=city_label,
        count=count,
        week_label=week_label,
        tuning_advice=tuning_advice,
        sections=sections,
        assets=assets,
        script=vl_convert.javascript_bundle(assets["js"]).replace("</script", r"<\/script"),
        version=ride.__version__,
    )
