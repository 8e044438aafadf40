import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from consensus_ros import make_scenario
from consensus_ros.starting import gazebo

SCENARIO = make_scenario(robots=["a", "b"], graph="ring", namespace="lab")


def test_sdformat_accepts_the_world(tmp_path):
    tool = shutil.which("gz") or shutil.which("ign")
    if not tool:
        pytest.skip("needs gz, or Debian's libsdformat-dev and ignition-tools")
    world, _ = gazebo.write_files(SCENARIO, tmp_path)

    def verdict():
        return subprocess.run([tool, "sdf", "-k", world], capture_output=True, text=True)

    accepted = verdict()
    assert accepted.stdout.strip() == "Valid."
    assert "Warning" not in accepted.stderr
    world.write_text(world.read_text().replace('name="b"', 'name="a"'))
    assert "Valid." not in verdict().stdout


def test_each_model_has_its_attitude_its_plugins_and_its_topics(tmp_path):
    world, bridge = gazebo.write_files(SCENARIO, tmp_path)
    model = ElementTree.parse(world).find("world/model[@name='b']")
    assert list(map(float, model.findtext("pose").split()[3:])) == SCENARIO.initial[1].tolist()
    assert {
        (p.get("filename"), p.get("name"), p.findtext("dimensions")) for p in model.iter("plugin")
    } == {
        ("gz-sim-velocity-control-system", "gz::sim::systems::VelocityControl", None),
        ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher", "3"),
    }
    assert model.findtext("plugin/odom_frame") == "world"
    rows = [tuple(row.values()) for row in yaml.safe_load(bridge.read_text())]
    assert len(rows) == 5
    assert (
        "/lab/b/cmd_vel",
        "/model/b/cmd_vel",
        "geometry_msgs/msg/Twist",
        "gz.msgs.Twist",
        "ROS_TO_GZ",
    ) in rows
