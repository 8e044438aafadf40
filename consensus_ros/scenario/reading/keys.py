"""From a file, or from Python values, to a checked `Scenario`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from consensus_ros.common.text import read_text
from consensus_ros.control.sensing import SENSINGS
from consensus_ros.graphs import Range
from consensus_ros.interfaces import Interface
from consensus_ros.laws import LAWS, Goal, Gradient
from consensus_ros.scenario.model import GazeboBody, Scenario
from consensus_ros.scenario.reading.document import is_null, parse_yaml
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.filter_keys import read_filters
from consensus_ros.scenario.reading.foreign_graphs import as_edges
from consensus_ros.scenario.reading.gazebo_keys import require_turnable, with_whole_path
from consensus_ros.scenario.reading.graph_keys import GraphReader
from consensus_ros.scenario.reading.interface_keys import Carrier, read_interface, require_drivable
from consensus_ros.scenario.reading.law_keys import read_law
from consensus_ros.scenario.reading.motion_keys import (
    read_cruise,
    read_positions,
    read_vicsek_keys,
    silence_is_sure,
)
from consensus_ros.scenario.reading.physics_keys import (
    read_body,
    read_clock,
    read_events,
    read_network,
)
from consensus_ros.scenario.reading.robot_keys import read_per_robot, read_robot_kind
from consensus_ros.scenario.reading.roster import Roster, read_ros_path
from consensus_ros.scenario.reading.sensor_keys import (
    read_mount_error,
    read_outliers,
    read_sensor_delay,
    read_visibility,
)
from consensus_ros.scenario.reading.shipped import locate
from consensus_ros.scenario.reading.state_keys import read_initial, read_space
from consensus_ros.scenario.reading.steering_keys import (
    read_formation,
    read_leaders,
    read_references,
    require_steerable,
)
from consensus_ros.scenario.reading.trace_keys import anchored
from consensus_ros.spaces import BasisSpace, RobotSpace

VERSION = 1
MAX_NUMBERS = 50_000_000
MAX_SEED = 2**53 - 1
DEFAULTS: dict[str, Any] = {
    "version": VERSION,
    "space": "so3",
    "goal": "synchronize",
    "law": next(iter(LAWS)),
    "filters": [],
    "leaders": [],
    "formation": "none",
    "initial": "random",
    "positions": "none",
    "cruise": "none",
    "periodic_box": "none",
    "heading_noise": 0.0,
    "sensing": "relative",
    "body": "kinematic",
    "network": {},
    "sensor_noise": 0.0,
    "sensor_drift": 0.0,
    "sensor_mount_error": 0.0,
    "sensor_outliers": 0.0,
    "sensor_delay": 0.0,
    "visibility": "all",
    "events": [],
    "clock": "auto",
    "interface": {},
    "publish_tf": False,
    "namespace": "",
    "rate": 50.0,
    "max_angular_velocity": 1.0,
    "min_angular_velocity": "unknown",
    "max_angular_acceleration": "auto",
    "response_time": "unknown",
    "per_robot": {},
    "motion_check": True,
    "timeout": 0.5,
    "duration": 60.0,
    "tolerance": 0.01,
    "stop_early": True,
    "seed": 0,
}


def load_scenario(scenario: str | Path) -> Scenario:
    """Read a scenario file, or a shipped scenario by its name. Raises `ScenarioError`."""
    path = locate(scenario)
    loaded = read_scenario(parse_yaml(read_text(path), str(path)), str(path), path.parent)
    loaded.require_positions()
    return loaded


def make_scenario(**keys: Any) -> Scenario:
    """A scenario from the file's keys. `space`, `law` and `graph` may also be Python objects."""
    scenario = read_scenario(keys, "scenario")
    scenario.require_positions()
    return scenario


