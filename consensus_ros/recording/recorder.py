"""Records a run: what the evaluator saw, and the scenario."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from consensus_ros.evaluation import positions_message, state_message, steering_messages
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.interfaces.table import TF
from consensus_ros.recording import layout
from consensus_ros.recording.bag_writer import BagWriter
from consensus_ros.recording.serializer import SERIALIZER, STANDARD_TYPES, TYPES
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading import VERSION
from consensus_ros.scenario.reading.document import to_lines
from consensus_ros.spaces import RobotSpace

MAX_ROBOT_TOPICS = 1000
"""A larger swarm is recorded in /consensus/state alone."""


class Recorder:
    """An observer, and a context manager. A full disk ends the recording, but not the run."""

    def __init__(self, folder: str | Path, scenario: Scenario) -> None:
        self._folder = Path(folder)
        self._scenario = scenario
        text = _as_text(scenario)
        names = scenario.robots
        if not isinstance(scenario.space, RobotSpace) or len(names) > MAX_ROBOT_TOPICS:
            names = ()
        feeds = Feeds(_recordable(scenario.interface), scenario.topic().rstrip("/"), SERIALIZER)
        topics = {scenario.topic(name): kind for name, kind in layout.TOPICS.items()}
        self._has_positions = scenario.positions is not None or scenario.needs_positions
        if self._has_positions:
            topics |= {scenario.topic(name): kind for name, kind in layout.MOTION_TOPICS.items()}
        self._robots = []
        for name in names:
            attitude = feeds.attitude(name)
            command = feeds.command(name)
            topics |= {feed.topic: feed.type_name for feed in (attitude, command)}
            writers = feeds.attitude_writer(name, "world"), feeds.command_writer(name)
            self._robots.append((attitude.topic, writers[0], command.topic, writers[1]))
        try:
            self._bag = BagWriter(self._folder, topics)
            (self._folder / "scenario.yaml").write_text(text, encoding="utf-8")
        except FileExistsError:
            raise ScenarioError(f"{folder} exists, and a recording is never overwritten.") from None
        except OSError as error:
            raise ScenarioError(f"{folder}: cannot be written: {error.strerror}.") from None
        self._now = time.time_ns()
        self._began: int | None = None
        self._last: Frame | None = None
        self._failure = ""
        with self._guard():
            self._put(layout.SCENARIO, text)
            self._bag.checkpoint()

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._failure:
            with self._guard():
                self._bag.close()

    def __call__(self, frame: Frame) -> None:
        if not self._failure:
            with self._guard():
                self._record(frame)
                self._bag.checkpoint()

    def finish(self, result: Result) -> None:
        """Keep what the frames do not show; or add a warning, if the recording was cut short."""
        if self._failure:
            result.warnings.append(self._failure)
            return
        kept = {name: getattr(result, name) for name in layout.KEPT}
        with self._guard():
            self._put(layout.RESULT, json.dumps(kept))

    def _record(self, frame: Frame) -> None:
        self._began = self._began or time.time_ns()
        self._now = self._began + round(frame.time * 1e9)
        last = self._last
        self._last = frame
        links = frame.links
        if not last or last.goal is not frame.goal:
            self._put(layout.GOAL, str(frame.goal))
        if frame.stopped != (last.stopped if last else {}):
            self._put(layout.STOPPED, json.dumps(frame.stopped))
        if frame.frame_generation != (last.frame_generation if last else 0):
            self._put(layout.FRAME_GENERATION, frame.frame_generation)
        for name, key in [(layout.REFERENCE, "reference"), (layout.FORMATION, "formation")]:
            if getattr(frame, key) is not getattr(last, key, None):
                self._put(name, steering_messages.write(getattr(frame, key)))
        if not last or last.links is not links:
            rows = np.column_stack([links.senders, links.receivers, links.weights])
            self._put(layout.LINKS, layout.EDGES.write(rows.tobytes()))
        if self._has_positions:
            self._record_motion(frame, last)
        self._put(layout.ERROR, frame.error)
        state = frame.time, self._now / 1e9, frame.states, frame.alive, frame.commands
        self._put(layout.STATE, state_message.write(state_message.State(*state)))
        stamp = self._now / 1e9
        poses = frame.states
        if self._robots and frame.positions is not None:
            poses = np.hstack([poses, frame.positions])
        for robot, (attitude, write_attitude, command, write_command) in enumerate(self._robots):
            if frame.alive[robot]:
                self._bag.write(attitude, self._now, write_attitude(stamp, poses[robot].tolist()))
            self._bag.write(
                command, self._now, write_command(stamp, frame.commands[robot].tolist())
            )

    def _record_motion(self, frame: Frame, last: Frame | None) -> None:
        if frame.positions is not None:
            self._put(layout.POSITIONS, positions_message.write(frame.time, frame.positions))
        if frame.groups is not (last.groups if last else None):
            self._put(layout.GROUPS, json.dumps([group.tolist() for group in frame.groups]))

    def _put(self, name: str, value: Any) -> None:
        if not isinstance(value, bytes):
            kind = (layout.TOPICS | layout.MOTION_TOPICS)[name]
            value = bytes(TYPES.serialize_cdr(TYPES.types[kind](data=value), kind))
        self._bag.write(self._scenario.topic(name), self._now, value)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            at = self._last.time if self._last else 0
            self._failure = (
                f"The recording in {self._folder} stops at {at:.1f} s: {error.strerror}."
            )


def _recordable(interface: Interface) -> Interface:
    """Where a robot uses TF or a peer's own types, the default topics stand in for its own."""
    types = interface.attitude_adapter.type_name, interface.command_adapter.type_name
    standard = interface.attitude != TF and all(kind in STANDARD_TYPES for kind in types)
    robots = {name: _recordable(own) for name, own in interface.robots.items()}
    return replace(interface if standard else Interface(), robots=robots)


def _as_text(scenario: Scenario) -> str:
    keys = {"version": VERSION, **scenario.given}
    try:
        return to_lines(keys)
    except yaml.YAMLError:
        raise ScenarioError(
            f"{scenario.source}: a recording holds its scenario as text, "
            "so every key must be written as in a file, not as a Python object."
        ) from None
