"""Each shipped scenario does what its comment claims."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import graphs, load_scenario, measures, simulate
from consensus_ros.scenario.reading.shipped import shipped
from support import angles_from


def points(result):
    return result.scenario.space.points(result.states[-1])


def neighbours_are_apart_by(angle):
    def claim(result):
        y = points(result)
        manifold = result.scenario.space.manifold
        return np.allclose(manifold.angle(y, np.roll(y, 1, axis=0)), angle, atol=0.02)

    return claim


def centroid_is(value):
    return lambda result: np.allclose(points(result).mean(0), value, atol=0.01)


def is_driven_off_and_brought_back(result):
    circle = result.scenario.space.manifold
    switches = result.states[:200:25]
    costs = [measures.consensus_cost(circle, y, graphs.ring(7)) for y in switches]
    return np.sign(np.diff(costs)).tolist() == [1, -1, 1, -1, 1, -1, 1] and result.errors.min() > 2


def aims_at(angles):
    target = Rotation.from_euler("xyz", angles, degrees=True).as_quat()
    return lambda result: angles_from(target, result.states[-1][result.alive[-1]]).max() < 0.01


def all_agree(result):
    return np.ptp(points(result), axis=0).max() < 0.03


PLATFORMS = [
    "px4",
    "px4_free_flyers",
    "mavros",
    "ardupilot",
    "crazyswarm2",
    "turtlebot",
    "diff_drive_controller",
]
CLAIMS = {
    "twisted_ring_gradient": ("consensus", neighbours_are_apart_by(np.pi / 4)),
    "ring_consensus": ("consensus", neighbours_are_apart_by(2 * np.pi / 7)),
    "ring_anti_consensus": ("balanced", neighbours_are_apart_by(4 * np.pi / 7)),
    "circle_switching": ("consensus", is_driven_off_and_brought_back),
    "balance_so4_two": ("balanced", centroid_is(0)),
    "balance_so3_three": ("anti-consensus", lambda result: result.error > 0.3),
    "balance_so3_four": ("balanced", neighbours_are_apart_by(np.pi)),
    "balance_grassmann": ("balanced", centroid_is(0.4 * np.eye(5))),
    "lossy_balance": ("balanced", lambda result: result.errors[~result.alive[:, 3]][-1] < 0.01),
    "horizon": ("formation", neighbours_are_apart_by(np.pi / 4)),
    "telescope": ("synchronized", aims_at([20, 0, 90])),
    "vicsek_flock": ("none", lambda result: np.linalg.norm(points(result).mean(0)) > 0.8),
    "pointing": ("balanced", centroid_is(0)),
} | dict.fromkeys(
    ["demo", "twisted_ring_estimator", "random_digraphs", "vicsek", "heading", *PLATFORMS],
    ("synchronized", all_agree),
)
# See in_gazebo/ for the others.
OFFLINE = [name for name in shipped() if load_scenario(name).body.kind != "gazebo"]
LONG = dict.fromkeys(["telescope", "lossy_balance"], pytest.mark.slow)


@pytest.mark.parametrize("name", [pytest.param(n, marks=LONG.get(n, ())) for n in OFFLINE])
def test_a_shipped_scenario_ends_as_its_comment_says(name):
    lines = shipped()[name].read_text().splitlines()
    assert lines[0].startswith("# ")
    assert not lines[2].startswith("#")
    scenario = load_scenario(name)
    configuration, claim = CLAIMS[name]
    result = simulate(scenario.replace(body="kinematic") if name in PLATFORMS else scenario)
    assert result.configuration == configuration
    assert result.reached == (configuration in ("synchronized", "balanced", "formation"))
    assert claim(result)
