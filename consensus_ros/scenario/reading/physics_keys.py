"""The keys that make a simulation real: `body`, `network`, `events` and `clock`."""

import dataclasses
import math
from itertools import filterfalse
from pathlib import Path

from consensus_ros.scenario.model import ActuatorFlaws, Body, Clock, Event, GazeboBody, Network
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.gazebo_keys import read_gazebo_body
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.steering_keys import event_items, gives_reference


def read_body(field: Field, folder: Path = Path()) -> Body:
    """The path of a Gazebo model starts from `folder`."""
    kind, field = field.kind(["kinematic", "rigid", "mujoco", "gazebo", "external"])
    if kind == "external":
        field.table("kind")
        return Body(kind)
    flaws = {"dead_band": 0, "rate_bias": 0, "command_delay": 0}
    if kind == "kinematic":
        return Body(kind, flaws=_read_flaws(field.table("kind", **flaws)))
    if kind == "gazebo":
        keys = field.table("kind", model="box", spacing="auto", **flaws)
        return dataclasses.replace(read_gazebo_body(keys, folder), flaws=_read_flaws(keys))
    keys = field.table(
        "kind",
        inertia=Body.inertia,
        max_torque=Body.max_torque,
        bandwidth=Body.bandwidth,
        max_linear_acceleration=Body.max_linear_acceleration,
        **flaws,
    )
    x, y, z = keys["inertia"].numbers(3, least=1e-9, most=1e9)
    if 2 * max(x, y, z) > (x + y + z) * (1 + 1e-9):
        raise keys["inertia"].error("fits no real body: no moment can exceed the other two's sum")
    torque = keys["max_torque"].number(1e-12, 1e12)
    bandwidth = keys["bandwidth"].number(0.01, 100)
    linear = keys["max_linear_acceleration"].number(1e-6, 1e6)
    return Body(kind, (x, y, z), torque, bandwidth, _read_flaws(keys), linear)


def _read_flaws(keys: dict[str, Field]) -> ActuatorFlaws:
    bias = keys["rate_bias"].rates(100)
    return ActuatorFlaws(
        keys["dead_band"].number(0, 1000), bias, keys["command_delay"].number(0, 60)
    )


def read_acceleration(field: Field, body: Body) -> float:
    """`auto` is what a simulated body can do about its heaviest axis."""
    if field.is_word("auto"):
        return body.acceleration
    return math.inf if field.is_word("unlimited") else field.number(1e-22, 1e22)


def read_network(field: Field) -> Network:
    if field.is_word("perfect", "none"):
        return Network()
    keys = field.table(**dataclasses.asdict(Network()))
    return Network(
        keys["loss"].number(0, 1), keys["delay"].number(0, 60), keys["jitter"].number(0, 60)
    )


def read_clock(field: Field, body: Body | None = None) -> Clock:
    """`auto` is wall time, unless Gazebo moves the robots: it may not keep up with that."""
    stepped = isinstance(body, GazeboBody)
    kind, field = field.kind(["auto", "wall", "simulated"])
    if kind == "wall" and stepped:
        raise field.error("is wall, but Gazebo keeps simulated time. Leave the key out")
    if kind != "simulated":
        field.table("kind")
        return Clock(simulated=stepped)
    return Clock(simulated=True, speed=field.table("kind", speed=1.0)["speed"].number(0.01, 100))


def read_events(field: Field, roster: Roster) -> tuple[Event, ...]:
    """In the order of their times."""
    events = []
    for item in filterfalse(gives_reference, event_items(field)):
        keys = item.table("at", fail=None, recover=None)
        if len(item.value) != 2:
            raise item.error("needs exactly one of fail, recover, reference")
        alive = "recover" in item.value
        robot = roster.find(keys["recover" if alive else "fail"])
        events.append((Event(keys["at"].number(0, 1e7), robot, alive), item))
    events.sort(key=lambda pair: pair[0].at)
    failed: set[int] = set()
    for event, item in events:
        if event.alive != (event.robot in failed):
            state = "has not failed by then" if event.alive else "has already failed by then"
            raise item.error(f"names {roster.names[event.robot]}, which {state}")
        failed ^= {event.robot}
    return tuple(event for event, _ in events)
