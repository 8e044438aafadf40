"""What `calibrate` measures of a drive, and that following it helps."""

import re
from collections import deque

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario, simulate
from consensus_ros.cli.main import main
from consensus_ros.commissioning.calibration import calibrate
from consensus_ros.commissioning.routine import Routine
from support import spread


def findings_of(drive, space="heading", delay=0.0):
    """`drive` gives the body rates for a command."""
    keys = {"robots": 1, "graph": "ring", "sensing": "shared", "body": "external"}
    routine = Routine(make_scenario(**keys, space=space))
    noise = np.random.default_rng(0)
    on_the_way = deque([np.zeros(3)] * round(25 * delay))
    attitude, now, commands = Rotation.identity(), 0.0, np.zeros((1, 3))
    while commands is not None:
        on_the_way.append(commands[0])
        attitude *= Rotation.from_rotvec(drive(on_the_way.popleft()) / 25)
        now += 1 / 25
        measured = attitude * Rotation.from_rotvec(noise.normal(0, 0.002, 3))
        routine.attitudes[0].append([now, now, *measured.as_quat()])
        commands = routine.commands(now)
    return calibrate(routine, 0)


def test_a_perfect_drive_gets_no_keys():
    findings = findings_of(lambda rates: rates)
    assert not findings.limits
    assert findings.keys == {"body_axes": "flu", "world_axes": "enu"}


@pytest.mark.parametrize("scale", [1, 0.6])
@pytest.mark.parametrize("dead_band", [0.05, 0.2, 0.3, 0.45])
def test_the_dead_band_and_the_scale_are_found_together(dead_band, scale):
    findings = findings_of(lambda rates: scale * rates * (abs(rates[2]) > dead_band), delay=0.4)
    factor = findings.keys.get("command_scale", 1)
    assert factor * scale == pytest.approx(1, abs=0.04)
    assert dead_band < factor * findings.limits["min_angular_velocity"] < 1.2 * dead_band
    (delay,) = re.findall(r"acts on a command after ([\d.]+) s", " ".join(findings.notes))
    assert float(delay) == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("delay", [0.2, 0.96, 1.04, 1.4])
def test_a_long_delay_is_not_taken_for_a_slow_body(delay):
    findings = findings_of(lambda rates: rates, delay=delay)
    assert findings.limits == {"response_time": pytest.approx(delay, abs=0.05)}
    assert findings.acceleration == np.inf


def test_each_axis_gets_its_own_scale():
    findings = findings_of(lambda rates: rates * [2, 1, 0.5], space="so3")
    assert findings.keys["command_scale"] == pytest.approx([0.5, 1, 2], abs=0.05)


def test_a_robot_at_its_speed_limit_gets_that_limit_and_no_scale():
    findings = findings_of(lambda rates: np.clip(rates, -0.15, 0.15))
    assert "command_scale" not in findings.keys
    assert findings.limits == {"max_angular_velocity": pytest.approx(0.15, abs=0.01)}


def test_a_reversed_yaw_command_is_not_taken_for_a_mount():
    findings = findings_of(lambda rates: rates * [1, 1, -1], space="so3")
    assert not findings.keys
    assert "command_scale" in findings.notes[0]


@pytest.mark.parametrize(
    ("sensing", "law"), [("relative", "resilient"), ("shared", "resilient"), ("shared", "gradient")]
)
def test_the_printed_keys_bring_flawed_robots_to_agree(scenario_file, capsys, sensing, law):
    bodies = {"b": {"body": {"dead_band": 0.25}}, "c": {"body": {"command_delay": 1}}}
    keys = {"robots": ["a", "b", "c"], "graph": "ring", "space": "heading", "per_robot": bodies}
    keys |= {"sensing": sensing, "law": law, "motion_check": False, "duration": 20}
    assert main(["calibrate", str(scenario_file(**keys))]) == 0
    found = yaml.safe_load(capsys.readouterr().out)
    assert 0.25 <= found["per_robot"]["b"]["min_angular_velocity"] < 0.3
    assert "a" not in found["per_robot"]
    assert found["per_robot"]["c"]["response_time"] == pytest.approx(1, abs=0.05)
    # Only the cameras can show that the drive is late, and not the sensor.
    assert ("attitude_delay" in found["interface"]["robots"]["c"]) == (sensing == "shared")
    assert not simulate(make_scenario(**keys)).reached
    result = simulate(make_scenario(**keys | found))
    assert result.reached
    assert spread(result.states[-1]) < 0.02


def hovering(seed, interface, sway, lean=0.0, mount=0.0):
    """It sways about all three axes, as in gusts. Returns its routine, and how long that took."""
    keys = {"robots": 1, "graph": "ring", "sensing": "shared", "body": "external"}
    routine = Routine(make_scenario(**keys, space="heading", interface=interface))
    chance = np.random.default_rng(seed)
    rates, phases = chance.uniform(0.4, 3, (4, 3)), chance.uniform(0, 7, (4, 3))
    tilt = Rotation.from_euler("x", lean + mount, degrees=True)
    yaw, now, commands = 0.0, 0.0, np.zeros((1, 3))
    while commands is not None:
        yaw += commands[0, 2] / 25
        now += 1 / 25
        swayed = np.radians(sway) * np.sin(rates * now + phases).mean(axis=0) * [2, 2, 0.6]
        attitude = Rotation.from_rotvec(swayed) * Rotation.from_euler("z", yaw) * tilt
        routine.attitudes[0].append([now, now, *attitude.as_quat()])
        commands = routine.commands(now)
    return routine, now


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("interface", "lean"), [({"platform": "mavros"}, 4), ({}, 0)])
def test_a_hover_is_calibrated_in_time_and_its_tilt_is_no_mount(interface, lean, seed):
    routine, seconds = hovering(seed, interface, sway=1.5, lean=lean)
    findings = calibrate(routine, 0)
    assert seconds < 1.6 * routine.seconds
    assert findings.keys.keys() <= {"body_axes", "world_axes", "attitude_delay"}
    assert findings.limits.keys() <= {"response_time"}


@pytest.mark.parametrize(
    ("interface", "sway", "mount"), [({}, 0, 4), ({"platform": "mavros"}, 1, 30)]
)
def test_a_mount_that_no_sway_explains_is_still_found(interface, sway, mount):
    keys = calibrate(hovering(0, interface, sway, mount=mount)[0], 0).keys
    assert keys["attitude_mount"]["rpy_deg"][0] == pytest.approx(mount, rel=0.2)
