"""A controller that starts afresh keeps nothing of its past, and one that is replaced keeps all."""

import numpy as np
import pytest

from consensus_ros import Simulation, make_scenario
from consensus_ros.control import Controller, Mode
from faulty import Rig
from stepping import Pair, alone

LAWS_AND_GOALS = [
    ("resilient", "synchronize"),
    ("resilient", "balance"),
    ("estimator", "synchronize"),
    ("estimator", "balance"),
    ("gradient", "synchronize"),
    ("vicsek", "synchronize"),
]
ROUGH = {
    "robots": 4,
    "graph": "ring",
    "sensor_noise": 0.005,
    "sensor_outliers": 0.1,
    "sensor_delay": 0.2,
    "network": {"loss": 0.2, "delay": 0.1},
    "max_angular_acceleration": 2,
}
LED = {"leaders": [1], "events": [{"at": 0, "reference": {"rpy_deg": [0, 0, 9]}, "rate": 0.2}]}


def test_robots_agree_again_at_once_after_the_clock_goes_back():
    pair = Pair()
    pair.run(0, 30)
    pair.restart_bodies()
    assert pair.apart > 1
    pair.run(0, 5)
    assert pair.apart < 0.01


@pytest.mark.parametrize(("law", "goal"), LAWS_AND_GOALS)
def test_after_the_clock_goes_back_a_controller_commands_what_a_new_one_does(law, goal):
    used, new = (Pair(law=law, goal=goal, max_angular_acceleration=2) for _ in range(2))
    used.run(0, 3)
    used.restart_bodies()
    expected = new.run(1, 3)
    assert np.abs(expected).max() > 0.1
    assert (used.run(1, 3) == expected).all()


def kept_arrays(part, path="controller", seen=None):
    """Every array that can be reached from a part of the package, however it was declared."""
    seen = set() if seen is None else seen
    if isinstance(part, np.ndarray):
        yield path, part
    elif type(part).__module__.startswith("consensus_ros") and id(part) not in seen:
        seen.add(id(part))
        for name, value in getattr(part, "__dict__", {}).items():
            if name not in NOT_ABOUT_A_ROBOTS_PAST:
                yield from kept_arrays(value, f"{path}.{name}", seen)


NOT_ABOUT_A_ROBOTS_PAST = {
    *("settings", "_settings", "links", "_links"),  # what the scenario and the clock decide
    *("believed", "_rotations", "woken", "new_frames"),  # worked out anew at every tick
}


def used_simulation(**keys):
    simulation = Simulation(make_scenario(**ROUGH | keys))
    for step in range(150):
        simulation.step()
        if step == 80:
            simulation.kick(2)
    return simulation


def differences(one, other):
    theirs = dict(kept_arrays(other))
    assert len(theirs) > 20
    return [
        path
        for path, array in kept_arrays(one)
        if not np.array_equal(array, theirs[path], equal_nan=True)
    ]


SETTINGS = [*({"law": law, "goal": goal} for law, goal in LAWS_AND_GOALS), LED]


@pytest.mark.parametrize("keys", SETTINGS, ids=str)
def test_a_controller_that_has_forgotten_holds_what_a_new_one_does(keys):
    used = used_simulation(**keys).pipeline
    new = Controller(used.settings, used.robots)
    assert len(differences(used, new)) > 10
    used.forget()
    assert differences(used, new) == []


@pytest.mark.parametrize("keys", SETTINGS, ids=str)
def test_a_controller_that_takes_over_holds_all_that_the_old_one_did(keys):
    old = used_simulation(**keys).pipeline
    new = Controller(old.settings, old.robots)
    new.adopt(old)
    assert differences(old, new) == []


def test_forgetting_one_robot_leaves_the_others_as_they_were():
    one, other = (used_simulation().pipeline for _ in range(2))
    one.forget([2])
    untouched = dict(kept_arrays(other))
    for path, array in kept_arrays(one):
        if len(array) == 4 and not path.endswith(".parts"):
            assert np.array_equal(array[[0, 1, 3]], untouched[path][[0, 1, 3]]), path
    assert differences(one, other)


def test_changing_the_settings_at_every_tick_stops_no_healthy_robot():
    simulation = Simulation(make_scenario(robots=4, graph="ring"))
    for _ in range(100):
        simulation.change(graph="ring")
        assert not simulation.step().stopped


def test_a_stop_outlasts_a_reset_of_the_clock():
    rig = Rig("deaf")
    rig.run(10, lambda frame: frame.stopped)
    controller = rig.simulation.pipeline
    attitudes = np.column_stack([np.zeros(3), rig.frame.states])
    outputs = controller.tick(0.0, alone(0)._replace(attitudes=(np.arange(3), attitudes)))
    assert outputs.modes == (Mode.RUNNING, Mode.STOPPED, Mode.RUNNING)
    assert outputs.stops == rig.frame.stopped
