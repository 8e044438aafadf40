"""`body: gazebo` without ROS, in the real Gazebo. Runs are judged by its true attitudes."""

import csv
import gc
import json

import numpy as np
import psutil
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, Simulation, load_scenario, make_scenario, simulate
from consensus_ros.simulation.gazebo import connection
from support import CLI, Running, angles_from, command, spread, wait_for

pytestmark = pytest.mark.gazebo

SHIPPED = ["gazebo_boxes", "gazebo_ground", "gazebo_quadrotors"]


def run_for(simulation, seconds):
    return [simulation.step() for _ in range(round(seconds * simulation.scenario.rate))]


def yaws(quaternions):
    return Rotation.from_quat(quaternions).as_euler("zyx")[:, 0]


def servers():
    return [p for p in psutil.Process().children() if p.cmdline()[-1:][0].endswith("server.py")]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_ring_of_five_agrees_within_ten_seconds_and_stays_at_rest(name):
    simulation = Simulation(load_scenario(name).replace(duration=25, stop_early=False))
    result = simulation.run()
    late = result.states[result.times >= 10]
    assert spread(result.states[0]) > 1.5
    assert spread(late.reshape(-1, 4)) < 1e-3  # from each other, and over all that time
    assert result.reached
    assert result.warnings == []  # a stop would be among them
    heights = simulation.world.body.positions[:, 2]
    assert heights == pytest.approx(0 if name == "gazebo_ground" else 1, abs=0.15)


def test_a_seed_repeats_exactly_through_noise_loss_a_failure_and_a_kick():
    scenario = load_scenario("gazebo_ground").replace(
        sensor_noise=0.003,
        network={"loss": 0.3, "delay": 0.05},
        events=[{"at": 1, "fail": 2}, {"at": 3, "recover": 2}],
        seed=4,
    )

    def states():
        simulation = Simulation(scenario)
        frames = run_for(simulation, 4)
        simulation.kick(1)
        return np.array([frame.states for frame in frames + run_for(simulation, 12)])

    first = states()
    assert (first == states()).all()
    assert angles_from(first[75, 2], first[75:150, 2]).max() < 1e-3  # it stood while it had failed
    assert spread(first[-1]) < 0.03


@pytest.mark.parametrize("name", SHIPPED)
def test_a_kicked_robot_is_thrown_and_the_swarm_agrees_again(name):
    simulation = Simulation(load_scenario(name))
    run_for(simulation, 6)
    simulation.kick(3)
    frames = run_for(simulation, 14)
    assert spread(frames[5].states) > 0.3
    assert spread(frames[-1].states) < 0.01
    assert not any(frame.stopped for frame in frames)


def test_wheel_odometry_starts_at_zero_and_misses_a_turn_that_the_wheels_did_not_make():
    simulation = Simulation(load_scenario("gazebo_ground"))
    world = simulation.world
    start = world.states
    assert yaws(world.attitudes()) == pytest.approx(0, abs=1e-9)
    run_for(simulation, 5)
    turns = yaws((Rotation.from_quat(start).inv() * Rotation.from_quat(world.states)).as_quat())
    assert abs(turns).max() > 1
    assert yaws(world.attitudes()) == pytest.approx(turns, abs=0.05)
    truth, odometry = world.states[3], world.attitudes()[3]
    simulation.pause()
    simulation.kick(3)
    run_for(simulation, 0.5)
    assert angles_from(truth, [world.states[3]]) > 0.3
    assert angles_from(odometry, [world.attitudes()[3]]) < 0.01


@pytest.mark.parametrize(("rate", "model"), [(50, "diff_drive"), (30, "diff_drive"), (700, "box")])
def test_a_tick_is_one_period_of_gazebos_time(rate, model):
    """The wheels accelerate at 3 rad/s², which costs 1 rad/s a sixth of a radian."""
    body = {"kind": "gazebo", "model": model}
    scenario = make_scenario(robots=1, graph="ring", space="heading", body=body, rate=rate)
    world = Simulation(scenario).world
    start = world.states[0]
    for _ in range(2 * rate):
        world.advance(np.array([[0, 0, 1.0]]), 1 / rate)
    lost = 1 / 6 if model == "diff_drive" else 0
    assert angles_from(start, world.states) == pytest.approx(2 - lost, abs=0.02)


def test_quadrotors_take_off_though_a_tick_lasts_longer_than_their_climb():
    simulation = Simulation(load_scenario("gazebo_quadrotors").replace(robots=1, rate=0.3))
    assert simulation.world.body.positions[0, 2] == pytest.approx(1, abs=0.15)


def test_every_legal_name_works():
    names = ["world", "__model__", "ground", "sun", "base_link", "consensus", "_", "x" * 64]
    scenario = load_scenario("gazebo_quadrotors").replace(robots=names, graph="complete")
    result = simulate(scenario)
    assert result.warnings == []
    assert spread(result.final.values()) < 0.01


def test_trials_give_what_each_seed_gives_alone(tmp_path):
    table = tmp_path / "trials.csv"
    assert (
        command("simulate", "gazebo_ground", "--body", "gazebo", "--trials", 2, "--csv", table)[0]
        == 0
    )
    alone = simulate(load_scenario("gazebo_ground").replace(seed=1))
    second = list(csv.DictReader(table.read_text().splitlines()))[1]
    assert (float(second["time"]), float(second["error"])) == (alone.time, alone.error)


def test_the_server_stays_on_loopback_and_ends_with_its_simulation():
    gc.collect()
    simulation = Simulation(load_scenario("gazebo_boxes"))
    (server,) = servers()
    listening = {c.laddr.ip for c in server.net_connections("tcp")}
    assert listening == {"127.0.0.1"}
    simulation.close()
    assert not server.is_running()
    with pytest.raises(ScenarioError, match="the simulation is closed"):
        simulation.step()


def test_a_gazebo_that_hangs_ends_the_run(monkeypatch):
    gc.collect()
    simulation = Simulation(load_scenario("gazebo_boxes"))
    (server,) = servers()
    server.suspend()
    monkeypatch.setattr(connection, "_STEP_TIMEOUT", 0.2)
    with pytest.raises(ScenarioError, match="Gazebo has hung"):
        run_for(simulation, 1)
    assert not server.is_running()


@pytest.mark.parametrize("victim", ["gazebo", "ours"])
def test_if_either_process_is_killed_the_other_ends(scenario_file, victim):
    file = scenario_file(robots=2, graph="ring", body="gazebo", duration=1e6, stop_early=False)
    with Running(*CLI, "simulate", file) as running:
        running.expect("links on")
        server = running.child("server.py")
        (server if victim == "gazebo" else running.process).kill()
        code = running.finish()
        wait_for(lambda: not running.descendants(), "Gazebo to end")
        assert victim == "ours" or (code == 2 and "Gazebo could not go on" in running.err)


def test_ctrl_c_gives_the_result_so_far(scenario_file):
    file = scenario_file(robots=2, graph="ring", body="gazebo", duration=1e6, stop_early=False)
    with Running(*CLI, "simulate", file, "--json") as running:
        running.expect(r"10\.0 s")
        running.ctrl_c()
        assert running.finish() == 0
        assert json.loads(running.out)["reached"]
        assert not running.descendants()
