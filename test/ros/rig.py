"""A user's own ROS program: ordinary nodes, typed messages and the default executor."""

import queue
import threading
import time
from concurrent.futures import Future
from functools import partial

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Quaternion, QuaternionStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu

from consensus_ros.nodes.agent.node import AgentNode
from faulty import FRD, NED
from support import spread, wait_for

TYPES = {"quaternion": QuaternionStamped, "imu": Imu, "odometry": Odometry, "pose": PoseStamped}
LEVEL = [0.0, 0.0, 0.0, 1.0]
ANGLE = 0.002
"""So small that the motion check needs over three minutes to find that a sensor does not follow."""
TURN = [0, 0, 3.5 * ANGLE]
"""What the default law commands towards a neighbour that is ANGLE away."""
READOUT = {"law": "gradient", "motion_check": False}
"""For tests of what an agent reads: each command is then 2α sin θ of its latest messages alone."""
LAB = {
    "robots": ["a", "b", "c"],
    "graph": "ring",
    "body": "external",
    "sensing": "shared",
    "interface": {"attitude": "pose"},
}
"""A scenario for three of `Robot`."""


def yaw(angle):
    return Rotation.from_rotvec([0, 0, angle]).as_quat()


def attitude_message(kind, xyzw, stamp=None):
    message = TYPES[kind]()
    q = Quaternion(**dict(zip("xyzw", map(float, xyzw), strict=True)))
    if stamp is not None:
        message.header.stamp = stamp
    if kind == "quaternion":
        message.quaternion = q
    elif kind == "imu":
        message.orientation = q
    else:
        (message.pose.pose if kind == "odometry" else message.pose).orientation = q
    return message


def angular(message):
    rate = getattr(message, "twist", message).angular
    return np.array([rate.x, rate.y, rate.z])


