"""The agents that ours is measured against, on a ring: `rivals.py baseline|floor INDEX SIZE`."""

import sys
import time
from functools import partial

import numpy as np
import rclpy
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.interfaces.arrays import ARRAY_TYPE, ESTIMATOR_LABEL, ArrayCodec
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.spinning import stagger

PERIOD = 0.02


class Baseline(Node):
    """The default law as one would first write it: callbacks, a timer, NumPy and no checks."""

    def __init__(self, robot: str, neighbours: list[str]) -> None:
        super().__init__("consensus_agent", namespace=robot)
        self.neighbours = neighbours
        self.latest = {}
        self.estimator = None
        topics = [(QuaternionStamped, "attitude")]
        for name in neighbours:
            topics += [
                (QuaternionStamped, f"relative/{name}"),
                (Float64MultiArray, f"/{name}/estimator"),
            ]
        for kind, topic in topics:
            self.create_subscription(
                kind, topic, partial(self.latest.__setitem__, topic), qos_profile_sensor_data
            )
        self.commands = self.create_publisher(TwistStamped, "cmd_vel", 1)
        self.reports = self.create_publisher(Float64MultiArray, "estimator", 1)
        self.create_timer(PERIOD, self.tick)

    def matrix(self, topic: str) -> np.ndarray:
        q = self.latest[topic].quaternion
        return Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()

    def tick(self) -> None:
        if "attitude" not in self.latest:
            return
        own = self.matrix("attitude")
        z = np.eye(3) if self.estimator is None else own.T @ self.estimator
        pull = np.zeros((3, 3))
        for name in self.neighbours:
            report = self.latest.get(f"/{name}/estimator")
            if report and f"relative/{name}" in self.latest:
                pull += self.matrix(f"relative/{name}") @ np.reshape(report.data[7:], (3, 3)) - z
        z = z + 0.125 * pull + 0.002 * PERIOD * (np.eye(3) - z)
        self.estimator = own @ z
        left, _, right = np.linalg.svd(z)
        left[:, -1] *= np.linalg.det(left @ right)
        rate = 2.5 * Rotation.from_matrix(left @ right).as_rotvec()

        command = TwistStamped()
        command.header.stamp = self.get_clock().now().to_msg()
        angular = command.twist.angular
        angular.x, angular.y, angular.z = (rate / max(np.linalg.norm(rate), 1)).tolist()
        self.commands.publish(command)
        report = Float64MultiArray(data=[*[0.0] * 7, *z.ravel().tolist()])
        report.layout.dim = [MultiArrayDimension(label=ESTIMATOR_LABEL.decode())]
        self.reports.publish(report)


def floor(robot: str, neighbours: list[str], lag: float) -> None:
    """The same messages, taken and sent as bytes once a tick. It reads none of them."""
    node = Node("consensus_agent", namespace=robot)
    quaternion = ATTITUDES["quaternion"].type_name
    inputs = [Input(node, quaternion, "attitude")]
    for name in neighbours:
        inputs += [
            Input(node, quaternion, f"relative/{name}"),
            Input(node, ARRAY_TYPE, f"/{name}/estimator"),
        ]
    outputs = [
        (
            Output(node, COMMANDS["twist_stamped"].type_name, "cmd_vel"),
            COMMANDS["twist_stamped"].writer(None, f"{robot}/base_link")(0, (0, 0, 0)),
        ),
        (
            Output(node, ARRAY_TYPE, "estimator"),
            ArrayCodec(ESTIMATOR_LABEL).write(bytes(8 * 16)),
        ),
    ]
    while True:
        time.sleep(PERIOD - (time.time() - lag * PERIOD) % PERIOD)
        for source in inputs:
            source.drain()
        for output, data in outputs:
            output.send(data)


if __name__ == "__main__":
    kind = sys.argv[1]
    index = int(sys.argv[2])
    size = int(sys.argv[3])
    names = f"robot_{index}", [f"robot_{(index + step) % size}" for step in (-1, 1)]
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    rclpy.spin(Baseline(*names)) if kind == "baseline" else floor(*names, stagger(index, size))
