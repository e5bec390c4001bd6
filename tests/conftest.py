import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from threadpoolctl import threadpool_limits

import ride
from ride.cli import main
from ride.data.generated import generate_city
from ride.pipelines.windows import Window
from support.stored import snapshot

threadpool_limits(1, "blas")


class Cli:
    """Runs commands in the test's own folder, where the default workspace lies."""

    def run(self, *words):
        return CliRunner().invoke(main, [str(word) for word in words], prog_name="ride")

    def text(self, *words):
        result = self.run(*words, "--debug")
        if result.exception and not isinstance(result.exception, SystemExit):
            raise result.exception
        assert result.exit_code == 0, result.output
        return result.stdout

    def json(self, *words):
        return json.loads(self.text(*words, "--json"), parse_constant=pytest.fail)

    def refusal(self, *words):
        """The message of a command that must exit with 2 and change no file."""
        before = snapshot(Path.cwd())
        result = self.run(*words)
        assert (result.exit_code, result.stdout) == (2, ""), result.output
        assert snapshot(Path.cwd()) == before
        return result.stderr


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("RIDE_WORKSPACE", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    return Cli()


@pytest.fixture(scope="session")
def city_file(tmp_path_factory):
    """Three generated weeks from Monday 1 April 2024. The last is twice as busy."""
    path = tmp_path_factory.mktemp("city") / "city.csv"
    generate_city(1, [12_000, 12_000, 24_000]).write_csv(path)
    return path


@pytest.fixture(scope="session")
def _fitted_city(city_file):
    workspace = city_file.parent / "workspace"
    ride.ingest(city_file, workspace)
    ride.zones(workspace, max_zones=12)
    ride.fit(workspace, window=["wed 07-08", "wed 08-09", "fri,sat 22-02"])
    return workspace


@pytest.fixture
def city(cli, _fitted_city):
    """The default workspace, holding the generated weeks in 12 zones, with three windows fitted."""
    return Path(shutil.copytree(_fitted_city, "ride-workspace"))


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("RIDE_REAL_DATA")
    if not folder:
        pytest.skip("RIDE_REAL_DATA does not name a folder of real trip files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def _town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    hours = Window.parse("tue-thu 05-12").slots + Window.parse("sun 21-05").slots
    generate_city(2, [60_000] * 3, hours=hours).write_csv(folder / "town.csv")
    ride.ingest(folder / "town.csv", folder / "workspace")
    ride.zones(folder / "workspace", max_zones=12)
    ride.fit(folder / "workspace", window="tue-thu 07-10")
    (folder / "workspace/ride.toml").write_text("utilisation = 0.5")  # Its wide zones need more cars than the default.
    return folder / "workspace"


@pytest.fixture
def town(cli, _town):
    """Three generated weeks of a few mornings and Sunday night, busy enough to tune on. The mornings are fitted."""
    return Path(shutil.copytree(_town, "ride-workspace"))
