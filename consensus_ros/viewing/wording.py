"""What the live view says of a swarm: its aim, how each robot is, and the headline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.control import Cause, Mode
from consensus_ros.evaluation.result import Frame
from consensus_ros.laws import Goal
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import FullAttitude, Heading, Pointing, RobotSpace
from consensus_ros.viewing import scene
from consensus_ros.viewing.console import SwarmState

_NOUNS: dict[type, str] = {FullAttitude: "attitude", Heading: "heading", Pointing: "direction"}
_CAUSES = {  # for which an agent gives no words of its own
    Cause.NO_ATTITUDE: "No fresh attitude reaches its agent.",
    Cause.DOUBT: "It did not turn as commanded, and is being tested.",
    Cause.DEAD_MAN: "Its dead man's switch is not held.",
}
_HELD = (Mode.PAUSED, Mode.FLEET_STOP)  # by the user


@dataclass(frozen=True)
class Condition:
    """How one robot is."""

    mode: str
    cause: str
    look: Literal["well", "held", "troubled", "failed", "stopped", "unheard"]
    """The name of its colour in the style sheet."""


@dataclass(frozen=True)
class Headline:
    """The banner. It is good only if the goal is reached, and nothing is wrong with any robot."""

    text: str
    tone: Literal["good", "plain", "warning", "danger"]


_WELL = Condition(Mode.RUNNING.label, "", "well")
_FAILED = Condition("failed", "The scenario has failed it.", "failed")


def aim(scenario: Scenario, frame: Frame | None, drawn_as: RobotSpace | None) -> str:
    """What the robots are trying to do. The goal and the formation may change during a run."""
    now = frame or scenario
    what = _NOUNS.get(type(drawn_as), f"point of the manifold {scenario.space}")
    if now.formation is not None:
        task = f"hold a formation, in which each has its own {what}"
    elif now.goal is Goal.BALANCE:
        task = "spread out, so that no direction is favoured"
    else:
        task = f"agree on one {what}"
    if scenario.leaders:
        leaders = describe([scenario.robots[leader] for leader in scenario.leaders])
        role = "their leader" if len(scenario.leaders) == 1 else "their leaders"
        task += f", and to follow any reference that is given to {role} ({leaders})"
    if scenario.cruise:
        task += f", while they drive at {scenario.cruise.speed:g} m/s"
    count = len(scenario.robots)
    return f"The {count} robots try to {task}." if count > 1 else f"The robot tries to {task}."


def conditions(scenario: Scenario, frame: Frame | None, state: SwarmState) -> list[Condition]:
    """Of each robot. Only a simulator knows that one has failed; a real one is just not heard."""
    seen = frame.alive.tolist() if frame else [False] * len(state.modes)
    knows_failures = frame is not None and scenario.body.kind != "external"
    return [
        _FAILED
        if knows_failures and not seen[robot]
        else _condition(mode, state.causes.get(robot, ""), seen[robot])
        for robot, mode in enumerate(state.modes)
    ]


def _condition(mode: Mode | None, cause: str, is_seen: bool) -> Condition:
    if mode is Mode.RUNNING and is_seen and not cause:
        return _WELL
    if mode is None and cause:
        return Condition("not ticking", cause, "unheard")
    if mode is None:
        silent = "Its attitude comes, but its agent is silent." if is_seen else ""
        return Condition("not heard", silent or "Nothing comes from it.", "unheard")
    if mode is Mode.STARTING and is_seen:
        return Condition(mode.label, "", "held")
    if Cause.FAULT in mode.causes:
        return Condition(mode.label, cause, "stopped")
    label = "test turn" if mode is Mode.TESTING else mode.label
    cause = next((text for its, text in _CAUSES.items() if its in mode.causes), cause)
    if not is_seen:
        return Condition(label, cause or "Its attitude does not reach the monitor.", "unheard")
    is_just_held = mode in _HELD and not cause
    return Condition(label, cause, "held" if is_just_held else "troubled")


def troubled(conditions: Sequence[Condition]) -> list[int]:
    return [robot for robot, its in enumerate(conditions) if its.look not in ("well", "held")]


def _why_no_verdict(frame: Frame, state: SwarmState) -> str:
    """Why it cannot be said whether the goal is reached, or else nothing."""
    if state.why_no_verdict:
        return state.why_no_verdict.rstrip(".")
    if not state.goals <= {str(frame.goal)}:
        return "the monitor and the agents do not all have one goal"
    if any(mode is None and frame.alive[robot] for robot, mode in enumerate(state.modes)):
        # It may lie at the goal, but nothing holds it there.
        return "a robot's agent is silent, or not ticking"
    return "the error is not known" if math.isnan(frame.error) else ""


def is_reached(frame: Frame, state: SwarmState) -> bool:
    return frame.reached and not _why_no_verdict(frame, state)


def headline(
    scenario: Scenario, frame: Frame | None, state: SwarmState, conditions: Sequence[Condition]
) -> Headline:
    """The one thing that matters most, and the names of any robots in trouble."""
    first = _what_matters_most(frame, state)
    names = describe([scenario.robots[robot] for robot in troubled(conditions)])
    if not (frame and names):
        return first
    text = f"{first.text}; trouble with {names}"
    return Headline(text, "danger" if first.tone == "danger" else "warning")


def _what_matters_most(frame: Frame | None, state: SwarmState) -> Headline:
    count = len(state.modes)
    if state.under_stop == count:
        return Headline("The fleet is stopped", "danger")
    if state.under_stop:
        return Headline(f"Only {state.under_stop} of {count} are under the fleet's stop", "danger")
    if state.is_stop_pending:
        return Headline("The stop is sent, but not yet confirmed", "danger")
    if state.paused == count:
        return Headline("Paused", "warning")
    if state.paused:
        return Headline(f"Only {state.paused} of {count} are paused", "warning")
    if frame is None:
        return Headline("Waiting for the robots", "warning")
    if Mode.STARTING in state.modes:
        return Headline("Starting", "plain")
    if len(frame.groups) > 1:
        return Headline(f"Split into {len(frame.groups)} groups", "warning")
    if reason := _why_no_verdict(frame, state):
        return Headline(f"No verdict: {reason}", "warning")
    if not any(mode and (mode.moves or mode.probed) for mode in state.modes):
        return Headline("No robot may move", "warning")
    if not frame.reached:
        return Headline("Not reached" if frame.stopped else "Under way", "plain")
    working = np.count_nonzero(frame.working)
    return Headline("Reached" if working == count else f"Reached by {working} of {count}", "good")


def status(scenario: Scenario, frame: Frame, state: SwarmState) -> str:
    """The figures under the headline."""
    absent = "with no attitude" if scenario.body.kind == "external" else "failed"
    count = len(state.modes)
    notes = {
        "paused": state.paused == count,
        f"{state.paused} paused": 0 < state.paused < count,
        "fleet stopped": state.under_stop == count,
        "no leader has the page's reference": state.is_steering and frame.reference is None,
        "reached": is_reached(frame, state),
    }
    return ", ".join([*scene.figures(frame, absent), *(note for note in notes if notes[note])])
