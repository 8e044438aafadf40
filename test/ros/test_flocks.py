"""Swarms that move, as ROS nodes. Positions come in ordinary messages that the tests make."""

import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped, TwistStamped
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import MarkerArray

from consensus_ros import ScenarioError, make_scenario
from consensus_ros.starting.plan import plan
from ros.rig import LEVEL, TYPES, attitude_message, yaw
from support import CLI, ROOT, Running, command, needs, run, spread, wait_for

CRUISE = {"speed": 0.3, "clearance": 0.4}
RANGE = {"kind": "range", "radius": 1.5}
REAL = {"space": "heading", "body": "external", "cruise": json.dumps(CRUISE), "motion_check": False}
FLOCK = {
    "robots": 4,
    "space": "heading",
    "positions": [[0, 0], [0.6, 0], [0, 0.6], [0.6, 0.6]],
    "initial": {"angles_deg": [20, 170, -60, -110]},
    "graph": RANGE,
    "cruise": CRUISE,
}


def placed(kind, position, quaternion=LEVEL, stamp=None):
    message = attitude_message(kind, quaternion, stamp)
    point = (message.pose.pose if kind == "odometry" else message.pose).position
    point.x, point.y, point.z = map(float, position)
    return message


def publish(probe, topic, places, key, kind="pose", quaternion=LEVEL):
    """Of `places[key]`, unless that is None."""
    probe.repeat(
        TYPES[kind],
        topic,
        lambda: places[key] and placed(kind, places[key], quaternion, probe.now()),
    )


def speed_becomes(messages, least, most):
    start = len(messages)

    def holds():
        speeds = [message.twist.linear.x for message in messages[start:][-10:]]
        return len(speeds) == 10 and least <= min(speeds) and max(speeds) <= most

    wait_for(holds, f"a speed from {least} to {most}", 30)


@pytest.mark.parametrize("kind", ["pose", "odometry"])
def test_an_agent_brakes_by_shared_positions_and_stands_without_them(probe, kind):
    probe.agent(**REAL, sensing="shared", interface=f"{{attitude: {kind}, world_axes: ned}}")
    north = Rotation.from_euler("x", math.pi).as_quat()  # of a level FLU body, in NED
    places = {"a": [5, 5, 0], "b": None}
    for robot in places:
        publish(probe, f"/{robot}/attitude", places, robot, kind, north)
    messages = probe.commands().messages
    status = probe.statuses("a")
    wait_for(lambda: "never had the position of b" in str(status()), "the reason")
    assert not any(message.twist.linear.x for message in messages)
    for key, place, least, most in [
        ("b", [8, 5, 0], 0.3, 0.3),
        ("b", [5.7, 5, 0], 0.05, 0.25),
        ("b", [5.4, 5, 0], 0, 1e-9),
        ("b", [4.9, 5.4, 0], 0.3, 0.3),
        ("b", None, 0, 0),
        ("b", [4, 5, 0], 0.3, 0.3),
        ("a", [math.nan, 5, 0], 0, 0),
        ("a", [5, 5, 0], 0.3, 0.3),
        ("b", [5, 5, 0], 0, 0),
    ]:
        places[key] = place
        speed_becomes(messages, least, most)


def test_an_agent_hears_only_a_neighbour_that_its_pose_puts_in_range(probe):
    keys = REAL | {"graph": json.dumps(RANGE), "law": "gradient", "interface": "{relative: pose}"}
    probe.agent(**keys)
    probe.sensor("/a/attitude", yaw(2))
    places = {"b": [0, 1.6, 0]}
    publish(probe, "/a/relative/b", places, "b", quaternion=yaw(0.5))
    commands = probe.commands()
    speed_becomes(commands.messages, 0.3, 0.3)
    assert not commands.next(10).any()
    places["b"] = [0, 1.4, 0]
    commands.become([0, 0, math.sin(0.5)])
    assert probe.set("/a/consensus_agent", "paused", True).successful
    speed_becomes(commands.messages, 0, 0)


def test_a_tag_on_tf_is_placed_through_the_camera_and_the_tags_mount(probe):
    needs("tf2_msgs")
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from tf2_msgs.msg import TFMessage

    def transform(parent, child, place, rotation):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.header.stamp = parent, probe.now()
        t, q = message.transform.translation, message.transform.rotation
        t.x, t.y, t.z, q.x, q.y, q.z, q.w = map(float, [*place, *rotation.as_quat()])
        return message

    optical = Rotation.from_euler("xyz", [-90, 0, -90], degrees=True)
    backwards = Rotation.from_euler("xyz", [90, 0, -90], degrees=True)
    camera, tag, centre = np.array([0.15, 0, 0.2]), np.array([-0.1, 0, 0.05]), np.array([3.0, 0, 0])
    mounts = [
        transform("a/base_link", "a/camera", camera, optical),
        transform("b/base_link", "b/tag", tag, backwards),
    ]
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.node.create_publisher(TFMessage, "/tf_static", latched).publish(
        TFMessage(transforms=mounts)
    )

    def detection():
        seen = optical.inv().apply(centre + tag - camera), optical.inv() * backwards
        return TFMessage(transforms=[transform("a/camera", "b/tag", *seen)])

    probe.repeat(TFMessage, "/tf", detection)
    probe.agent(**REAL, interface="{relative: tf, tags: ['{robot}/tag']}")
    probe.sensor("/a/attitude", yaw(1))
    messages = probe.commands().messages
    for distance, least, most in [(3, 0.3, 0.3), (0.43, 0.01, 0.05), (0.39, 0, 0)]:
        centre[0] = distance
        speed_becomes(messages, least, most)


