"""Models that users bring, in the real Gazebo."""

import json
import re
import shutil

import pytest

from consensus_ros import ScenarioError, Simulation, load_scenario, simulate
from consensus_ros.simulation.gazebo.installation import find_gz
from support import ROOT, command, spread

pytestmark = pytest.mark.gazebo


@pytest.fixture
def own_model(tmp_path, scenario_file):
    """Writes a model's text, and a scenario beside it that names it by a relative path."""

    def write(text, **keys):
        (tmp_path / "mine").mkdir()
        (tmp_path / "mine/model.sdf").write_text(text)
        body = {"kind": "gazebo", "model": "mine"} | keys
        return scenario_file(robots=3, graph="ring", space="heading", body=body)

    return write


def shipped(name):
    return (ROOT / f"models/{name}/model.sdf").read_text()


def gazebos_own(world, name):
    """A model from one of the example worlds that Gazebo installs.

    It loses its visuals, for some of which Gazebo would download a mesh.
    """
    files = list(find_gz().parents[1].glob(f"share/gz/gz-sim*/worlds/{world}.sdf"))
    if not files:
        pytest.skip("this Gazebo has no example worlds")
    model = re.search(rf"<model name=.{name}\b.*?</model>", files[0].read_text(), re.DOTALL)
    text = re.sub(r"<visual .*?</visual>", "", model[0], flags=re.DOTALL)
    assert "<uri>" not in text
    return f'<sdf version="1.6">{text}</sdf>'


@pytest.mark.parametrize(
    ("world", "name"),
    [
        ("diff_drive", "vehicle_blue"),
        ("mecanum_drive", "vehicle_blue"),
        ("tracked_vehicle_simple", "simple_tracked"),
    ],
)
def test_gazebos_example_vehicles_agree(own_model, world, name):
    result = simulate(load_scenario(own_model(gazebos_own(world, name))))
    assert not any("stopped" in text for text in result.warnings)
    assert spread(result.states[0]) > 1
    assert spread(result.final.values()) < 0.01


def test_a_slow_model_with_fixed_topics_works_and_its_recording_outlives_it(own_model, tmp_path):
    pytest.importorskip("rosbags")
    topics = "<topic>cmd_vel</topic><odom_topic>odom</odom_topic><wheel_radius>"
    text = shipped("diff_drive").replace("<wheel_radius>", topics)
    text = re.sub(r"(angular_acceleration>-?)3", r"\g<1>0.4", text)
    code, out, _ = command("simulate", own_model(text), "--json", "--record", tmp_path / "bag")
    result = json.loads(out)
    assert (code, result["warnings"]) == (0, [])
    assert spread(result["final"].values()) < 0.01
    shutil.rmtree(tmp_path / "mine")
    _, out, _ = command("report", "bag", "--json", cwd=tmp_path)
    assert json.loads(out)["final"] == result["final"]


def test_a_plugin_that_we_do_not_know_gets_the_robots_name(own_model):
    """Without a name, Gazebo loads the one system in the library."""
    plugin = '<plugin filename="gz-sim-diff-drive-system" name="">'
    topic = "<topic>/model/{robot}/cmd_vel</topic>"
    text = re.sub("<plugin .*>", plugin + topic, shipped("diff_drive"))
    scenario = load_scenario(own_model(text))
    assert not scenario.body.model.drive
    assert spread(simulate(scenario).final.values()) < 0.01


@pytest.mark.parametrize(
    ("model", "old", "new", "cause"),
    [
        ("diff_drive", "diff-drive-system", "absent", "nothing takes a twist.*Gazebo: .*absent"),
        ("diff_drive", "<child>left_wheel", "<child>absent", "nothing takes.*Gazebo: .*absent"),
        ("diff_drive", "<link ", "<pose>0 0 50 0 0 0</pose><link ", "commanded to stand still"),
        ("quadrotor", "<mass>0.96", "<mass>9.6", "did not take off"),
    ],
)
def test_a_model_that_cannot_work_is_refused_with_gazebos_words(own_model, model, old, new, cause):
    scenario = load_scenario(own_model(shipped(model).replace(old, new, 1)))
    with pytest.raises(ScenarioError, match=re.compile(cause, re.DOTALL)):
        Simulation(scenario)


def test_what_gazebo_warns_of_is_in_the_result(own_model):
    text = shipped("diff_drive").replace("<mass>0.9</mass>", "<weight>0.9</weight>")
    (warning,) = Simulation(load_scenario(own_model(text))).evaluator.warnings[:1]
    assert re.match("Gazebo: .*weight", warning)
