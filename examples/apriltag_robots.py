"""Four ground robots that see each other through the real AprilTag detector.

It renders what each camera would see, detects the tags, and publishes their poses on /tf as
apriltag_ros does. It shares no code with the package. It needs tf2_msgs and `pip install
pupil-apriltags`. With ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST in both terminals:

    python examples/apriltag_robots.py
    consensus-ros run diff_drive_controller --view
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from numpy.typing import NDArray
from pupil_apriltags import Detector
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage

NAMES = "abcd"
PLACES = np.array([[0.0, 0.0, 0.0], [0.9, 0.0, 0.0], [0.9, 0.9, 0.0], [0.0, 0.9, 0.0]])
HALF_WIDTH = 0.14  # m, of a robot's body
TAG_SIZE = 0.2  # m, of the black square, which is 8 of a tag's 10 cells
WIDTH, HEIGHT, FOCAL = 640, 240, 220.0
STEP = 0.02  # s
FRAMES_APART = 10  # steps
COMMAND_TIMEOUT = 0.5  # s, as in diff_drive_controller

SIDES = [Rotation.from_euler("z", 90 * side, degrees=True) for side in range(4)]
OPTICAL = Rotation.from_euler("xyz", [-90, 0, -90], degrees=True)  # x right, y down, z ahead
TAG = Rotation.from_euler("xyz", [90, 0, 90], degrees=True)  # x right, y up, z out of its face
FROM_DETECTOR = Rotation.from_euler("x", 180, degrees=True)  # whose y is down, and z into the tag
Image = NDArray[Any]


class Optics:
    """Draws tags, and finds them again."""

    def __init__(self) -> None:
        self._detector = Detector(families="tag36h11", quad_decimate=1.0)
        self._pictures = [self._picture(number) for number in range(4 * len(NAMES))]
        self._noise = np.random.default_rng(0)

    def detect(self, camera: Rotation, place: Image, attitudes: Rotation) -> Iterator[Any]:
        image = np.full((HEIGHT, WIDTH), 150.0)
        tags = [
            (PLACES[robot] + (attitudes[robot] * turn).apply([HALF_WIDTH, 0, 0]), robot, side)
            for robot in range(len(NAMES))
            for side, turn in enumerate(SIDES)
        ]
        drawn = False
        for centre, robot, side in sorted(tags, key=lambda t: -float(np.linalg.norm(t[0] - place))):
            rotation = (camera.inv() * attitudes[robot] * SIDES[side] * TAG).as_matrix()
            position = camera.inv().apply(centre - place)
            drawn |= self._draw(image, self._pictures[4 * robot + side], rotation, position)
        if drawn:
            image += self._noise.normal(0, 2, image.shape)
            lens = FOCAL, FOCAL, WIDTH / 2, HEIGHT / 2
            yield from self._detector.detect(
                image.clip(0, 255).astype(np.uint8), True, lens, TAG_SIZE
            )

    def _picture(self, number: int) -> Image:
        """A white border, a black one, and the family's code; eight pixels to a cell."""
        family = self._detector.tag_families["tag36h11"].contents
        cells = np.pad(np.zeros((8, 8)), 1, constant_values=1)
        for bit in range(family.nbits):
            value = family.codes[number] >> (family.nbits - 1 - bit) & 1
            cells[1 + family.bit_y[bit], 1 + family.bit_x[bit]] = value
        return np.asarray(gaussian_filter(np.kron(20 + 200 * cells, np.ones((8, 8))), 1))

    def _draw(self, image: Image, picture: Image, rotation: Image, position: Image) -> bool:
        half = TAG_SIZE * 10 / 16
        lens = np.array([[FOCAL, 0, WIDTH / 2], [0, FOCAL, HEIGHT / 2], [0, 0, 1]])
        homography = lens @ np.column_stack(
            [half * rotation[:, 0], -half * rotation[:, 1], position]
        )
        corners = homography @ np.array([[-1, -1, 1, 1], [-1, 1, -1, 1], [1, 1, 1, 1]])
        if corners[2].min() < 0.1 or rotation[:, 2] @ position >= 0:  # behind, or facing away
            return False
        corners = np.clip((corners[:2] / corners[2]).T, 0, [WIDTH, HEIGHT])
        left, top = corners.min(axis=0).astype(int)
        right, bottom = np.ceil(corners.max(axis=0)).astype(int)
        rows, columns = np.mgrid[top:bottom, left:right] + 0.5
        x, y, w = np.tensordot(np.linalg.inv(homography), [columns, rows, np.ones_like(rows)], 1)
        inside = np.maximum(abs(x), abs(y)) < abs(w)
        places = (np.array([y[inside], x[inside]]) / w[inside] + 1) / 2 * len(picture) - 0.5
        image[top:bottom, left:right][inside] = map_coordinates(
            picture, places, order=1, mode="nearest"
        )
        return bool(inside.any())


