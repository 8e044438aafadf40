"""Checks that robots which are said to share a frame name the same one."""

from collections.abc import Iterable
from contextlib import suppress

from consensus_ros.evaluation import frame_names
from consensus_ros.interfaces import BadMessage, cdr
from consensus_ros.interfaces.feeds import Feeds, named
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input


class FrameWatch:
    """Listens to each of some attitude topics, until one message has come."""

    def __init__(self, node: ScenarioNode, feeds: Feeds, robots: Iterable[str]) -> None:
        self._inputs: list[Input] = []
        self._frames: list[str] = []
        for robot in robots if node.scenario.sensing.has_common_frame else ():
            feed = feeds.attitude(robot)
            if feed.names_reference_frame:
                self._inputs.append(node.subscriber.open(feed, 1))
            elif feed.lookup:
                self._frames.append(named(feeds.interface.of(robot).reference_frame, robot))

    def warning(self) -> str:
        for source in list(self._inputs):
            for data in source.drain()[:1]:
                with suppress(BadMessage):
                    self._frames.append(cdr.read_frame_id(data))
                source.close()
                self._inputs.remove(source)
        return frame_names.doubt(self._frames)
