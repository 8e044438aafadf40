"""The table of modes, for every combination of causes, against what the manual promises."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.control import Cause, Controller, Inputs, Mode, Stage
from consensus_ros.control.supervision.evidence import Doubt, Evidence
from consensus_ros.numerics.arrays import ALL
from support import ROOT

EVERY_COMBINATION = [
    causes
    for causes in map(Cause, range(2 ** len(Cause.__members__) // 2))
    if Cause.FAULT in causes or Cause.LOCK not in causes
]


def test_each_combination_of_causes_allows_what_it_should():
    for causes in EVERY_COMBINATION:
        check_what_is_allowed(causes)


def check_what_is_allowed(causes):
    mode = Mode.of(causes)
    takes_commands = not causes & ~(Cause.DOUBT | Cause.FAULT | Cause.LOCK)
    assert mode.moves == (not causes)
    assert mode.talks == (not causes & (Cause.NO_ATTITUDE | Cause.FAULT))
    is_suspect = bool(causes & (Cause.DOUBT | Cause.FAULT))
    assert mode.probed == (takes_commands and is_suspect and Cause.LOCK not in causes)
    assert (mode.stage is Stage.ACTIVE) == (takes_commands and Cause.FAULT not in causes)
    assert (mode.stage is Stage.HANDED_BACK) == (Cause.TAKEN in causes)
    is_waiting = Cause.NOT_READY in causes and Cause.TAKEN not in causes
    assert (mode.stage is Stage.WAITING) == is_waiting
    assert (mode.label == "stopped") == (Cause.FAULT in causes)


def test_every_mode_can_be_reached():
    assert {Mode.of(causes) for causes in EVERY_COMBINATION} == set(Mode)
    assert len(Mode) == len(Mode.__members__)  # no two rows are the same


def test_the_manual_has_the_same_table():
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(
        r"^\| `([A-Z_]+)` \| (`.*`|none) \| (\w+) \| (\w+) \| (\w+) \| ([\w ]+) \|", page, re.M
    )
    words = {True: "yes", False: "no"}
    assert [(name, set(re.findall("[A-Z_]+", causes)), *rest) for name, causes, *rest in rows] == [
        (
            mode.name,
            {cause.name for cause in Cause if cause and cause in mode.causes},
            *(words[allowed] for allowed in (mode.moves, mode.talks, mode.probed)),
            mode.stage.name.lower().replace("_", " "),
        )
        for mode in Mode
    ]


class Robot:
    """It follows its commands, and its law wants it to turn at 0.2 rad/s or so."""

    def __init__(self):
        keys = {"robots": 2, "graph": "ring", "sensing": "shared", "space": "heading"}
        law = {"kind": "estimator", "gamma": 0.2}
        self.controller = Controller(make_scenario(**keys, law=law).control, np.arange(1))
        self.follows = True
        self._attitude = Rotation.identity()
        self._evidence = []
        self._ticks = 0
        # The evidence is the test's own, since only the supervisor is under test.
        self.controller.motion_check.update = lambda _: (self._evidence or [Evidence()]).pop()

    def suspect(self, is_certain):
        doubt = Doubt(0, np.array([0.0, 0, 1]), np.zeros(3), stood_still=False)
        self._evidence.append(Evidence(jumping=[0]) if is_certain else Evidence([doubt]))

    def run(self, seconds, heard=True, paused=False, waiting=False):
        """Each tick's outputs."""
        outputs = []
        for _ in range(round(50 * seconds)):
            now = self._ticks / 50
            self._ticks += 1
            attitudes = (ALL, np.array([[now, *self._attitude.as_quat()]])) if heard else None
            inputs = Inputs(attitudes, paused=[paused], causes=[Cause.NOT_READY] * waiting)
            outputs.append(self.controller.tick(now, inputs))
            self._attitude *= Rotation.from_rotvec(self.follows * outputs[-1].commands[0] / 50)
        return outputs


@pytest.mark.parametrize(
    ("heard", "paused", "waiting", "suspicion"),
    list(product([True, False], [False, True], [False, True], [None, "doubt", "fault"])),
)
def test_a_controller_does_what_the_table_says_until_the_causes_clear(
    heard, paused, waiting, suspicion
):
    robot = Robot()
    causes = Cause.NONE
    for holds, cause in [
        (not heard, Cause.NO_ATTITUDE),
        (paused, Cause.PAUSE),
        (waiting, Cause.NOT_READY),
        (suspicion == "doubt", Cause.DOUBT),
        (suspicion == "fault", Cause.FAULT),
    ]:
        causes |= cause if holds else Cause.NONE
    mode = Mode.of(causes)
    conditions = {"heard": heard, "paused": paused, "waiting": waiting}
    robot.run(0.2)
    robot.run(0.6, **conditions)
    if suspicion:
        robot.suspect(is_certain=suspicion == "fault")
    outputs = robot.run(3.2 if suspicion else 1, **conditions)

    assert {output.modes for output in outputs} == {(mode,)}
    assert {output.reports is not None for output in outputs} == {mode.talks}
    assert list(outputs[-1].stops) == ([0] if suspicion == "fault" else [])
    commanded = [output.commands.any() for output in outputs]
    assert any(commanded) == (mode.moves or mode.probed)
    assert all(commanded) or not mode.moves
    assert robot.run(8)[-1].modes == (Mode.RUNNING,)


def test_a_doubt_becomes_a_stop_that_only_a_test_turn_ends():
    robot = Robot()
    robot.follows = False
    robot.run(0.2)
    robot.suspect(is_certain=False)
    modes = [output.modes[0] for output in robot.run(10)]
    assert list(dict.fromkeys(modes)) == [Mode.TESTING, Mode.STOPPED]
    for conditions in ({"paused": True}, {"waiting": True}, {"heard": False}):
        robot.run(1, **conditions)
        assert robot.run(0.1)[-1].modes == (Mode.STOPPED,)
    robot.controller.forget()
    assert robot.run(0.1)[-1].modes == (Mode.STOPPED,)
    robot.follows = True
    assert robot.run(9)[-1].modes == (Mode.RUNNING,)


@pytest.mark.parametrize("cause", [Cause.NONE, Cause.NOT_READY, Cause.TAKEN])
def test_an_attitude_that_keeps_jumping_counts_only_while_the_vehicle_is_ours(cause):
    controller = Controller(make_scenario(robots=1, graph="ring", space="heading").control, [0])
    for tick in range(500):
        attitude = Rotation.from_euler("z", 2.0 * (tick // 40)).as_quat()
        inputs = Inputs((ALL, np.array([[tick / 50, *attitude]])), causes=[cause])
        outputs = controller.tick(tick / 50, inputs)
    assert bool(outputs.stops) == (cause is Cause.NONE)


@pytest.mark.parametrize(
    ("paused", "expected"),
    [(True, [1, 1, 1]), (False, [0, 0, 0]), ([np.False_, np.True_, 0], [0, 1, 0]), ([True], None)],
)
def test_pauses_are_given_for_all_robots_or_for_each(paused, expected):
    controller = Controller(make_scenario(robots=3, graph="ring").control, [0, 1, 2])
    inputs = Inputs((ALL, np.tile([0.0, 0, 0, 0, 1], (3, 1))), paused=paused)
    if expected is None:
        with pytest.raises(ValueError, match="a flag for each of the 3 robots"):
            controller.tick(0.0, inputs)
    else:
        assert [mode is Mode.PAUSED for mode in controller.tick(0.0, inputs).modes] == expected
