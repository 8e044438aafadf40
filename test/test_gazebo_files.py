"""The files for a free-running Gazebo, and the agents' scenario. None of this needs Gazebo."""

from xml.etree import ElementTree

import pytest
import yaml
from scipy.spatial.transform import Rotation

from consensus_ros import load_scenario, make_scenario
from consensus_ros.cli.main import main
from consensus_ros.starting import gazebo
from support import angles_from

PAIR = {"robots": ["a", "b"], "graph": "ring", "namespace": "lab"}
WHEELS = {"space": "heading", "body": {"kind": "gazebo", "model": "diff_drive"}}


def bridged(**keys):
    """Each of robot b's ROS topics, with its Gazebo topic and its ROS type."""
    rows = gazebo.bridge_topics(make_scenario(**PAIR, **keys))
    return {
        row["ros_topic_name"]: (row["gz_topic_name"], row["ros_type_name"].rpartition("/")[2])
        for row in rows
        if "/b/" in row["gz_topic_name"]
    }


def pose_of_b(scenario):
    pose = ElementTree.fromstring(gazebo.world_sdf(scenario)).findtext("*/model[@name='b']/pose")
    return Rotation.from_euler("xyz", [float(word) for word in pose.split()[3:]]).as_quat()


def test_a_scenario_that_names_no_model_gets_boxes_a_common_frame_and_plain_twists():
    scenario = make_scenario(**PAIR)
    assert bridged() == {
        "/lab/b/odometry": ("/model/b/odometry", "Odometry"),
        "/lab/b/cmd_vel": ("/model/b/cmd_vel", "Twist"),
    }
    agents = gazebo.for_gazebo(scenario)
    assert (agents.sensing, agents.clock.simulated) == ("shared", True)
    assert gazebo.bridge_topics(agents) == gazebo.bridge_topics(scenario)
    assert gazebo.warnings(scenario) == []
    assert angles_from(scenario.initial[1], [pose_of_b(scenario)]) < 1e-9


def test_ground_robots_stand_upright_and_without_a_common_frame_use_their_wheels():
    tilted = {"rpy_deg": [[0, 0, 0], [30, 20, 90]]}
    upright = Rotation.from_euler("z", 90, degrees=True).as_quat()
    assert angles_from(upright, [pose_of_b(make_scenario(**PAIR, **WHEELS, initial=tilted))]) < 1e-9
    assert bridged(**WHEELS)["/lab/b/odometry"][0] == "/model/b/wheel_odometry"
    assert bridged(**WHEELS, sensing="shared")["/lab/b/odometry"][0] == "/model/b/odometry"
    assert gazebo.for_gazebo(make_scenario(**PAIR, **WHEELS)).max_angular_acceleration == 3


def test_the_users_interface_is_kept():
    own = {"command": "twist", "command_topic": "/base/{robot}", "drive_topic": "none"}
    interface = {"platform": "turtlebot", "drive_topic": "drive", "robots": {"b": own}}
    scenario = make_scenario(**PAIR, space="heading", interface=interface)
    assert gazebo.for_gazebo(scenario).interface == scenario.interface
    assert gazebo.warnings(scenario) == []
    assert bridged(space="heading", interface=interface) == {
        "/lab/b/odom": ("/model/b/odometry", "Odometry"),
        "/base/b": ("/model/b/cmd_vel", "Twist"),
    }


@pytest.mark.parametrize(
    ("interface", "replaced"),
    [
        ({"attitude": "quaternion"}, "attitude"),
        ({"robots": {"b": {"attitude_delay": 0.1}}}, "attitude_delay"),
        ({"attitude": "odometry", "world_axes": "ned"}, "world_axes"),
        (
            {"platform": "crazyswarm2", "height": 1},
            "attitude, command, attitude_topic, command_topic, height, autopilot",
        ),
    ],
)
def test_what_cannot_be_kept_of_it_is_named(interface, replaced):
    (warning,) = gazebo.warnings(make_scenario(**PAIR, space="heading", interface=interface))
    assert warning.endswith(f"are replaced: {replaced}.")


def test_simulated_faults_are_left_out_with_a_warning_but_references_stay():
    events = [{"at": 1, "fail": "b"}, {"at": 2, "reference": {"rpy_deg": [0, 0, 90]}}]
    scenario = make_scenario(**PAIR, leaders=["a"], events=events, network={"loss": 0.1})
    agents = gazebo.for_gazebo(scenario)
    assert agents.events == ()
    assert agents.references[0].attitude == pytest.approx(scenario.references[0].attitude)
    assert "leaves out network" in gazebo.warnings(scenario)[0]


def test_world_writes_two_files_prints_the_agents_scenario_and_loses_no_edit(tmp_path, capsys):
    folder = tmp_path / "a folder"
    arguments = ["world", "gazebo_ground", str(folder)]
    assert main(arguments) == 0
    printed = capsys.readouterr()
    assert f"gz sim -r '{folder}/world.sdf'" in printed.err
    (tmp_path / "agents.yaml").write_text(printed.out)
    agents = load_scenario(tmp_path / "agents.yaml")
    assert (agents.body.kind, agents.interface.relative) == ("external", "tf")
    assert len(yaml.safe_load((folder / "bridge.yaml").read_text())) == 1 + 5 * 3
    assert {path.name for path in folder.iterdir()} == {"world.sdf", "bridge.yaml"}
    assert main(arguments) == 0  # the same text again
    (folder / "world.sdf").write_text("my own")
    assert main(arguments) == 2
    assert "--force" in capsys.readouterr().err
    assert (folder / "world.sdf").read_text() == "my own"
    assert main([*arguments, "--force"]) == 0
    assert (folder / "world.sdf").read_text() != "my own"


def test_world_never_writes_the_agents_scenario_over_the_users(tmp_path, scenario_file):
    file = scenario_file(**PAIR)
    arguments = ["world", str(file), str(tmp_path), "--force", "--agents"]
    assert main([*arguments, str(file)]) == 2
    assert yaml.safe_load(file.read_text()) == PAIR
    assert main([*arguments, str(tmp_path / "agents.yaml")]) == 0
    assert load_scenario(tmp_path / "agents.yaml").body.kind == "external"


def test_the_launch_files_folder_keeps_an_edited_world_aside(tmp_path):
    (tmp_path / "world.sdf").write_text("my own")
    warnings = []
    for seed in (0, 0, 1):
        gazebo.write_files(make_scenario(**PAIR, seed=seed), tmp_path, warnings.append)
    assert (tmp_path / "world.sdf.1.bak").read_text() == "my own"
    assert [text.split()[-1] for text in warnings] == ["world.sdf.1.bak.", "world.sdf.2.bak."]


def test_a_reference_in_the_worlds_frame_is_given_to_a_leader_in_that_of_its_wheels():
    events = [{"at": 1, "reference": {"rpy_deg": [0, 0, 90]}}, {"at": 2, "reference": "none"}]
    initial = {"rpy_deg": [[0, 0, 0], [0, 0, 120]]}
    scenario = make_scenario(**PAIR, **WHEELS, leaders=["b"], events=events, initial=initial)
    given, ended = gazebo.for_gazebo(scenario).references
    assert Rotation.from_quat(given.attitude).as_rotvec(degrees=True) == pytest.approx([0, 0, -30])
    assert (given.leader, ended.attitude) == (1, None)
