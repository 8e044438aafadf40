"""The faults of real sensors and slow bodies, over ROS."""

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped

from ros.rig import angular
from support import CLI, Running, spread, wait_for

SLOW = pytest.mark.slow
DEGREE = 0.01745
EVERYTHING = {
    "sensor_mount_error": DEGREE,
    "sensor_outliers": 0.05,
    "network": {"loss": 0.3, "delay": 0.1},
}
ONE_WAY = {"kind": "ring", "directed": True}
SLOW_BODY = {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.1}


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        pytest.param(EVERYTHING, 0.03, marks=SLOW),
        pytest.param(EVERYTHING | {"space": "heading"}, 0.03, marks=SLOW),
        pytest.param(EVERYTHING | {"space": "pointing"}, 0.03, marks=SLOW),
        pytest.param({"sensor_mount_error": 3 * DEGREE, "sensor_outliers": 0.2}, 0.08, marks=SLOW),
        pytest.param({"sensor_mount_error": DEGREE, "graph": ONE_WAY}, 0.06, marks=SLOW),
        pytest.param({"sensor_delay": {"relative": 1.8}, "visibility": ONE_WAY}, 0.015, marks=SLOW),
        pytest.param({"body": SLOW_BODY}, 0.015, marks=SLOW),
    ],
    ids=["everything", "heading", "pointing", "3 degrees", "one-way", "late and one end", "slow"],
)
def test_a_ring_of_eight_comes_to_rest(scenario_file, probes, keys, error):
    keys = {"robots": 8, "graph": "ring", "sensor_noise": 0.005, "seed": 1, **keys}
    clock = {"kind": "simulated", "speed": 1.5}
    file = scenario_file(**keys, clock=clock, tolerance=error, duration=22, stop_early=False)
    with Running(*CLI, "run", file, "--json", "--processes", 2) as swarm:
        commands = probes(swarm.domain()).listen(TwistStamped, "/robot_4/cmd_vel")
        swarm.expect(r" 15\.\d s  error")
        commands.clear()
        result = swarm.result()
    assert result["time"] < (15 if "body" in keys else 8)
    assert "space" in keys or spread(result["final"].values()) < error
    wait_for(lambda: len(commands) > 100, "commands")
    assert np.linalg.norm(np.mean([angular(m) for m in commands], axis=0)) < 0.005
