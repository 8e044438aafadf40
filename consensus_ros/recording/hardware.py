"""Judges a bag of the robots' own topics, as the monitor would have judged them live."""

import struct
from dataclasses import replace
from functools import partial

import numpy as np

from consensus_ros import wire
from consensus_ros.arrays import Array, scaled
from consensus_ros.graphs import Digraph, Function
from consensus_ros.laws import Goal
from consensus_ros.recording.bag_reader import Bag
from consensus_ros.recording.fleet import Fleet, find_fleet
from consensus_ros.recording.tracks import Reader, Tracks
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.model import Body
from consensus_ros.scenario.reading import DEFAULTS, read_scenario
from consensus_ros.simulation.common_frame import PATIENCE, CommonFrame
from consensus_ros.simulation.referee import Referee
from consensus_ros.simulation.result import Result

_KINDS = {name: kind for kind, name in wire.ATTITUDE_TYPES.items()}
_ESTIMATOR = wire.ArrayCodec(wire.ESTIMATOR_LABEL)


def read_hardware_bag(
    bag: Bag, scenario: Scenario | None, pattern: str | None, goal: str | None, sensing: str | None
) -> Result:
    fleet = find_fleet(bag, scenario, pattern)
    goal_topic = "" if goal else next(filter(None, fleet.estimators), "")
    tracks = Tracks(bag, _readers(bag, fleet, goal_topic))
    arrivals = tracks.times(fleet.attitudes) or tracks.times(fleet.sightings.values())
    if not arrivals:
        causes = " ".join(bag.warnings)
        raise ScenarioError(f"{bag.path}: no good message is on {fleet.pattern}. {causes}".strip())
    if fleet.other_patterns:
        bag.warnings.append(f"Read {fleet.pattern}; --topic can choose {fleet.other_patterns[0]}.")
    stated = scenario.sensing if scenario and "sensing" in scenario.given else None
    sensing = sensing or stated or _guess_sensing(bag, fleet, tracks)
    if sensing == "relative" and len(fleet.names) > 1:
        bag.warnings.append(_no_common_frame(fleet))
    judge = _Judge(fleet, tracks, scenario or _guess_scenario(bag, fleet, arrivals), not scenario)
    if goal:
        judge.set_goal(Goal[goal.upper()])
    times = _instants(arrivals, judge.referee.scenario.rate).tolist()
    for time in times:
        judge.observe(time, time - times[0], sensing == "relative", goal_topic)
    return judge.referee.result()


class _Judge:
    def __init__(self, fleet: Fleet, tracks: Tracks, scenario: Scenario, guessed: bool) -> None:
        self._fleet, self._tracks, count = fleet, tracks, len(fleet.names)
        self._frame = CommonFrame(count)
        self._sightings_only = not tracks.times(fleet.attitudes)
        self._ends = np.array(list(fleet.sightings), dtype=np.intp).reshape(-1, 2).T
        self._seen, self._links = np.zeros(len(fleet.sightings), dtype=bool), Digraph(count)
        if guessed:  # with no schedule to go by, a link is on while its sender is seen
            scenario = replace(
                scenario, graph=Function(lambda _: self._links, scenario.graph.union)
            )
        self.referee = Referee(replace(scenario, body=Body("external")))

    def set_goal(self, goal: Goal) -> None:
        if goal is not self.referee.scenario.goal:
            self.referee.scenario = replace(self.referee.scenario, goal=goal)

    def observe(self, clock: float, time: float, relative: bool, goal_topic: str) -> None:
        fleet, scenario = self._fleet, self.referee.scenario
        at = partial(self._tracks.at, clock, scenario.timeout)
        attitudes, alive = at(fleet.attitudes)
        sightings, seen = at(fleet.sightings.values())
        commands, commanding = at(fleet.commands)
        if sign := at([goal_topic])[0][0, 0]:
            self.set_goal(Goal(int(sign)))
        senders, receivers = self._ends[:, seen]
        if (seen != self._seen).any():
            self._seen, self._links = seen, Digraph(len(alive), senders, receivers)
        if self._sightings_only:
            alive[senders] = alive[receivers] = True
        states, comparable = attitudes[:, 1:], True
        if relative and len(alive) > 1:
            states = self._frame.locate(states, alive, senders, receivers, sightings[seen, 1:])
            comparable = bool(len(seen) and self._frame.placed[alive].all())
        if scenario.clock.simulated:  # the schedule followed the stamps, not the recorder's clock
            clock = attitudes[:, 0].max()
        rates = scaled(commanding, commands[:, 1:4])
        self.referee.observe(time, clock, states, alive, rates, comparable)


