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
    """Its vehicle is disarmed, on the ground or in the wrong flight mode. The pilot clears it."""
    DOUBT = auto()
    """It has not turned as commanded. A test turn either clears that, or makes it a FAULT."""
    FAULT = auto()
    """It has failed a test turn, or its attitude keeps jumping. Passing a test turn clears it."""
    LOCK = auto()
    """It has had a FAULT again and again, and has one now. Resuming clears the LOCK alone."""
    TAKEN = auto()
    """A pilot or a failsafe has taken its vehicle. Only the pilot clears it."""
    FLEET_STOP = auto()
    """The whole fleet has been told to stop. Resuming clears it."""
    STARTING = auto()
    """Its agent has yet to learn whether there is a FLEET_STOP."""
    DEAD_MAN = auto()
    """Its dead man's switch is not held."""


PAUSES = Cause.FLEET_STOP | Cause.STARTING | Cause.DEAD_MAN
"""Each of these is also a PAUSE."""
OUT_OF_HAND = Cause.NOT_READY | Cause.TAKEN
"""Under these, someone else moves the vehicle, so its motion is not judged."""


class Stage(Enum):
    """Where a vehicle is in its life cycle. Its platform knows how to say each stage to it."""

    WAITING = auto()
    """It gets nothing that could move it, but only what lets the pilot hand it over."""
    ACTIVE = auto()
    """It gets our rates, together with the linear velocity from `cruise` or `drive_topic`."""
    HOLDING = auto()
    """It is kept where it is. A test turn still goes out."""
    HANDED_BACK = auto()
    """It is sent the same as while WAITING. After a failsafe that is nothing at all."""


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
    stage: Stage
    label: str
    """Its `state` on /diagnostics."""


_NONE, _NO_ATTITUDE, _PAUSE = Cause.NONE, Cause.NO_ATTITUDE, Cause.PAUSE
_NOT_READY, _DOUBT, _FAULT, _LOCK = Cause.NOT_READY, Cause.DOUBT, Cause.FAULT, Cause.LOCK
_TAKEN, _FLEET_STOP = Cause.TAKEN, Cause.FLEET_STOP
_STARTING, _DEAD_MAN = Cause.STARTING, Cause.DEAD_MAN
_WAITING, _ACTIVE, _HOLDING, _RETURNED = Stage
_NOT_OFFBOARD = "waiting for offboard mode"


class Mode(Rule, Enum):
    """A robot is in the first of these modes whose causes all hold, until one is cleared."""

    # fmt: off
    #                     causes                     moves  talks  probed stage      label
    STOPPED_HANDED_BACK = _FAULT | _TAKEN,           False, False, False, _RETURNED, "stopped"
    STOPPED_WAITING     = _FAULT | _NOT_READY,       False, False, False, _WAITING,  "stopped"
    STOPPED_NO_ATTITUDE = _FAULT | _NO_ATTITUDE,     False, False, False, _HOLDING,  "stopped"
    STOPPED_PAUSED      = _FAULT | _PAUSE,           False, False, False, _HOLDING,  "stopped"
    LOCKED              = _FAULT | _LOCK,            False, False, False, _HOLDING,  "stopped"
    STOPPED             = _FAULT,                    False, False, True,  _HOLDING,  "stopped"
    BLIND_HANDED_BACK   = _NO_ATTITUDE | _TAKEN,     False, False, False, _RETURNED, "no attitude"
    BLIND_WAITING       = _NO_ATTITUDE | _NOT_READY, False, False, False, _WAITING,  "no attitude"
    NO_ATTITUDE         = _NO_ATTITUDE,              False, False, False, _HOLDING,  "no attitude"
    HANDED_BACK         = _TAKEN,                    False, True,  False, _RETURNED, "handed back"
    WAITING             = _NOT_READY,                False, True,  False, _WAITING,  _NOT_OFFBOARD
    FLEET_STOP          = _FLEET_STOP,               False, True,  False, _HOLDING,  "fleet stop"
    STARTING            = _STARTING,                 False, True,  False, _HOLDING,  "starting"
    DEAD_MAN            = _DEAD_MAN,                 False, True,  False, _HOLDING,  "dead man"
    PAUSED              = _PAUSE,                    False, True,  False, _HOLDING,  "paused"
    TESTING             = _DOUBT,                    False, True,  True,  _ACTIVE,   "running"
    RUNNING             = _NONE,                     True,  True,  False, _ACTIVE,   "running"
    # fmt: on

    def __repr__(self) -> str:
        return f"Mode.{self.name}"

    @classmethod
    def of(cls, causes: Cause) -> "Mode":
        if causes & PAUSES:
            causes |= Cause.PAUSE
        return next(mode for mode in cls if mode.causes in causes)
