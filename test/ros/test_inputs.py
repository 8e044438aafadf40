"""Other axes, other topics and TF, in the agent, the monitor and `report`."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation

from consensus_ros.interfaces.tf import TagLookup, TfTree
from ros.rig import READOUT, attitude_message
from support import CLI, Running, angles_from, wait_for

A = Rotation.from_rotvec([0.4, -1.1, 0.7])
AXIS = np.array([0.6, 0.0, 0.8])
B = A * Rotation.from_rotvec(0.5 * AXIS)
TURN = np.sin(0.5) * AXIS
CAMERA = Rotation.from_euler("xyz", [0, 20, 90], degrees=True)
OPTICAL = Rotation.from_euler("xyz", [-90, 0, -90], degrees=True)
TAG = Rotation.from_euler("xyz", [90, 0, 180], degrees=True)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def transform(parent, child, rotation, stamp=None):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.header.stamp = stamp or message.header.stamp
    message.transform.rotation = attitude_message("quaternion", rotation.as_quat()).quaternion
    return message


def in_axes(rotation, world, body):
    """Each matrix has their x, y and z as columns, in our axes."""
    return Rotation.from_matrix(np.transpose(world) @ rotation.as_matrix() @ body)


def test_a_mixed_fleet_on_absolute_topics_in_other_axes(probe):
    interface = """{attitude_topic: "/vicon/{robot}/{robot}", attitude: transform, world_axes: y_up,
        body_axes: y_up, robots: {b: {attitude: pose_with_covariance, attitude_topic: ekf,
        world_axes: ned, body_axes: frd, attitude_mount: {rpy_deg: [0, 20, 90]}}}}"""
    probe.agent(interface=interface, sensing="shared", **READOUT)
    y_up = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
    probe.repeat(TransformStamped, "/vicon/a/a", lambda: transform("", "", in_axes(A, y_up, y_up)))
    pose = PoseWithCovarianceStamped()
    theirs = in_axes(B * CAMERA, [[0, 1, 0], [1, 0, 0], [0, 0, -1]], np.diag([1, -1, -1]))
    pose.pose.pose.orientation = attitude_message("quaternion", theirs.as_quat()).quaternion
    probe.repeat(PoseWithCovarianceStamped, "/b/ekf", lambda: pose)
    probe.commands().become(TURN)


@pytest.fixture
def tf():
    reason = "tf2_msgs is absent; scripts/test provides it"
    return pytest.importorskip("tf2_msgs.msg", reason=reason).TFMessage


def trees(namespaced, stamp):
    """By topic. Robot a's two cameras see b's two tags three times, once flipped."""
    a, b = ("", "") if namespaced else ("a/", "b/")
    tf_a, tf_b = ("/a/tf", "/b/tf") if namespaced else ("/tf", "/tf")
    seen = A.inv() * B
    flip = Rotation.from_euler("x", 40, degrees=True)
    transforms = [
        (f"{tf_a}_static", f"{a}base_link", f"{a}side", CAMERA),
        (f"{tf_a}_static", f"{a}side", f"{a}side_optical", OPTICAL),
        (f"{tf_a}_static", f"{a}base_link", f"{a}front_optical", OPTICAL),
        (f"{tf_b}_static", f"{b}base_link", f"{b}plate", TAG),
        (tf_a, f"{a}odom", f"{a}footprint", A * CAMERA),
        (f"{tf_a}_static", f"{a}footprint", f"{a}base_link", CAMERA.inv()),
        (tf_b, f"{b}odom", f"{b}base_link", TAG),
        (tf_a, f"{a}front_optical", "tag36h11:1", OPTICAL.inv() * seen * TAG * flip),
        (tf_a, f"{a}side_optical", "tag36h11:1", (CAMERA * OPTICAL).inv() * seen * TAG),
        (tf_a, f"{a}front_optical", "tag36h11:2", OPTICAL.inv() * seen * CAMERA),
    ]
    topics = {}
    for topic, *edge in transforms:
        topics.setdefault(topic, []).append(transform(*edge, stamp))
    return topics


def interface_of(namespaced):
    tags = {
        "tag36h11:1": "plate" if namespaced else "b/plate",
        "tag36h11:2": {"rpy_deg": [0, 20, 90]},
    }
    own = {"tf_topic": "tf", "reference_frame": "odom", "body_frame": "base_link"}
    return {"attitude": "tf", "relative": "tf", "robots": {"b": {"tags": tags}}} | (
        own if namespaced else {}
    )


FLEET = {"robots": ["a", "b"], "graph": "ring", "body": "external", "law": "gradient"}


@pytest.mark.parametrize("namespaced", [False, True])
def test_the_agent_and_the_monitor_read_tf_and_the_monitor_publishes_it(
    probe, scenario_file, tf, namespaced
):
    for topic, transforms in trees(namespaced, probe.now()).items():
        if topic.endswith("_static"):
            probe.node.create_publisher(tf, topic, LATCHED).publish(tf(transforms=transforms))
        else:
            probe.repeat(
                tf, topic, lambda t=topic: tf(transforms=trees(namespaced, probe.now())[t]), rate=20
            )
    published = probe.listen(tf, "/tf")
    file = scenario_file(
        **FLEET, interface=interface_of(namespaced), motion_check=False, publish_tf=True
    )
    with Running(*CLI, "run", file, "--only", "a,monitor", "--json") as run:
        probe.commands().become(TURN)

        def swarm():
            ours = [
                m.transforms for m in list(published) if m.transforms[0].header.frame_id == "world"
            ]
            return len(ours) > 30 and ours[-1]

        a, b = wait_for(swarm, "the swarm on /tf")
        run.ctrl_c()
        assert run.result()["error"] == pytest.approx(0.25)
    assert (a.child_frame_id, b.child_frame_id) == ("consensus/a", "consensus/b")
    one, other = ([q.x, q.y, q.z, q.w] for q in (a.transform.rotation, b.transform.rotation))
    assert angles_from(one, [other]) == pytest.approx(0.5)


def test_report_reads_tf(tmp_path, tf):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    from rclpy.time import Time

    from consensus_ros import make_scenario
    from consensus_ros.recording.bag_writer import BagWriter
    from consensus_ros.recording.replay import read_recording

    bag = BagWriter(tmp_path, dict.fromkeys(trees(True, None), "tf2_msgs/msg/TFMessage"))
    for step in range(1, 50):
        for topic, transforms in trees(True, Time(seconds=step / 10).to_msg()).items():
            bag.write(topic, step * 10**8, serialize_message(tf(transforms=transforms)))
    bag.close()
    scenario = make_scenario(**FLEET, interface=interface_of(True))
    assert read_recording(tmp_path, scenario=scenario).error == pytest.approx(0.25)


def test_a_camera_that_sees_both_robots_counts_only_when_it_saw_them_at_once(tf):
    from rclpy.time import Time

    tree = TfTree()
    lookup = TagLookup(["/tf", "/tf"], ("a/base", "b/base"), {"b/base": "b/base"})

    def see(robot, rotation, seconds):
        seen = transform("ceiling", f"{robot}/base", rotation, Time(seconds=seconds).to_msg())
        tree.add(serialize_message(tf(transforms=[seen])), static=False)
        return lookup({"/tf": tree})

    assert see("a", B, 1) is None
    assert see("b", B, 2) is None
    stamp, *relative = see("a", A, 2)
    assert stamp == 2
    assert angles_from((A.inv() * B).as_quat(), [relative]) < 1e-9
