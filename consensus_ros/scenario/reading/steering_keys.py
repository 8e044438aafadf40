"""The keys `leaders` and `formation`, and the events that give a reference."""

import numpy as np

from consensus_ros.laws import FollowsLeaders, Goal, Law
from consensus_ros.numerics.angles import from_roll_pitch_yaw
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.model import ReferenceEvent
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.interface_keys import read_rotation
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.state_keys import (
    read_quaternion,
    read_quaternion_wxyz,
    read_roll_pitch_yaw,
)
from consensus_ros.spaces import Heading, RobotSpace, Space
from consensus_ros.spaces.formations import even_formation


def read_leaders(field: Field, roster: Roster) -> tuple[int, ...]:
    items = field.items(of="robots") if field.is_list or field.is_table else [field]
    leaders = [] if field.is_word("none") else [roster.find(item) for item in items]
    if len(set(leaders)) < len(leaders):
        raise field.error("names a robot twice")
    return tuple(leaders)


def require_steerable(field: Field, space: Space, goal: Goal, law: Law) -> None:
    if not isinstance(space, RobotSpace):
        raise field.error("needs space so3, heading or pointing")
    if goal is not Goal.SYNCHRONIZE:
        raise field.error("needs goal: synchronize. To spread a swarm with it, use formation: even")
    if not isinstance(law, FollowsLeaders):
        raise field.error(f"needs the default law; the {law.kind} law cannot use it")


def read_formation(field: Field, space: Space, count: int) -> Array:
    assert isinstance(space, RobotSpace)
    if not field.is_table:
        if field.is_list:
            raise field.refusal("even, or a mapping such as {angles_deg: [0, 90]}")
        field.word(["even", "none"])
        return even_formation(space, count)
    forms = {
        "rpy_deg": read_roll_pitch_yaw,
        "angles_deg": _yaw,
        "quaternions_xyzw": read_quaternion,
        "quaternions_wxyz": read_quaternion_wxyz,
    }
    form, rows = field.one_of(forms)
    offsets = np.array([forms[form](row) for row in rows.items(count, of="rows, one a robot")])
    if isinstance(space, Heading) and np.abs(offsets[:, :2]).max() > 1e-9:
        raise rows.error("has a roll or a pitch, but on heading a robot only yaws")
    return offsets


def event_items(field: Field) -> list[Field]:
    return [] if field.is_word("none") else field.items(of="events")


def gives_reference(item: Field) -> bool:
    return item.is_table and "reference" in item.value


def read_references(
    field: Field, roster: Roster, leaders: tuple[int, ...]
) -> tuple[ReferenceEvent, ...]:
    events = []
    for item in filter(gives_reference, event_items(field)):
        keys = item.table("at", "reference", leader=leaders[0] if leaders else 0, rate=0)
        leader = roster.find(keys["leader"])
        if leader not in leaders:
            raise item.error(
                f"gives a reference to {roster.names[leader]}, which is not in leaders"
            )
        rates = keys["rate"].rates(1e3)
        attitude = None if keys["reference"].is_word("none") else read_rotation(keys["reference"])
        events.append(ReferenceEvent(keys["at"].number(0, 1e7), leader, attitude, rates))
    return tuple(sorted(events, key=lambda event: event.at))


def _yaw(field: Field) -> Array:
    return from_roll_pitch_yaw(np.radians([0, 0, field.number(-1e9, 1e9)]))
