"""Tells the user how much disk a stage will take, while it has written only a little."""

import logging
import shutil
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ride.errors import RideError
from ride.pipelines.engine.workspace import Workspace

T = TypeVar("T")
NOTICE_BYTES = 500e6
_ADVICE = "Fewer zones (ride zones --max-zones N) or fewer windows (--window) take less."
log = logging.getLogger("ride")


def minding_the_disk(workspace: Workspace, label: str, windows: Iterable[T], total: int) -> Iterator[T]:
    """The same windows. Once the first has been written, the size of all `total` is estimated from it."""
    estimated = False
    for done, window in enumerate(windows):
        if done and not estimated and workspace.written:
            estimated = True
            _announce(workspace, label, total / done)
        yield window


def _announce(workspace: Workspace, label: str, growth: float) -> None:
    written = sum(path.stat().st_size for name in workspace.written if (path := workspace.path(name)).exists())
    needed = written * growth
    free = shutil.disk_usage(workspace.root).free + written
    words = f"{label} will take about {needed / 1e9:.1f} GB of disk in {workspace.root}"
    if needed > free:
        raise RideError(f"{words}, and only {free / 1e9:.1f} GB is free. Free some, or make it smaller. {_ADVICE}")
    if needed >= NOTICE_BYTES:
        log.warning("%s. %s", words, _ADVICE)
