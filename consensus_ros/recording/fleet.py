"""Finds the robots among the topics of a bag."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from consensus_ros.common.text import describe
from consensus_ros.interfaces import ATTITUDES, COMMANDS, Interface
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feed, Feeds
from consensus_ros.interfaces.table import RELATIVES, TF, key_of
from consensus_ros.recording.bag_reader import Bag, natural_order
from consensus_ros.recording.robot_names import are_robots
from consensus_ros.recording.serializer import BagSerializer
from consensus_ros.scenario import Scenario, ScenarioError

Key = TypeVar("Key")

_RELATIVE = re.compile(r"(.*/)(\w+)/relative/(\w+)")
_NOT_MEASURED = re.compile(r"setpoint|target|goal|reference|desired|cmd|command|initialpose")


@dataclass(frozen=True)
class Fleet:
    """The feeds that the bag has, by the robots' indices."""

    names: tuple[str, ...]
    pattern: str
    """The attitude topics, with * for a robot's name."""
    attitudes: dict[int, Feed]
    commands: dict[int, Feed]
    relatives: dict[tuple[int, int], Feed]
    """By sender and receiver."""
    references: dict[int, Feed]
    report_topic: str
    """One on which a robot talks to its neighbours, or ""."""
    other_patterns: list[str]
    positions: dict[int, Feed]
    sightings: dict[tuple[int, int], Feed]
    """These two are looked for only if a scenario is given that needs positions."""


def find_fleet(bag: Bag, scenario: Scenario | None, pattern: str | None) -> Fleet:
    if pattern and "*" not in pattern:
        raise ScenarioError(f"--topic is {pattern}, but needs a *, for a robot's name.")
    patterns = _patterns(bag)
    measured = [name for name, kind in bag.topics.items() if key_of(RELATIVES, kind)]
    relative = list(filter(None, map(_RELATIVE.fullmatch, measured)))
    pattern = pattern and "/" + pattern.lstrip("/")
    chosen = pattern or (scenario and scenario.attitude_pattern)
    used = chosen or _guess(bag, patterns, [f"{match[1]}*/attitude" for match in relative])
    prefix = used.partition("*")[0]
    if scenario and not pattern:
        prefix = scenario.topic().rstrip("/") + "/"
    pairs = [(match[3], match[2]) for match in relative if match[1] == prefix]
    found = _matches(bag, used) or sorted({name for pair in pairs for name in pair})
    names = scenario.robots if scenario else tuple(sorted(found, key=natural_order))
    interface = scenario.interface if scenario else Interface()
    own = {name: interface.of(name) for name in names}
    if pattern or not scenario:
        topic = used.replace("*", "{robot}")
        own = {n: replace(own[n], attitude="quaternion", attitude_topic=topic) for n in names}
    feeds = Feeds(Interface(robots=own), prefix.rstrip("/"), BagSerializer(bag.definitions))
    own |= {name: _as_recorded(bag, feeds, name) for name in names}
    for match in relative:
        if match[1] == prefix and match[2] in own and own[match[2]].relative != TF:
            own[match[2]] = replace(own[match[2]], relative=key_of(RELATIVES, bag.topics[match[0]]))
    needs_positions = bool(scenario and scenario.needs_positions)
    if scenario:
        union = scenario.measured_pairs
        ends = zip(union.senders, union.receivers, strict=True)
        pairs += [(names[j], names[k]) for j, k in ends if own[names[k]].relative == TF]
    index = {name: k for k, name in enumerate(names)}
    attitudes = _present(bag, feeds.attitude, ((k, (name,)) for name, k in index.items()))
    links = [((index[j], index[k]), (k, j)) for j, k in pairs if {j, k} <= index.keys() and j != k]
    relatives = _present(bag, feeds.relative, links)
    if not attitudes and not relatives:
        if found:
            theirs = describe(sorted(found))
            ours = describe(names)
            raise ScenarioError(
                f"{bag.path}: its robots are {theirs}, but the scenario's are {ours}."
            )
        raise ScenarioError(_nothing_found(bag, chosen or "", patterns))
    if not chosen and _NOT_MEASURED.search(used):
        bag.warnings.append(f"{used} may be setpoints, and not what the robots measured.")
    if not scenario and len(names) == 1:
        others = [topic for topic in _attitude_topics(bag) if topic != used.replace("*", names[0])]
        choice = f" --topic can choose among {describe(others)}." * bool(others)
        bag.warnings.append(f"Only one robot was found, on {used}, which is no swarm.{choice}")
    reports = (f"{prefix}{n}/{topic}" for n in names for topic in ("consensus/report", "estimator"))
    leaders = scenario.leaders if scenario else ()
    rivals = [other for other in patterns if other != used and patterns[other] == found]
    placed = [n for n in names if needs_positions and own[n].attitude_adapter.has_position]
    seen = [link for link in links if needs_positions and own[link[1][0]].relative != "topic"]
    return Fleet(
        names=names,
        pattern=used,
        attitudes=attitudes,
        commands=_present(bag, feeds.command, ((k, (name,)) for name, k in index.items())),
        relatives=relatives,
        references=_present(bag, feeds.reference, ((k, (names[k],)) for k in leaders)),
        report_topic=next((topic for topic in reports if bag.topics.get(topic) == ARRAY_TYPE), ""),
        other_patterns=[] if chosen or len(names) == 1 else rivals,
        positions=_present(bag, feeds.position, ((index[name], (name,)) for name in placed)),
        sightings=_present(bag, feeds.sighting, seen),
    )


