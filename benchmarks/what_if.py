"""A default `ride whatif` on a generated 1-in-1,000 sample of a city of Chicago's size, once it is fitted."""

from benchmarks.measure import ride, scratch, show
from ride.data.generated import generate_city

_WEEKS = 9
_WEEKLY_SAMPLE = 1800
_SCALE = 1000


def run() -> None:
    with scratch() as folder:
        generate_city(0, [_WEEKLY_SAMPLE] * _WEEKS).write_csv(folder / "city.csv")
        workspace = ("-w", folder / "workspace")
        ride("ingest", folder / "city.csv", *workspace)
        ride("fit", "--scale", _SCALE, *workspace)
        ride("whatif", "--fee", 1, "--days", 1, "--seeds", 1, *workspace)  # This compiles the loop.
        usage = ride("whatif", "--fee", 1.75, "--zone", "Loop", *workspace)
        peer = ride("compare", "--mechanism", "observed", *workspace)
    figure = (
        f"{usage.seconds:.3g} s, {usage.gigabytes:.2f} GB, against {peer.seconds:.3g} s to score today's fares alone"
    )
    show(f"ride whatif, {_WEEKLY_SAMPLE * _SCALE:,} trips a week", figure, "30 s", usage.seconds <= 30)
