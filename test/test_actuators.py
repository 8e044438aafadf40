"""Drives that are not linear and prompt, and the keys and the advice for a reversed one."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros import ScenarioError, Simulation, check, make_scenario
from consensus_ros.commissioning.calibration import calibrate, is_direction_in_doubt
from consensus_ros.commissioning.routine import Routine
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.scenario.reading.parameters import AGENT_KEYS, from_parameters, to_parameters
from consensus_ros.simulation.world import World
from faulty import FRD, NED, Rig

ONE = {"robots": ["a"], "graph": "ring", "sensing": "shared"}


def turned(body, command, seconds):
    """The rotation vector in the body frame, after that command has been held."""
    world = World(make_scenario(**ONE, body=body))
    start = Rotation.from_quat(world.states[0])
    for _ in range(round(50 * seconds)):
        world.advance(np.array([command], dtype=float), 0.02)
    return (start.inv() * Rotation.from_quat(world.states[0])).as_rotvec()


@pytest.mark.parametrize("kind", ["kinematic", "rigid"])
@pytest.mark.parametrize(
    ("flaws", "command", "expected"),
    [
        ({"dead_band": 0.3}, [0, 0, 0.29], [0, 0, 0]),
        ({"dead_band": 0.3}, [0, 0, -0.3], [0, 0, -0.6]),
        ({"command_delay": 1.5}, [0, 0, 0.4], [0, 0, 0.2]),
        ({"rate_bias": 0.07}, [0, 0, 0], [0, 0, 0.14]),
        ({"rate_bias": [0.1, 0, 0], "dead_band": 0.3}, [0, 0.2, 0], [0.2, 0, 0]),
    ],
)
def test_a_body_ignores_small_commands_acts_late_and_creeps(kind, flaws, command, expected):
    slack = 0.025 if kind == "rigid" else 1e-9  # its rate loop lags by 0.05 s
    assert turned({"kind": kind, **flaws}, command, 2) == pytest.approx(expected, abs=slack)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"body": {"kind": "external", "dead_band": 0.1}}, "dead_band is not a known key"),
        ({"body": {"kind": "kinematic", "dead_band": -1}}, "dead_band .* from 0"),
        ({"body": {"kind": "kinematic", "rate_bias": 1}, "space": "circle"}, "needs space so3"),
        ({"interface": {"command_scale": 0}}, "command_scale .* zero"),
        ({"interface": {"command_scale": [1, -1]}}, "a list of 3 numbers"),
        ({"min_angular_velocity": 2}, "above max_angular_velocity"),
        ({"response_time": 1, "space": "circle"}, "needs space so3"),
        ({"per_robot": ["a"]}, "must be a mapping"),
        ({"per_robot": {"b": {}}}, 'names "b"'),
        ({"per_robot": {"a": {}, 0: {}}}, "a second time"),
        ({"per_robot": {"a": {"gamma": 1}}}, "per_robot.a.gamma is not a known key"),
        ({"per_robot": {"a": {"body": "external"}}}, "real and simulated"),
        ({"per_robot": {"a": {"body": "gazebo"}}}, "copies of one model"),
        ({"per_robot": {"a": {"body": "rigid"}}, "body": "gazebo"}, "copies of one model"),
    ],
)
def test_bad_values_are_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(**ONE, **keys)


@pytest.mark.parametrize(
    ("flaw", "key"), [("command_delay", "response_time"), ("dead_band", "min_angular_velocity")]
)
def test_check_names_the_key_for_a_flaw_until_it_is_set(flaw, key):
    def warnings(**keys):
        own = {"body": {flaw: 0.5}, **keys}
        scenario = make_scenario(robots=2, graph="ring", per_robot={1: own})
        return [finding.text for finding in check(scenario) if finding.warning]

    assert f"Set {key}: 0.5" in warnings()[0]
    assert not warnings(**{key: 0.5})


@pytest.mark.parametrize("law", ["resilient", "gradient"])
@pytest.mark.parametrize("delay", [0, 0.6])
def test_with_the_keys_a_flawed_drive_reaches_the_goal_on_pulses_and_rests(delay, law):
    body = {"kind": "kinematic", "dead_band": 0.3, "command_delay": delay}
    keys = {"min_angular_velocity": 0.3, "response_time": delay, "motion_check": False}
    scenario = make_scenario(robots=3, graph="ring", space="heading", law=law, body=body, **keys)
    simulation = Simulation(scenario)
    frames = [simulation.step() for _ in range(50 * (30 if delay else 12))]
    speeds = np.abs([frame.commands[:, 2] for frame in frames])
    assert speeds[speeds > 0].min() >= 0.3
    assert not speeds[-100:].any()
    assert turns(frames[-1].states[:2], frames[-1].states[1:]).max() < 0.01


def test_each_robot_has_its_own_limits_and_its_own_body():
    per_robot = {
        1: {"max_angular_velocity": 0.2},
        2: {"body": {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.25}},
        3: {"max_angular_acceleration": 0.5, "body": {"command_delay": 0.5}},
    }
    initial = {"rpy_deg": [[0, 0, 0]] + [[0, 0, 170]] * 4}
    scenario = make_scenario(robots=5, graph="star", initial=initial, per_robot=per_robot)
    for_nodes = from_parameters(to_parameters(scenario, AGENT_KEYS))
    assert for_nodes.control.per_robot == scenario.control.per_robot
    simulation = Simulation(scenario)
    frames = [simulation.step() for _ in range(51)]
    speeds = np.linalg.norm([frame.commands for frame in frames], axis=2)
    assert speeds[-1] == pytest.approx([0, 0.2, 0.25, 0.5, 1], abs=0.04)
    turned = turns(frames[0].states, frames[-1].states)
    assert turned == pytest.approx([0, 0.2, 0.25 / 2, 0.5 / 8, 1], rel=0.3, abs=1e-6)


def test_command_scale_multiplies_the_rates_on_the_wire_and_not_the_drive():
    interface = make_scenario(**ONE, interface={"command": "twist", "command_scale": [1, 2, -3]})
    feeds = Feeds(interface.interface, "", None)
    data = feeds.command_writer("a")(0, [0.1, 0.1, 0.1, 0.5, 0, 0])
    assert np.frombuffer(data[4:]) == pytest.approx([0.5, 0, 0, 0.1, 0.2, -0.3])
    assert feeds.command("a").read(data)[1:] == pytest.approx([0.1, 0.1, 0.1])


@pytest.mark.parametrize("reversal", [{"fault": "ned"}, {"gain": -1}])
def test_on_heading_a_stop_names_a_reversed_sensor_and_a_reversed_command_alike(reversal):
    rig = Rig(**reversal, space="heading", sensing="shared")
    cause = next(iter(rig.run(15, lambda frame: frame.stopped).stopped.values()))
    assert "command_scale: -1" in cause
    assert "body_axes: frd" in cause


SENSORS = {
    "enu": lambda true: true,
    "ned": lambda true: NED * true * FRD,
    "y_up": lambda true: Y_UP.inv() * true * Y_UP,
}
Y_UP = Rotation.from_euler("x", 90, degrees=True)


def performed(sensor, direction, **interface):
    """The routine of one robot with this sensor, which turns with or against its commands."""
    routine = Routine(make_scenario(**ONE, space="heading", body="external", interface=interface))
    yaw, now, commands = 0.7, 0.0, np.zeros((1, 3))
    while commands is not None:
        yaw += direction * commands[0, 2] / 50
        now += 1 / 50
        attitude = SENSORS[sensor](Rotation.from_euler("z", yaw))
        routine.attitudes[0].append([now, now, *attitude.as_quat()])
        commands = routine.commands(now)
    return routine


@pytest.mark.parametrize(
    ("sensor", "direction"), [("enu", 1), ("enu", -1), ("ned", 1), ("y_up", 1), ("y_up", -1)]
)
def test_following_calibrate_gives_the_true_heading_and_a_robot_that_obeys(sensor, direction):
    routine = performed(sensor, direction)
    assert is_direction_in_doubt(routine, 0) == (sensor == "ned" or direction < 0)
    keys = calibrate(routine, 0, turned_against=direction < 0).keys
    interface = make_scenario(**ONE, space="heading", interface=keys).interface
    true = Rotation.from_euler("z", 1.2)
    left, right = map(Rotation.from_quat, interface.conversion)
    assert (true.inv() * left * SENSORS[sensor](true) * right).magnitude() < 1e-3
    assert direction * interface.command_scale[2] == 1


def test_unless_it_is_told_the_direction_calibrate_gives_both_mends_and_chooses_neither():
    findings = calibrate(performed("enu", -1), 0)
    assert findings.keys == {}
    counter_clockwise, clockwise = (
        yaml.safe_load(n.partition(": ")[2]) for n in findings.notes[1:]
    )
    assert counter_clockwise == {"body_axes": "frd", "world_axes": "ned"}
    assert clockwise == {"body_axes": "flu", "world_axes": "enu", "command_scale": -1}


def test_a_message_type_that_is_always_frd_leaves_no_doubt():
    assert not is_direction_in_doubt(performed("ned", 1, attitude="px4"), 0)
