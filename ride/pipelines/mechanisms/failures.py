"""Windows in which a mechanism found no prices. They cost no other window, and no other mechanism, its result."""

from ride.errors import PartlySolvedError
from ride.pipelines.results.prices import FailedWindow

_LISTED = 12


def require_all_solved(failed: list[FailedWindow], result: object) -> None:
    """Raise an error that names these windows and carries `result`. Call it once the others are published."""
    if failed:
        raise PartlySolvedError(f"{describe_failures(failed)} Every other window and mechanism was kept.", result)


def describe_failures(failed: list[FailedWindow]) -> str:
    """For each mechanism, a sentence that names its failed windows, and the reason for the first."""
    sentences = []
    for name in dict.fromkeys(one["mechanism"] for one in failed):
        own = [one for one in failed if one["mechanism"] == name]
        windows = list(dict.fromkeys(f'"{one["window"]}"' for one in own))
        more = f" and {len(windows) - _LISTED} more windows" if len(windows) > _LISTED else ""
        sentences.append(f"{name} has no prices in {', '.join(windows[:_LISTED])}{more}. {own[0]['reason']}")
    return " ".join(sentences)