def read_scenario(data: Any, source: str, folder: Path = Path()) -> Scenario:
    """A relative path in the data starts from `folder`."""
    root = Field(data, source)
    if root.is_table:  # before the keys, since a later version may have others
        _check_version(
            root.child("version", VERSION if is_null(data.get("version")) else data["version"])
        )
    keys = root.table("robots", "graph", **DEFAULTS)
    data = {key: value for key, value in data.items() if key == "graph" or not is_null(value)}
    roster = Roster(keys["robots"])
    graph_keys = {
        key: anchored(as_edges(keys[key], roster), folder)
        for key in ("graph", "visibility")
        if key in data
    }
    keys |= {key: root.child(key, value) for key, value in graph_keys.items()}
    seed = keys["seed"].integer(0, MAX_SEED)
    rate = keys["rate"].number(0.1, 100_000)
    space = read_space(keys["space"])
    goal = Goal[keys["goal"].word([str(goal) for goal in Goal]).upper()]
    law = read_law(keys["law"])
    if goal is Goal.BALANCE and not law.balances:
        raise keys["goal"].error(f"is balance, but the {law.kind} law only synchronizes")
    if isinstance(space, BasisSpace) and not isinstance(law, Gradient):
        raise keys["space"].error("has form: basis, which works with law: gradient alone")
    body = read_body(keys["body"], folder)
    if body.kind != "kinematic" and not isinstance(space, RobotSpace):
        raise keys["body"].error(f"is {body.kind}, which needs space so3, heading or pointing")
    if body.flaws and not isinstance(space, RobotSpace):
        raise keys["body"].error("has a flawed drive, which needs space so3, heading or pointing")
    for key in ("min_angular_velocity", "response_time"):
        if not (keys[key].is_word("unknown") or isinstance(space, RobotSpace)):
            raise keys[key].error("describes a robot, and so needs space so3, heading or pointing")
    if isinstance(body, GazeboBody):
        require_turnable(keys["body"], body, space)
        data["body"] = with_whole_path(data["body"], body)
        if "max_angular_velocity" not in data:
            speed = min(DEFAULTS["max_angular_velocity"], body.model.speed)
            keys["max_angular_velocity"] = root.child("max_angular_velocity", speed)
    leaders = read_leaders(keys["leaders"], roster)
    formed = not keys["formation"].is_word("none")
    for key in ["leaders"] * bool(leaders) + ["formation"] * formed:
        require_steerable(keys[key], space, goal, law)
    graphs = GraphReader(roster, seed)
    graph = graphs.schedule(keys["graph"])
    links = 0 if isinstance(graph, Range) else len(graph.union)  # those are counted as they come
    numbers = (len(roster) + links) * space.geometry.size
    if numbers > MAX_NUMBERS:
        raise keys["space"].error(
            f"needs {numbers} numbers for these robots and links; the limit is {MAX_NUMBERS}"
        )
    sensing = SENSINGS[keys["sensing"].word(SENSINGS)]
    scenario = Scenario(
        robots=roster.names,
        space=space,
        goal=goal,
        law=law,
        filters=read_filters(keys["filters"], space, sensing.has_common_frame),
        graph=graph,
        initial=read_initial(keys["initial"], space, len(roster), seed),
        sensing=sensing,
        network=read_network(keys["network"]),
        sensor_noise=keys["sensor_noise"].number(0, 1),
        sensor_drift=keys["sensor_drift"].number(0, 1),
        sensor_mount_error=read_mount_error(keys["sensor_mount_error"]),
        sensor_outliers=read_outliers(keys["sensor_outliers"], graphs),
        sensor_delay=read_sensor_delay(keys["sensor_delay"], roster),
        # Another seed, or random sight would follow the random links.
        visibility=read_visibility(keys["visibility"], GraphReader(roster, seed + 1)),
        events=read_events(keys["events"], roster),
        leaders=leaders,
        formation=read_formation(keys["formation"], space, len(roster)) if formed else None,
        references=read_references(keys["events"], roster, leaders),
        clock=read_clock(keys["clock"], body),
        interface=Interface(),
        publish_tf=keys["publish_tf"].flag(),
        namespace="" if keys["namespace"].is_word("none") else read_ros_path(keys["namespace"]),
        rate=rate,
        **read_robot_kind(keys, body)._asdict(),
        per_robot=read_per_robot(keys, roster, space, body, folder),
        motion_check=keys["motion_check"].flag(),
        timeout=max(keys["timeout"].number(1e-3, 3600), 3 / rate),
        duration=_duration(keys["duration"]),
        tolerance=_tolerance(keys["tolerance"], goal),
        stop_early=keys["stop_early"].flag(),
        seed=seed,
        source=source,
        reader=read_scenario,
        given={**data, **graph_keys},
    )
    return _with_interface(_with_motion(scenario, keys), keys, roster)


def _with_motion(scenario: Scenario, keys: dict[str, Field]) -> Scenario:
    """The defaults of these keys depend on the robots' bodies and sensors."""
    is_placed = isinstance(scenario.body, GazeboBody) or not keys["positions"].is_word("none")
    cruise = read_cruise(keys["cruise"], scenario, is_placed and silence_is_sure(scenario))
    scenario = replace(scenario, cruise=cruise)
    box, noise = read_vicsek_keys(keys, scenario.space)
    scenario = replace(scenario, periodic_box=box, heading_noise=noise)
    return replace(scenario, positions=read_positions(keys["positions"], scenario))


def _with_interface(scenario: Scenario, keys: dict[str, Field], roster: Roster) -> Scenario:
    carrier = None
    if scenario.needs_positions and isinstance(scenario.space, RobotSpace):
        is_real = scenario.body.kind == "external"
        carrier = Carrier("attitude" if scenario.sensing.has_common_frame else "relative", is_real)
    interface = read_interface(keys["interface"], roster, scenario.space, carrier)
    if scenario.cruise:
        require_drivable(keys["cruise"], interface, roster)
    return replace(scenario, interface=interface)


def _check_version(field: Field) -> None:
    if field.integer(1, 10**6) != VERSION:
        raise field.error(f"is {field.shown}, but this release reads version {VERSION}; upgrade it")


def _duration(field: Field) -> float:
    return math.inf if field.is_word("forever") else field.number(1e-3, 1e7)


def _tolerance(field: Field, goal: Goal) -> float:
    tolerance = field.number(1e-15)
    if goal is Goal.BALANCE and tolerance >= 1:
        raise field.refusal("under 1: the balance error is no angle, and 1 is its worst")
    if tolerance > 1:
        raise field.refusal(f"in radians: {math.radians(tolerance):.3g}, if you meant degrees")
    return tolerance
