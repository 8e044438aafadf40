"""What is wrong with the sensors that measure relative attitudes, beyond their noise."""

from collections.abc import Hashable, Sequence

import numpy as np

from consensus_ros.graphs import Digraph
from consensus_ros.interfaces import Interface
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, Stream, scaled, take_rows
from consensus_ros.scenario import Scenario


class Cameras:
    """A camera and a tag on each robot."""

    def __init__(self, scenario: Scenario) -> None:
        count = len(scenario.robots)
        self._skewed = scenario.sensor_mount_error > 0
        self._outliers = scenario.sensor_outliers
        self._visibility = scenario.visibility
        self._chance = scenario.chance(Stream.OUTLIERS)
        mounting = scenario.chance(Stream.MOUNTS).of(np.arange(count))
        self.cameras = quaternions.exp(scenario.sensor_mount_error * _axes(mounting, count))
        self.tags = quaternions.exp(scenario.sensor_mount_error * _axes(mounting, count))
        """Each mount's true rotation, from where it is believed to be."""
        self._flip_axes = _axes(mounting, count)
        self._phase: Hashable = None
        self._visible = Digraph(count)

    def correct(self, interface: Interface, robots: Sequence[str]) -> None:
        """Offline, do what each agent's adapter would do with the mounts that it is told of."""
        for mounts, key in [(self.cameras, "camera_mount"), (self.tags, "tag_mount")]:
            told = np.array([getattr(interface.of(robot), key) for robot in robots])
            if (told != quaternions.IDENTITY).any():
                mounts[:] = quaternions.multiply(mounts, quaternions.inverse(told))

    def measure(self, states: Array, senders: Indices, receivers: Indices) -> Array:
        """C_kᵀ Q_kᵀ Q_j T_j, and now and then something wild."""
        cameras = quaternions.multiply(states, self.cameras) if self._skewed else states
        tags = quaternions.multiply(states, self.tags) if self._skewed else states
        seen = quaternions.multiply(
            quaternions.inverse(take_rows(cameras, receivers)), take_rows(tags, senders)
        )
        return self._spoiled(seen, senders, receivers) if self._outliers.share else seen

    def locate(self, states: Array, receivers: Indices, offsets: Array) -> Array:
        """These offsets in the world, as each receiver's camera has them."""
        cameras = quaternions.multiply(states, self.cameras) if self._skewed else states
        return quaternions.rotate(take_rows(quaternions.inverse(cameras), receivers), offsets)

    def visible(self, time: float, senders: Indices, receivers: Indices) -> Mask | None:
        """Whether each receiver sees its sender at this time of the run, or None if all do."""
        if self._visibility is None:
            return None
        phase = self._visibility.phase(time)
        if phase != self._phase:
            self._phase = phase
            self._visible = self._visibility.at(time)
        return self._visible.find(senders, receivers) >= 0

    def _spoiled(self, seen: Array, senders: Indices, receivers: Indices) -> Array:
        outliers = self._outliers
        wild = self._chance.of(receivers).random(len(seen)) < outliers.share
        if outliers.links is not None:
            wild &= outliers.links.find(senders, receivers) >= 0
        count = int(np.count_nonzero(wild))
        generator = self._chance.of(receivers[wild])
        angles = generator.uniform(*outliers.angle, count)
        axes = self._flip_axes[senders[wild]] if outliers.fixed_axis else _axes(generator, count)
        seen[wild] = quaternions.turned(seen[wild], scaled(angles, axes))
        return seen


def _axes(generator: np.random.Generator, count: int) -> Array:
    return quaternions.normalized(generator.normal(size=(count, 3)))
