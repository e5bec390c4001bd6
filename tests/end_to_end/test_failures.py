"""Kills, a full disk, two writers and a lost worker, with real processes."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl
import pytest

import ride
from support.samples import haikou_file

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="they use POSIX signals and limits")
STEPS = [["ingest", "h.txt"], ["fit"], ["price"]]
# Runs each command in a fork that is killed at its n-th change to the workspace's folder, for every n.
KILL_AT_EVERY_POINT = """
import json, os, shutil, signal, sys
from ride.cli import main
import ride.pipelines.prices.command, ride.pipelines.trips.ingest

def run(words, changes_left):
    def count(event, arguments):
        nonlocal changes_left
        writes = event == "open" and arguments[1] not in (None, "r", "rb")
        if (writes or event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir")) and "killed" in str(arguments[0]):
            changes_left -= 1
            if changes_left < 0:
                os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(count)
    main(words, standalone_mode=False)

for step, words in enumerate(json.loads(sys.argv[1])):
    for point in range(1000):
        workspace = f"killed-{step}-{point}"
        if step:
            shutil.copytree(f"after-{step - 1}", workspace)
        if not (child := os.fork()):
            run([*words, "-w", workspace], point)
            os._exit(0)
        if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
            break
"""


def command(*words, **options):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def finish(cli, workspace):
    assert all(stage["state"] in ("up_to_date", "not_run") for stage in ride.status(workspace)["stages"])
    for words in STEPS:
        cli.json(*words, "-w", workspace)
    return {
        path.relative_to(workspace): pl.read_parquet(path).rows() for path in Path(workspace).glob("[a-z]*/*.parquet")
    }


@pytest.fixture
def undisturbed(cli):
    haikou_file("h.txt", 120)
    for step, words in enumerate(STEPS):
        cli.json(*words)
        shutil.copytree("ride-workspace", f"after-{step}")
    return finish(cli, "ride-workspace")


def test_a_kill_at_any_point_leaves_a_workspace_that_finishes_the_same(cli, undisturbed):
    subprocess.run([sys.executable, "-c", KILL_AT_EVERY_POINT, json.dumps(STEPS)], check=True, capture_output=True)
    killed = sorted(Path().glob("killed-*"))
    assert len(killed) > 40
    for workspace in killed:
        assert finish(cli, workspace) == undisturbed, workspace


@pytest.mark.parametrize("step", range(3))
def test_a_full_disk_leaves_the_last_good_state(cli, undisturbed, step):
    import resource

    if step:
        shutil.copytree(f"after-{step - 1}", "full")
    before = ride.status("full")
    process = command(
        "ride", *STEPS[step], "-w", "full", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
    )
    assert ("The disk is full" in process.communicate()[1], process.returncode) == (True, 1)
    assert ride.status("full") == before
    assert finish(cli, "full") == undisturbed


def test_of_two_writers_at_once_each_wins_or_is_told(cli, undisturbed):
    mechanisms = ("--mechanism", "optimal", "--mechanism", "surge", "--no-compare")
    writers = [command("ride", "run", "h.txt", "-w", "both", *mechanisms) for _ in range(2)]
    for writer in writers:
        error = writer.communicate()[1]
        assert writer.returncode == 0 or "Another ride command" in error
    assert finish(cli, "both") == undisturbed


@contextmanager
def daemon(*words):
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *words, "--no-dashboard", "--host", "127.0.0.1"], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_dask_cluster_gives_the_local_results_even_if_a_worker_is_killed(cli, city_file):
    from distributed import Client

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    address = f"tcp://127.0.0.1:{port}"
    steps = [
        ["ingest", city_file],
        ["fit", "--to", "2024-04-02"],
        ["cluster", "--to", "2024-04-02"],
        ["dispatch", "--to", "2024-04-02", "--policy", "uniform", "--seeds", 2],
    ]
    with ExitStack() as stack:
        stack.enter_context(daemon("scheduler", "--port", port, "--dashboard-address", "127.0.0.1:0"))
        workers = [stack.enter_context(daemon("worker", address, "--nthreads", "1", "--no-nanny")) for _ in range(2)]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        for words in steps:
            assert cli.json(*words, "-w", "cluster", "--scheduler", address) == cli.json(*words)
        pricing = command("ride", "price", "--mechanism", "inp", "--json", "-w", "cluster", "--scheduler", address)
        while not all(client.processing().values()):
            assert pricing.poll() is None
            time.sleep(0.01)
        workers[0].kill()
        assert json.loads(pricing.communicate()[0]) == cli.json("price", "--mechanism", "inp")
        assert len(client.nthreads()) == 1
    assert pl.read_parquet("cluster/prices/inp.parquet").equals(pl.read_parquet("ride-workspace/prices/inp.parquet"))
