"""The latest recommendation and the one before it, so that a report can say what has changed."""

from typing import cast

from ride.pipelines.engine.manifest import RECOMMENDATIONS
from ride.pipelines.engine.shapes import conforms
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.report import PastRecommendation


def remember_recommendation(workspace: Workspace, now: PastRecommendation) -> PastRecommendation | None:
    """Note it, and return the last one that differed from it, if any did."""
    stored = workspace.records.get(RECOMMENDATIONS, {}).get("summary", {})
    if stored.get("latest") != now:
        stored = {"latest": now, "earlier": stored.get("latest")}
        workspace.records[RECOMMENDATIONS] = {"summary": stored, "outputs": {}}
    earlier = stored.get("earlier")
    return cast(PastRecommendation, earlier) if conforms(earlier, PastRecommendation) else None
