"""Agents of release 0.1, from the git history, in one fleet with today's."""

import pytest

from release import running_from
from support import CLI, Running, imbalance, spread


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
