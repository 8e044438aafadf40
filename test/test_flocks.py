"""Swarms that move, offline. Distances, speeds and groups are worked out here from the truth."""

import json
from unittest.mock import patch

import numpy as np
import pytest
import vicsek_model
from scipy.spatial.distance import pdist, squareform
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, Simulation, check, load_scenario, make_scenario, simulate
from consensus_ros.control import Controller, Inputs
from consensus_ros.viewing.figure import draw
from support import command, needs, spread

SPEED, CLEARANCE = 0.3, 0.4
RANGE = {"kind": "range", "radius": 1.5}
CRUISE = {"speed": SPEED, "clearance": CLEARANCE}
SLOW_BODY = {"kind": "rigid", "max_linear_acceleration": 0.2, "command_delay": 0.2}
LATE_BODY = {"kind": "kinematic", "command_delay": 0.6}
TURTLEBOT = {"platform": "turtlebot"}
both_sensings = pytest.mark.parametrize("sensing", ["relative", "shared"])


def flock(places, headings=None, **keys):
    keys = {"space": "heading", "graph": RANGE, "cruise": CRUISE, "duration": 6} | keys
    if headings is not None:
        keys["initial"] = {"angles_deg": headings}
    if isinstance(places, int):
        scatter = {"kind": "random", "size": 0.8 * places**0.5}
        return make_scenario(**{"robots": places, "positions": scatter, "stop_early": False} | keys)
    return make_scenario(**{"robots": len(places), "positions": places, "stop_early": False} | keys)


def closest(result):
    return min(pdist(places).min() for places in result.positions)


def last_speeds(result):
    way = np.linalg.norm(result.positions[-1] - result.positions[-26], axis=1)
    return way / (result.times[-1] - result.times[-26])


def warnings(scenario):
    return " ".join(finding.text for finding in check(scenario) if finding.warning)


def run_for(simulation, seconds):
    return [simulation.step() for _ in range(round(seconds * simulation.scenario.rate))]


@both_sensings
@pytest.mark.parametrize("law", ["resilient", "estimator", "gradient", "vicsek"])
def test_a_flock_agrees_and_drives_off_under_every_law(law, sensing):
    places = [[0, 0], [0.6, 0], [0, 0.6], [0.6, 0.6]]
    keys = {"law": law, "sensing": sensing, "network": {"loss": 0.3}, "rate": 25, "duration": 12}
    result = simulate(flock(places, [40, 120, 0, -30], **keys))
    assert result.reached
    assert spread(result.final.values()) < 0.01
    assert last_speeds(result) == pytest.approx(SPEED, rel=0.05)
    assert result.closest == pytest.approx(closest(result))
    assert result.closest >= CLEARANCE
    ahead = Rotation.from_quat(result.states[-1]).apply([1, 0, 0])
    assert result.positions[-1] - result.positions[-26] == pytest.approx(SPEED * ahead, abs=0.02)


@both_sensings
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"body": SLOW_BODY},
        {"body": LATE_BODY, "cruise": CRUISE | {"reaction_time": 0.6, "deceleration": 100}},
        {"sensor_delay": 0.4},
        {"network": {"loss": 0.6, "delay": 0.2, "jitter": 0.1}},
        {"per_robot": {"robot_1": {"body": SLOW_BODY}}},
    ],
    ids=["plain", "slow body", "late body", "late sensors", "bad radio", "one slow body"],
)
def test_robots_that_meet_head_on_stop_at_the_clearance(sensing, keys):
    no_links = {"kind": "edges", "edges": []}  # so they do not turn away
    keys = keys | {"graph": no_links, "sensing": sensing, "duration": 16, "rate": 25}
    result = simulate(flock([[0, 0], [3, 0]], [0, 180], **keys))
    assert 0.995 * CLEARANCE < closest(result) < 1.25 * CLEARANCE


def test_a_slow_body_would_collide_if_its_braking_distance_were_not_allowed_for():
    bold = CRUISE | {"deceleration": 100, "reaction_time": 0}
    scenario = flock([[0, 0], [3, 0]], [0, 180], graph={"kind": "edges", "edges": []}, duration=8)
    scenario = scenario.replace(body=SLOW_BODY, cruise=bold)
    result = simulate(scenario)
    assert closest(result) < CLEARANCE / 2
    assert "though the clearance is 0.4 m" in " ".join(result.warnings)
    assert "Lower cruise.deceleration" in warnings(scenario)


