import os
import subprocess
from unittest.mock import patch

import pytest
import yaml
from hypothesis import Phase, settings

from consensus_ros import ScenarioError
from consensus_ros.simulation.gazebo.installation import find_gazebo
from manual import blocks
from release import COMMITS, unpack

# Shrinking a whole simulation would take minutes.
settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    max_examples=15,
    deadline=None,
    database=None,
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    """A test that needs Gazebo skips without it, unless such tests were asked for by name."""
    if item.get_closest_marker("gazebo"):
        try:
            find_gazebo("This test")
        except ScenarioError as error:
            if item.config.getoption("markexpr") == "gazebo":
                raise
            pytest.skip(str(error).partition(" To install")[0])


@pytest.fixture
def scenario_file(tmp_path):
    """Writes keys to a new scenario file."""

    def write(**keys):
        path = tmp_path / f"swarm{len(list(tmp_path.glob('swarm*.yaml')))}.yaml"
        path.write_text(yaml.safe_dump(keys))
        return path

    return write


@pytest.fixture
def manual_adapters():
    """Adds the adapters that docs/architecture.md shows to the table, for one test."""
    from consensus_ros.interfaces import ATTITUDES, COMMANDS

    with patch.dict(ATTITUDES), patch.dict(COMMANDS):
        for block in blocks("python", "architecture"):
            exec(block, {})
        yield


@pytest.fixture
def plugins():
    """Forgets the plugins that one test loads."""
    from consensus_ros.scenario import plugins

    with patch.dict(plugins.PLUGIN_LAWS), patch.dict(plugins.PLUGIN_FILTERS):
        yield plugins
    plugins.FILES.clear()


@pytest.fixture
def law_package(tmp_path, monkeypatch):
    """Installs the law that docs/architecture.md shows, as pip would lay it out."""
    site = tmp_path / "site"
    information = site / "my_laws-1.0.dist-info"
    information.mkdir(parents=True)
    (law,) = [block for block in blocks("python", "architecture") if "(Law)" in block]
    (site / "my_laws.py").write_text(law)
    (information / "METADATA").write_text("Metadata-Version: 2.1\nName: my_laws\nVersion: 1.0\n")
    (information / "entry_points.txt").write_text(
        "[consensus_ros.laws]\nsmoothed = my_laws:Smoothed\nbroken = my_laws:Absent\n"
    )
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """By its version: a folder with the files of each earlier release, named as the version."""
    folder = tmp_path_factory.mktemp("releases")
    try:
        return {version: unpack(folder / version, version) for version in COMMITS}
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the git history of the earlier releases is absent")


@pytest.fixture(params=COMMITS)
def release(request, releases):
    """Each of those folders in turn."""
    return releases[request.param]
