"""The what-ifs that a workspace keeps: one for each name, and the latest that has none."""

from ride.errors import InputError
from ride.pipelines.compare.what_if.command import WHAT_IF, what_if_named
from ride.pipelines.engine.stage import Stage
from ride.pipelines.engine.workspace import Folder, Workspace, open_workspace
from ride.pipelines.options.declare import suggestion
from ride.pipelines.options.what_if import WhatIfOptions
from ride.pipelines.results.what_if import Dropped, WhatIfResult


def kept_what_ifs(workspace: Workspace) -> dict[str | None, Stage[WhatIfOptions, WhatIfResult]]:
    """Their stages by name, stale or not, oldest first."""
    parts = (stage.partition(":") for stage in workspace.stage_names)
    names = [name or None for command, _, name in parts if command == WHAT_IF.name]
    return {name: what_if_named(name) for name in names}


def current_what_ifs(workspace: Workspace) -> list[WhatIfResult]:
    """The results that are up to date, oldest first."""
    return [result for stage in kept_what_ifs(workspace).values() if (result := stage.current_result(workspace))]


def drop_whatif(name: str, workspace: Folder = None) -> Dropped:
    """Forget the what-if of this name, or with an empty one, the one that has none. Returns the names that remain."""
    with open_workspace(workspace) as opened:
        stages = kept_what_ifs(opened)
        names = [kept for kept in stages if kept]
        if (name or None) not in stages:
            others = f"only {', '.join(names)}.{suggestion(name, names)}" if names else "and none has a name."
            raise InputError(f"There is no what-if {name!r}, {others}")
        stages[name or None].forget(opened)
        return {"dropped": name, "kept": [kept for kept in names if kept != name]}