def _guess(bag: Bag, patterns: dict[str, list[str]], from_relatives: list[str]) -> str:
    """The likeliest pattern whose names are robots. Names that may be sensors are refused."""
    measured = {topic for topic in _attitude_topics(bag) if not _NOT_MEASURED.search(topic)}
    for pattern, names in patterns.items():
        topics = {name: pattern.replace("*", name) for name in names}
        if measured and measured.isdisjoint(topics.values()):
            continue
        if len(names) > 1:
            if are_robots(pattern, {name: bag.topics[topic] for name, topic in topics.items()}):
                return pattern
        elif len(measured) <= 1 or pattern.endswith("*/attitude"):
            return pattern
    if from_relatives or not patterns:
        return next(iter(from_relatives), "")
    widest = max(patterns, key=lambda pattern: len(patterns[pattern]))
    choice = f"name them with --topic '{widest}', or " * (len(patterns[widest]) > 1)
    listed = describe(sorted(measured) or _attitude_topics(bag))
    raise ScenarioError(
        f"{bag.path}: the names do not show a swarm: {listed} may be the sensors of one robot. If "
        f"they are several robots, {choice}list them in a scenario, with each one's "
        "interface.attitude_topic, and give that as --scenario."
    )


def _as_recorded(bag: Bag, feeds: Feeds, robot: str) -> Interface:
    """The bag knows the types of its topics better than a scenario does."""
    interface = feeds.interface.of(robot)
    attitude = key_of(ATTITUDES, bag.topics.get(feeds.topic(robot, interface.attitude_topic)))
    if attitude and interface.attitude not in (attitude, TF):
        world, body = ATTITUDES[attitude].axes
        if (interface.world_axes, interface.body_axes) == interface.attitude_adapter.axes:
            interface = replace(interface, world_axes=world, body_axes=body)
        interface = replace(interface, attitude=attitude)
    command = key_of(COMMANDS, bag.topics.get(feeds.topic(robot, interface.command_topic)))
    return replace(interface, command=command or interface.command)


def _present(
    bag: Bag, make: Callable[..., Feed], wanted: Iterable[tuple[Key, tuple[str, ...]]]
) -> dict[Key, Feed]:
    feeds = {}
    for key, robots in wanted:
        try:
            feed = make(*robots)
        except ScenarioError as error:  # the bag lacks that type's definition
            bag.warnings += [str(error)] * (str(error) not in bag.warnings)
        else:
            if bag.topics.get(feed.topic) == feed.type_name:
                feeds[key] = feed
    return feeds


def _attitude_topics(bag: Bag) -> list[str]:
    topics = [topic for topic, kind in sorted(bag.topics.items()) if key_of(ATTITUDES, kind)]
    return [topic for topic in topics if not _RELATIVE.fullmatch(topic)]


def _matches(bag: Bag, pattern: str) -> list[str]:
    """The names that * stands for. Each time that it comes, it is the same one."""
    start, *rest = map(re.escape, pattern.split("*"))
    expression = re.compile(start + r"(\w+)" + r"\1".join(rest))
    return [match[1] for match in map(expression.fullmatch, _attitude_topics(bag)) if match]


def _patterns(bag: Bag) -> dict[str, list[str]]:
    """Each way to read the attitude topics as one for each robot, the likeliest first."""
    patterns = defaultdict(list)
    for topic in _attitude_topics(bag):
        parts = topic.split("/")
        for name in dict.fromkeys(parts[1:]):
            patterns["/".join("*" if part == name else part for part in parts)].append(name)

    def rank(pattern: str) -> tuple[bool | int, ...]:
        measured = not _NOT_MEASURED.search(pattern + " " + " ".join(patterns[pattern]))
        several = len(patterns[pattern]) > 1
        ours = pattern.endswith("*/attitude")
        return measured, ours, several, len(patterns[pattern]), not pattern.endswith("*")

    return {pattern: patterns[pattern] for pattern in sorted(patterns, key=rank, reverse=True)}


def _nothing_found(bag: Bag, wanted: str, patterns: dict[str, list[str]]) -> str:
    if patterns:
        has = f"It has {describe(list(patterns))}; choose one with --topic"
    else:
        kinds = ", ".join(adapter.type_name.rpartition("/")[2] for adapter in ATTITUDES.values())
        has = f"Each needs a topic of one of the types {kinds}; or TF, with --scenario"
    found = f"found no attitudes of the robots{f' on {wanted}' * bool(wanted)}"
    return " ".join([f"{bag.path}: {found}. {has}.", *bag.warnings])
