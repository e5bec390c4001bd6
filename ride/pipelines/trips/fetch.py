"""`ride fetch chicago`: download trips from the city's portal, and ingest them."""

import os
from datetime import timedelta
from typing import Unpack

from filelock import FileLock, Timeout

from ride.data.portal import Portal, data_set_of
from ride.errors import InputError, RideError
from ride.pipelines.demand.history import Period
from ride.pipelines.engine.progress import tracked
from ride.pipelines.engine.stage import INGEST, Summary, only_unkeyed
from ride.pipelines.engine.workspace import Folder, open_workspace
from ride.pipelines.options.declare import checked, layered
from ride.pipelines.options.prices import FetchOptions
from ride.pipelines.trips.ingest import ingest
from ride.pipelines.trips.table import provenance


def fetch_chicago(workspace: Folder = None, **options: Unpack[FetchOptions]) -> Summary:
    """Download each day from `from_date` to `to_date` into the workspace's `downloads`, and ingest them."""
    settings = layered(FetchOptions, checked(FetchOptions, options))
    period, token = Period.of(settings), os.environ.get("SOCRATA_APP_TOKEN", "").strip()
    if not (period.first and period.last):
        raise InputError("Give both --from and --to. Both days are included.")
    if not settings["portal"].startswith(("https://", "http://")):
        raise InputError("--portal must start with https:// or http://.")
    if not (token.isascii() and token.isprintable()):
        raise InputError("SOCRATA_APP_TOKEN holds characters that no token has. Set it again.")
    days = [period.first + timedelta(days=day) for day in range((period.last - period.first).days + 1)]
    data_sets = {day: data_set_of("taxi" if settings["taxi"] else "tnp", day) for day in days}
    with open_workspace(workspace) as opened:
        if INGEST in opened.stages and (provenance(opened)["city"] != "Chicago" or provenance(opened)["generated"]):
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
            f"The portal has no trips from {period.first} to {period.last}. Recent ones may not be published yet."
        )
    summary = ingest([file for file in files.values() if file], workspace, **only_unkeyed(settings))
    return summary | {
        "data_sets": list(dict.fromkeys(data_sets.values())),
        "empty_days": [str(day) for day in days if not files[day]],
    }
