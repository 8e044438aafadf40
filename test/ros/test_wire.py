"""Our bytes against rclpy's own serializer."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from consensus_ros import wire
from ros.rig import TYPES, angular, attitude_message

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
    data = wire.AttitudeWriter(kind, frame, "base")(wire.stamp(1_800_000_000.25), Q)
    assert deserialize_message(data, TYPES[kind]) == message
    assert wire.read_attitude(kind, serialize_message(message)) == pytest.approx(
        [1_800_000_000.25, *Q], rel=1e-15
    )


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
@pytest.mark.parametrize("frame", NAMES)
def test_commands_cross_in_both_directions(kind, frame):
    stamped = kind is TwistStamped
    data = wire.CommandWriter(stamped, frame)(wire.stamp(3.5), [1.0, -2.0, 3.0])
    message = deserialize_message(data, kind)
    assert angular(message).tolist() == [1, -2, 3]
    assert getattr(message, "twist", message).linear == Twist().linear
    assert wire.read_command(stamped, serialize_message(message)) == (1, -2, 3)


@pytest.mark.parametrize("label", NAMES)
def test_arrays_cross_in_both_directions(label):
    codec, numbers = wire.ArrayCodec(label.encode()), np.arange(5.0)
    message = deserialize_message(codec.write(numbers.tobytes()), Float64MultiArray)
    assert [(d.label, d.size) for d in message.layout.dim] == [(label, 5)]
    assert list(message.data) == numbers.tolist()
    assert codec.read(serialize_message(message)) == numbers.tobytes()


def test_a_stamp_is_a_clock_message():
    assert deserialize_message(wire.stamp(2.5), Clock).clock == Time(sec=2, nanosec=500_000_000)


@pytest.mark.parametrize("kind", TYPES)
def test_a_message_that_is_cut_short_is_refused(kind):
    data = serialize_message(attitude_message(kind, Q))
    for length in range(48):
        with pytest.raises(wire.BadMessage):
            wire.read_attitude(kind, data[:length])
