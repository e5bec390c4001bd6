"""Local workers that die."""

import os
from functools import partial

import pytest

from ride.errors import RideError
from ride.pipelines.engine.executor import run_tasks


def test_the_tasks_of_a_killed_worker_are_run_again(tmp_path):
    def task(number):
        if number == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number

    assert list(run_tasks((partial(task, n) for n in range(30)), 30, "", {"jobs": 2})) == list(range(30))
    assert (tmp_path / "died").exists()


def test_a_worker_that_is_killed_again_names_the_cure():
    with pytest.raises(RideError, match="--jobs 1"):
        list(run_tasks([partial(os._exit, 1)] * 2, 2, "", {"jobs": 2}))
