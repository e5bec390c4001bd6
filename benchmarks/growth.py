"""Each command on ten times the trips, and on ten times the pairs of zones, against itself."""

from pathlib import Path

from benchmarks.measure import Usage, ride, scratch, show
from ride.data.generated import generate_city

_COMMANDS = {
    "fit": [],
    "price": [],
    "compare": ["--mechanism", "planned", "--mechanism", "surge", "--days", 2],
}


def run() -> None:
    usual = _usage(170_000, 24)
    for what, larger in (("trips", _usage(1_700_000, 24)), ("pairs", _usage(170_000, 76))):
        for name, usage in larger.items():
            time = usage.seconds / usual[name].seconds
            memory = usage.gigabytes / usual[name].gigabytes
            figure = f"{usage.seconds:.3g} s, {usage.gigabytes:.2f} GB: {time:.1f} and {memory:.1f} times as much"
            show(f"ride {name}, ten times the {what}", figure, "at most 10", max(time, memory) <= 10)


def _usage(weekly_trips: int, zones: int) -> dict[str, Usage]:
    with scratch() as folder:
        generate_city(0, [weekly_trips] * 3).write_csv(file := Path(folder, "trips.csv"))
        usage = {"ingest": ride("ingest", file, "-w", folder / "workspace")}
        ride("zones", "--max-zones", zones, "-w", folder / "workspace")
        return usage | {name: ride(name, *flags, "-w", folder / "workspace") for name, flags in _COMMANDS.items()}