class Probe:
    def __init__(self, domain=None):
        self.context = rclpy.Context()
        options = {"domain_id": domain, "signal_handler_options": SignalHandlerOptions.NO}
        rclpy.init(args=[], context=self.context, **options)
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._jobs = queue.SimpleQueue()
        self._clients = {}
        self._spinning = True
        self._thread = threading.Thread(target=self._spin)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        crashed = not self._thread.is_alive()
        self._spinning = False
        self._thread.join()
        for node in self.executor.get_nodes():
            node.destroy_node()
        self.executor.shutdown()
        self.context.shutdown()
        assert not crashed, "a callback raised"

    def _spin(self):
        while self._spinning:
            self.executor.spin_once(timeout_sec=0.01)
            while not self._jobs.empty():
                job, future = self._jobs.get()
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)

    def do(self, job):
        """Run a call between callbacks."""
        self._jobs.put((job, future := Future()))
        return future.result(60)

    def now(self):
        return self.node.get_clock().now().to_msg()

    def listen(self, kind, topic, qos=100):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def repeat(self, kind, topic, make, qos=10, rate=50):
        """Publish what `make` returns, unless it returns None."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.node.create_timer(1 / rate, lambda: (m := make()) is None or publisher.publish(m))

    def sensor(self, topic, value=LEVEL, kind="quaternion", qos=10):
        sensor = Sensor(self, kind, value)
        self.repeat(TYPES[kind], topic, sensor, qos)
        return sensor

    def commands(self, robot="a", kind=TwistStamped, topic="cmd_vel", qos=100):
        return Commands(self.listen(kind, f"/{robot}/{topic}", qos))

    def agent(self, namespace="a", cli_args=None, **parameters):
        """An agent as it is shipped, in this executor. By default it is robot a, beside b."""
        parameters = {"robots": ["a", "b"], "graph": "ring"} | parameters
        node = AgentNode(
            context=self.context,
            namespace=namespace,
            cli_args=cli_args,
            parameter_overrides=[Parameter(key, value=value) for key, value in parameters.items()],
        )
        self.executor.add_node(node)
        return node

    def follower(self, fleet="", robots=("b", "a"), cli_args=None, **parameters):
        """The agents of robot a and of b, which outranks it and so holds still. Returns a's."""
        self.agent(f"{fleet}/b", robots=list(robots), **parameters)
        return self.agent(f"{fleet}/a", cli_args, robots=list(robots), **parameters)

    def pair(self, **parameters):
        """A follower that commands TURN: its sensor, what it sees of b, and its commands."""
        self.follower(**parameters)
        self.sensor("/b/attitude", yaw(2))
        return self.sensor("/a/attitude"), self.sensor("/a/relative/b", yaw(ANGLE)), self.commands()

    def statuses(self, robot):
        """A call that gives the robot's latest diagnostics."""
        arrays = self.listen(DiagnosticArray, "/diagnostics")

        def latest():
            mine = [s for array in list(arrays) for s in array.status if s.hardware_id == robot]
            return {pair.key: pair.value for pair in mine[-1].values} if mine else {}

        return latest

    def set(self, node, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self._call(SetParameters, f"{node}/set_parameters", request).results[0]

    def get(self, node, name):
        request = GetParameters.Request(names=[name])
        reply = self._call(GetParameters, f"{node}/get_parameters", request)
        return parameter_value_to_python(reply.values[0])

    def _call(self, kind, service, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        calls = []
        began = time.monotonic()

        def answer():  # DDS can lose the first reply to a new client, so ask every two seconds
            if client.service_is_ready() and time.monotonic() >= began + 2 * len(calls):
                calls.append(self.do(lambda: client.call_async(request)))
            return next((call.result() for call in calls if call.done()), None)

        return wait_for(answer, service)


class Sensor:
    """Reports `value`, or nothing while that is None."""

    def __init__(self, probe, kind, value):
        self.kind = kind
        self.value = value
        self.stamp = probe.now

    def __call__(self):
        value = self.value() if callable(self.value) else self.value
        return None if value is None else attitude_message(self.kind, value, self.stamp())


class Commands:
    def __init__(self, messages):
        self.messages = messages

    def next(self, count):
        start = len(self.messages)
        wait_for(lambda: len(self.messages) >= start + count, f"{count} commands")
        return np.array([angular(message) for message in self.messages[start : start + count]])

    def become(self, expected, tolerance=1e-6):
        start = len(self.messages)

        def there():
            fresh = self.messages[start:]
            return fresh and np.allclose(angular(fresh[-1]), expected, atol=tolerance)

        wait_for(there, f"the command {expected}", 30)


class Robot:
    """It holds its last command, as a robot without a timeout does."""

    def __init__(self, probe, name, yaw, frame="world"):
        self.attitude = self._held = Rotation.from_euler("zx", [yaw, 0.3])
        self.rates = np.zeros(3)
        self.fault = None
        self.gain = 1
        self.origin = Rotation.identity()  # from the world to its sensor's own frame
        self.travelled = 0.0
        self._probe = probe
        self._frame = frame
        probe.node.create_subscription(TwistStamped, f"/{name}/cmd_vel", self._command, 10)
        probe.repeat(PoseStamped, f"/{name}/attitude", self._step)

    def _command(self, message):
        self.rates = angular(message)

    def _step(self):
        turn = 0.02 * self.gain * self.rates * (self.fault != "deaf")
        self.attitude *= Rotation.from_rotvec(turn)
        self.travelled += np.linalg.norm(turn)
        if self.fault == "off":
            return None
        wrong = {"frozen": self._held, "ned": NED * self.attitude * FRD}
        reported = wrong.get(self.fault, self.origin * self.attitude).as_quat()
        message = attitude_message("pose", reported, self._probe.now())
        message.header.frame_id = self._frame
        return message


class Plant:
    """Robots on a simulated clock, which give odometry and take a plain twist.

    They hold their last body rate for ever, and report their world attitude with either sign.
    """

    def __init__(self, probe, attitudes):
        self.attitudes = {name: Rotation.from_quat(q) for name, q in attitudes.items()}
        self.rates = dict.fromkeys(attitudes, np.zeros(3))
        self.time = 0.0
        self._signs = np.random.default_rng(0)
        node = probe.node
        self._outputs = {
            n: node.create_publisher(Odometry, f"/{n}/odometry", 10) for n in attitudes
        }
        for name in attitudes:
            node.create_subscription(Twist, f"/{name}/cmd_vel", partial(self._command, name), 10)
        probe.repeat(Clock, "/clock", self._step)

    def _command(self, name, message):
        self.rates[name] = angular(message)

    def _step(self):
        self.time += 0.02
        stamp = Time(seconds=self.time).to_msg()
        for name, output in self._outputs.items():
            self.attitudes[name] *= Rotation.from_rotvec(0.02 * self.rates[name])
            q = self._signs.choice([-1, 1]) * self.attitudes[name].as_quat()
            output.publish(attitude_message("odometry", q, stamp))
        return Clock(clock=stamp)

    def spread(self):
        return spread(rotation.as_quat() for rotation in self.attitudes.values())
