"""The swarm on /tf, in frames of its own, so that it disturbs no robot's tree."""

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.interfaces.tf import TF_TYPE, write_transforms
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.monitor.markers import FRAME
from consensus_ros.viewing.scene import Scene


class Transforms:
    """An observer. Each robot stands where its marker does."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._positions = Scene(node.scenario).positions
        self._output = Output(node, TF_TYPE, "/tf")
        fleet = node.get_namespace().strip("/")
        self._frames = [f"{fleet}/consensus/{name}".lstrip("/") for name in node.scenario.robots]

    def __call__(self, frame: Frame) -> None:
        positions = self._positions if frame.positions is None else frame.positions
        poses = np.hstack([positions, frame.states]).tolist()
        shown = np.flatnonzero(frame.alive & ~np.isnan(positions[:, 0]))
        live = [(self._frames[robot], poses[robot]) for robot in shown]
        stamp = self._node.get_clock().now().nanoseconds / 1e9
        self._output.send(write_transforms(stamp, FRAME, live))
