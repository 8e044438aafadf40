"""The `interface` key, and the calibration that writes it."""

import pytest
import yaml

from consensus_ros import ScenarioError, check, load_scenario, make_scenario, simulate
from consensus_ros.cli.main import main
from consensus_ros.scenario.reading.parameters import AGENT_KEYS, from_parameters, to_parameters

PAIR = {"robots": ["a", "b"], "graph": "ring"}


@pytest.mark.parametrize(
    ("space", "interface", "cause"),
    [
        ("so3", {"platform": "px4"}, "set space: heading.*fall.*needs the key thrust"),
        ("so3", {"platform": "mavros"}, "set space: heading.*fall.*needs the key thrust"),
        ("heading", {"autopilot": "px4"}, "takes no twist_stamped command"),
        ("heading", {"platform": "crazyswarm2"}, "needs the key height"),
        (
            "heading",
            {"robots": {"b": {"platform": "crazyswarm2"}}},
            "robots.b needs the key height",
        ),
        ("heading", {"command_topic": "cmd_vel_legacy"}, "stops the motors"),
        ("so3", {"platform": "turtlebot"}, "space: heading"),
        ("so3", {"command": "px4_trajectory"}, "space: heading"),
        ("heading", {"platform": "px4", "drive_topic": "drive"}, "needs a twist"),
        ("so3", {"drive_topic": "cmd_vel"}, "different names"),
        ("so3", {"command_topic": "/cmd_vel"}, "a and b the same topic"),
        ("so3", {"attitude_topic": "/mocap/{name}"}, "only {robot}"),
        ("so3", {"attitude": "tf", "body_frame": "base_link"}, "same frame"),
        ("so3", {"relative": "tf"}, "needs the tags"),
        ("so3", {"relative": "tf", "tags": ["tag36h11:0"]}, "same tag"),
        ("so3", {"robots": {"c": {}}}, 'names "c"'),
        ("so3", {"camera_mount": [0, 0, 90]}, "rpy_deg"),
    ],
)
def test_an_unsafe_or_ambiguous_interface_is_refused(space, interface, cause):
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(**PAIR, space=space, interface=interface)


def test_a_robots_own_keys_come_before_the_fleets_and_those_before_the_platforms():
    keys = {
        "platform": "mavros",
        "attitude_topic": "/mocap/{robot}",
        "robots": {"b": {"platform": "ardupilot", "idle": "zero"}},
    }
    scenario = make_scenario(**PAIR, space="heading", interface=keys)
    a, b = map(from_parameters(to_parameters(scenario, AGENT_KEYS)).interface.of, "ab")
    assert (a.attitude, a.attitude_topic, a.idle) == ("imu", "/mocap/{robot}", "silent")
    assert (b.attitude, b.attitude_topic, b.idle) == ("pose", "/mocap/{robot}", "zero")


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"interface": {"platform": "px4", "thrust": 0.5}}, "will fall"),
        ({"interface": {"platform": "mavros", "thrust": 0}, "body": "external"}, "will fall"),
        ({"interface": {"command": "px4_rates", "thrust": 0.5}, "space": "heading"}, "will fall"),
        ({"interface": {"platform": "ardupilot"}, "space": "heading"}, "DDS_USE_NS"),
        ({"interface": {"platform": "px4", "thrust": 0.5}, "body": "rigid"}, None),
        ({"interface": {"platform": "px4", "thrust": 0.5}, "space": "heading"}, None),
    ],
)
def test_check_warns_of_body_rates_and_of_topics_that_no_vehicle_has(keys, warning):
    texts = [text for text, is_warning in check(make_scenario(**PAIR, **keys)) if is_warning]
    assert [warning in text for text in texts] == [True] * bool(warning)


@pytest.mark.parametrize("name", ["px4", "px4_free_flyers", "mavros", "ardupilot", "crazyswarm2"])
def test_no_shipped_platform_is_warned_of(name):
    assert not any(finding.warning for finding in check(load_scenario(name)))


def calibrated(scenario_file, capsys, **keys):
    assert main(["calibrate", str(scenario_file(**keys))]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("space", ["so3", pytest.param("pointing", marks=pytest.mark.slow)])
def test_calibration_brings_skewed_mounts_under_the_target(scenario_file, capsys, space):
    keys = {"robots": 8, "graph": "ring", "sensor_mount_error": 0.0524, "sensor_noise": 0.005}
    keys |= {"space": space, "duration": 15, "stop_early": False}
    found = yaml.safe_load(calibrated(scenario_file, capsys, **keys))
    assert "max_angular_acceleration" not in found
    assert simulate(make_scenario(**keys)).error > 0.04
    assert simulate(make_scenario(**keys, **found)).errors[-250:].max() < 0.015


def test_calibration_finds_a_slow_body_and_a_late_sensor(scenario_file, capsys):
    body = {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.1}
    late = {"attitude": 0.6, "robots": ["b"]}
    keys = PAIR | {"space": "heading", "body": body, "sensor_delay": late, "sensor_noise": 0.002}
    out = calibrated(scenario_file, capsys, **keys)
    assert yaml.safe_load(out)["max_angular_acceleration"] == pytest.approx(0.1, rel=0.1)
    assert "b: A command shows in its attitude after 0.6" in out
