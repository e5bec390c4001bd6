"""`ride fetch chicago`: download trips from the city's portal, and ingest them."""

import os
from datetime import timedelta
from typing import Unpack

from filelock import FileLock, Timeout

from ride.data.cities import CHICAGO
from ride.data.portal import Portal, data_set_of
from ride.errors import InputError, RideError
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stored_inputs import ingested_files
from ride.pipelines.engine.workspace import Folder, open_workspace
from ride.pipelines.options.common import Jobs
from ride.pipelines.options.declare import only, resolved
from ride.pipelines.options.trips import FetchOptions
from ride.pipelines.results.trips import FetchResult
from ride.pipelines.trips.dates import DateRange
from ride.pipelines.trips.ingest import ingest
from ride.pipelines.trips.table import city_of, provenance


def fetch_chicago(workspace: Folder = None, **options: Unpack[FetchOptions]) -> FetchResult:
    """Download each day from `from_date` to `to_date` into the workspace's `downloads`, and ingest them.

    Returns what `ingest` does, with the portal's data sets and the days that had no trips.
    """
    settings = resolved(FetchOptions, options)
    dates = DateRange.of(settings)
    token = os.environ.get("SOCRATA_APP_TOKEN", "").strip()
    if not (dates.first and dates.last):
        raise InputError("Give both --from and --to. Both days are included.")
    if not settings["portal"].startswith(("https://", "http://")):
        raise InputError("--portal must start with https:// or http://.")
    if not (token.isascii() and token.isprintable()):
        raise InputError("SOCRATA_APP_TOKEN holds characters that no token has. Set it again.")
    days = [dates.first + timedelta(days=day) for day in range((dates.last - dates.first).days + 1)]
    data_sets = {day: data_set_of("taxi" if settings["taxi"] else "tnp", day) for day in days}
    with open_workspace(workspace) as opened:
        if ingested_files(opened) and (city_of(opened) != CHICAGO or provenance(opened)["generated"]):
            raise InputError(f"{opened.root} holds other trips than Chicago's own. Choose another --workspace.")
        folder = opened.root / "downloads"
    portal = Portal(settings["portal"], settings["timeout"], settings["retries"], token or None)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", timeout=0):
            files = {
                day: portal.download_day(data_sets[day], day, folder) for day in tracked(days, "Downloading", len(days))
            }
    except Timeout:
        raise RideError(f"Another ride command is downloading to {folder}. Wait for it to finish.") from None
    if not any(files.values()):
        raise InputError(
            f"The portal has no trips from {dates.first} to {dates.last}. Recent ones may not be published yet."
        )
    ingested = ingest([file for file in files.values() if file], workspace, **only(Jobs, settings))
    return {
        **ingested,
        "data_sets": list(dict.fromkeys(data_sets.values())),
        "empty_days": [str(day) for day in days if not files[day]],
    }
