"""Carries out what the live view's page asks for. Nothing that it asks for may end the run."""

import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.laws import Goal
from consensus_ros.numerics.angles import from_roll_pitch_yaw
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.shipped import shipped
from consensus_ros.viewing.console import Console, refusal
from consensus_ros.viewing.scene import Scene

_MISSED = 1.0  # s of a demo that a first visitor may miss, before the robots are thrown anew
_OUTDATED = 3.0  # s, after which a request that may move a robot is refused
_PAGE = "the page"


class Request(NamedTuple):
    """A press of a control."""

    words: list[Any]
    """The control's name, and any value."""
    seen_at: float
    """When the picture that the user had before them was sent, by `time.monotonic`."""


class Controls:
    """Checks each request, and turns it into a call to the run's `Console`."""

    def __init__(self, scenario: Scenario, scene: Scene) -> None:
        self._scenario = scenario
        self._scene = scene
        self._awaits_a_visitor = _is_demo(scenario)
        self._stopped_at = -math.inf

    def obey(self, request: Request, console: Console, frame: Frame | None) -> list[str]:
        """Returns what the user should be told."""
        try:
            _require_in_time(request)
            self._carry_out(request, console, frame)
        except ScenarioError as error:
            return [refusal(str(error), _PAGE, self._scenario.source)]
        return []

    def welcome(self, console: Console, frame: Frame | None) -> list[str]:
        """A demo has agreed before a browser opens, so its first visitor gets a new start."""
        is_due = self._awaits_a_visitor and frame is not None and frame.time > _MISSED
        self._awaits_a_visitor = False
        if not is_due:
            return []
        self._kick("all", console)
        return ["The demo's robots were thrown to new attitudes, so that you can see them turn."]

    def _carry_out(self, request: Request, console: Console, frame: Frame | None) -> None:
        match request.words:
            case ["stop"]:
                self._stopped_at = time.monotonic()
                console.stop()
            case ["end the stop"]:
                if self._stopped_at > request.seen_at:
                    raise ScenarioError("the fleet was stopped again meanwhile.")
                console.end_stop(request.seen_at)
            case ["pause"]:
                console.pause(True)
            case ["resume"]:
                if console.state().is_stopping:  # it would free an older agent
                    raise ScenarioError("a stop is in force, or on its way. End the stop first.")
                console.pause(False)
            case ["goal", goal]:
                console.change(goal=Field(goal, _PAGE, "Goal").word(list(map(str, Goal))))
            case ["loss", loss]:
                self._require_simulated()
                console.set_loss(Field(loss, _PAGE, "Loss").number(0, 1))
            case ["kick", robot]:
                self._kick(robot, console)
            case ["steer"]:
                if not console.state().is_steering:
                    frame = self._require_a_leader(frame)
                    _require_one_frame(frame)
                    console.steer(self._scene.resting_reference(frame))
            case ["let go"]:
                console.steer(None)
            case ["reference", angles]:
                degrees = Field(angles, _PAGE, "The reference").numbers(3, least=-360, most=360)
                if console.state().is_steering:
                    frame = self._require_a_leader(frame)
                    if frame.reference is None:  # the sliders then show a leader's attitude
                        _require_one_frame(frame)
                    console.steer(from_roll_pitch_yaw(np.radians(degrees)))
            case _:
                raise ScenarioError("the page has no such control.")

    def _kick(self, robot: Any, console: Console) -> None:
        """`robot` is an index, or "all"."""
        self._require_simulated()
        count = len(self._scenario.robots)
        if robot == "all":
            for index in range(count):
                console.kick(index)
        else:
            console.kick(Field(robot, _PAGE, "The robot").integer(0, count - 1))

    def _require_a_leader(self, frame: Frame | None) -> Frame:
        if not (frame and frame.working[list(self._scenario.leaders)].any()):
            raise ScenarioError("no leader is working, so nobody would hear a reference.")
        return frame

    def _require_simulated(self) -> None:
        if self._scenario.body.kind == "external":
            raise ScenarioError("that works only on simulated robots.")


def _require_in_time(request: Request) -> None:
    """A press that was held up must not undo what was done meanwhile, such as a stop."""
    age = time.monotonic() - request.seen_at
    if age > _OUTDATED and request.words not in (["stop"], ["pause"]):
        raise ScenarioError(
            f"a press took {age:.0f} s to arrive. Press again if you still want it."
        )


def _require_one_frame(frame: Frame) -> None:
    """What the sliders show of a robot that is out of sight would turn the others anywhere."""
    if math.isnan(frame.error) and np.count_nonzero(frame.working) > 1:
        raise ScenarioError("the robots' attitudes cannot be compared. One may be out of sight.")


def _is_demo(scenario: Scenario) -> bool:
    """Whether it is a shipped simulation with a random start, which a throw does not spoil."""
    is_shipped = Path(scenario.source) in shipped().values()
    is_staged = scenario.positions is not None or {"events", "initial"} & scenario.given.keys()
    return is_shipped and scenario.body.kind != "external" and not is_staged