@both_sensings
def test_a_robot_waits_behind_a_failed_one_and_the_rest_are_another_group(sensing):
    events = [{"at": 1, "fail": 1}]
    places = [[-0.4, 0], [1, 0], [0.5, 0.9], [1.2, 0.9]]
    result = simulate(flock(places, [0] * 4, events=events, sensing=sensing, duration=12, rate=25))
    assert closest(result) >= CLEARANCE
    assert last_speeds(result) == pytest.approx([0, 0, SPEED, SPEED], abs=0.02)
    assert result.error < 0.01
    assert not result.reached
    assert result.groups == [["robot_2", "robot_3"], ["robot_0"]]
    assert "split into 2 groups, (robot_2, robot_3) and (robot_0)" in str(result)


def test_a_run_does_not_stop_early_while_a_robot_is_being_left_behind():
    events = [{"at": 0.5, "fail": 1}]
    places = [[0, 0], [0.6, 0], [0, 0.6]]
    result = simulate(flock(places, [0] * 3, events=events, stop_early=True, duration=9, rate=25))
    assert result.groups == [["robot_0"], ["robot_2"]]
    driven = Simulation(flock([[0, 0], [0, 1]], [0, 0], cruise="none", stop_early=True, duration=7))
    driven.drive([[0.2, 0, 0], [0, 0, 0]])
    assert len(driven.run().groups) == 2


def test_a_flock_that_cannot_set_off_does_not_end_before_it_has_said_why():
    keys = {
        "sensing": "shared",
        "events": [{"at": 0, "fail": 2}],
        "stop_early": True,
        "duration": 7,
    }
    result = simulate(flock([[0, 0], [0, 1], [5, 5]], [0] * 3, **keys))
    assert "robot_0 has never had the position of robot_2" in " ".join(result.warnings)


def test_a_failed_robot_does_not_sway_those_that_have_no_brakes():
    keys = {"law": "gradient", "cruise": "none", "events": [{"at": 0, "fail": 2}]}
    result = simulate(flock([[0, 0], [0, 1], [1, 0]], [0, 10, 90], **keys))
    assert Rotation.from_quat(result.states[-1, 0]).magnitude() == pytest.approx(
        np.radians(5), 0.01
    )


def test_a_robot_that_is_stopped_for_a_fault_does_not_drive_and_is_braked_for():
    class OneIsReversed:
        def advance(self, states, commands, dt):
            turns = Rotation.from_rotvec(commands * dt * [[1], [1], [-1]])
            return (Rotation.from_quat(states) * turns).as_quat()

    scenario = flock(
        [[-6, 0], [-6, 0.7], [0, 0]], [0, 0, 30], graph="complete", duration=35, rate=20
    )
    result = Simulation(scenario, body=OneIsReversed()).run()
    assert list(result.stopped) == ["robot_2"]
    assert last_speeds(result)[2] == 0
    assert closest(result) == pytest.approx(CLEARANCE, abs=0.002)


@both_sensings
def test_groups_that_meet_merge(sensing):
    places = [[0, 0], [0, 0.7], [3.5, 0.3], [3.5, 1]]
    scenario = flock(places, [0, 0, 180, 180], sensing=sensing, duration=14, rate=25)
    assert "starts in 2 groups" in warnings(scenario)
    counts = []
    result = simulate(scenario, [lambda frame: counts.append(len(frame.groups))])
    assert (counts[0], counts[-1], result.reached) == (2, 1, True)
    assert spread(result.final.values()) < 0.01
    assert closest(result) >= CLEARANCE


@both_sensings
def test_robots_out_of_range_do_not_sway_each_other(sensing):
    result = simulate(flock([[0, 0], [1.51, 0]], [0, 90], cruise="none", sensing=sensing))
    assert not result.speeds.any()
    assert simulate(flock([[0, 0], [1.5, 0]], [0, 90], cruise="none", sensing=sensing)).reached


