"""How the report opens, and what has changed since an earlier recommendation."""

from ride.pipelines.results.report import Headline, PastRecommendation, ReportResult
from ride.pipelines.wording.common import count
from ride.pipelines.wording.describe import description_points
from ride.pipelines.wording.finding import recommendation_headline, remedy
from ride.pipelines.wording.what_if import what_if_in_brief


def headline(report: ReportResult) -> Headline:
    """The recommendation if there is one, else the what-ifs, else the description."""
    if report["priced"] and (recommended := recommendation_headline(report)):
        return recommended
    step = f"To learn whether other prices would do better, run: {remedy(report)}" if report["priced"] else ""
    if what_ifs := report.get("whatifs"):
        is_measured = all(one["elasticity_from"] == "experiment" for one in what_ifs)
        return {
            "lead": "whatifs",
            "verdict": f"{count(len(what_ifs), 'option')} against today's market." if what_ifs[1:] else "What if?",
            "reason": "",
            "points": [[f"{one['name']}:" if one["name"] else "", what_if_in_brief(one)] for one in what_ifs],
            "doubt": "These are simulated" + ("." if is_measured else ", and rest on an assumed response to price."),
            "next_step": step,
        }
    market = report["description"]
    return {
        "lead": "description",
        "verdict": market["finding"],
        "reason": "" if report["priced"] else report["finding"],
        "points": [[f"{topic}:", text] for topic, text in description_points(market)],
        "doubt": "",
        "next_step": step,
    }


def changes_since(earlier: PastRecommendation, now: PastRecommendation) -> list[str]:
    """A line on the advice, and one on what it rests on if that has changed."""
    was, is_now = ("change" if one["outcome"] == "change" else "keep today's fares" for one in (earlier, now))
    advice = f"still to {is_now}" if was == is_now else f"to {is_now}, where it was to {was}"
    gains = [f"{one['gain']:+z.1%}" for one in (earlier, now)]
    gain = f"is still {gains[0]}" if gains[0] == gains[1] else f"has gone from {gains[0]} to {gains[1]}"
    lines = [f"Since the last recommendation, the gain {gain}. The advice is {advice}."]
    before = _basis(earlier)
    differences = [
        f"{name} {value}, not {before[name]}" for name, value in _basis(now).items() if value != before[name]
    ]
    return [*lines, f"Now {'; '.join(differences)}."] if differences else lines


def _basis(recommendation: PastRecommendation) -> dict[str, str]:
    return {
        "the trips end on": recommendation["last_day"],
        "the zones number": f"{recommendation['zones']:,}",
        "the elasticity is": f"{recommendation['elasticity'] or 0:.2f}",
        "the commission is": f"{recommendation['commission']:.0%}",
        "the plan's settings are": " ".join(recommendation["rules"]) or "the usual ones",
        "it changes what today's trips pay by": f"{recommendation['price_change']:+z.1%}",
    }
