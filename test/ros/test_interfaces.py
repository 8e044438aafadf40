"""Our bytes against rclpy's own serializer."""

import math
import struct

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped, Vector3Stamped
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from consensus_ros.interfaces import ATTITUDES, COMMANDS, cdr
from consensus_ros.interfaces.arrays import ArrayCodec
from consensus_ros.nodes.serializer import SERIALIZER
from ros.rig import READOUT, TYPES, angular, attitude_message, yaw
from support import wait_for

Q = [0.1, 0.7, -0.1, 0.7]
STAMP = Time(sec=1_800_000_000, nanosec=250_000_000)
NAMES = ["x" * length for length in range(9)]  # every alignment


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("frame", NAMES)
def test_attitudes_cross_in_both_directions(kind, frame):
    message = attitude_message(kind, Q, STAMP)
    message.header.frame_id = frame
    if kind == "odometry":
        message.child_frame_id = "base"
    data = ATTITUDES[kind].writer(SERIALIZER, frame, "base")(1_800_000_000.25, Q)
    assert deserialize_message(data, TYPES[kind]) == message
    assert ATTITUDES[kind].reader(SERIALIZER)(serialize_message(message)) == pytest.approx(
        [1_800_000_000.25, *Q], rel=1e-15
    )


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
@pytest.mark.parametrize("frame", NAMES)
def test_commands_cross_in_both_directions(kind, frame):
    adapter = COMMANDS["twist_stamped" if kind is TwistStamped else "twist"]
    data = adapter.writer(SERIALIZER, frame)(3.5, [1.0, -2.0, 3.0])
    message = deserialize_message(data, kind)
    assert angular(message).tolist() == [1, -2, 3]
    assert getattr(message, "twist", message).linear == Twist().linear
    assert adapter.reader(SERIALIZER)(serialize_message(message))[1:] == (1, -2, 3)


@pytest.mark.parametrize("label", NAMES)
def test_arrays_cross_in_both_directions(label):
    codec = ArrayCodec(label.encode())
    numbers = np.arange(5.0)
    message = deserialize_message(codec.write(numbers.tobytes()), Float64MultiArray)
    assert [(d.label, d.size) for d in message.layout.dim] == [(label, 5)]
    assert list(message.data) == numbers.tolist()
    assert codec.read(serialize_message(message)) == numbers.tobytes()


def test_a_stamp_is_a_clock_message():
    assert deserialize_message(cdr.stamp(2.5), Clock).clock == Time(sec=2, nanosec=500_000_000)


@pytest.mark.parametrize("kind", TYPES)
def test_a_message_that_is_cut_short_is_refused(kind):
    data = serialize_message(attitude_message(kind, Q))
    for length in range(48):
        with pytest.raises(cdr.BadMessage):
            ATTITUDES[kind].reader(SERIALIZER)(data[:length])


def test_an_agent_uses_the_adapters_of_the_manual(probe, manual_adapters):
    interface = "{attitude: stamped_transform, command: degrees}"
    probe.agent(interface=interface, sensing="shared", alpha=0.25, **READOUT)
    for robot, angle in [("a", 1.0), ("b", 1.5)]:
        message = TransformStamped()
        message.transform.rotation = attitude_message("quaternion", yaw(angle)).quaternion
        probe.repeat(TransformStamped, f"/{robot}/attitude", lambda message=message: message)
    commands = probe.listen(Vector3Stamped, "/a/cmd_vel")
    turning = wait_for(lambda: [m for m in list(commands) if m.vector.z], "a turn")[0]
    assert turning.vector.z == pytest.approx(math.degrees(0.5 * math.sin(0.5)))
    assert turning.header.frame_id == "a/base_link"


def test_xcdr2_is_read_with_its_own_alignment():
    """Built by hand from the XTypes standard, since rclpy writes only classic CDR."""
    header = b"\x00\x07\x00\x00" + struct.pack("<iII", 3, 0, 4) + b"map\0"
    odd = b"\x00\x07\x00\x00" + struct.pack("<iII", 3, 0, 5) + b"odom\0" + bytes(3)
    read = ATTITUDES["pose"].reader(SERIALIZER)
    for start in (header, odd):
        assert read(start + struct.pack("<7d", 9, 9, 9, *Q)) == pytest.approx([3, *Q])
        twist = start + struct.pack("<6d", 9, 9, 9, 1, 2, 3)
        assert COMMANDS["twist_stamped"].reader(SERIALIZER)(twist)[1:] == (1, 2, 3)
    dimensions = struct.pack("<II", 1, 2) + b"x\0\0\0" + struct.pack("<II", 1, 1)
    array = b"\x00\x07\x00\x00" + struct.pack("<I", len(dimensions)) + dimensions
    assert ArrayCodec(b"x").read(array + struct.pack("<IId", 0, 1, 2.5)) == struct.pack("<d", 2.5)