@both_sensings
def test_with_a_field_of_view_only_the_robot_behind_turns(sensing):
    view = RANGE | {"field_of_view_deg": 120}
    keys = {"graph": view, "cruise": "none", "law": "gradient", "sensing": sensing}
    result = simulate(flock([[0, 0], [1, 0]], [-30, 40], **keys))
    assert (result.links[0].senders.tolist(), result.links[0].receivers.tolist()) == ([1], [0])
    assert not result.speeds[:, 1].any()
    assert result.reached


@both_sensings
def test_a_pause_ends_the_drive_and_lost_positions_do_too(sensing):
    simulation = Simulation(flock([[0, 0], [0, 1]], [0, 0], sensing=sensing))

    def way_after(seconds):
        frames = run_for(simulation, seconds + 0.5)
        return np.linalg.norm(frames[-1].positions - frames[-25].positions, axis=1)

    assert way_after(0).min() > 0.1
    simulation.pause()
    assert not way_after(0).any()
    simulation.resume()
    assert way_after(0).min() > 0.1
    simulation.change(network={"loss": 1})
    assert not way_after(0.6).any()
    run_for(simulation, 4)
    assert "no fresh position of any other" in " ".join(simulation.run().warnings)
    simulation.change(network={})
    assert way_after(0).min() > 0.1


def test_a_neighbour_that_vanishes_in_plain_sight_is_still_braked_for():
    sight = [{"kind": "edges", "edges": [[0, 2], [1, 2], *pair]} for pair in ([[0, 1]], [])]
    hiding = {"kind": "sequence", "graphs": sight, "dwell": [0.3, 100]}
    events = [{"at": 0, "fail": 1}]
    places = [[0, 0], [1.1, 0], [0, 0.8]]
    keys = {
        "visibility": hiding,
        "events": events,
        "duration": 8,
        "cruise": CRUISE | {"when_alone": "drive"},
    }
    result = simulate(flock(places, [0] * 3, **keys))
    assert 0.3 < result.positions[-1, 0, 0] < 1.1 - CLEARANCE
    assert "robot_0 waits behind the place where it last knew robot_1 to be." in result.warnings


@pytest.mark.parametrize(("place", "timeout"), [([0.35, 0.35], 0.5), ([0.7, 0.05], 2)])
def test_a_neighbour_that_vanishes_close_by_is_not_taken_to_have_left(place, timeout):
    hiding = {"kind": "sequence", "graphs": ["ring", {"kind": "edges", "edges": []}]}
    keys = {"visibility": hiding | {"dwell": [0.1, 100]}, "events": [{"at": 0, "fail": 1}]}
    keys |= {
        "graph": RANGE | {"field_of_view_deg": 180},
        "cruise": CRUISE | {"when_alone": "drive"},
    }
    result = simulate(flock([[0, 0], place], [0, 0], **keys, timeout=timeout))
    assert closest(result) > 0.999 * CLEARANCE


def test_a_neighbour_that_has_left_the_range_is_not_braked_for():
    simulation = Simulation(flock([[0, 0], [1.4, 0]], [0, 0]))
    simulation.paused[0] = True
    run_for(simulation, 2)
    simulation.resume()
    assert run_for(simulation, 7)[-1].positions[0, 0] > 2


@both_sensings
@pytest.mark.parametrize(("offset", "drives_on"), [(0, False), (1000, True)])
def test_positions_that_fall_far_behind_end_the_drive_but_another_clock_does_not(
    sensing, offset, drives_on
):
    controller = Controller(flock([[0, 0], [0, 1]], sensing=sensing).control, [0])
    speeds = []
    for now in np.arange(2000, 2002, 0.02):
        stamp = now - offset - 3 * (now > 2001)
        inputs = Inputs(
            attitudes=([0], np.array([[now, 0, 0, 0, 1]])),
            positions=([0], np.array([[now, 0, 0, 0]])),
            sightings=([0], np.array([[stamp, -1, 0, 0]])),
        )
        speeds.append(controller.tick(now, inputs).forward[0])
    assert (speeds[40], speeds[-1]) == (SPEED, SPEED * drives_on)


