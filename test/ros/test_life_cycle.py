"""From take-off to landing, on each platform's stand-in. Every check is of the vehicle's truth."""

import numpy as np
import pytest

from support import needs

needs("rotorpy", "px4_msgs", "mavros_msgs", "ardupilot_msgs", "crazyflie_interfaces")

from ros.stand_ins.ardupilot import ArduPilot  # noqa: E402
from ros.stand_ins.crazyflie import Crazyflie  # noqa: E402
from ros.stand_ins.mavros import MavrosCopter, MavrosPx4  # noqa: E402
from ros.stand_ins.px4 import Px4  # noqa: E402

slow = pytest.mark.slow
both_bridges = pytest.mark.parametrize("platform", ["px4", pytest.param("mavros", marks=slow)])
ARDUPILOT = (
    "{platform: ardupilot, attitude_topic: /ap/v1/pose/filtered, command_topic: /ap/v1/cmd_vel}"
)
CRAZYFLIE = "{platform: crazyswarm2, height: 0.5}"


def moved(drone, since):
    return np.linalg.norm(drone.place - since)


def px4_on(field, platform, height=2.0):
    field.vehicle = {"px4": Px4, "mavros": MavrosPx4}[platform](field.node, "a", height=height)
    return field.vehicle


def in_offboard(field, platform, keys="", space="heading"):
    drone = px4_on(field, platform)
    field.start(f"{{platform: {platform}, {keys}}}", space)
    field.fly(1.5)
    assert drone.choose("offboard")
    field.fly(2)
    assert field.is_turning
    return drone


@both_bridges
def test_an_agent_that_starts_before_take_off_waits_and_is_not_stopped(field, platform):
    drone = px4_on(field, platform, height=0.0)
    field.start(f"{{platform: {platform}}}")
    field.fly(2)
    drone.armed = True
    assert drone.choose("offboard")  # on the ground, where it cannot turn
    field.fly(12)
    drone.take_off()
    field.fly(4)
    assert field.is_still
    assert drone.choose("offboard")
    field.fly(2)
    assert field.is_turning
    assert field.states[-2:] == ["waiting for offboard mode", "running"]
    assert "stopped" not in field.states
    assert getattr(drone, "longest_gap", 0) < 0.1


def test_px4_keeps_its_place_while_it_turns_and_when_its_estimate_shifts(field):
    drone = in_offboard(field, "px4")
    place = drone.place
    field.fly(6)
    drone.shift_estimate([3.0, 0, 0])
    field.fly(3)
    assert field.is_turning
    assert moved(drone, place) < 0.05


@slow
def test_px4_stays_in_offboard_mode_when_it_loses_its_position(field):
    drone = in_offboard(field, "px4")
    drone.has_position = False
    field.fly(3)
    assert (drone.modes, field.is_turning) == (["hold", "offboard"], True)


@both_bridges
@pytest.mark.parametrize("order", ["pause", "stop_fleet"])
def test_a_paused_or_stopped_px4_holds_in_offboard_mode(field, platform, order):
    drone = in_offboard(field, platform)
    getattr(field, order)()
    place = drone.place
    field.fly(4)
    assert (drone.modes, field.is_still) == (["hold", "offboard"], True)
    assert moved(drone, place) < {"px4": 0.05, "mavros": 0.4}[platform]


@slow
@pytest.mark.parametrize("platform", ["px4", "mavros"])
def test_a_px4_that_the_motion_check_stops_does_not_flap_between_modes(field, platform):
    drone = px4_on(field, platform)
    field.start(f"{{platform: {platform}, command_scale: -1}}")
    field.fly(1.5)
    drone.choose("offboard")
    field.fly(25)
    assert (field.states[-1], drone.modes) == ("stopped", ["hold", "offboard"])


