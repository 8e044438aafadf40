"""Scenario keys as ROS parameters: the same names, with nested values written as YAML text."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from consensus_ros.laws import LAWS
from consensus_ros.scenario.model import Scenario
from consensus_ros.scenario.reading.document import parse_yaml, to_yaml
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.keys import DEFAULTS, read_scenario
from consensus_ros.scenario.reading.law_keys import law_class
from consensus_ros.scenario.reading.motion_keys import resolved_cruise

SOURCE = "parameters"

DESCRIPTIONS = {
    "robots": "The names of all robots in the swarm, or their count.",
    "graph": "Who hears whom, as YAML: ring, or {kind: edges, edges: [[0, 1]]}.",
    "space": "What the swarm agrees on, as YAML: so3, heading or pointing.",
    "goal": "synchronize or balance.",
    "law": "The control law, as YAML. Each of its gains is also a parameter.",
    "filters": "Command filters of your own, by kind and with their parameters, as YAML.",
    "leaders": "The robots that listen for a reference, as YAML. The first one wins.",
    "formation": "Each robot's offset from the swarm's attitude, as YAML: none, even, or rows.",
    "initial": "The attitudes that the robots start from, as YAML.",
    "positions": "Where simulated robots start, in metres, as YAML: none, random, or rows.",
    "cruise": "none, or {speed: 0.2, clearance: 0.4} to drive forward and brake for others.",
    "sensing": "relative (no common frame) or shared.",
    "body": "What moves the robots, as YAML; external means that no simulator does.",
    "network": "Simulated loss, delay and jitter of what this robot hears, as YAML.",
    "sensor_noise": "The deviation of each simulated measurement about each axis, in rad.",
    "sensor_drift": "How fast each simulated private frame turns, in rad/s.",
    "sensor_mount_error": "The angle by which each simulated camera and tag is off, in rad.",
    "sensor_outliers": "The share of simulated relative attitudes that are wild, as YAML.",
    "sensor_delay": "How many seconds late simulated measurements come, as YAML.",
    "visibility": "Who sees whom in the simulator: all, or a graph as YAML.",
    "max_angular_acceleration": "The limit on a command's change in rad/s², unlimited, or auto.",
    "motion_check": "Whether a robot that does not turn as commanded is stopped.",
    "publish_tf": "Whether the monitor publishes the swarm on /tf.",
    "events": "When simulated robots fail and recover, and references are given, as YAML.",
    "clock": "auto, wall, or {kind: simulated, speed: 2} to publish /clock.",
    "interface": "The types and names of a robot's own topics, as YAML.",
    "rate": "The control rate, in Hz.",
    "max_angular_velocity": "The limit on the norm of a command, in rad/s.",
    "min_angular_velocity": "The least command that moves a robot, in rad/s, or unknown.",
    "response_time": "Seconds until a robot follows a command, or unknown.",
    "per_robot": "From a robot's name to its own limits and body, as YAML.",
    "timeout": "Seconds after which an attitude, a report or a command is stale.",
    "duration": "Seconds that the run may take, or forever.",
    "tolerance": "The error below which the goal counts as reached.",
    "stop_early": "Whether the run ends once the goal has held for two seconds.",
    "seed": "The seed of the random graph and all other chance. Equal on every robot.",
    "alpha": "The gradient law's gain, in 1/s.",
    "beta": "How fast estimators agree, in 1/s.",
    "gamma": "How fast the robot follows its estimator or its neighbours' mean, in 1/s.",
    "asynchronous": "Whether robots take turns under the Vicsek law.",
    "perturbation": "The size of the seeded random part of the first estimator.",
}

_REQUIRED = ("robots", "graph")
_COMMON = (
    *_REQUIRED,
    "space",
    "sensing",
    "interface",
    "rate",
    "timeout",
    "seed",
    "leaders",
    "cruise",
)
AGENT_KEYS = (
    *_COMMON,
    "goal",
    "law",
    "filters",
    "body",
    "max_angular_velocity",
    "min_angular_velocity",
    "max_angular_acceleration",
    "response_time",
    "per_robot",
    "motion_check",
    "formation",
    "network",
)
SENSOR_KEYS = (
    "sensor_noise",
    "sensor_drift",
    "sensor_mount_error",
    "sensor_outliers",
    "sensor_delay",
    "visibility",
)
SIMULATOR_KEYS = (
    *_COMMON,
    "initial",
    "positions",
    "body",
    "per_robot",
    *SENSOR_KEYS,
    "events",
    "clock",
)
MONITOR_KEYS = (
    *_COMMON,
    "goal",
    "body",
    "events",
    "duration",
    "tolerance",
    "stop_early",
    "formation",
    "publish_tf",
)


def default(key: str) -> Any:
    """A key's default as a parameter value, or None if it is required."""
    return _flatten(DEFAULTS[key]) if key in DEFAULTS else None


def gain_names(law: Any) -> set[str]:
    """The parameters that are gains, given the `law` parameter: those of our laws, and its own."""
    parsed = parse_yaml(law, f"{SOURCE}: law") if isinstance(law, str) else law
    laws = [*LAWS.values(), law_class(Field(parsed, SOURCE, "law"))]
    return {name for law in laws for name in vars(law())} - {*_REQUIRED, *DEFAULTS}


def to_parameters(scenario: Scenario, keys: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key in keys:
        typed = getattr(scenario, key)
        if key == "robots":
            values[key] = list(typed)
        elif key == "max_angular_acceleration" and not scenario.control.limits_acceleration:
            values[key] = "auto"  # as a number, it would be taken for a limit that the user gave
        elif key == "cruise" and typed:
            values[key] = to_yaml(resolved_cruise(typed))
        elif isinstance(typed, float | int) and key != "goal" and abs(typed) < float("inf"):
            values[key] = typed
        else:
            values[key] = to_yaml(scenario.given.get(key, DEFAULTS.get(key)))
    return values


def from_parameters(values: Mapping[str, Any]) -> Scenario:
    """The scenario that these parameters describe. Equal values give the very same object."""
    return _read(tuple((key, _hashable(values[key])) for key in sorted(values)))


@lru_cache(maxsize=4)
def _read(items: tuple[tuple[str, Any], ...]) -> Scenario:
    keys = {
        key: parse_yaml(value, f"{SOURCE}: {key}") if isinstance(value, str) else value
        for key, value in items
        if value is not None or key not in _REQUIRED
    }
    gains = {name: keys.pop(name) for name in sorted(keys.keys() - {*_REQUIRED, *DEFAULTS})}
    if gains:
        law = keys["law"]
        keys["law"] = {**(law if isinstance(law, dict) else {"kind": law}), **gains}
    return read_scenario(keys, SOURCE)


def _flatten(value: Any) -> Any:
    return to_yaml(value) if isinstance(value, dict | list) else value


def _hashable(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float) else tuple(value)
