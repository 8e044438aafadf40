"""Judges a bag of the robots' own topics, as the monitor would have judged them live."""

import struct
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from consensus_ros.control.sensing import SENSINGS, Sensing
from consensus_ros.evaluation import frame_names, whereabouts
from consensus_ros.evaluation.evaluator import RunEvaluator
from consensus_ros.evaluation.fleet import (
    PATIENCE,
    FleetObserver,
    Observation,
    Readings,
    leader_in_force,
    reference_in_force,
)
from consensus_ros.evaluation.result import Result
from consensus_ros.evaluation.whereabouts import Whereabouts
from consensus_ros.graphs import Digraph, Function
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.arrays import ARRAY_TYPE, ESTIMATOR_LABEL, REPORT_LABEL, ArrayCodec
from consensus_ros.interfaces.feeds import Feed
from consensus_ros.laws import Goal
from consensus_ros.numerics.arrays import Array
from consensus_ros.recording.bag_reader import Bag
from consensus_ros.recording.fleet import Fleet, find_fleet
from consensus_ros.recording.tracks import Tracks
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.model import Body
from consensus_ros.scenario.reading import DEFAULTS, read_scenario


def read_hardware_bag(
    bag: Bag, scenario: Scenario | None, pattern: str | None, goal: str | None, sensing: str | None
) -> Result:
    fleet = find_fleet(bag, scenario, pattern)
    tracks = Tracks(bag, _feeds(fleet, with_goal=not goal), [*fleet.attitudes, *fleet.relatives])
    arrivals = tracks.times(fleet.attitudes) or tracks.times(fleet.relatives)
    if not arrivals:
        causes = " ".join(bag.warnings)
        raise ScenarioError(f"{bag.path}: no good message is on {fleet.pattern}. {causes}".strip())
    if fleet.other_patterns:
        bag.warnings.append(f"Read {fleet.pattern}; --topic can choose {fleet.other_patterns[0]}.")
    stated = scenario.sensing if scenario and "sensing" in scenario.given else None
    mode = SENSINGS[sensing or stated or _guess_sensing(bag, fleet, tracks)]
    if not mode.has_common_frame and len(fleet.names) > 1:
        bag.warnings.append(_no_common_frame(fleet))
    elif frame_names.differing(_frames(fleet, tracks)):
        bag.warnings.append(frame_names.differing(_frames(fleet, tracks)))
    guessed = scenario is None
    scenario = scenario or _guess_scenario(bag, fleet, arrivals)
    judge = _BagEvaluator(fleet, tracks, scenario, mode, guessed)
    if goal:
        judge.set_goal(Goal[goal.upper()])
    times = _instants(arrivals, judge.evaluator.scenario.rate).tolist()
    for time in times:
        judge.observe(time, time - times[0])
    return judge.evaluator.result()


class _BagEvaluator:
    def __init__(
        self, fleet: Fleet, tracks: Tracks, scenario: Scenario, sensing: Sensing, guessed: bool
    ) -> None:
        self._fleet = fleet
        self._tracks = tracks
        self._is_shared = sensing.has_common_frame
        self._observer = FleetObserver(
            len(fleet.names), sensing, scenario.timeout, scenario.tolerance
        )
        self._relatives_only = not tracks.times(fleet.attitudes)
        self._ends = np.array(list(fleet.relatives), dtype=np.intp).reshape(-1, 2).T
        self._seen = np.zeros(len(fleet.relatives), dtype=bool)
        self._links = Digraph(len(fleet.names))
        self._last_time = 0.0
        if guessed:  # with no schedule to go by, a link is on while its sender is seen
            graph = Function(lambda _: self._links, scenario.graph.union)
            scenario = replace(scenario, graph=graph)
        self.evaluator = RunEvaluator(replace(scenario, body=Body("external")))

    def set_goal(self, goal: Goal) -> None:
        if goal is not self.evaluator.scenario.goal:
            self.evaluator.scenario = replace(self.evaluator.scenario, goal=goal)

    def observe(self, clock: float, time: float) -> None:
        fleet = self._fleet
        scenario = self.evaluator.scenario
        at = partial(self._tracks.at, clock, scenario.timeout)
        arrival = clock
        attitudes, alive = at(range(len(fleet.names)))
        relatives, seen = at(fleet.relatives)
        commands, commanding = at(("command", robot) for robot in range(len(fleet.names)))
        goals, _ = at(["goal"])
        if goals[0, 0]:
            self.set_goal(Goal(int(goals[0, 0])))
        senders, receivers = self._ends[:, seen]
        if (seen != self._seen).any():
            self._seen = seen
            self._links = Digraph(len(alive), senders, receivers)
        if self._relatives_only:
            alive[senders] = alive[receivers] = True
        if scenario.clock.simulated:  # the schedule followed the stamps, not the recorder's clock
            clock = attitudes[:, 0].max()
        if time > self._last_time + scenario.timeout:  # every robot was silent in between
            self._observer.forget_frames()
        self._last_time = time
        rows, fresh = at(("reference", leader) for leader in scenario.leaders)
        references = Readings(rows[:, 1:], fresh)
        observation = self._observer.observe(
            Readings(attitudes[:, 1:], alive),
            Readings(commands[:, 1:4], commanding),
            Readings(relatives[:, 1:], seen),
            self._ends,
            time,
            leader_in_force(scenario.leaders, references, alive),
        )
        self.evaluator.reference = reference_in_force(
            scenario.leaders, references, Readings(attitudes[:, 1:], alive), observation.states
        )
        self.evaluator.frame_generation = self._observer.frame_generation
        self.evaluator.observe(time, clock, *observation, *self._whereabouts(arrival, observation))

    def _whereabouts(self, time: float, observation: Observation) -> Whereabouts:
        fleet, scenario = self._fleet, self.evaluator.scenario
        at = partial(self._tracks.at, time, scenario.timeout)
        if self._is_shared and fleet.positions:
            rows, fresh = at(("position", robot) for robot in range(len(fleet.names)))
            return whereabouts.in_shared_frame(Readings(rows[:, 1:4], fresh))
        if self._is_shared or not fleet.sightings:
            return Whereabouts()
        rows, fresh = at(("sighting", pair) for pair in fleet.sightings)
        sightings, ends = Readings(rows[:, 1:4], fresh), np.array(list(fleet.sightings)).T
        return whereabouts.by_sight(
            scenario, observation.states, observation.alive, sightings, ends
        )


