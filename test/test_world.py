"""Bodies, sensors, radios and events."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, make_scenario, simulate
from consensus_ros.numerics.arrays import ALL
from consensus_ros.simulation.link_emulator import LinkEmulator
from consensus_ros.simulation.world import World

INERTIA = np.array([0.02, 0.03, 0.045])


def scenario(**keys):
    return make_scenario(**{"robots": 4, "graph": "ring", **keys})


@pytest.mark.parametrize("kind", ["rigid", "mujoco"])
def test_a_free_body_tumbles_as_eulers_equations_say(kind):
    if kind == "mujoco":
        pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    world = World(scenario(robots=1, body={"kind": kind, "inertia": INERTIA, "max_torque": 1e-12}))
    world.body.rates[0] = [0.1, 2, 0.3]
    start = Rotation.from_quat(world.states[0]).as_matrix()

    def euler(_, state):
        omega = state[:3]
        q = state[3:].reshape(3, 3)
        return [
            *np.cross(INERTIA * omega, omega) / INERTIA,
            *(q @ np.cross(np.eye(3), omega)).ravel(),
        ]

    exact = solve_ivp(euler, (0, 5), [0.1, 2, 0.3, *start.ravel()], rtol=1e-10, atol=1e-10).y[:, -1]
    world.advance(np.zeros((1, 3)), 5)
    assert world.body.rates[0] == pytest.approx(exact[:3], abs=1e-3)
    assert Rotation.from_quat(world.states[0]).as_matrix().ravel() == pytest.approx(
        exact[3:], abs=1e-3
    )


def test_the_rate_loop_is_limited_by_torque_and_then_tracks():
    world = World(
        scenario(robots=1, body={"kind": "rigid", "inertia": INERTIA, "max_torque": 0.01})
    )
    world.advance(np.array([[1.0, 0, 0]]), 1)
    assert world.body.rates[0] == pytest.approx([0.01 / 0.02, 0, 0])
    world.advance(np.array([[1.0, 0, 0]]), 3)
    assert world.body.rates[0] == pytest.approx([1, 0, 0])


def test_mujoco_agrees_with_rigid():
    pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    rigid, mujoco = (simulate(scenario(body=body, duration=4)) for body in ("rigid", "mujoco"))
    assert mujoco.states == pytest.approx(rigid.states, abs=1e-3)
    assert np.abs(simulate(scenario(duration=4)).states - rigid.states).max() > 0.01


def test_sensor_noise_has_its_deviation_about_each_axis():
    world = World(scenario(robots=3000, sensor_noise=0.02, sensing="shared"))
    misses = Rotation.from_quat(world.states).inv() * Rotation.from_quat(world.attitudes())
    assert misses.as_rotvec().std(0) == pytest.approx(0.02, rel=0.05)


def test_private_frames_drift_at_their_rate():
    world = World(scenario(sensor_drift=0.01))
    before = Rotation.from_quat(world.attitudes())
    world.advance(np.zeros((4, 3)), 10)
    assert (Rotation.from_quat(world.attitudes()) * before.inv()).magnitude() == pytest.approx(0.1)


def test_the_radio_loses_delays_and_reorders():
    network = {"loss": 0.3, "delay": 0.1, "jitter": 0.05}
    radio = LinkEmulator(scenario(network=network, rate=100), 8, np.random.default_rng(0))
    log = []
    for now in np.arange(1020) / 100:
        arrived = radio.carry(now, (ALL, np.full((8, 1), now)) if now < 10 else None)
        if arrived:
            log += [(link, sent, now - sent) for link, (sent,) in zip(*arrived, strict=True)]
    links, sent, delays = np.array(log).T
    assert len(log) == pytest.approx(0.7 * 8000, rel=0.02)
    assert [delays.min(), delays.max()] == pytest.approx([0.06, 0.15])
    assert (np.diff(sent[links == 0]) < 0).any()


def test_a_failed_robot_stops_and_does_not_count():
    result = simulate(scenario(events=[{"at": 0.5, "fail": "robot_1"}]))
    assert (result.reached, result.failed) == (True, ["robot_1"])
    assert np.ptp(result.states[result.times >= 0.5, 1], axis=0) == pytest.approx(0, abs=1e-12)


def test_a_run_does_not_stop_before_its_last_event():
    result = simulate(scenario(events=[{"at": 0.1, "fail": 1}, {"at": 20, "recover": 1}]))
    assert result.time > 20
    assert result.failed == []


def test_a_swarm_whose_robots_have_all_failed_has_no_result():
    result = simulate(scenario(robots=1, duration=1, events=[{"at": 0.5, "fail": 0}]))
    assert (result.reached, result.summary()["error"]) == (False, None)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"network": {"loss": 30}}, "network.loss .* from 0 to 1"),
        ({"body": {"kind": "rigid", "inertia": [1, 1, 3]}}, "fits no real body"),
        ({"body": "rigid", "space": "circle"}, "needs space so3"),
        ({"events": [{"at": 1, "recover": 0}]}, "has not failed by then"),
        ({"events": [{"at": 1}]}, "exactly one of fail, recover"),
        ({"law": "vicsek", "goal": "balance"}, "only synchronizes"),
    ],
)
def test_impossible_worlds_are_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        scenario(**keys)