@slow
@pytest.mark.parametrize("platform", ["px4", "mavros"])
def test_a_multicopter_on_body_rates_does_not_fall_while_it_is_paused(field, platform):
    drone = in_offboard(field, platform, "thrust: 0.49", space="so3")  # a little too little
    field.pause()
    field.fly(1.5)
    place = drone.place
    field.fly(4)
    assert (drone.modes, field.is_still) == (["hold", "offboard"], True)
    assert moved(drone, place) < 0.4


@both_bridges
@pytest.mark.parametrize("action", ["return", "hold"])
def test_a_restarted_agent_leaves_px4_to_its_failsafe_until_the_pilot_hands_it_over(
    field, platform, action
):
    drone = in_offboard(field, platform)
    drone.on_offboard_loss = action
    field.kill()
    field.fly(1.5)
    field.start(f"{{platform: {platform}}}")
    field.fly(2.5)
    assert (drone.modes, field.states[-1]) == (["hold", "offboard", action], "handed back")
    drone.choose("position")
    field.fly(1.5)
    assert drone.choose("offboard")
    field.fly(2)
    assert field.is_turning


@both_bridges
@pytest.mark.parametrize("cause", ["outage", "stall", "radio"])
@pytest.mark.parametrize("seconds", [1.2, pytest.param(2.6, marks=slow)])
def test_px4_is_not_taken_back_when_the_cause_of_its_failsafe_ends(field, platform, cause, seconds):
    drone = in_offboard(field, platform)
    drone.is_linked, drone.has_lost_its_radio = cause != "outage", cause == "radio"
    field.fly(seconds + (cause == "radio"), agent_runs=cause != "stall")
    drone.is_linked, drone.has_lost_its_radio = True, False
    field.fly(2)
    assert drone.modes == ["hold", "offboard", "return"]


@both_bridges
def test_a_short_outage_brings_no_failsafe(field, platform):
    drone = in_offboard(field, platform)
    drone.is_linked = False
    field.fly(0.7)
    drone.is_linked = True
    field.fly(2)
    assert (drone.modes, field.is_turning) == (["hold", "offboard"], True)


@both_bridges
def test_the_pilot_takes_px4_flies_off_and_hands_it_over_there(field, platform):
    drone = in_offboard(field, platform)
    drone.choose("position")
    field.fly(0.1)
    drone.held = drone.place + np.array([2, 0, 0])
    field.fly(8)
    assert field.states[-1] == "handed back"
    place = drone.place
    assert drone.choose("offboard")
    field.fly(3)
    assert moved(drone, place) < 0.3
    assert "stopped" not in field.states


@pytest.mark.parametrize("topics", [{"status"}, {"control_mode"}, {"status", "control_mode"}])
def test_px4_ceases_to_turn_when_its_mode_goes_quiet(field, topics):
    drone = in_offboard(field, "px4")
    drone.quiet = topics
    field.fly(4)
    assert (drone.modes, field.is_still) == (["hold", "offboard"], True)
    drone.quiet = set()
    field.fly(2)
    assert field.is_turning


@slow
def test_px4_that_publishes_no_land_detector_is_flown_all_the_same(field):
    drone = px4_on(field, "px4")
    drone.quiet = {"land_detected"}
    field.start("{platform: px4}")
    field.fly(1.5)
    drone.choose("offboard")
    field.fly(2)
    assert field.is_turning


@both_bridges
def test_px4_is_left_in_hold_and_a_new_agent_leaves_it_there(field, platform):
    drone = in_offboard(field, platform)
    field.exit()
    field.fly(2)
    field.start(f"{{platform: {platform}}}")
    field.fly(2)
    assert (drone.modes, field.is_still) == (["hold", "offboard", "hold"], True)


@both_bridges
def test_an_exit_does_not_overrule_the_pilot(field, platform):
    drone = in_offboard(field, platform)
    drone.choose("position")
    field.fly(0.1)
    field.exit()
    field.fly(0.2)
    assert drone.mode == "position"


@slow
def test_an_adapters_own_handshake_waits_for_the_mode_and_holds_through_a_pause(field):
    drone = in_offboard(field, "px4", "autopilot: none")
    field.pause()
    field.fly(3)
    assert (drone.modes, field.is_still) == (["hold", "offboard"], True)