def test_one_reference_steers_the_flock():
    turn = [{"at": 3, "reference": {"rpy_deg": [0, 0, 90]}}]
    scenario = flock(5, [0] * 5, leaders=[2], events=turn, duration=11, rate=25)
    result = simulate(scenario)
    assert result.reached
    assert closest(result) >= CLEARANCE
    way = result.positions[-1] - result.positions[-26]
    assert way == pytest.approx(np.tile([0, SPEED, 0], (5, 1)), abs=0.01)


@pytest.mark.parametrize("body", ["kinematic", "rigid", "mujoco"])
def test_every_body_moves_as_it_is_driven(body):
    needs(*["mujoco"] * (body == "mujoco"))
    tilted = {"rpy_deg": [[0, -30, 90]] * 2}
    keys = {"robots": 2, "graph": "ring", "positions": [[0, 0, 1], [3, 0]], "initial": tilted}
    simulation = Simulation(make_scenario(**keys, body=body))
    simulation.drive([[0.5, 0, 0], [0, 0, 0]])
    way = 1.0 - 0.125 * (body != "kinematic")  # v² / 2a is lost in gaining speed
    expected = [[0, way * 0.75**0.5, 1 + way / 2], [3, 0, 0]]
    assert run_for(simulation, 2.02)[-1].positions == pytest.approx(np.array(expected), abs=0.01)


@both_sensings
@pytest.mark.parametrize("graph", [RANGE, "ring"], ids=["range", "ring"])
def test_a_list_of_near_pairs_gives_what_all_pairs_do(graph, sensing):
    events = [{"at": 1, "fail": 3}]
    keys = {"graph": graph, "sensing": sensing, "events": events, "network": {"delay": 0.08}}
    scenario = flock(40, **keys, rate=25, duration=4)
    controllers = set()
    simulation = Simulation(scenario, [lambda _: controllers.add(simulation.pipeline)])
    listed = simulation.run()
    with patch("consensus_ros.simulation.swarm.ALL_PAIRS_UP_TO", 40):
        whole = simulate(scenario)
    assert len(controllers) > 2
    assert listed.positions == pytest.approx(whole.positions, abs=1e-6)
    assert listed.states == pytest.approx(whole.states, abs=1e-6)


def test_a_swarm_with_too_many_pairs_for_a_graph_runs_on_the_near_ones():
    result = simulate(flock(1200, duration=0.2, positions="random"))
    near = squareform(pdist(result.positions[-1]) <= 1.5)
    assert result.links[-1].keys.tolist() == np.flatnonzero(near).tolist()


@pytest.mark.slow
@both_sensings
def test_twelve_lossy_robots_keep_their_clearance_and_are_judged_truly(sensing):
    keys = {"positions": {"kind": "random", "size": 3}, "network": {"loss": 0.3}, "duration": 10}
    results = [simulate(flock(12, **keys, sensing=sensing, seed=seed)) for seed in range(10)]
    assert min(map(closest, results)) >= 0.95 * CLEARANCE
    assert sum(result.reached for result in results) >= 7
    for result in filter(lambda result: result.reached, results):
        near = squareform(pdist(result.positions[-1]) <= 1.5) + np.eye(12)
        assert np.linalg.matrix_power(near, 12).all()
        assert last_speeds(result).min() > 0.9 * SPEED


def test_without_noise_each_step_is_that_of_vicseks_model():
    result = simulate(load_scenario("vicsek_flock").replace(heading_noise=0, duration=40))
    places, angles = result.positions[0, :, :2], np.arctan2(*result.states[0].T[::-1])
    for positions, directions in zip(result.positions[1:], result.states[1:], strict=True):
        places, angles = vicsek_model.numpy_step(places, angles, 0.0)
        assert positions[:, :2] == pytest.approx(places, abs=1e-6)
        assert directions @ [1, 1j] == pytest.approx(np.exp(1j * angles), abs=1e-6)


@pytest.mark.parametrize("noise", [pytest.param(1, marks=pytest.mark.slow), 2.5, 5])
def test_the_order_parameter_is_that_of_plain_numpy(noise):
    ours = vicsek_model.order_by_the_package(noise, steps=500)
    assert ours == pytest.approx(vicsek_model.order_by_numpy(noise, steps=500), abs=0.03)


