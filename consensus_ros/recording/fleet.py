"""Finds the robots among the topics of a bag."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from consensus_ros.common.text import describe
from consensus_ros.interfaces import ATTITUDES, COMMANDS, AttitudeAdapter, CommandAdapter
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.table import RELATIVE_ATTITUDE
from consensus_ros.recording.bag_reader import Bag, natural_order
from consensus_ros.scenario import Scenario, ScenarioError

_RELATIVE = re.compile(r"(.*/)(\w+)/relative/(\w+)")


@dataclass(frozen=True)
class Fleet:
    """Each list has a topic for each robot, or "" where the bag has none."""

    names: tuple[str, ...]
    pattern: str
    """The attitude topics, with * for a robot's name."""
    attitudes: list[str]
    commands: list[str]
    estimators: list[str]
    """In one layout, and then in the other."""
    relatives: dict[tuple[int, int], str]
    """By sender and receiver."""
    other_patterns: list[str]


def find_fleet(bag: Bag, scenario: Scenario | None, pattern: str | None) -> Fleet:
    patterns = _patterns(bag)
    quaternions = [name for name, kind in bag.topics.items() if kind == RELATIVE_ATTITUDE.type_name]
    relative = list(filter(None, map(_RELATIVE.fullmatch, quaternions)))
    chosen = pattern or (scenario and scenario.topic("*", scenario.interface.attitude_topic))
    guesses = [*patterns, *(f"{match[1]}*/attitude" for match in relative)]
    pattern = chosen or next(iter(guesses), "")
    prefix = pattern.partition("*")[0]
    pairs = {(match[3], match[2]): match[0] for match in relative if match[1] == prefix}
    found = patterns.get(pattern) or {name for pair in pairs for name in pair}
    names = scenario.robots if scenario else tuple(sorted(found, key=natural_order))
    if pattern not in guesses:
        raise ScenarioError(_nothing_found(bag, chosen or "", patterns))
    if not set(found).intersection(names):
        theirs = describe(sorted(found))
        ours = describe(names)
        raise ScenarioError(f"{bag.path}: its robots are {theirs}, but the scenario's are {ours}.")
    index = {name: k for k, name in enumerate(names)}

    def topics(template: str, kinds: list[str]) -> list[str]:
        each = [template.replace("*", name) for name in names]
        return [topic if bag.topics.get(topic) in kinds else "" for topic in each]

    command = scenario.interface.command_topic if scenario else "cmd_vel"
    rivals = [other for other in patterns if other != pattern and patterns[other] == found]
    return Fleet(
        names=names,
        pattern=pattern,
        attitudes=topics(pattern, _type_names(ATTITUDES)),
        commands=topics(f"{prefix}*/{command}", _type_names(COMMANDS)),
        estimators=[
            *topics(f"{prefix}*/estimator", [ARRAY_TYPE]),
            *topics(f"{prefix}*/consensus/report", [ARRAY_TYPE]),
        ],
        relatives={
            (index[j], index[k]): topic
            for (j, k), topic in pairs.items()
            if j in index and k in index and j != k
        },
        other_patterns=[] if chosen or len(names) == 1 else rivals,
    )


def _type_names(table: Mapping[str, AttitudeAdapter | CommandAdapter]) -> list[str]:
    return [adapter.type_name for adapter in table.values()]


def _patterns(bag: Bag) -> dict[str, list[str]]:
    """Each way to read the attitude topics as one for each robot, the likeliest first."""
    patterns = defaultdict(list)
    for topic, kind in sorted(bag.topics.items()):
        if kind in _type_names(ATTITUDES) and not _RELATIVE.fullmatch(topic):
            parts = topic.split("/")
            for place in range(1, len(parts) - 1):
                patterns["/".join([*parts[:place], "*", *parts[place + 1 :]])].append(parts[place])
    ranked = sorted(patterns, key=lambda p: (not p.endswith("*/attitude"), -len(patterns[p])))
    return {pattern: patterns[pattern] for pattern in ranked}


def _nothing_found(bag: Bag, wanted: str, patterns: dict[str, list[str]]) -> str:
    if patterns:
        has = f"It has {describe(list(patterns))}; choose one with --topic"
    else:
        kinds = ", ".join(kind.rpartition("/")[2] for kind in _type_names(ATTITUDES))
        has = f"Each needs a topic in its own namespace, of one of the types {kinds}"
    return f"{bag.path}: found no attitudes of the robots{f' on {wanted}' * bool(wanted)}. {has}."
