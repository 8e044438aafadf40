"""What must hold of every law, whatever its equations."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario, simulate
from consensus_ros.control import Controller, Inputs
from consensus_ros.laws import LAWS
from consensus_ros.numerics.arrays import ALL
from stepping import alone, arriving

CASES = [
    (law, goal)
    for law in LAWS
    for goal in ("synchronize", "balance")
    if (law, goal) != ("vicsek", "balance")
]
every_law = pytest.mark.parametrize(("law", "goal"), CASES)
START = Rotation.random(5, random_state=1)


def swarm(attitudes=START, **keys):
    keys = {"robots": len(attitudes), "graph": "ring", **keys}
    return Simulation(make_scenario(initial={"quaternions_xyzw": attitudes.as_quat()}, **keys))


def commands(simulation, steps=60):
    return np.array([simulation.step().commands for _ in range(steps)])


@every_law
@pytest.mark.parametrize("sensing", ["relative", "shared"])
def test_turning_the_whole_swarm_changes_no_command(law, goal, sensing):
    keys = {"law": law, "goal": goal, "sensing": sensing}
    expected = commands(swarm(**keys))
    assert np.abs(expected).max() > 0.1
    turned = Rotation.from_rotvec([1, 2, -0.5]) * START
    assert commands(swarm(turned, **keys)) == pytest.approx(expected, abs=1e-8)


@every_law
def test_turning_a_private_frame_changes_no_command(law, goal):
    turned = swarm(law=law, goal=goal)
    turned.world.frames[2] = Rotation.from_rotvec([2, 0, 1]).as_quat()
    assert commands(turned) == pytest.approx(commands(swarm(law=law, goal=goal)), abs=1e-8)


@every_law
def test_a_link_that_is_off_has_no_influence(law, goal):
    """Robot 2 is heard by the controller all along, but its link comes on only after a second."""
    graphs = [{"kind": "edges", "edges": edges} for edges in ([[1, 0]], [[1, 0], [2, 0]])]
    graph = {"kind": "sequence", "dwell": 1, "graphs": graphs}
    keys = {"sensing": "shared", "motion_check": False}  # the attitudes never move
    scenario = make_scenario(robots=3, graph=graph, law=law, goal=goal, **keys)

    def commands_of_robot_0(third):
        attitudes = START.as_quat()[[0, 1, third]]
        own = Controller(scenario.control, np.arange(1))
        others = Controller(scenario.control, np.arange(1, 3))
        for now in np.arange(100) / 50:
            rows = np.column_stack([np.full(3, now), attitudes])
            sent = others.tick(now, Inputs((ALL, rows[1:]), report_at_every_tick=True)).reports
            # As plain reports, which robot 0 averages. It would outrank whole ones, and hold still.
            reports = arriving(sent and own.layout.widened(sent.table[:, : own.layout.flow.stop]))
            inputs = Inputs((ALL, rows[:1]), reports, arriving(rows[1:]))
            yield own.tick(now, inputs).commands[0]

    one, other = (np.array(list(commands_of_robot_0(third))) for third in (2, 3))
    assert (one[:50] == other[:50]).all()
    assert np.abs(one[50:] - other[50:]).max() > 1e-3


def test_the_rate_limit_scales_a_command_and_keeps_its_direction():
    free, limited = (
        commands(swarm(law="gradient", max_angular_velocity=limit), 1)[0] for limit in (100, 0.01)
    )
    assert limited == pytest.approx(0.01 * free / np.linalg.norm(free, axis=1, keepdims=True))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("rate", [0.1, 50])
@pytest.mark.parametrize("weight", [1, 1e6])
def test_no_gain_degree_or_step_length_is_unstable(law, rate, weight):
    gains = {name: 1e9 for name in ("alpha", "beta", "gamma") if hasattr(LAWS[law](), name)}
    graph = {"kind": "complete", "weight": weight}
    keys = {"rate": rate, "duration": 400 / rate, "max_angular_velocity": 1000}
    assert simulate(
        make_scenario(robots=20, graph=graph, law={"kind": law, **gains}, **keys)
    ).reached


def test_a_late_tick_does_not_overshoot():
    law = {"kind": "gradient", "alpha": 100}
    scenario = make_scenario(
        robots=2, graph="ring", law=law, sensing="shared", max_angular_velocity=1000
    )
    controller = Controller(scenario.control, np.arange(1))
    for now in (0.0, 0.4):
        seen = arriving([[now, *Rotation.from_rotvec([0, 0, 0.1]).as_quat()]])
        turn = controller.tick(now, alone(now, relatives=seen)).commands[0, 2] * 0.4
    assert 0 < turn < 0.05


def test_a_sparse_swarm_needs_no_n_by_n_array():
    tracemalloc.start()
    simulate(make_scenario(robots=20_000, graph="ring", duration=0.1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 / 2  # bytes


@every_law
def test_no_tick_stops_to_import_a_module(law, goal):
    """NumPy loads some of its parts on first use. That takes a whole tick, which is then missed."""
    program = f"""
import sys
import numpy as np
from consensus_ros.control import Controller, Inputs
from consensus_ros.scenario import make_scenario
scenario = make_scenario(robots=8, graph="ring", law="{law}", goal="{goal}")
controller = Controller(scenario.control, np.array([1]))
before = set(sys.modules)
for now in np.arange(20) / 50:
    controller.tick(now, Inputs((np.array([0]), np.array([[now, 0, 0, 0, 1]]))))
print(sorted(set(sys.modules) - before))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