def test_an_exit_just_after_a_short_outage_still_asks_for_hold(field):
    drone = in_offboard(field, "px4")
    drone.is_linked = False
    field.fly(0.84)
    drone.is_linked = True
    drone.beaten += 1  # as with a COM_OF_LOSS_T of 2 s
    field.exit()
    assert drone.modes == ["hold", "offboard", "hold"]


def test_a_multicopter_cannot_be_handed_to_a_free_flyers_scenario(field):
    drone = px4_on(field, "px4")
    topic = "fmu/in/vehicle_rates_setpoint"
    field.start(f"{{platform: px4, command: px4_rates, command_topic: {topic}, thrust: 0}}")
    field.fly(3)
    assert not drone.choose("offboard")


def test_px4_ceases_to_turn_though_the_link_fails_just_as_its_mode_goes_stale(field):
    drone = in_offboard(field, "px4")
    drone.quiet = {"status", "control_mode"}
    field.fly(2.3)
    drone.is_linked = False
    field.fly(0.7)
    drone.is_linked = True
    field.fly(2)
    assert (drone.modes, field.is_still) == (["hold", "offboard"], True)


@slow
def test_px4_does_not_fly_back_after_the_pilot_has_moved_it_under_a_quiet_status(field):
    drone = in_offboard(field, "px4")
    drone.quiet = {"status"}
    field.fly(3)
    drone.choose("position")
    field.fly(0.1)
    drone.held = drone.place + np.array([2, 0, 0])
    field.fly(8)
    place = drone.place
    drone.choose("offboard")
    drone.quiet = set()
    field.fly(4)
    assert (moved(drone, place) < 0.3, field.is_turning) == (True, True)


def copter_on(field, bridge):
    if bridge == "mavros":
        field.vehicle = MavrosCopter(field.node, "a")
    else:
        field.vehicle = ArduPilot(field.node, 1, has_status=bridge == "dds")
    field.start("{platform: mavros}" if bridge == "mavros" else ARDUPILOT)
    return field.vehicle


@pytest.mark.parametrize(
    "bridge", ["dds", *(pytest.param(name, marks=slow) for name in ["no status", "mavros"])]
)
def test_ardupilot_finishes_its_take_off_and_a_go_to_while_paused(field, bridge):
    drone = copter_on(field, bridge)
    drone.armed = True
    field.fly(4)
    drone.go_to([0, 0, 3])
    field.fly(10)
    assert drone.place[2] == pytest.approx(3, abs=0.1)
    assert field.is_turning
    field.pause()
    field.fly(1)
    drone.go_to([0, 0, 6])
    field.fly(1.5)
    field.pause(False)
    field.fly(8)
    assert drone.place[2] == pytest.approx(6, abs=0.1)
    assert field.is_turning
    field.exit()
    field.fly(0.5)
    assert field.is_still
    assert "stopped" not in field.states


@slow
@pytest.mark.parametrize("bridge", ["dds", "mavros"])
def test_ardupilot_is_handed_back_outside_guided_mode_even_after_a_restart(field, bridge):
    drone = copter_on(field, bridge)
    drone.go_to([0, 0, 1])
    field.fly(6)
    drone.choose("LOITER")
    field.fly(12)
    assert field.states[-2:] == ["running", "handed back"]
    field.kill()
    field.start("{platform: mavros}" if bridge == "mavros" else ARDUPILOT)
    field.fly(4)
    assert field.states[-1] == "waiting for offboard mode"


def test_ardupilot_gets_its_zeros_though_the_agent_stalled_before_the_pause(field):
    copter_on(field, "dds").go_to([0, 0, 1])
    field.fly(6)
    assert field.is_turning
    field.pause()
    field.fly(0.5, agent_runs=False)
    field.fly(1)
    assert field.is_still


