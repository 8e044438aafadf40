"""Taking the newest good message from each of an agent's topics."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.interfaces import BadMessage
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.nodes.internals import Input
from consensus_ros.numerics.arrays import ALL

Row = tuple[float, ...]


class Source(NamedTuple):
    """A topic, its reader, and the agent that warns of its faults."""

    agent: AgentTopics
    input: Input
    read: Callable[[bytes], Row | None]


def gather(sources: Iterable[tuple[int, Source]], now: float, count: int = 0) -> Messages | None:
    """The newest good message of each of these numbered sources, of which there are `count`."""
    chosen = []
    rows = []
    for index, source in sources:
        messages = source.input.drain()
        row = messages and _latest(source, messages, now)
        if row:
            chosen.append(index)
            rows.append(row)
    if not rows:
        return None
    return ALL if len(chosen) == count else np.array(chosen), np.array(rows)


def _latest(source: Source, messages: list[bytes], now: float) -> Row | None:
    """A stamp of zero stands for now. The same value under the same stamp is not a new one."""
    agent, topic, read = source
    row = None
    for data in messages:
        try:
            row = read(data) or row
        except BadMessage as cause:
            agent.warn(f"bad {topic.topic}", f"Dropped a message on {topic.topic}: {cause}.")
    if row is None:
        return None
    if row[0] <= 0:
        return now + row[0], *row[1:]
    if row != topic.latest:
        topic.latest = row
        topic.changed = now
        return row
    if now - topic.changed > agent.scenario.timeout:
        agent.warn(f"frozen {topic.topic}", f"{topic.topic} repeats one message, stamp and all.")
    return None
