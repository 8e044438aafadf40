import codecs

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, load_scenario, make_scenario, simulate
from consensus_ros.cli.main import main
from consensus_ros.scenario.reading import parameters

BASE = "robots: 3\ngraph: ring\n"
BAD = [
    (BASE + "goel: balance", "line 3: goel is not a known key (the nearest is goal)"),
    (
        BASE + "law: {kind: gradient, alhpa: 1}",
        "law.alhpa is not a known key (the nearest is alpha)",
    ),
    (BASE + "robots: 4", "line 3: robots is given twice, first on line 1"),
    ("robots: 3\ngraph: {kind: edges, edges: [[0, robot_9]]}", 'edges[0] names "robot_9"'),
    ("robots: [a, 2b]\ngraph: ring", "robots[1]"),
    ("robots: [a, a]\ngraph: ring", "repeats the name"),
    ("robots: 3\ngraph: {kind: edges, edges: [[1, 1]]}", "links robot_1 to itself"),
    ("robots: 3\ngraph: {kind: edges, edges: [[0, 1, -1]]}", "edges[0][2]"),
    (BASE + "rate: .nan", 'rate is ".nan", but must be a finite number'),
    (BASE + "law: {kind: gradient, alpha: -1}", "the goal gives the sign"),
    (BASE + "initial: {quaternions_xyzw: [[0,0,0,0], [0,0,0,1], [0,0,0,1]]}", "has norm 0"),
    (BASE + "initial: {rpy_deg: [[0, 0, 0]]}", "must be a list of 3 rows"),
    (BASE + "initial: {rpy_deg: [[0, 0], [0, 0], [0, 0]]}", "rpy_deg[0] is a list of 2"),
    ("robots: 1e9\ngraph: ring", "from 1 to 100000"),
    ("robots: 5000\ngraph: complete", "the limit is 1000000"),
    ("robots: 3", "needs the key graph"),
    ("", "must be a mapping"),
    ("robots: [", "this is not YAML"),
    ("version: 2\n" + BASE, "this release reads version 1"),
    ("a: " + "[" * 30 + "]" * 30, "over the limit"),
]


@pytest.mark.parametrize(("text", "cause"), BAD)
@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_bad_scenario_gets_one_message_and_exit_2(tmp_path, capsys, command, text, cause):
    file = tmp_path / "bad.yaml"
    file.write_text(text)
    assert main([command, str(file)]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert err.startswith(str(file))
    assert cause in err


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
    ],
)
def test_files_are_read_as_people_write_them(tmp_path, encode):
    text = """
robots: [no, b]  # ü
graph: {kind: RING, weight: 2}
goal: Synchronise
law: {kind: Gradient, alpha: 2}
tolerance: 1e-3
initial: {quaternions_xyzw: [[0.7071, 0, 0, 0.7071], [0, 0, 0, 1]]}
"""
    file = tmp_path / "swarm.yaml"
    file.write_bytes(encode(text))
    scenario = load_scenario(file)
    assert scenario.robots == ("no", "b")
    assert (str(scenario.goal), scenario.law.alpha, scenario.tolerance) == ("synchronize", 2, 1e-3)
    assert scenario.graph.union.weights.tolist() == [2, 2]
    assert scenario.initial[0] == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5], abs=1e-12)


def test_roll_pitch_and_yaw_are_about_fixed_axes():
    scenario = make_scenario(robots=1, graph="ring", initial={"rpy_deg": [[10, 20, 30]]})
    expected = Rotation.from_euler("xyz", [10, 20, 30], degrees=True).as_quat()
    assert scenario.initial[0] == pytest.approx(expected)


@pytest.mark.parametrize("graph", ["complete", "ring", "path", "star"])
def test_one_robot_alone_is_synchronized(graph):
    result = simulate(make_scenario(robots=1, graph=graph))
    assert (result.reached, result.time) == (True, 0)


def test_a_robot_with_no_neighbours_stays_where_it_is():
    result = simulate(
        make_scenario(
            robots=3, graph={"kind": "edges", "edges": [[0, 1]]}, law="gradient", duration=5
        )
    )
    assert not result.reached
    assert result.final["robot_2"] == pytest.approx(result.initial["robot_2"])


def test_an_unknown_name_suggests_a_shipped_scenario():
    with pytest.raises(ScenarioError, match="the nearest is demo"):
        load_scenario("dmeo")


def test_parameters_carry_a_scenario_to_its_agents():
    scenario = load_scenario("demo").replace(seed=7, law={"kind": "estimator", "beta": 3})
    copy = parameters.from_parameters(parameters.to_parameters(scenario, parameters.AGENT_KEYS))
    assert copy.law == scenario.law
    for time in 1.8e9 + np.arange(10):
        assert copy.graph.at(time).keys.tolist() == scenario.graph.at(time).keys.tolist()