def crazyflie_in_a_hover(field, **options):
    field.vehicle = drone = Crazyflie(field.node, "a", **options)
    field.start(CRAZYFLIE)
    field.fly(2)
    assert not drone.motors_are_on
    drone.plan(0.8, seconds=4)
    field.fly(4)
    assert (drone.place[2], field.is_still) == (pytest.approx(0.8, abs=0.05), True)
    field.fly(4)
    assert (drone.place[2], field.is_turning) == (pytest.approx(0.5, abs=0.03), True)
    return drone


@pytest.mark.parametrize("has_services", [True, pytest.param(False, marks=slow)])
def test_a_crazyflie_is_taken_from_a_hover_and_landed_on_exit(field, has_services):
    drone = crazyflie_in_a_hover(field, has_services=has_services)
    field.exit()
    field.start(CRAZYFLIE)  # which must not cancel the landing
    field.fly(7)
    assert (drone.is_on_the_ground, drone.motors_are_on, drone.is_locked) == (True, False, False)
    assert drone.hardest_landing < 1  # m/s, as from 5 cm


@slow
def test_a_crazyflie_whose_pose_has_no_height_is_held_and_landed_all_the_same(field):
    drone = crazyflie_in_a_hover(field)
    drone.origin = np.nan
    field.fly(0.5)
    field.pause()
    field.fly(1)
    assert drone.place[2] == pytest.approx(0.5, abs=0.03)
    field.exit()
    field.fly(4)
    assert (drone.is_on_the_ground, drone.hardest_landing < 1) == (True, True)


def test_a_crazyflie_hovers_through_a_pause_and_while_it_is_not_heard(field):
    drone = crazyflie_in_a_hover(field)
    field.pause()
    field.fly(3)
    drone.is_heard = False
    field.fly(4)
    assert (drone.place[2], field.is_still) == (pytest.approx(0.5, abs=0.03), True)


@slow
def test_a_crazyflie_that_was_never_commanded_is_left_to_its_own_planner(field):
    field.vehicle = drone = Crazyflie(field.node, "a")
    field.start(CRAZYFLIE)
    field.pause()
    drone.plan(0.8, seconds=2)
    field.fly(5)
    field.exit()
    field.fly(3)
    assert drone.place[2] == pytest.approx(0.8, abs=0.05)


@slow
def test_a_crazyflie_that_has_locked_does_not_take_off_when_it_is_switched_on_again(field):
    drone = crazyflie_in_a_hover(field)
    drone.is_locked = True
    field.fly(4)
    assert field.states[-1] == "handed back"
    drone.is_locked = False
    field.fly(4)
    assert not drone.motors_are_on


@slow
def test_a_crazyflie_does_not_take_off_with_its_next_battery(field):
    drone = crazyflie_in_a_hover(field)
    drone.is_heard, drone.is_locked = False, True
    field.fly(10)
    drone.is_locked = False
    field.fly(2)
    assert not drone.motors_are_on


@slow
def test_a_crazyflie_that_has_just_landed_on_a_pad_is_not_launched_again(field):
    drone = crazyflie_in_a_hover(field)
    field.exit()
    drone.origin = -0.15
    field.start(CRAZYFLIE)
    field.fly(10)
    assert (drone.is_on_the_ground, drone.motors_are_on) == (True, False)


@slow
def test_a_crazyflie_that_took_off_from_a_table_lands_on_the_floor(field):
    field.vehicle = drone = Crazyflie(field.node, "a")
    drone.origin = -0.75
    field.start(CRAZYFLIE)
    field.fly(2)
    drone.origin = 0.0
    drone.plan(1.5, seconds=3)
    while field.states[-1] != "running":
        field.fly(0.1)
        assert drone.time < 10
    field.fly(0.3)
    field.pause()
    field.fly(3)
    assert drone.place[2] > 1  # on its way down to 0.5 m
    field.exit()
    field.fly(7)
    assert (drone.is_on_the_ground, drone.hardest_landing < 1) == (True, True)
