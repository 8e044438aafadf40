"""From a recording back to a result."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.serde import SerdeError

from consensus_ros.evaluation import positions_message, state_message, steering_messages
from consensus_ros.evaluation.evaluator import RunEvaluator
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.graphs import Digraph, Fixed
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.laws import LAWS, Goal
from consensus_ros.recording import layout
from consensus_ros.recording.bag_reader import Bag
from consensus_ros.recording.hardware import read_hardware_bag
from consensus_ros.recording.serializer import TYPES
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading import DEFAULTS, read_scenario
from consensus_ros.scenario.reading.document import parse_yaml
from consensus_ros.scenario.reading.fields import Field


def read_recording(
    path: str | Path,
    *,
    scenario: Scenario | None = None,
    topic: str | None = None,
    goal: str | None = None,
    sensing: str | None = None,
) -> Result:
    """Judge one of our recordings, or a bag of the robots' own topics.

    The keywords say what such a bag does not: docs/recordings.md describes them.
    """
    with closing(Bag(Path(path))) as bag:
        ours = [name for name in bag.topics if name.endswith(f"/{layout.SCENARIO}")]
        if not ours or topic:
            result = read_hardware_bag(bag, scenario, topic, goal, sensing)
        else:
            try:
                result = _replay(bag, ours[0].removesuffix(layout.SCENARIO))
            except ScenarioError:
                raise
            except (ValueError, KeyError, SerdeError) as error:
                raise ScenarioError(f"{path}: this release cannot read it: {error}.") from None
            if scenario or goal or sensing:
                bag.warnings.append("The recording holds its own scenario, and that one is used.")
    result.warnings.extend(bag.warnings)
    return result


def _replay(bag: Bag, prefix: str) -> Result:
    latest: dict[str, Any] = {}
    evaluator = None
    seen = None
    types = layout.TOPICS | layout.MOTION_TOPICS
    for topic, _, data in bag.messages({prefix + name for name in types}):
        name = topic.removeprefix(prefix)
        if name == layout.STATE and evaluator:
            evaluator.add(_frame(evaluator.scenario, data, latest))
        elif name == layout.LINKS and evaluator:
            edges = np.frombuffer(layout.EDGES.read(data)).reshape(-1, 3)
            latest[name] = links = Digraph(len(evaluator.scenario.robots), *edges.T)
            seen = Digraph.union([seen or links, links])
        elif name in (layout.REFERENCE, layout.FORMATION) and evaluator:
            shape = [len(evaluator.scenario.robots)] * (name == layout.FORMATION)
            latest[name] = steering_messages.read(data, *shape)
        elif name == layout.POSITIONS and evaluator:
            latest[name] = positions_message.read(len(evaluator.scenario.robots), data)[1]
        elif types[name] != ARRAY_TYPE:
            latest[name] = vars(TYPES.deserialize_cdr(data, types[name]))["data"]
            if name == layout.SCENARIO:
                evaluator = RunEvaluator(_scenario(latest[name], str(bag.path)))
    if not evaluator or seen is None:
        raise ScenarioError(f"{bag.path}: the recording ends before the robots were heard.")
    evaluator.scenario = replace(evaluator.scenario, graph=Fixed(seen))
    if layout.RESULT not in latest:
        evaluator.warnings.append("The recording stops before the end of its run.")
    kept = json.loads(latest.get(layout.RESULT, "{}"))
    result = replace(evaluator.result(), **{k: kept[k] for k in kept.keys() & layout.KEPT})
    return result.objected_to(result.objection) if result.objection else result


def _scenario(text: str, source: str) -> Scenario:
    """The links and the commands were recorded, so a user's code, trace or model may be gone."""
    keys = parse_yaml(text, source)
    if isinstance(keys, dict):
        keys["graph"] = {"kind": "edges", "edges": []}
        keys.pop("visibility", None)
        keys.pop("filters", None)
        # No topic of a robot is read, but `cruise` is refused with types that have no position.
        keys["interface"] = {"attitude": "pose", "relative": "pose"} if "cruise" in keys else {}
        body = keys.get("body")
        if isinstance(body, dict):
            body.pop("model", None)
        law = keys.get("law")
        kind = law.get("kind") if isinstance(law, dict) else law
        if str(kind).strip().lower() not in LAWS:
            keys.pop("law", None)
        # Release 0.1 took any tolerance.
        tolerance = Field(
            keys.pop("tolerance", DEFAULTS["tolerance"]), source, "tolerance"
        ).number()
        return replace(read_scenario(keys, source), tolerance=tolerance)
    return read_scenario(keys, source)


def _frame(scenario: Scenario, data: bytes, latest: dict[str, Any]) -> Frame:
    state = state_message.read(scenario, data)
    return Frame(
        time=state.time,
        states=state.states,
        alive=state.alive,
        commands=state.commands,
        links=latest[layout.LINKS],
        goal=Goal[latest[layout.GOAL].upper()],
        error=latest[layout.ERROR],
        reference=latest.get(layout.REFERENCE),
        formation=latest.get(layout.FORMATION),
        positions=latest.get(layout.POSITIONS),
        groups=tuple(map(np.array, json.loads(latest.get(layout.GROUPS, "[]")))),
        frame_generation=latest.get(layout.FRAME_GENERATION, 0),
        stopped={
            int(k): cause for k, cause in json.loads(latest.get(layout.STOPPED, "{}")).items()
        },
    )
