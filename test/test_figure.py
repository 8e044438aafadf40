import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario, simulate
from consensus_ros.viewing.figure import draw, save_figure
from support import angles_from, command, every_manifold


def panels(**keys):
    result = simulate(make_scenario(**{"graph": "ring", "duration": 2, **keys}))
    return result, draw(result).axes


def test_the_curves_are_the_error_the_angles_and_the_commands():
    result, (error, angles, commands, _) = panels(robots=4, max_angular_velocity=0.3)
    assert error.get_yscale() == "log"
    assert error.lines[1].get_ydata() == pytest.approx(result.errors)
    final = list(result.final.values())
    expected = np.degrees(angles_from(Rotation.from_quat(final).mean().as_quat(), final))
    assert [line.get_ydata()[-1] for line in angles.lines] == pytest.approx(expected)
    assert max(line.get_ydata().max() for line in commands.lines) == pytest.approx(0.3)


def test_a_link_is_drawn_while_it_is_on_and_its_robots_live():
    turns = [{"kind": "edges", "edges": [edge]} for edge in (["a", "b"], ["b", "c"])]
    graph = {"kind": "sequence", "directed": True, "dwell": 1, "graphs": turns}
    events = [{"at": 1.5, "fail": "c"}]
    result, (_, angles, _, links) = panels(robots=list("abc"), graph=graph, events=events)
    assert [label.get_text() for label in links.get_yticklabels()] == ["a → b", "b → c"]
    first, second = links.collections[0].get_array().reshape(2, -1)
    times = result.times
    assert first.tolist() == ((times < 1) | (times == 2)).tolist()
    assert second.tolist() == ((times >= 1) & (times < 1.5)).tolist()
    assert angles.lines[2].get_ydata().mask.tolist() == (times >= 1.5).tolist()


@pytest.mark.parametrize(
    ("robots", "graph"), [(1, "ring"), (10, "complete"), (100, "ring"), (300, "star")]
)
def test_no_label_overlaps_or_leaves_the_page_at_any_size(robots, graph):
    names = [f"_a_robot_with_a_long_name_{k}" for k in range(robots)]
    _, axes = panels(robots=names, graph=graph, duration=0.5)
    figure = axes[0].figure
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert len(legend.texts) == (robots if robots <= 10 else 2)
    assert figure.bbox.containsx(legend.get_window_extent().x0)
    low, high = sorted(axes[3].get_ylim())
    labels = [label for label in axes[3].get_yticklabels() if low < label.get_position()[1] < high]
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_change_of_goal_is_marked():
    simulation = Simulation(make_scenario(robots=4, graph="ring"))
    for goal in ["synchronize"] * 5 + ["balance"] * 5:
        simulation.change(goal=goal)
        simulation.step()
    marks = draw(simulation.evaluator.result()).axes[0].texts
    assert [(m.get_position()[0], m.get_text()) for m in marks] == [
        (0, " synchronize"),
        (0.1, " balance"),
    ]


@every_manifold
def test_every_manifold_has_a_figure(manifold):
    result, (_, angles, *_) = panels(robots=3, space=manifold, duration=6)
    assert max(line.get_ydata()[-1] for line in angles.lines) == pytest.approx(
        np.degrees(result.error)
    )


def test_the_angles_of_a_balanced_swarm_do_not_follow_noise():
    _, (_, angles, *_) = panels(robots=6, goal="balance", sensor_noise=0.01, duration=40)
    assert max(np.ptp(line.get_ydata()[-50:]) for line in angles.lines) < 5


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_suffix_gives_the_format(tmp_path, suffix, start):
    path = tmp_path / f"figure.{suffix}"
    save_figure(simulate(make_scenario(robots=2, graph="ring", duration=0.1)), path)
    assert path.read_bytes().startswith(start)


@pytest.mark.slow
def test_plot_makes_its_folder(tmp_path):
    assert command("simulate", "--plot", tmp_path / "new/run.png")[0] == 0
    assert (tmp_path / "new/run.png").stat().st_size > 50_000


@pytest.mark.parametrize(
    ("name", "cause"),
    [("run.gif", ".png, .svg, .pdf"), ("file/run.png", "not a folder"), ("old.png", "is a folder")],
)
def test_a_bad_file_is_refused_before_the_run(tmp_path, name, cause):
    (tmp_path / "file").touch()
    (tmp_path / "old.png").mkdir()
    code, out, err = command("simulate", "--plot", tmp_path / name)
    assert (code, out) == (2, "")
    assert cause in err
