"""Every mode that a robot can be in: what causes it, what it allows, and what ends it."""

from enum import Enum, Flag, auto
from typing import NamedTuple


class Cause(Flag):
    """A reason why a robot does not follow its law. Several can hold at once."""

    NONE = 0
    NO_ATTITUDE = auto()
    """Its attitude is older than the timeout. A fresh one clears it, and the law starts anew."""
    PAUSE = auto()
    """The user has paused it. Resuming clears it."""
    NOT_READY = auto()
    """Its vehicle is in a flight mode that takes no commands. The pilot clears it."""
    DOUBT = auto()
    """It has not turned as commanded. A test turn either clears that, or makes it a FAULT."""
    FAULT = auto()
    """It has failed a test turn, or its attitude keeps jumping. Passing a test turn clears it."""
    LOCK = auto()
    """It has had a FAULT again and again, and has one now. Resuming clears the LOCK alone."""


class Sent(Enum):
    """What a vehicle is sent."""

    COMMANDS = auto()
    """Our rates, together with the linear velocity from `drive_topic`."""
    IDLE = auto()
    """Zero, or nothing, as `interface.idle` says. A test turn still goes out."""
    HEARTBEAT = auto()
    """Only the heartbeat, without which the pilot cannot hand the vehicle to us."""


class Rule(NamedTuple):
    """One row of the table of modes."""

    causes: Cause
    """All of these must hold."""
    moves: bool
    """Whether the law's commands go to the robot."""
    talks: bool
    """Whether it sends reports to its neighbours."""
    probed: bool
    """Whether it is given test turns."""
    sent: Sent
    label: str
    """Its `state` on /diagnostics."""


_NONE, _NO_ATTITUDE, _PAUSE = Cause.NONE, Cause.NO_ATTITUDE, Cause.PAUSE
_NOT_READY, _DOUBT, _FAULT, _LOCK = Cause.NOT_READY, Cause.DOUBT, Cause.FAULT, Cause.LOCK
_COMMANDS, _IDLE, _HEARTBEAT = Sent.COMMANDS, Sent.IDLE, Sent.HEARTBEAT
_WAITING = "waiting for offboard mode"


class Mode(Rule, Enum):
    """A robot is in the first of these modes whose causes all hold, until one is cleared."""

    # fmt: off
    #                     causes                 moves  talks  probed sent        label
    STOPPED_NO_ATTITUDE = _FAULT | _NO_ATTITUDE, False, False, False, _IDLE,      "stopped"
    STOPPED_PAUSED      = _FAULT | _PAUSE,       False, False, False, _IDLE,      "stopped"
    STOPPED_WAITING     = _FAULT | _NOT_READY,   False, False, False, _HEARTBEAT, "stopped"
    LOCKED              = _FAULT | _LOCK,        False, False, False, _IDLE,      "stopped"
    STOPPED             = _FAULT,                False, False, True,  _IDLE,      "stopped"
    NO_ATTITUDE         = _NO_ATTITUDE,          False, False, False, _IDLE,      "no attitude"
    PAUSED              = _PAUSE,                False, True,  False, _IDLE,      "paused"
    WAITING             = _NOT_READY,            False, True,  False, _HEARTBEAT, _WAITING
    TESTING             = _DOUBT,                False, True,  True,  _COMMANDS,  "running"
    RUNNING             = _NONE,                 True,  True,  False, _COMMANDS,  "running"
    # fmt: on

    def __repr__(self) -> str:
        return f"Mode.{self.name}"

    @classmethod
    def of(cls, causes: Cause) -> "Mode":
        return next(mode for mode in cls if mode.causes in causes)
