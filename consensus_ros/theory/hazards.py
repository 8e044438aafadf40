"""What can keep a swarm from its goal, apart from the choice of its law."""

from collections.abc import Iterator

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.graphs import Digraph, RandomSwitching, Schedule, Trace, connectivity
from consensus_ros.laws import Estimator, Goal
from consensus_ros.manifolds import Grassmann, Manifold, SpecialOrthogonal
from consensus_ros.numerics import places
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.model import GazeboBody, Network, Scenario
from consensus_ros.spaces import RobotSpace
from consensus_ros.theory.errors import sensor_hazards
from consensus_ros.theory.lags import drive_hazards, lag_hazards
from consensus_ros.theory.ties import tie_hazards
from consensus_ros.theory.timing import time_hazards


def obstacles(scenario: Scenario) -> Iterator[str]:
    """What no law can overcome."""
    manifold = scenario.space.manifold
    count = len(scenario.robots)
    balancing = scenario.goal is Goal.BALANCE
    groups = connectivity.sources(scenario.graph.union)
    if len(groups) > 1:
        one, other = (describe([scenario.robots[k] for k in g]) for g in groups[:2])
        yield (
            f"The graph never connects: {len(groups)} groups hear nobody outside themselves, "
            f"such as ({one}) and ({other}). Add links between them."
        )
    if balancing and not _can_balance(manifold, count):
        enough = next(n for n in range(count + 1, 10**6) if _can_balance(manifold, n))
        name = f"SO({manifold.n})" if isinstance(manifold, SpecialOrthogonal) else manifold
        yield (
            f"{count} robot{'s' * (count > 1)} cannot balance {name}: no such "
            f"configuration exists (section 4.1). It takes at least {enough}."
            + " formation: even spreads them as far as they go."
            * isinstance(scenario.space, RobotSpace)
        )


def hazards(scenario: Scenario) -> Iterator[str]:
    """What the paper assumes away."""
    network = scenario.network
    union = scenario.graph.union
    balancing = scenario.goal is Goal.BALANCE
    manifold = scenario.space.manifold
    imperfect = network != Network() or scenario.events
    if not _connects_by_links_that_last(scenario.graph, 0.99 / scenario.rate):
        yield "Links last less than a control period, so some may go unused. Raise the dwell."
    yield from _steering(scenario)
    if scenario.tolerance > 0.5:
        yield f"A tolerance of {scenario.tolerance:g} says little. It is not in degrees."
    if scenario.body.kind == "external":
        if imperfect or scenario.has_sensor_faults:
            yield "With body: external, network, events and the sensor keys have no effect."
        return
    if isinstance(scenario.body, GazeboBody):
        yield from _model_hazards(scenario, scenario.body)
    groups = [alike for _, alike in scenario.robot_kinds]
    yield from dict.fromkeys(text for alike in groups for text in drive_hazards(alike))
    yield from dict.fromkeys(text for alike in groups for text in lag_hazards(alike))
    yield from sensor_hazards(scenario)
    yield from tie_hazards(scenario)
    yield from [text for alike in groups for text in time_hazards(alike)][:1]
    if scenario.visibility and not scenario.sensing.has_common_frame:
        yield from _blindness(scenario, scenario.visibility.union)
    if network.loss == 1:
        yield "With loss: 1, no message arrives. Lower it."
    if imperfect and balancing and isinstance(scenario.law, Estimator):
        yield (
            "Proposition 11 assumes perfect links and robots. Loss, delay and failures move "
            "the estimators off the centroid for good. Use the resilient law."
        )
    if network.delay and not _connects_by_links_that_last(scenario.graph, network.delay):
        yield "The delay outlasts a link's dwell, so most messages find their link off."
    if scenario.last_event > scenario.duration:
        yield "The run ends before its last event. Raise the duration."
    if scenario.events:
        alive = np.ones(union.size, dtype=bool)
        for event in scenario.events:
            alive[event.robot] = event.alive
        if np.count_nonzero(alive) < min(len(alive), 2):
            yield "Fewer than two robots are left after the last event, which is no swarm."
        elif not len(connectivity.roots(union.among(alive))):
            yield "The robots that are left after the last event are not connected. Add links."
        elif balancing and not _can_balance(manifold, int(alive.sum())):
            yield f"The {alive.sum()} robots that are left after the last event cannot balance."