def _right_handed(pose: Image) -> Rotation:
    """Now and then the detector gives a reflection, which a flat tag fits as well."""
    x, y, _ = pose.T
    return Rotation.from_matrix(np.column_stack([x, y, np.cross(x, y)]))


class Robots(Node):
    """Each starts its odometry at zero, so no two share a frame."""

    def __init__(self, **options: Any) -> None:
        super().__init__("apriltag_robots", **options)
        self._start = np.radians([20.0, 150.0, -100.0, 75.0])
        self.yaws = self._start.copy()
        self.time = 0.0
        self._steps = 0
        self._rates = np.zeros(len(NAMES))
        self._commanded = np.zeros(len(NAMES))
        self._optics = Optics()
        self._clock_output = self.create_publisher(Clock, "/clock", 10)
        self._tf = self.create_publisher(TFMessage, "/tf", 100)
        self._odometry = []
        mounts = []
        for robot, name in enumerate(NAMES):
            controller = f"/{name}/diff_drive_controller"
            self._odometry.append(self.create_publisher(Odometry, f"{controller}/odom", 10))
            self.create_subscription(
                TwistStamped, f"{controller}/cmd_vel", partial(self._command, robot), 1
            )
            for side, turn in enumerate(SIDES):
                camera = f"{name}/camera_{side}"
                mounts.append(self._transform(f"{name}/base_link", camera, turn, np.zeros(3)))
                mounts.append(self._transform(camera, f"{camera}_optical", OPTICAL, np.zeros(3)))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_publisher(TFMessage, "/tf_static", latched).publish(
            TFMessage(transforms=mounts)
        )
        self._due = 0.0
        self.create_timer(STEP / 4, self._step)

    def _command(self, robot: int, message: TwistStamped) -> None:
        self._rates[robot] = message.twist.angular.z
        self._commanded[robot] = self.time

    def _step(self) -> None:
        if time.monotonic() < self._due:  # the clock waits for the cameras, and never catches up
            return
        self._steps += 1
        self.time = self._steps * STEP
        self.yaws += STEP * self._rates * (self.time - self._commanded < COMMAND_TIMEOUT)
        stamp = Time(seconds=self.time).to_msg()
        for name, output, yaw in zip(NAMES, self._odometry, self.yaws - self._start, strict=True):
            message = Odometry()
            message.header.stamp = stamp
            message.header.frame_id = f"{name}/odom"
            message.pose.pose.orientation.z = np.sin(yaw / 2)
            message.pose.pose.orientation.w = np.cos(yaw / 2)
            output.publish(message)
        if self._steps % FRAMES_APART == 0:
            self._look()
        self._clock_output.publish(Clock(clock=stamp))
        self._due = time.monotonic() + STEP / 2

    def _look(self) -> None:
        attitudes = Rotation.from_rotvec(np.outer(self.yaws, [0, 0, 1]))
        for robot, name in enumerate(NAMES):
            for side, turn in enumerate(SIDES):
                transforms = [
                    self._transform(
                        f"{name}/camera_{side}_optical",
                        f"tag36h11:{found.tag_id}",
                        _right_handed(found.pose_R) * FROM_DETECTOR,
                        found.pose_t.ravel(),
                    )
                    for found in self._optics.detect(
                        attitudes[robot] * turn * OPTICAL, PLACES[robot], attitudes
                    )
                ]
                self._tf.publish(TFMessage(transforms=transforms))

    def _transform(self, parent: str, child: str, rotation: Rotation, position: Image) -> Any:
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id = parent
        message.header.stamp = Time(seconds=self.time).to_msg()
        t = message.transform.translation
        q = message.transform.rotation
        t.x, t.y, t.z = position.tolist()
        q.x, q.y, q.z, q.w = rotation.as_quat().tolist()
        return message


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Robots())
