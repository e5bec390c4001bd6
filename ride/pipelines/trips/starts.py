"""Checks on when the stored trips start: that they have a time of day, and that files do not cover the same time."""

from collections.abc import Iterable
from functools import cache

import polars as pl

from ride.errors import InputError
from ride.pipelines.engine.stored_inputs import ingested_files, parts_of
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.trips import IngestedFile
from ride.pipelines.trips.dates import QUARTER
from ride.pipelines.trips.known_files import in_other_partition
from ride.pipelines.trips.table import START, scan_parts

AT_MIDNIGHT = START.dt.epoch("s") % 86_400 == 0
TIME_OF_DAY_FIX = "If another column has the time of day, run: ride ingest FILE --again --map time_of_day=NAME"
# A month of taxis has a few trips dated in other months. Up to this many, or this share, are taken for such strays.
_STRAY_TRIPS = 10
_STRAY_SHARE = 0.001
_TELLING_SHARE = 0.2


def require_times_of_day(trips: pl.LazyFrame) -> None:
    """Refuse trips of which most start at midnight exactly, as bare dates do."""
    bare, count = trips.select(AT_MIDNIGHT.sum(), pl.len()).collect(engine="streaming").row(0)
    if 2 * bare > count:
        raise InputError(
            f"{bare:,} of the {count:,} trips start at midnight exactly, so their starts are dates with no time of "
            f"day, and cannot be placed in windows. {TIME_OF_DAY_FIX}"
        )


def overlaps(workspace: Workspace, numbers: Iterable[int]) -> list[str]:
    """A warning for each stored file of these numbers that may repeat trips of an earlier one, with no ids to tell."""
    files = ingested_files(workspace)

    @cache
    def quarters(number: int) -> pl.DataFrame:
        return scan_parts(workspace, parts_of(workspace, number)).group_by(QUARTER).len().collect(engine="streaming")

    def overlap(one: int, other: int) -> bool:
        """A trip in both files has the same start in both, so this counts the most that there can be."""
        shared = quarters(one).join(quarters(other), "quarter").select(pl.min_horizontal("len", "len_right").sum())
        smaller = min(files[one]["rows_kept"], files[other]["rows_kept"])
        return bool(shared.item() > min(max(_STRAY_TRIPS, _STRAY_SHARE * smaller), _TELLING_SHARE * smaller))

    warnings = []
    for number in numbers:
        file = files[number]
        suspects = (at for at in range(number) if _may_repeat(files[at], files[number]))
        if (found := next((at for at in suspects if overlap(at, number)), None)) is not None:
            warnings.append(
                f"{file['file']} overlaps {files[found]['file']} in time. Without trip ids, a trip that is in both "
                "counts twice."
            )
    return warnings


def spans_meet(one: IngestedFile, other: IngestedFile) -> bool:
    """Whether both files have trips, and neither ends before the other begins."""
    return (
        bool(one["rows_kept"] and other["rows_kept"])
        and one["first"] <= other["last"]
        and other["first"] <= one["last"]
    )


def _may_repeat(earlier: IngestedFile, file: IngestedFile) -> bool:
    if not spans_meet(earlier, file) or file["first"] == earlier["last"] or earlier["first"] == file["last"]:
        return False
    apart = in_other_partition(earlier, file.get("partition", {}))
    return file["source"] == earlier["source"] and not (apart or (file["has_ids"] and earlier["has_ids"]))