def _steering(scenario: Scenario) -> Iterator[str]:
    if not scenario.leaders:
        return
    unheard = np.setdiff1d(scenario.leaders, connectivity.roots(scenario.graph.union))
    if len(unheard):
        names = describe([scenario.robots[leader] for leader in unheard])
        yield f"Not every robot can follow {names}: no path of links leads from there to all."
    speeds = [float(np.linalg.norm(event.rate)) for event in scenario.references]
    if max(speeds, default=0) >= min(
        alike.max_angular_velocity for _, alike in scenario.robot_kinds
    ):
        yield "A reference turns faster than max_angular_velocity allows. Raise that."


def _blindness(scenario: Scenario, sight: Digraph) -> Iterator[str]:
    union = scenario.graph.union
    seen = sight.find(union.senders, union.receivers) >= 0
    if scenario.control.is_screened:
        seen |= union.two_way & seen[union.reverse]
    if not seen.all():
        usable = Digraph(union.size, union.senders[seen], union.receivers[seen])
        if not len(connectivity.roots(usable)) or not scenario.control.is_screened:
            yield "Links whose robots never see each other are of no use. Add to the visibility."


def _connects_by_links_that_last(schedule: Schedule, seconds: float) -> bool:
    """Whether the links that stay on for longer than this connect the swarm."""
    union = schedule.union
    if isinstance(schedule, RandomSwitching):
        return schedule.probability == 1 or schedule.dwell[1] > seconds
    if schedule.dwells is None or min(schedule.dwells) > seconds or len(schedule.dwells) == 1:
        return True
    longest = schedule.longest_runs() if isinstance(schedule, Trace) else _longest_runs(schedule)
    lasting = longest > seconds + 1e-9
    ends = union.senders[lasting], union.receivers[lasting]
    return bool(len(connectivity.roots(Digraph(union.size, *ends))))


def _longest_runs(schedule: Schedule) -> Array:
    dwells = schedule.dwells or ()
    runs, longest = np.zeros((2, len(schedule.union)))
    for time, dwell in [*zip(schedule.samples(), dwells, strict=True)] * 2:
        on = schedule.links(time)[0]
        lasted = runs[on] + dwell
        runs = np.zeros_like(runs)
        runs[on] = lasted
        longest[on] = np.maximum(longest[on], lasted)
    return np.where(longest > 1.5 * sum(dwells), np.inf, longest)  # always on


def _can_balance(manifold: Manifold, count: int) -> bool:
    """False only where it is impossible."""
    if isinstance(manifold, SpecialOrthogonal) and manifold.n % 2:
        return count >= 4
    if not isinstance(manifold, Grassmann):
        return count >= 2
    # Stacked bases of a balanced swarm are n orthogonal rows of length count × p. The rows that
    # complete them are a balanced swarm too, and so are the subspaces' complements.
    p = manifold.p
    n = manifold.n
    while True:
        p = min(p, n - p)
        if p <= 0:
            return p == 0
        rest = count * p - n
        if not 0 < rest < n:
            return rest >= 0
        n = rest


def _model_hazards(scenario: Scenario, body: GazeboBody) -> Iterator[str]:
    if scenario.positions is not None:
        if places.least_distance(scenario.positions) < 2 * body.model.reach:
            yield "The robots may touch as they turn. Set their positions further apart."
    elif body.spacing < 2 * body.model.reach:
        yield "The robots may touch as they turn. Raise body.spacing, or leave it out."
    if scenario.max_angular_velocity > body.model.speed:
        yield (
            f"The model turns at {body.model.speed:g} rad/s at most, so it cannot follow faster "
            "commands. Set max_angular_velocity to that."
        )
