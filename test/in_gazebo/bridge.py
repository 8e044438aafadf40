"""A stand-in for ros_gz_bridge's parameter_bridge, for the few types that our worlds use.

It follows the Jazzy branch of gazebosim/ros_gz: the keys of bridge_config.cpp, the pairs of types
in mappings.py, the reliable queues of ten of factory.hpp, and the conversions under src/convert.
"""

import signal
from functools import partial
from importlib import import_module

import rclpy
import yaml
from rclpy.signals import SignalHandlerOptions

from in_gazebo.peer import Peer, numbers

KEYS = {"ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"}


def ros_type(name):
    package, _, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


def fill(target, fields, names):
    for name, value in zip(names, numbers(fields, names), strict=True):
        setattr(target, name, value)


def fill_time(target, fields):
    target.sec, target.nanosec = map(int, numbers(fields, ["sec", "nsec"]))


def fill_header(target, fields):
    header = fields.get("header", {})
    frames = {pair["key"]: pair["value"][0].replace("::", "/") for pair in header.get("data", [])}
    fill_time(target.header.stamp, header.get("stamp", {}))
    target.header.frame_id = frames.get("frame_id", "")
    target.child_frame_id = frames.get("child_frame_id", "")


def to_clock(message, fields):
    fill_time(message.clock, fields.get("sim", {}))


def to_odometry(message, fields):
    fill_header(message, fields)
    fill(message.pose.pose.position, fields["pose"].get("position", {}), "xyz")
    fill(message.pose.pose.orientation, fields["pose"]["orientation"], "xyzw")


def to_transforms(message, fields):
    for pose in fields["pose"]:
        stamped = ros_type("geometry_msgs/msg/TransformStamped")()
        fill_header(stamped, pose)
        fill(stamped.transform.translation, pose.get("position", {}), "xyz")
        fill(stamped.transform.rotation, pose["orientation"], "xyzw")
        message.transforms.append(stamped)


def from_twist(twist):
    parts = {"linear": twist.linear, "angular": twist.angular}
    return {name: {axis: getattr(part, axis) for axis in "xyz"} for name, part in parts.items()}


CONVERSIONS = {
    ("GZ_TO_ROS", "gz.msgs.Clock", "rosgraph_msgs/msg/Clock"): to_clock,
    ("GZ_TO_ROS", "gz.msgs.Odometry", "nav_msgs/msg/Odometry"): to_odometry,
    ("GZ_TO_ROS", "gz.msgs.Pose_V", "tf2_msgs/msg/TFMessage"): to_transforms,
    ("ROS_TO_GZ", "gz.msgs.Twist", "geometry_msgs/msg/Twist"): from_twist,
    ("ROS_TO_GZ", "gz.msgs.Twist", "geometry_msgs/msg/TwistStamped"): lambda m: from_twist(m.twist),
}


def connect(node, peer, entry):
    assert entry.keys() == KEYS
    convert = CONVERSIONS[entry["direction"], entry["gz_type_name"], entry["ros_type_name"]]
    kind = ros_type(entry["ros_type_name"])
    gz = entry["gz_topic_name"], entry["gz_type_name"]

    def to_ros(publisher, fields):
        convert(message := kind(), fields)
        publisher.publish(message)

    if entry["direction"] == "GZ_TO_ROS":
        publisher = node.create_publisher(kind, entry["ros_topic_name"], 10)
        peer.subscribe(*gz, partial(to_ros, publisher))
    else:
        peer.send("advertise", *gz)
        node.create_subscription(
            kind, entry["ros_topic_name"], lambda m: peer.send("publish", *gz, convert(m)), 10
        )


def main():
    # KeyboardInterrupt could strike anywhere, even in a destructor, and launch may signal twice.
    interrupted = []
    signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("ros_gz_bridge")
    with open(node.declare_parameter("config_file", "").value) as file:
        entries = yaml.safe_load(file)
    with Peer() as peer:
        for entry in entries:
            connect(node, peer, entry)
        while not interrupted:
            rclpy.spin_once(node, timeout_sec=0.1)


if __name__ == "__main__":
    main()
