"""The manifest's record of what users have added: trips and offers. Unlike a stage's result, these cannot be remade."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import cast

from ride.data.shapefiles import with_its_parts
from ride.errors import InputError
from ride.pipelines.engine.manifest import INGEST as INGEST
from ride.pipelines.engine.manifest import MANIFEST, fingerprint
from ride.pipelines.engine.manifest import OFFERS as OFFERS
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.experiment import Elasticity
from ride.pipelines.results.trips import IngestedFile


def ingested_files(workspace: Workspace) -> list[IngestedFile]:
    """The trip files that the workspace holds, in the order in which they were added."""
    return workspace.records.get(INGEST, {}).get("files", [])


def require_trips(workspace: Workspace) -> None:
    """Refuse a workspace into which nothing has been ingested."""
    if INGEST not in workspace.records:
        raise InputError(
            f"There are no trips in {workspace.root}. Add some with `ride ingest FILE`, try `ride demo`, or name "
            "another --workspace."
        )


def part_name(number: int, part: int) -> str:
    """The workspace's name for a part of the trips of its file with this number. Both count from 0."""
    return f"trips/{number:05}-{part:05}.parquet"


def parts_of(workspace: Workspace, number: int) -> list[str]:
    """The workspace's files that hold the trips of its file with this number."""
    return [name for name in workspace.outputs(INGEST) if name.startswith(f"trips/{number:05}-")]


def record_ingest(workspace: Workspace, number: int, file: IngestedFile, written: Iterable[str], code: str) -> None:
    """Note the trip file with this number, in place of any that had it, and the files that were written for it."""
    stored = ingested_files(workspace)
    replaced = parts_of(workspace, number)
    files = [*stored[:number], file, *stored[number + 1 :]]
    outputs = workspace.records.get(INGEST, {}).get("outputs", {})
    workspace.records[INGEST] = {
        **workspace.records.get(INGEST, {}),
        "files": files,
        "code": code,
        "fingerprint": _trips_fingerprint(files, recorded_currency(workspace)),
        "outputs": {name: stamp for name, stamp in outputs.items() if name not in replaced} | workspace.stamps(written),
    }


def record_rewritten(workspace: Workspace, parts: list[str]) -> None:
    """Note that these parts were written again, with the same trips."""
    record = workspace.records[INGEST]
    workspace.records[INGEST] = {**record, "outputs": record["outputs"] | workspace.stamps(parts)}


def recorded_scale(workspace: Workspace) -> float:
    """The trips are a sample of one in this many."""
    return workspace.records.get(INGEST, {}).get("scale", 1.0)


def record_scale(workspace: Workspace, scale: float) -> None:
    """Note that the trips are a sample of one in this many."""
    workspace.records[INGEST] = {**workspace.records[INGEST], "scale": scale}


def recorded_currency(workspace: Workspace) -> str | None:
    """The name that the user gave the trips' currency, if any."""
    return workspace.records.get(INGEST, {}).get("currency")


def record_currency(workspace: Workspace, currency: str) -> None:
    """Note its name. Every stored result has the old one, and so becomes stale."""
    digest = _trips_fingerprint(ingested_files(workspace), currency)
    workspace.records[INGEST] = {**workspace.records[INGEST], "currency": currency, "fingerprint": digest}


def _trips_fingerprint(files: list[IngestedFile], currency: str | None) -> str:
    identities = [_identity(file) for file in files if file["rows_kept"]]
    return fingerprint([*identities, currency] if currency else identities)


def _identity(file: IngestedFile) -> list[object]:
    """The same bytes may give other trips when they are read again, so each reading counts as a change."""
    return [file["sha256"], file["datum"], *([file["rereads"]] if "rereads" in file else [])]


def offer_digests(workspace: Workspace) -> list[str]:
    """The digest of each log of offers that is stored."""
    if workspace.records.get(OFFERS, {}).get("damaged"):
        raise InputError(
            f"In {workspace.root / MANIFEST}, the record of the stored offers is damaged, so adding more could lose "
            "them. Restore it from a copy, or give the logs to a new --workspace."
        )
    return workspace.records.get(OFFERS, {}).get("digests", [])


def randomised_offers_elasticity(workspace: Workspace) -> Elasticity | None:
    """What the stored offers whose prices were set by chance show, if there are any."""
    return cast(Elasticity | None, workspace.records.get(OFFERS, {}).get("summary") or None)


def record_offers(workspace: Workspace, digest: str, written: Iterable[str], randomised: Elasticity | None) -> None:
    """Note one more log of offers, the workspace's files that now hold all of them, and what the randomised show."""
    digests = list(dict.fromkeys([*offer_digests(workspace), digest]))
    workspace.records[OFFERS] = {
        "digests": digests,
        "outputs": workspace.stamps(written),
        "summary": dict(randomised or {}),
    }


def file_digest(name: str | None) -> str | None:
    """A short hash of a user's file. None if no file is named, or if it is gone."""
    path = Path(name) if name else None
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path and path.is_file() else None


def content_digest(name: str | None) -> str | None:
    """As `file_digest`, but a folder has one too: that of all the files in it. So does a shapefile, of its parts."""
    if name and len(parts := with_its_parts(Path(name))) > 1:
        return fingerprint([file_digest(str(part)) for part in parts])
    if not (name and Path(name).is_dir()):
        return file_digest(name)
    files = sorted(path for path in Path(name).rglob("*") if path.is_file())
    return fingerprint([[path.relative_to(name).as_posix(), file_digest(str(path))] for path in files])


def require_files(names: Iterable[str]) -> None:
    """Refuse a user's file that is gone, so that a stored result does not pass for one made from it now."""
    for name in names:
        if not Path(name).expanduser().exists():
            raise InputError(f"Cannot read {name}: there is no such file. Check its name, or leave it out.")
