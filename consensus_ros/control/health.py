"""What a controller has found wrong, in words: for /diagnostics, and for the offline result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.drives import Drives
from consensus_ros.control.estimation import stamp_pace
from consensus_ros.control.estimation.command_log import LastCommands
from consensus_ros.control.estimation.link_status import LinkStatus
from consensus_ros.control.estimation.neighbours import Neighbours
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.guidance.law_runner import LawRunner
from consensus_ros.control.supervision import symptoms
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices

NON_FINITE = "non-finite"
"""How the subject of a fault begins, if a law or a filter has returned NaN."""
_MAX_NAMED = 32  # links with one kind of fault

_LINK_FAULTS = {
    LinkStatus.LATE: (
        "{own} measures {other} {figure:.1f} s late, by the stamps. Over 2 s is too late, so "
        "these measurements are dropped."
    ),
    LinkStatus.CLASH: (
        "{own} and {other} disagree by {figure:.0f}° on their relative attitude, so that link "
        "is left out. If a wheel slipped or someone turned a robot by hand, the disagreement ends "
        "by itself. If it lasts, check the mounts of their cameras and tags."
    ),
    LinkStatus.FROZEN: (
        "What {own} measures of {other} stays the same while they turn, so it is left out. What "
        "{other} measures of {own} differs, and fits their attitudes. So the sensor of {own} may "
        "repeat an old value."
    ),
    LinkStatus.UNMOVED: (
        "What {own} measures of {other} stays the same while their attitudes say that they turn, "
        "so it is left out. Either a wheel slips or a gyro drifts on one of the two, or the "
        "measurement is an old one."
    ),
    LinkStatus.UNSTEADY: (
        "What {own} measures of {other} does not fit their attitudes, so it is left out. A wheel "
        "slips, or one of the three sensors is frozen, drifts fast or has other axes."
    ),
    LinkStatus.LOOP: (
        "A loop of links through {other} and {own} fails to close by {figure:.0f}°, so that "
        "link is left out. A relative attitude somewhere on the loop is wrong."
    ),
}

_LOOP_IN_ONE_FRAME = (
    "The estimators of {other} and {own} stay {figure:.0f}° apart, though both follow one anchor "
    "in one frame. An agent between them and that anchor passes on a wrong estimator."
)
_BREACH = (
    "{other} is left out by its neighbours, because {breach}. Its agent has a bug, or another "
    "program publishes its reports."
)


class Fault(NamedTuple):
    """One thing that is wrong with one robot's inputs. It does not stop the robot."""

    row: int
    """The robot's place in the batch."""
    subject: str
    """It stays the same while the fault lasts, though the text's figures may not."""
    text: str


class Health(NamedTuple):
    """How a batch of robots and their links were doing at one tick."""

    time: float
    attitude_ages: Array
    """For each robot: seconds since its attitude last came."""
    link_ages: Array
    """For each link: seconds since a message last came on it."""
    link_statuses: Indices
    """For each link: its `LinkStatus`, as a number."""
    faults: list[Fault]
    anchors: Indices = NO_ROWS
    """The rows of the robots that the law has elected to hold still."""
    idle_links: Indices = NO_ROWS
    """The `Digraph.keys` of the links that keep bringing nothing usable while they are on."""


def examine(
    tick: Tick,
    names: Sequence[str],
    robots: Indices,
    own: OwnPoint,
    neighbours: Neighbours,
    guidance: LawRunner,
) -> Health:
    """`names` are those of the whole swarm, and `robots` the indices of this batch."""
    links = neighbours.links
    statuses = neighbours.statuses(tick)
    faults = []
    texts = _LINK_FAULTS if neighbours.offsets else {LinkStatus.LOOP: _LOOP_IN_ONE_FRAME}
    for status, figures in _link_figures(neighbours, guidance).items():
        if not np.count_nonzero(figures):
            continue
        # A robot with no attitude has a stale estimator, which no loop is to blame for.
        faulty = np.flatnonzero(figures * (own.fresh[links.rows] | (status != LinkStatus.LOOP)))
        statuses[faulty] |= status
        for link in faulty[:_MAX_NAMED]:
            row = int(links.rows[link])
            ends = {"own": names[robots[row]], "other": names[links.senders[link]]}
            subject = "{kind} {own} {other}".format(kind=str(status.name).lower(), **ends)
            text = texts[status].format(figure=figures[link], **ends)
            faults.append(Fault(row, subject, text))
    for link, breach in guidance.breaches().items():
        statuses[link] |= LinkStatus.BREACH
        other = names[links.senders[link]]
        text = _BREACH.format(other=other, breach=breach)
        faults.append(Fault(int(links.rows[link]), f"breach {other}", text))
    faults += _overruled_leaders(names, robots, guidance)
    faults += _other_clocks(names, robots, own)
    now = tick.now
    ages = now - own.inbox.arrived, now - neighbours.inbox.arrived
    idle = neighbours.note_idle_links(statuses)
    return Health(now, *ages, statuses, faults, guidance.anchors(), idle)


def shortcomings(
    names: Sequence[str], robots: Indices, own: OwnPoint, drives: Drives, last: LastCommands
) -> Iterator[Fault]:
    """What test turns have found in the drives of healthy robots."""
    assert isinstance(own, OwnAttitude)  # only robots are ever tested
    for row in list(drives.responses)[:_MAX_NAMED]:
        name = names[robots[row]]
        for subject, text in symptoms.of_drive(drives, own, row, name, last.gain):
            yield Fault(row, f"{subject} {name}", text)


def non_finite_faults(
    names: Sequence[str], robots: Indices, culprits: Mapping[int, str]
) -> Iterator[Fault]:
    """Those of one culprit have one subject, so that a result names it once for the whole fleet."""
    for row, culprit in list(culprits.items())[:_MAX_NAMED]:
        text = f"{culprit} has returned NaN or infinity for {names[robots[row]]}, which was then"
        yield Fault(row, f"{NON_FINITE} {culprit}", f"{text} commanded zero.")


def _link_figures(neighbours: Neighbours, guidance: LawRunner) -> dict[LinkStatus, Array]:
    """For each kind of fault, a figure for each link, which is zero if the link is free of it."""
    of_offsets = neighbours.offsets.faults() if neighbours.offsets else {}
    return of_offsets | {LinkStatus.LOOP: np.degrees(guidance.open_loops())}


def _other_clocks(names: Sequence[str], robots: Indices, own: OwnPoint) -> Iterator[Fault]:
    """They have one subject, so that a result names the clock once for the whole fleet."""
    if isinstance(own, OwnAttitude):
        for row in np.flatnonzero(own.stamp_pace.is_off).tolist():
            text = stamp_pace.advice(names[robots[row]], own.stamp_pace.paces[row])
            yield Fault(row, "other clock", text)


def _overruled_leaders(
    names: Sequence[str], robots: Indices, guidance: LawRunner
) -> Iterator[Fault]:
    overruled = guidance.leaders.overruled() if guidance.leaders else {}
    for row, leader in overruled.items():
        own = names[robots[row]]
        winner = names[leader]
        text = f"The references of {own} and {winner} disagree. {winner} comes first, and wins."
        yield Fault(row, f"overruled {own}", text)
