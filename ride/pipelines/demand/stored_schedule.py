"""An experiment's schedule, as the table that a platform is given and the workspace keeps."""

from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from ride.pipelines.engine.stored_experiments import experiment_file
from ride.pipelines.engine.tables import read_table
from ride.pipelines.engine.workspace import Workspace
from ride.pipelines.results.experiment import Design
from ride.pipelines.trips.dates import hour_number, hour_numbered
from ride.solvers.experiment.schedule import Schedule

SCHEDULE_FILE = "schedule.parquet"
SCHEDULE_TEXT_FILE = "schedule.csv"


def schedule_table(schedule: Schedule, as_text: bool = False) -> pl.DataFrame:
    """Each block's `start`, `end` and `arm`, in local time."""
    columns = {
        "start": [hour_numbered(hour) for hour in schedule.start.tolist()],
        "end": [hour_numbered(hour) for hour in schedule.end.tolist()],
        "arm": np.where(schedule.is_new, "new", "today"),
    }
    table = pl.DataFrame(columns)
    return table.with_columns(pl.col("start", "end").dt.to_string("%F %T")) if as_text else table


def store_schedule(workspace: Workspace, name: str, schedule: Schedule) -> None:
    """Write an experiment's schedule, once to be read back and once for people."""
    with_draws = schedule_table(schedule).with_columns(draw=schedule.draw)
    with_draws.write_parquet(workspace.create(experiment_file(name, SCHEDULE_FILE)))
    schedule_table(schedule, as_text=True).write_csv(workspace.create(experiment_file(name, SCHEDULE_TEXT_FILE)))


def stored_schedule(workspace: Workspace, design: Design) -> Schedule:
    """An experiment's schedule up to its last day, which is sooner than planned if it was ended early."""
    blocks = read_table(workspace, experiment_file(design["name"], SCHEDULE_FILE))
    start, end = (np.array([hour_number(moment) for moment in blocks[column]]) for column in ("start", "end"))
    planned = Schedule(start, end, (blocks["arm"] == "new").to_numpy(), blocks["draw"].to_numpy())
    next_day = date.fromisoformat(design["end"]) + timedelta(days=1)
    return planned.until(hour_number(datetime.combine(next_day, time())))
