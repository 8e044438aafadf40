"""Agents of each earlier release, from the git history, in one fleet with today's."""

import pytest
from scipy.spatial.transform import Rotation

from release import running_from
from support import CLI, Running, angles_from, imbalance, spread


@pytest.mark.parametrize(
    ("goal", "old", "new", "error"),
    [
        ("synchronize", "0,3", "1,2,4", spread),
        pytest.param("synchronize", "2", "0,1,3,4", spread, marks=pytest.mark.slow),
        pytest.param("balance", "0,3", "1,2,4", imbalance, marks=pytest.mark.slow),
    ],
)
def test_old_and_new_agents_reach_the_goal_together(release, scenario_file, goal, old, new, error):
    file = scenario_file(robots=5, graph="ring", goal=goal, duration=90, stop_early=True)
    with (
        Running(*CLI, "run", file, "--only", old, "--processes", 1, **running_from(release)),
        Running(*CLI, "run", file, "--only", f"{new},simulator", "--processes", 1, "--json") as run,
    ):
        result = run.result()
    assert result["reached"]
    assert error(result["final"].values()) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("leader", [0, 1], ids=["old leader", "new leader"])
def test_agents_of_release_0_2_follow_a_leader_in_formation(releases, scenario_file, leader):
    """The ranks must mean the same to both: a fleet that only averaged would not arrive."""
    file = scenario_file(
        robots=4,
        graph="path",
        leaders=[leader],
        formation={"angles_deg": [0, 30, 60, 90]},
        events=[{"at": 3, "reference": {"rpy_deg": [0, 0, 100]}}],
        duration=90,
        stop_early=True,
    )
    options = running_from(releases["0.2"])
    with (
        Running(*CLI, "run", file, "--only", "0,2", "--processes", 1, **options),
        Running(*CLI, "run", file, "--only", "1,3,simulator", "--processes", 1, "--json") as run,
    ):
        result = run.result()
    for attitude, degrees in zip(result["final"].values(), [100, 130, 160, 190], strict=True):
        place = Rotation.from_euler("z", degrees, degrees=True)
        assert angles_from(place.as_quat(), [attitude]) < 0.01
