"""What can be known from the start of a swarm that moves, or whose links go by range."""

import math
from collections.abc import Iterator

import numpy as np

from consensus_ros.common.text import describe_groups
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.graphs import Digraph, Range, connectivity
from consensus_ros.interfaces.table import TF
from consensus_ros.laws import Goal
from consensus_ros.numerics import places, quaternions
from consensus_ros.scenario.model import GazeboBody, Scenario

_UNLUCKY = 1e-3  # the chance of the longest run of lost positions that is allowed for
_OWN_ORIGINS = ("odom", "pose/filtered", "local_position/pose")
"""How the topics of wheel odometry, of ArduPilot and of MAVROS end."""


def first_links(scenario: Scenario) -> Digraph | None:
    """Those of a range graph at the start. Nobody knows where real robots will stand."""
    graph, positions = scenario.graph, scenario.positions
    if not isinstance(graph, Range) or positions is None or scenario.body.kind == "external":
        return None
    forwards = quaternions.forward(scenario.space.attitudes(scenario.initial))
    return graph.between(positions, forwards, scenario.periodic_box)


def split_start(scenario: Scenario, links: Digraph) -> str:
    """Why no robot reaches all the others at the start, or "" if one does."""
    assert isinstance(scenario.graph, Range)
    if len(connectivity.roots(links)):
        return ""
    groups = connectivity.sources(links)
    named = describe_groups(scenario.robots, groups)
    if not scenario.graph.is_all_round:
        return (
            f"At the start, nobody is heard by all the others, since {named} see nobody else. "
            "Widen the field of view or the radius, or start the robots nearer."
        )
    return (
        f"The swarm starts in {len(groups)} groups that are out of each other's range: {named}. "
        + ("They may never meet. " if scenario.cruise else "")
        + "Raise the radius, or start them nearer."
    )


def joined(links: Digraph) -> Digraph:
    """The same links, and a chain through the groups, as if those had met."""
    firsts = [group[0] for group in connectivity.sources(links)]
    return Digraph.union([links, Digraph(links.size, firsts[:-1], firsts[1:], directed=False)])


def flock_hazards(scenario: Scenario) -> Iterator[str]:
    """What may make cruising robots touch, part or stand still."""
    yield from _hardware_hazards(scenario)
    cruise = scenario.cruise
    if not cruise:
        return
    body = scenario.body
    if isinstance(body, GazeboBody) and cruise.speed > body.model.linear_speed:
        most = body.model.linear_speed
        yield f"The model drives at {most:g} m/s at most. Set cruise.speed to that."
    graph = scenario.graph
    if isinstance(graph, Range) and (
        scenario.goal is Goal.BALANCE or scenario.formation is not None
    ):
        yield "Robots that cruise on different headings must part, and so lose their links."
    if not cruise.clearance:
        return
    yield from _body_hazards(scenario)
    has_cameras = not scenario.control.shares_positions
    if has_cameras and scenario.visibility and body.kind != "external":
        yield "Robots may collide, since none brakes for a robot that visibility hides from it."
    if not isinstance(graph, Range):
        return
    following = cruise.following_distance(1 / scenario.rate, _age_of_positions(scenario))
    if graph.radius < following:
        outcome = "collide" if has_cameras else "part"
        yield (
            f"Robots may {outcome}: at full speed they keep {following:.2f} m apart, but the "
            f"radius is {graph.radius:g} m. Raise it, or lower cruise.speed or cruise.clearance."
        )
    if has_cameras and graph.field_of_view < math.pi:
        yield (
            "Robots may collide, since with a field of view under 180° they do not see all that is "
            "ahead. Widen it, or use sensing: shared."
        )
    if has_cameras and not (graph.is_all_round or cruise.drives_alone):
        yield (
            "The robot at the front sees nobody, so it will stand still, and the flock behind it. "
            "Set cruise.when_alone to drive, if a camera that fails is noticed in another way."
        )


def _age_of_positions(scenario: Scenario) -> float:
    """For how many seconds, added up, two simulated robots may drive unseen by each other."""
    if scenario.body.kind == "external":
        return 0.0
    network, delay = scenario.network, scenario.sensor_delay
    lost = math.log(_UNLUCKY) / math.log(network.loss) if 0 < network.loss < 1 else 0.0
    sensor = delay.attitude if scenario.control.shares_positions else delay.relative
    return 2 * (sensor + network.delay + network.jitter) + lost / scenario.rate


def _hardware_hazards(scenario: Scenario) -> Iterator[str]:
    if not scenario.needs_positions:
        return
    interfaces = [scenario.interface, *scenario.interface.robots.values()]
    topics = [own.attitude_topic for own in interfaces if own.attitude != TF]
    private = [topic for topic in topics if topic.endswith(_OWN_ORIGINS)]
    if private and scenario.sensing.has_common_frame and not scenario.has_simulated_bodies:
        yield (
            f"The positions on {private[0]} may count from where each robot started, and then the "
            "robots cannot tell how near they are. Read a pose in one map, as from motion capture."
        )
    if scenario.cruise and "body" not in scenario.given and scenario.given.get("interface"):
        yield (
            "cruise brakes as for ideal simulated robots, and real ones would collide. Set body: "
            "external for those, or else body: kinematic."
        )


def _body_hazards(scenario: Scenario) -> Iterator[str]:
    cruise, body = scenario.cruise, scenario.body
    assert cruise
    if isinstance(body, GazeboBody) and cruise.clearance < 2 * body.model.reach:
        yield f"The robots may touch. Raise cruise.clearance to {2 * body.model.reach:.2f} m."
    if body.kind == "external" or scenario.positions is None:
        return
    delay, network = scenario.sensor_delay, scenario.network
    if max(delay.attitude, delay.relative) + network.delay + network.jitter > MAX_LATENESS:
        yield "Robots may collide: the brakes allow for a delay of 2 s at most."
    closest = places.least_distance(scenario.positions, scenario.periodic_box)
    if closest < cruise.clearance and not np.isclose(closest, cruise.clearance):
        yield (
            f"Two robots start {closest:.2g} m apart, within the clearance of {cruise.clearance:g} "
            "m. Start them further apart."
        )
    bodies = [alike.body for _, alike in scenario.robot_kinds if alike.body.kind != "kinematic"]
    weakest = min((own.max_linear_acceleration for own in bodies), default=math.inf)
    if cruise.deceleration > weakest:
        yield f"Robots may collide: a body brakes at {weakest:g} m/s². Lower cruise.deceleration."
    latest = max(alike.body.flaws.command_delay for _, alike in scenario.robot_kinds)
    if cruise.reaction_time < latest:
        yield f"Robots may collide: a body acts {latest:g} s late. Raise cruise.reaction_time."
