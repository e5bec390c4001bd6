"""What a section of the page holds."""

from dataclasses import dataclass, field

from ride.pipelines.report.page.svg import Figure
from ride.pipelines.wording.common import Table


@dataclass(frozen=True)
class Section:
    """One part of the page. What it has is shown in the order of these fields."""

    name: str
    """Its id, for links."""
    title: str
    text: str = ""
    points: list[tuple[str, str]] = field(default_factory=list)
    """Topics, each with its sentences."""
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    lookup: dict[str, object] | None = None
    commands: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    parts: list["Section"] = field(default_factory=list)
    folded: bool = False
    """Whether only its title shows until it is opened."""