def test_a_scatter_follows_the_seed_and_keeps_the_clearance():
    first, again, other = (flock(12, seed=seed).positions for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert pdist(first).min() >= CLEARANCE
    assert 0 <= first.min() < first.max() <= 0.8 * 12**0.5


def test_a_scenario_without_positions_has_none_in_its_result():
    result = simulate(make_scenario(robots=2, graph="ring"))
    assert result.positions is None
    assert not {"positions", "groups", "closest"} & result.summary().keys()
    assert len(draw(result).axes) == 4


def test_the_json_the_recording_and_the_plot_have_the_positions(scenario_file, tmp_path):
    needs("rosbags")
    from consensus_ros.recording.replay import read_recording

    file = scenario_file(**flock([[0, 0], [0, 1], [5, 5]], [0, 0, 0], duration=2).given)
    code, out, _ = command("simulate", file, "--json", "--record", tmp_path / "run")
    summary = json.loads(out)
    assert (code, summary["groups"]) == (1, [["robot_0", "robot_1"], ["robot_2"]])
    assert summary["initial_positions"]["robot_2"] == [5, 5, 0]
    assert summary["positions"]["robot_2"][0] > 5.4
    replayed = read_recording(tmp_path / "run")
    assert replayed.summary() == summary
    tracks = draw(replayed).axes[-1]
    assert tracks.lines[2].get_xydata().tolist() == replayed.positions[:, 2, :2].tolist()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"positions": "none"}, "needs the key positions"),
        ({"positions": [[0, 0]]}, "positions is a list of 1, but must be a list of 2 rows"),
        ({"positions": [[0, 0], [1, "nan"]]}, r"positions\[1\]\[1\].*finite"),
        ({"positions": {"kind": "random", "size": 0.1}}, "room for only 1 of the 2"),
        ({"space": "so3"}, "Set space: heading"),
        ({"space": "circle"}, "clearance must be 0 on the circle"),
        ({"cruise": {"speed": 0.3}}, "needs the key clearance"),
        ({"periodic_box": 5}, "needs space: circle"),
        ({"visibility": RANGE}, "only the key graph"),
        ({"body": "external"}, "Set interface.relative to one of pose, tf"),
        ({"sensing": "shared", "interface": {"attitude": "imu"}}, "Set interface.attitude to"),
        ({"sensing": "shared", "interface": {"platform": "px4"}}, "attitude is px4, whose"),
        ({"interface": {"robots": {"robot_1": {"relative": "topic"}}}}, "carry no position"),
        ({"interface": {"drive_topic": "drive"}}, "both set the speed"),
        ({"interface": {"command": "px4_rates", "thrust": 0}}, "needs a command with a velocity"),
        ({"interface": {"command": "hover", "height": 1, "autopilot": "none"}}, "its autopilot"),
    ],
)
def test_a_flock_that_cannot_work_is_refused_with_the_cause(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        flock([[0, 0], [1, 0]], **keys)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"positions": [[0, 0], [0.3, 0]]}, "start 0.3 m apart"),
        ({"positions": [[0, 0], [9, 0]], "network": {"loss": 1}}, "no message arrives"),
        ({"interface": TURTLEBOT}, "Set body: external"),
        ({"body": "external", "sensing": "shared", "interface": TURTLEBOT}, "where each robot"),
        ({"sensor_delay": 0.8, "cruise": CRUISE | {"speed": 0.8}}, "may collide: at full speed"),
        ({"body": LATE_BODY, "cruise": CRUISE | {"reaction_time": 0}}, "Raise cruise.reaction"),
        ({"formation": "even"}, "different headings must part"),
        ({"sensor_delay": 3}, "a delay of 2 s at most"),
        ({"cruise": {"speed": 2, "clearance": 0.4}}, "may collide: at full speed"),
        ({"graph": RANGE | {"field_of_view_deg": 90}}, "field of view under 180°"),
        ({"body": {"kind": "gazebo", "model": "diff_drive"}}, "drives at 0.22 m/s at most"),
    ],
)
def test_check_warns_of_what_is_unsafe(keys, warning):
    assert not warnings(flock([[0, 0], [1, 0]], duration=60))
    assert warning in warnings(flock([[0, 0], [1, 0]], duration=60, **keys))