def test_a_running_agent_refuses_a_graph_that_needs_other_topics(probe):
    probe.agent(space="heading")
    result = probe.set("/a/consensus_agent", "graph", json.dumps(RANGE))
    assert not result.successful
    assert "interface: {relative: pose}" in result.reason


def test_too_many_robots_for_all_pairs_are_refused():
    with pytest.raises(ScenarioError, match="the limit over ROS is 32"):
        plan(make_scenario(robots=33, graph=RANGE, positions="random"))


@pytest.mark.parametrize(
    ("sensing", "law"),
    [
        ("relative", "resilient"),
        pytest.param("shared", "resilient", marks=pytest.mark.slow),
        pytest.param("relative", "gradient", marks=pytest.mark.slow),
        pytest.param("shared", "estimator", marks=pytest.mark.slow),
    ],
)
def test_a_flock_of_nodes_drives_off_and_is_drawn_where_it_is(scenario_file, probes, sensing, law):
    needs("tf2_msgs")
    keys = {"sensing": sensing, "law": law, "network": {"loss": 0.3}, "publish_tf": True}
    file = scenario_file(**FLOCK | keys | {"graph": RANGE | {"radius": 2.5}})
    with Running(*CLI, "run", file, "--json", "--processes", 1) as swarm:
        arrays = probes(swarm.domain()).listen(MarkerArray, "/consensus/markers")
        result = swarm.result()
    ends = np.array(list(result["positions"].values()))
    assert result["reached"]
    assert spread(result["final"].values()) < 0.01
    assert min(result["closest"], pdist(ends).min()) > 0.95 * 0.4
    assert np.linalg.norm(ends[:, :2] - FLOCK["positions"], axis=1).min() > 0.5
    bodies = [marker.pose.position for marker in arrays[-1].markers if marker.ns == "bodies"]
    assert np.array([[p.x, p.y, p.z] for p in bodies]) == pytest.approx(ends, abs=0.3)


@pytest.mark.slow
def test_a_drive_topic_takes_a_simulated_robot_out_of_range(scenario_file, probes):
    keys = {"cruise": "none", "interface": {"drive_topic": "drive"}, "stop_early": False}
    file = scenario_file(**FLOCK | keys, duration=12)
    ahead = TwistStamped()
    ahead.twist.linear.x = 0.5
    with Running(*CLI, "run", file, "--json", "--processes", 1) as swarm:
        probes(swarm.domain()).repeat(TwistStamped, "/robot_3/drive", lambda: ahead)
        result = swarm.result()
    assert not result["reached"]
    assert result["groups"] == [["robot_0", "robot_1", "robot_2"], ["robot_3"]]
    assert result["positions"]["robot_0"] == [0, 0, 0]


@pytest.mark.parametrize("sensing", ["shared", "relative"])
def test_the_monitor_and_report_find_the_groups_of_real_robots(
    probe, scenario_file, tmp_path, sensing
):
    needs("rosbags")
    from rclpy.serialization import serialize_message

    from consensus_ros.recording.bag_writer import BagWriter

    # All agree, but c is 2 m from b. The camera of b sees further than the radius.
    topics = {"/a/attitude": [0, 0, 0], "/b/attitude": [1, 0, 0], "/c/attitude": [3, 0, 0]}
    if sensing == "relative":
        topics = {topic: [0, 0, 0] for topic in topics}
        topics |= {"/a/relative/b": [1, 0, 0], "/b/relative/c": [2, 0, 0]}
    keys = {"robots": ["a", "b", "c"], "graph": RANGE, "body": "external", "sensing": sensing}
    file = scenario_file(**keys, interface={"attitude": "pose", "relative": "pose"}, duration=3)
    bag = BagWriter(tmp_path / "bag", dict.fromkeys(topics, "geometry_msgs/msg/PoseStamped"))
    for step in range(150):
        for topic, place in topics.items():
            bag.write(topic, 10**18 + step * 2 * 10**7, serialize_message(placed("pose", place)))
    bag.close()
    for topic in topics:
        publish(probe, topic, topics, topic)
    arguments = tmp_path / "bag", "--scenario", file, "--json", "--plot", tmp_path / "bag.png"
    for result in (run(file, "--only", "monitor"), json.loads(command("report", *arguments)[1])):
        assert (result["reached"], result["error"]) == (False, pytest.approx(0, abs=1e-6))
        assert result["groups"] == [["a", "b"], ["c"]]
        assert result["positions"]["c"] == pytest.approx([3, 0, 0])


@pytest.mark.gazebo
@pytest.mark.parametrize("speed", [0.2, 0.3])
def test_six_ground_robots_in_gazebo_flock_without_touching(scenario_file, tmp_path, speed):
    needs("rosbags")
    from consensus_ros import load_scenario
    from consensus_ros.recording.replay import read_recording

    keys = json.loads(json.dumps(dict(load_scenario("flock").given)))
    if speed > 0.22:  # the shipped model goes no faster
        model = (ROOT / "models/diff_drive/model.sdf").read_text().replace("0.22<", "0.5<")
        (tmp_path / "fast.sdf").write_text(model)
        keys["body"]["model"] = str(tmp_path / "fast.sdf")
        # So few robots in this square often start apart, or split. With this seed they do not.
        keys |= {"cruise": CRUISE, "positions": {"kind": "random", "size": 3}, "seed": 5}
    file = scenario_file(**keys, duration=12, stop_early=False)
    assert run(file, "--record", tmp_path / "run")["time"] < 6
    result = read_recording(tmp_path / "run")
    assert spread(result.final.values()) < 0.01
    assert min(pdist(places).min() for places in result.positions) > 0.95 * 0.4
    ways = np.linalg.norm(result.positions[-1] - result.positions[-101], axis=1)
    assert ways / (result.times[-1] - result.times[-101]) == pytest.approx(speed, rel=0.05)
