"""What a user can add without a fork: a law, a message type and a plant."""

import ast

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import consensus_ros
from consensus_ros import Law, ScenarioError, Simulation, make_scenario, simulate
from support import ROOT, command, spread

RING = {"robots": 4, "graph": "ring"}


class HalfSpeed:
    """It keeps one array, and changes it in place."""

    def advance(self, states, commands, dt):
        self.states = getattr(self, "states", states)
        turns = Rotation.from_rotvec(commands * dt / 2)
        self.states[:] = (Rotation.from_quat(states) * turns).as_quat()
        return self.states


@pytest.mark.parametrize("body", ["kinematic", "external"])
def test_a_plant_of_ones_own_moves_the_robots(body):
    result = Simulation(make_scenario(**RING, body=body), body=HalfSpeed()).run()
    first, second = map(Rotation.from_quat, result.states[10:12])
    assert (first.inv() * second).magnitude() == pytest.approx(result.speeds[10] * 0.01, abs=1e-9)
    assert result.speeds[10].max() > 0.1
    assert spread(result.final.values()) < 0.01


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (np.zeros((4, 3)), r"of shape \(4, 4\)"),
        (np.full((4, 4), np.nan), "not finite"),
        (np.ones((4, 4)), "unit quaternions"),
    ],
)
def test_a_plant_that_returns_no_attitudes_is_named(returned, cause):
    body = HalfSpeed()
    body.advance = lambda *_: returned
    with pytest.raises(ScenarioError, match=cause):
        Simulation(make_scenario(**RING), body=body).step()


def test_a_tangent_of_the_wrong_shape_gets_the_right_one():
    class Matrices(Law):
        kind = "matrices"

        def step(self, memory, view):
            return view.pull

    with pytest.raises(ScenarioError, match=r"\(4, 3, 3\), but on so3 it must be \(4, 3\)"):
        simulate(make_scenario(**RING, law=Matrices()))


def test_an_installed_law_is_a_scenario_key_and_keeps_its_state(law_package):
    scenario = make_scenario(robots=4, graph="complete", law={"kind": "smoothed", "gain": "3"})
    assert scenario.law.gain == 3
    steady = Simulation(scenario)
    changed = Simulation(scenario)
    for _ in range(20):
        changed.change(graph="complete")
        assert changed.step().commands == pytest.approx(steady.step().commands)
    assert steady.run().reached


@pytest.mark.parametrize(
    ("law", "cause"),
    [("broken", "my_laws:Absent. cannot be loaded"), ("my_laws:Smoothed", "must be one of")],
)
def test_a_scenario_names_no_code(law_package, law, cause):
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(**RING, law=law)


def test_report_needs_no_law_that_a_recording_names(law_package, scenario_file, tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    file = scenario_file(robots=3, graph="complete", law="smoothed")
    live = command("simulate", file, "--record", "run", cwd=tmp_path)
    (tmp_path / "site/my_laws.py").unlink()
    assert command("report", "run", cwd=tmp_path)[:2] == (0, live[1])


def test_recordings_use_the_adapters_of_the_manual(manual_adapters, tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    from consensus_ros.recording.recorder import Recorder
    from consensus_ros.recording.replay import read_recording

    interface = {"attitude": "stamped_transform", "command": "degrees"}
    scenario = make_scenario(**RING, interface=interface, duration=1)
    with Recorder(tmp_path, scenario) as recorder:
        result = simulate(scenario, [recorder])
    from_topics = read_recording(tmp_path, topic="/*/attitude")
    assert from_topics.error == pytest.approx(result.error)
    assert from_topics.speeds[-1] == pytest.approx(result.speeds[-1])


def test_the_package_tells_its_version_and_its_names():
    version = consensus_ros.__version__
    assert command("--version")[:2] == (0, f"consensus-ros {version}\n")
    assert f"<version>{version}<" in (ROOT / "package.xml").read_text()
    assert f'version="{version}"' in (ROOT / "setup.py").read_text()
    assert {"simulate", "Simulation", "Law"} <= set(dir(consensus_ros))


def test_every_public_class_has_a_docstring():
    trees = [ast.parse(file.read_text()) for file in (ROOT / "consensus_ros").rglob("*.py")]
    classes = [node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [c.name for c in classes if c.name[0] != "_" and not ast.get_docstring(c)] == []
