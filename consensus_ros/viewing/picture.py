"""What the live view's page is told. The browser gets each record as a JSON object."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consensus_ros.control import Mode
from consensus_ros.evaluation.result import Frame
from consensus_ros.numerics.angles import to_roll_pitch_yaw
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices, lengths
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import Heading, Pointing
from consensus_ros.viewing import wording
from consensus_ros.viewing.console import SwarmState
from consensus_ros.viewing.scene import MAX_ARROWS, Scene
from consensus_ros.viewing.wording import Condition, Headline


@dataclass(frozen=True)
class Setting:
    """What does not change during a run."""

    names: Sequence[str]
    leaders: Sequence[int]
    caption: str
    """How to read the bodies, where that is not plain."""
    tolerance: float
    is_simulated: bool
    scale: float
    """The metres in one unit of the drawing."""
    is_flat: bool
    """Whether only headings count, so that the swarm is best seen from above."""
    pointing_axis: Array | None


@dataclass(frozen=True)
class Sample:
    """What is seen of the swarm at one instant."""

    time: float
    error: float | None
    is_reached: bool
    attitudes: Array
    unseen: Indices
    """The real robots whose attitudes are not fresh, and so are not drawn."""
    links: Indices
    """A row for each link that is on: its sender, its receiver, and 1 if it carries anything."""
    reference: Array | None
    sliders: Array
    """Roll, pitch and yaw in degrees, of the reference that would turn nobody."""
    has_floor: bool
    groups: int
    """Into how many the swarm has split. Only a range graph can make it more than one."""
    followed: Indices | None
    """The robots that the camera keeps in sight, unless that is all of them."""


@dataclass(frozen=True)
class Picture:
    """All that the page shows."""

    headline: Headline
    status: str
    aim: str
    """One sentence on what the robots are trying to do."""
    goal: str | None
    """None while the agents and the monitor do not all have the same one."""
    heard: int
    """How many agents' modes are known."""
    paused: int
    under_stop: int
    can_resume: bool
    """Whether Resume would end a pause, or let a robot that kept being stopped be tested."""
    loss: float | None
    is_steering: bool
    anchors: Indices
    conditions: list[Condition]
    troubled: list[int]
    positions: Array
    sample: Sample | None
    """None until the robots have first been seen."""
    stall: str
    """Why the sample is out of date, if it is."""
    news: list[str]
    """What has come of the users' requests since the last picture."""


@dataclass(frozen=True)
class Ending:
    """The run's last message."""

    reason: str


def setting_of(scenario: Scenario, scene: Scene) -> Setting:
    space = scene.drawn_as
    return Setting(
        names=scenario.robots,
        leaders=scenario.leaders,
        caption=scene.caption,
        tolerance=scenario.tolerance,
        is_simulated=scenario.body.kind != "external",
        scale=scene.scale,
        is_flat=space is None or isinstance(space, Heading),
        pointing_axis=space.axis if isinstance(space, Pointing) else None,
    )


def picture_of(
    scenario: Scenario,
    scene: Scene,
    frame: Frame | None,
    state: SwarmState,
    stall: str,
    news: list[str],
) -> Picture:
    conditions = wording.conditions(scenario, frame, state)
    goal = str(frame.goal if frame else scenario.goal)
    return Picture(
        headline=wording.headline(scenario, frame, state, conditions),
        status=wording.status(scenario, frame, state) if frame else "",
        aim=wording.aim(scenario, frame, scene.drawn_as),
        goal=goal if state.goals <= {goal} else None,
        heard=sum(mode is not None for mode in state.modes),
        paused=state.paused,
        under_stop=state.under_stop,
        can_resume=bool(state.paused or Mode.LOCKED in state.modes) and not state.is_stopping,
        loss=state.loss,
        is_steering=state.is_steering,
        anchors=np.array([k for k in state.anchors if frame and frame.working[k]], dtype=np.intp),
        conditions=conditions,
        troubled=wording.troubled(conditions),
        positions=scene.place(frame) if frame else scene.positions,
        sample=_sample(scenario, scene, frame, state) if frame else None,
        stall=stall,
        news=news,
    )


def _sample(scenario: Scenario, scene: Scene, frame: Frame, state: SwarmState) -> Sample:
    # A flock that has split soon fits no picture, so the camera keeps to its largest group.
    is_parting = len(frame.groups) > 1 and scenario.cruise and not scenario.periodic_box
    return Sample(
        time=frame.time,
        error=None if math.isnan(frame.error) else frame.error,
        is_reached=wording.is_reached(frame, state),
        attitudes=scene.attitudes(frame),
        unseen=np.flatnonzero(~frame.alive) if scenario.body.kind == "external" else NO_ROWS,
        links=_links(scenario, scene, frame, state),
        reference=frame.reference,
        sliders=np.degrees(to_roll_pitch_yaw(scene.resting_reference(frame))),
        has_floor=frame.positions is not None,
        groups=max(len(frame.groups), 1),
        followed=frame.groups[0] if is_parting else None,
    )


def _links(scenario: Scenario, scene: Scene, frame: Frame, state: SwarmState) -> Indices:
    links = frame.links
    is_heard = frame.alive & np.array([mode is not None for mode in state.modes])
    carries = links.between(is_heard) & ~np.isin(links.keys, state.idle_links)
    rows = np.column_stack([links.senders, links.receivers, carries])
    if scenario.periodic_box:  # none is drawn across the box, from one wall to the other
        spans = lengths(scene.positions[links.senders] - scene.positions[links.receivers])
        rows = rows[spans <= scenario.periodic_box / 2]
    return rows[:MAX_ARROWS]
