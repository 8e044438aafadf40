"""Laws and filters from a user's own file, and graphs from other libraries."""

import json
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

from consensus_ros import (
    CommandFilter,
    Law,
    ScenarioError,
    View,
    check,
    load_scenario,
    make_scenario,
    simulate,
)
from consensus_ros.laws import Sees, Talks
from manual import blocks
from support import ROOT, command, spread

EXAMPLES = ROOT / "examples"
HEAD = "from dataclasses import dataclass\nfrom consensus_ros import CommandFilter, Law\n"
every_space = pytest.mark.parametrize("space", ["so3", "heading", "pointing", "sphere"])


@pytest.fixture
def plugin_file(tmp_path):
    def write(text):
        (tmp_path / "mine.py").write_text(HEAD + textwrap.dedent(text))
        return tmp_path / "mine.py"

    return write


@pytest.mark.parametrize(("page", "file"), [("your-law", "geodesic_law"), ("plugins", "keep_out")])
def test_the_manual_shows_the_example_as_it_is(page, file):
    text = (EXAMPLES / f"{file}.py").read_text()
    assert any(text.endswith(block) for block in blocks("python", page))


def test_every_field_of_a_view_is_in_the_manual():
    page = (ROOT / "docs/plugins.md").read_text()
    names = [name for name in dir(View) if not name.startswith("_")]
    assert [name for name in names if f"`{name}`" not in page and f"`{name}(" not in page] == []


@every_space
def test_a_law_for_each_link_follows_its_closed_form(plugins, space):
    plugins.load_plugin(EXAMPLES / "geodesic_law.py")
    law = {"kind": "geodesic", "kappa": 0.1, "b": 0}
    result = simulate(make_scenario(robots=2, graph="ring", space=space, law=law, duration=3))
    assert result.errors[-1] == pytest.approx(result.errors[0] * np.exp(-0.2 * 3), rel=0.005)


@pytest.mark.parametrize("shape", [(), (5,), (2, 2)])
def test_values_of_any_shape_are_summed_over_the_links(shape):
    sums = []

    class Adding(Law):
        kind = "adding"

        def step(self, memory, view):
            values = np.multiply.outer(view.link_info.senders, np.ones(shape))
            sums.append((view.sum(values), view.edge_sum.sum(values)))
            return np.zeros((3, 3))

    matrix = [[0, 2, 0], [0, 0, 1], [1, 3, 0]]
    simulate(make_scenario(robots=3, graph=matrix, law=Adding(), duration=0.1))
    weighted, plain = sums[-1]
    assert weighted.tolist() == np.multiply.outer([2, 6, 1], np.ones(shape)).tolist()
    assert plain.tolist() == np.multiply.outer([2, 2, 1], np.ones(shape)).tolist()


@every_space
@pytest.mark.parametrize("sensing", ["relative", "shared"])
def test_a_law_hears_both_estimators_and_attitudes(space, sensing):
    seen = []

    class Both(Law, Sees):
        kind = "both"

        def step(self, memory, view):
            angle = view.manifold.angle
            seen.append([angle(view.receiver_points, view.sender_points), view.heard])
            memory.estimators = 0.5 * view.points
            return 0 * view.manifold.log(view.points, view.points)

    keys = {"space": space, "sensing": sensing, "duration": 0.5}
    result = simulate(make_scenario(robots=2, graph="ring", law=Both(), **keys))
    manifold = result.scenario.space.manifold
    angles, estimators = seen[-1]
    assert angles == pytest.approx(2 * result.error)
    assert manifold.norm(estimators) == pytest.approx(manifold.radius / 2)


def test_the_manuals_law_that_hears_both_synchronizes():
    names = {"__name__": __name__}
    exec(next(block for block in blocks("python", "plugins") if "Sees" in block), names)
    assert simulate(make_scenario(robots=4, graph="complete", law=names["Both"]())).reached


def test_a_law_that_only_talks_is_told_what_it_lacks():
    class Blind(Law, Talks):
        kind = "blind"

        def step(self, memory, view):
            return view.sum(view.sender_points)

    with pytest.raises(ScenarioError, match="must inherit Sees"):
        simulate(make_scenario(robots=2, graph="ring", space="sphere", law=Blind()))


@every_space
def test_a_nan_at_a_single_tick_is_reported(space):
    class Faulty(Law):
        kind = "faulty"
        ticks = iter(range(10**6))

        def step(self, memory, view):
            velocities = view.manifold.to_tangent(view.points, view.pull)
            velocities[1] *= np.nan if next(self.ticks) == 7 else 1
            return velocities

    result = simulate(make_scenario(robots=2, graph="ring", space=space, law=Faulty()))
    assert result.reached
    assert not result.commands[7, 1].any()
    assert "faulty law has returned NaN or infinity for robot_1" in " ".join(result.warnings)


