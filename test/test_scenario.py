import codecs

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, load_scenario, make_scenario, simulate
from consensus_ros.cli.main import main
from consensus_ros.scenario.reading import parameters
from support import command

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
    (BASE + "max_angular_velocity: !degrees 30", 'line 3: the tag "!degrees" is not understood'),
    ("/**:\n  ros__parameters:\n    robots: 3", "begins a ROS parameter file"),
    (BASE + "network:\n\tloss: 0.1", "line 4: this is not YAML: it is indented with a tab"),
    (BASE + "network: {loss:0.3}", "is not a known key"),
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


def load(tmp_path, text):
    (tmp_path / "swarm.yaml").write_text(text)
    return load_scenario(tmp_path / "swarm.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "network:\n  # loss: 0.3\n",
        "network: perfect\nevents: none\n",
        "namespace: null\ninterface: ~\nevents:\n",
        "namespace: none\ninterface: {drive_topic: none, command_topic: null}\n",
        "seed: 0\t\n\t\nrate: 50\t# Hz\n",
    ],
)
def test_the_ways_to_say_nothing_give_the_defaults(tmp_path, text):
    scenario = load(tmp_path, BASE + text)
    copy = parameters.from_parameters(parameters.to_parameters(scenario, parameters.AGENT_KEYS))
    plain = load(tmp_path, BASE)
    for key in ("network", "events", "namespace", "interface", "rate"):
        assert getattr(scenario, key) == getattr(copy, key) == getattr(plain, key)


def test_merge_keys_slashes_and_the_order_wxyz(tmp_path):
    text = """
robots: [/uav1, uav2]
graph:
  kind: sequence
  dwell: 1
  graphs:
    - &first {kind: edges, edges: [[/uav1, uav2]], weight: 2}
    - {<<: *first, weight: 3}
initial: {quaternions_wxyz: [[0.8, 0.6, 0, 0], [1, 0, 0, 0]]}
"""
    scenario = load(tmp_path, text)
    assert scenario.robots == ("uav1", "uav2")
    assert [scenario.graph.at(time).weights[0] for time in (0, 1)] == [2, 3]
    assert scenario.initial[0] == pytest.approx([0.6, 0, 0, 0.8])


@pytest.mark.parametrize("keys", [{"robots": ["a__b", "c"]}, {"robots": 2, "namespace": "a__b"}])
def test_a_name_that_ros_cannot_start_is_refused_except_offline(scenario_file, capsys, keys):
    file = str(scenario_file(graph="ring", **keys))
    assert [main([name, file]) for name in ("check", "run", "simulate")] == [2, 2, 0]
    assert capsys.readouterr().err.count("no two underscores in a row") == 2


def test_no_input_is_written_over_and_no_bar_goes_into_a_pipe(scenario_file, tmp_path):
    log = tmp_path / "contacts.csv"
    log.write_text("0,0,1\n")
    (tmp_path / "link.csv").symlink_to(log)
    file = scenario_file(robots=2, graph={"kind": "trace", "path": "contacts.csv"})
    for output in (log, file, "link.csv"):
        code, _, err = command("simulate", file, "--trials", 1, "--csv", output, cwd=tmp_path)
        assert (code, "would overwrite an input" in err) == (2, True)
    assert log.read_text() == "0,0,1\n"
    assert "|" not in command("simulate", file, "--trials", 1)[2]


def test_too_many_messages_on_their_way_are_refused():
    with pytest.raises(ScenarioError, match="on their way at once"):
        simulate(make_scenario(robots=500, graph="complete", network={"delay": 0.5}))


def test_two_way_edges_count_twice_towards_the_limit():
    edges = [(j, k) for j in range(1011) for k in range(j)]
    with pytest.raises(ScenarioError, match="1021110 links"):
        make_scenario(robots=1011, graph={"kind": "edges", "edges": edges})
