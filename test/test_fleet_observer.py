"""When real robots that share no frame can be compared, though one is out of sight."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros.control.sensing import SENSINGS
from consensus_ros.evaluation.fleet import FleetObserver, Readings
from support import spread

ENDS = np.array([[0, 1, 2], [1, 2, 0]])


class Ring:
    """Three robots that truly agree, whatever their sensors read."""

    def __init__(self, **settings):
        self._observer = FleetObserver(3, SENSINGS["relative"], **settings)
        self._steps = itertools.count()
        self.observe([0, 0, 0])

    def observe(self, yaws, hidden=None, rate=0.0):
        alive = np.ones(3, dtype=bool)
        return self._observer.observe(
            Readings(Rotation.from_euler("z", np.c_[yaws]).as_quat(), alive),
            Readings(np.tile([0, 0, rate], (3, 1)), alive),
            Readings(Rotation.identity(3).as_quat(), ~np.isin(ENDS, hidden).any(axis=0)),
            ENDS,
            0.25 * next(self._steps),
        )


@pytest.mark.parametrize("robot", [0, 1])
def test_a_robot_whose_attitude_jumps_out_of_sight_must_be_seen_again(robot):
    ring, jumped = Ring(), 0.3 * np.eye(3)[robot]
    assert ring.observe([0, 0, 0], hidden=robot).comparable
    for yaws in (jumped, jumped, [0, 0, 0]):  # that it reads as before again proves nothing
        assert not ring.observe(yaws, hidden=robot).comparable
    for _ in range(4):
        assert ring.observe([0, 0, 0]).comparable
    assert ring.observe([0, 0, 0], hidden=robot).comparable


def test_a_sighting_from_before_a_robot_was_knocked_out_of_sight_does_not_vouch_for_it():
    ring = Ring()
    for _ in range(2):  # its last sighting is fresh for the timeout
        ring.observe([0, 1, 0])
    assert not ring.observe([0, 1, 0], hidden=1).comparable


@pytest.mark.parametrize("robot", [0, 1])
def test_a_jump_in_sight_moves_nobody(robot):
    observation = Ring().observe(2 * np.eye(3)[robot])
    assert observation.comparable
    assert spread([*observation.states, [0, 0, 0, 1]]) < 1e-6


def test_a_commanded_turn_that_a_slow_sensor_shows_in_steps_is_no_jump():
    ring = Ring(timeout=1.0)
    for yaw in np.arange(0, 4, 0.8):
        assert ring.observe([yaw] * 3, hidden=1, rate=1.0).comparable


def test_noise_that_the_tolerance_allows_for_is_no_jump():
    ring = Ring(tolerance=0.1)
    for yaws in np.random.default_rng(0).normal(scale=0.04, size=(300, 3)):
        assert ring.observe(yaws, hidden=1).comparable