def test_trials_report_a_nan_too(plugin_file, scenario_file):
    file = plugin_file("""
        class Mine(Law):
            kind = "mine"

            def step(self, memory, view):
                return view.manifold.log(view.points, view.points) * float("nan")
        """)
    scenario = scenario_file(robots=2, graph="ring", law="mine", duration=1)
    for arguments in (["simulate"], ["sweep", "--vary", "rate=10"]):
        _, _, err = command(*arguments, scenario, "--plugin", file, "--trials", 4)
        assert "mine law has returned NaN" in err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def broken(:\n", "line 3: SyntaxError"),
        ("x = 1\nimport absent_module\n", "line 4: ModuleNotFoundError: No module named"),
        ("import sys\nsys.exit(3)\n", "line 4: SystemExit"),
        ("x = 1\n", "defines no subclass of Law"),
        ("class A(Law):\n  def step(s, m, v): pass\n", "line 3: A needs a name"),
        ("class A(Law):\n  kind = 'a'\n", "A needs the method step"),
        ("class A(CommandFilter):\n  kind = 'a'\n", "A needs the method apply"),
        ("class A(Law):\n  kind = 'gradient'\n", "which Gradient has already"),
        ("class A(Law):\n  kind = 'a'\n  k: float = 1\n  step = print\n", "needs @dataclass"),
        ("@dataclass\nclass A(Law):\n  kind = 'a'\n  k: float\n  step = print\n", "a default"),
    ],
)
def test_a_file_that_fails_to_load_gets_its_line_and_cause(plugins, plugin_file, text, cause):
    with pytest.raises(ScenarioError, match=f"mine.py.*{cause}"):
        plugins.load_plugin(plugin_file(text))


def test_a_law_that_raises_gets_its_line_in_a_run_and_in_a_worker(plugin_file, scenario_file):
    file = plugin_file(
        "class A(Law):\n  kind = 'a'\n  def step(s, m, view):\n    return view.pul\n"
    )
    scenario = scenario_file(robots=2, graph="ring", law="a")
    for more in ([], ["--trials", 3]):
        code, _, err = command("simulate", scenario, "--plugin", file, *more)
        assert (code, f"{file}, line 6: AttributeError" in err) == (2, True)
    code, _, err = command("check", scenario)
    assert (code, "--plugin FILE" in err) == (2, True)
    assert "Nothing is known of this law" in command("check", scenario, "--plugin", file)[1]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"body": "rigid", "sensor_noise": 0.003, "network": {"loss": 0.3}, "rate": 25},
        {"law": "gradient", "leaders": [], "events": [], "duration": 10},
    ],
    ids=["shipped", "real", "gradient"],
)
def test_the_keep_out_cone_holds_and_no_robot_is_stopped(plugins, keys):
    plugins.load_plugin(EXAMPLES / "keep_out.py")
    scenario = load_scenario(EXAMPLES / "keep_out.yaml").replace(**keys)
    if "law" in keys:  # two pairs, whose mean is straight at the sun
        scenario = scenario.replace(initial={"rpy_deg": [[0, -50, 0]] * 2 + [[0, -130, 0]] * 2})

    def nearest(result):
        heights = Rotation.from_quat(result.states.reshape(-1, 4)).apply([1, 0, 0])[:, 2]
        return np.degrees(np.arccos(heights.max()))

    result = simulate(scenario)
    assert 29.5 < nearest(result) < 30.5
    assert not result.stopped
    assert not result.reached
    assert nearest(simulate(scenario.replace(filters=[], duration=6))) < 15
    assert "filters change the law's commands" in " ".join(f.text for f in check(scenario))


def test_filters_run_in_order_and_cannot_pass_the_speed_limit():
    @dataclass
    class Times(CommandFilter):
        factor: float
        added: float

        def apply(self, commands, context):
            return self.factor * commands + [0, 0, self.added]

    def first_command(*filters):
        scenario = make_scenario(robots=1, graph="ring", filters=list(filters), duration=0.1)
        return simulate(scenario).commands[0, 0].tolist()

    assert first_command(Times(0, 0.1), Times(3, 0)) == pytest.approx([0, 0, 0.3])
    assert first_command(Times(0, 50)) == pytest.approx([0, 0, 1])
    assert first_command(Times(np.nan, 0)) == [0, 0, 0]


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ([{"kind": "keepout"}], r"nearest is keep_out.*--plugin"),
        ([{"kind": "keep_out"}], "needs sensing: shared"),
        ([{"kind": "keep_out", "angle": 3}], "nearest is angle_deg"),
        ([{"kind": "keep_out", "axis": [1, 0]}], "a list of 3 numbers"),
    ],
)
def test_a_bad_filter_is_refused(plugins, filters, cause):
    plugins.load_plugin(EXAMPLES / "keep_out.py")
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(robots=2, graph="ring", filters=filters)


def test_a_networkx_graph_and_its_matrices_give_the_same_links():
    nx = pytest.importorskip("networkx", reason="networkx is not installed: pip install '.[dev]'")
    digraph = nx.DiGraph([("c", "a", {"weight": 2}), ("a", "b")])
    matrix = nx.to_numpy_array(digraph, nodelist=["a", "b", "c"])
    for graph in (digraph, matrix, matrix.tolist(), sparse.csr_matrix(matrix)):
        scenario = make_scenario(robots=["a", "b", "c"], graph=graph)
        links = scenario.graph.union
        assert [*zip(links.senders, links.receivers, links.weights, strict=True)] == [
            (2, 0, 2),
            (0, 1, 1),
        ]
        assert json.dumps(scenario.given["graph"])  # so it can be recorded, and sent to nodes
    grid = make_scenario(robots=6, graph=nx.grid_2d_graph(2, 3))
    assert grid.graph.union.in_degrees.tolist() == [2, 3, 2, 2, 3, 2]
    assert spread(simulate(grid).final.values()) < 0.01
    with pytest.raises(ScenarioError, match="has 6 nodes, but there are 5 robots"):
        make_scenario(robots=5, graph=nx.path_graph(6))


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.ones((2, 2)), "the diagonal must be zero"),
        (np.zeros((2, 3)), r"shape \(2, 3\)"),
        ([[0, -1], [1, 0]], r"graph\[0\]\[1\]"),
        ([[0, np.nan], [1, 0]], "a finite number"),
        ([[0, 1], [1]], "an adjacency matrix of 2 by 2"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, cause):
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(robots=2, graph=matrix)