def _readers(bag: Bag, fleet: Fleet, goal_topic: str) -> dict[str, Reader]:
    readers: dict[str, Reader] = {}
    for topic in filter(None, [*fleet.attitudes, *fleet.sightings.values()]):
        readers[topic] = partial(wire.read_attitude, _KINDS[bag.topics[topic]])
    for topic in filter(None, fleet.commands):
        readers[topic] = partial(
            wire.read_command_row, bag.topics[topic] == wire.COMMAND_TYPES[True]
        )
    return readers | ({goal_topic: _goal} if goal_topic else {})


def _goal(data: bytes) -> tuple[float, ...]:
    """An estimator message begins with the sign of its robot's goal."""
    for goal in Goal:
        if _ESTIMATOR.read(data).startswith(struct.pack("<d", goal)):
            return goal, 0.0, 0.0, 0.0, 0.0
    raise wire.BadMessage("it names no goal")


def _instants(arrivals: list[Array], rate: float) -> Array:
    """The last arrival in each period, from when the robots that came on time were all heard."""
    firsts = np.array([times[0] for times in arrivals])
    start = firsts[firsts <= firsts.min() + PATIENCE].max()
    times = np.sort(np.concatenate(arrivals))
    periods = np.ceil((times - start) * rate - 0.25)
    instants: Array = times[(np.diff(periods, append=np.inf) > 0) & (times >= start)]
    return instants


def _guess_scenario(bag: Bag, fleet: Fleet, arrivals: list[Array]) -> Scenario:
    """The defaults, at the rate of the slowest robot if that is lower."""
    gaps = [float(np.median(np.diff(times))) for times in arrivals if len(times) > 1]
    rate = max(1 / max(1 / DEFAULTS["rate"], *gaps, 0.0), 0.1)
    edges = {"kind": "edges", "edges": list(fleet.sightings), "directed": True}
    keys = {"robots": fleet.names, "graph": edges if fleet.sightings else "complete", "rate": rate}
    return read_scenario(keys, str(bag.path))


def _guess_sensing(bag: Bag, fleet: Fleet, tracks: Tracks) -> str:
    if fleet.sightings:
        return "relative"
    topics = [topic for topic in fleet.attitudes if topic in tracks.first]
    frames = {wire.read_frame_id(tracks.first[topic]) for topic in topics}
    # An Imu's frame_id, like a link's name, is the body's own frame and not its reference.
    is_imu = any(bag.topics[topic] == wire.ATTITUDE_TYPES["imu"] for topic in topics)
    telling = not is_imu and not any(frame.endswith("_link") for frame in frames)
    if telling and len(frames) > 1:
        return "relative"
    if len(topics) > 1 and (not telling or frames <= {"", "odom"}):
        bag.warnings.append(
            "The bag does not show that its attitudes are in a common frame. They were taken to "
            "be; if each robot has its own, the error means nothing."
        )
    return "shared"


def _no_common_frame(fleet: Fleet) -> str:
    if fleet.sightings:
        return (
            "The bag has no common frame, so only relative errors can be known. The attitudes "
            "were chained from the relative ones, and are given in one robot's own frame."
        )
    return (
        "The bag has no common frame, so only relative errors could be known, and it has no "
        "relative/ topics to give them. If the robots do share a frame, add --sensing shared."
    )