def _feeds(fleet: Fleet, *, with_goal: bool) -> dict[Hashable, Feed]:
    feeds: dict[Hashable, Feed] = dict(fleet.attitudes.items())
    feeds.update(fleet.relatives.items())
    feeds |= {("command", robot): feed for robot, feed in fleet.commands.items()}
    feeds |= {("reference", robot): feed for robot, feed in fleet.references.items()}
    feeds |= {("position", robot): feed for robot, feed in fleet.positions.items()}
    feeds |= {("sighting", pair): feed for pair, feed in fleet.sightings.items()}
    if with_goal and fleet.report_topic:
        feeds["goal"] = Feed(fleet.report_topic, ARRAY_TYPE, _goal)
    return feeds


def _goal(data: bytes) -> tuple[float, ...]:
    """An estimator message begins with the sign of its robot's goal."""
    codec = ArrayCodec(REPORT_LABEL if REPORT_LABEL in data else ESTIMATOR_LABEL)
    for goal in Goal:
        if codec.read(data).startswith(struct.pack("<d", goal)):
            return (goal,)
    raise cdr.BadMessage("it names no goal")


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
    edges = {"kind": "edges", "edges": list(fleet.relatives), "directed": True}
    names = [f"robot_{name}" if name[0].isdigit() else name for name in fleet.names]  # /uav*/odom
    keys = {"robots": names, "graph": edges if fleet.relatives else "complete", "rate": rate}
    return read_scenario(keys, str(bag.path))


def _frames(fleet: Fleet, tracks: Tracks) -> set[str]:
    heard = [robot for robot in fleet.attitudes if robot in tracks.first]
    named = [robot for robot in heard if fleet.attitudes[robot].names_reference_frame]
    return {cdr.read_frame_id(tracks.first[robot]) for robot in named}


def _guess_sensing(bag: Bag, fleet: Fleet, tracks: Tracks) -> str:
    if fleet.relatives:
        return "relative"
    topics = [robot for robot in fleet.attitudes if robot in tracks.first]
    named = all(fleet.attitudes[robot].names_reference_frame for robot in topics)
    frames = _frames(fleet, tracks)
    telling = named and frame_names.are_telling(frames)
    if telling and len(frames) > 1:
        return "relative"
    if len(topics) > 1 and (not telling or frames <= {"", "odom"}):
        bag.warnings.append(
            "The bag does not show that its attitudes are in a common frame. They were taken to "
            "be; if each robot has its own, the error means nothing."
        )
    return "shared"


def _no_common_frame(fleet: Fleet) -> str:
    if fleet.relatives:
        return (
            "The bag has no common frame, so only relative errors can be known. The attitudes "
            "were chained from the relative ones, and are given in one robot's own frame."
        )
    return (
        "The bag has no common frame, so only relative errors could be known, and it has no "
        "relative/ topics to give them. If the robots do share a frame, add --sensing shared."
    )
