"""Reading `body: gazebo` and a user's model file. None of this needs Gazebo."""

import math
from xml.etree import ElementTree

import pytest

from consensus_ros import ScenarioError, check, load_scenario, make_scenario
from consensus_ros.starting import gazebo
from consensus_ros.starting.plan import plan
from support import ROOT

PAIR = {"robots": 2, "graph": "ring", "space": "heading"}


def system(name, parameters=""):
    return f'<plugin filename="any" name="gz::sim::systems::{name}">{parameters}</plugin>'


def model(*parts):
    return f'<sdf version="1.9"><model name="mine">{"".join(parts)}</model></sdf>'


@pytest.fixture
def scenario_with(tmp_path, scenario_file):
    def load(text, encoding="utf-8", **keys):
        (tmp_path / "my robot").mkdir(exist_ok=True)
        (tmp_path / "my robot/model.sdf").write_text(text, encoding)
        body = {"kind": "gazebo", "model": "my robot/model.sdf"} | keys
        return load_scenario(scenario_file(**PAIR, body=body))

    return load


@pytest.mark.parametrize("space", ["so3", "pointing"])
@pytest.mark.parametrize("name", ["diff_drive", "quadrotor"])
def test_a_model_is_refused_in_a_space_that_it_cannot_turn_in(name, space):
    with pytest.raises(ScenarioError, match=r"turns only about z.*Set space: heading"):
        make_scenario(**PAIR | {"space": space}, body={"kind": "gazebo", "model": name})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"body": {"kind": "gazebo", "model": "quadroter"}}, r"the nearest is quadrotor"),
        ({"body": {"kind": "gazebo", "inertia": [1, 1, 1]}}, "body.inertia is not a known key"),
        ({"body": "gazebo", "clock": "wall"}, "Gazebo keeps simulated time"),
        ({"body": "gazebo", "space": "circle"}, "needs space so3, heading or pointing"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        make_scenario(**PAIR | keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: this is not XML"),
        ("<!--\n-->\n<sdf><model></sdf>", "line 3: this is not XML: mismatched tag"),
        ('<robot name="mine"/>', "URDF"),
        ('<sdf version="1.9"><world><model/></world></sdf>', "one <model> directly inside"),
        ("<sdf><model/></sdf>", "needs the version"),
        (model(), "nothing takes a twist"),
        (model(system("AckermannSteering")), "cannot turn on the spot"),
        (model(system("DiffDrive"), system("VelocityControl")), "only one of them"),
        (
            model(system("DiffDrive", "<max_acceleration>0</max_acceleration>")),
            "acceleration is zero",
        ),
        (model("<pose>0 0 0,1 0 0 0</pose>", system("DiffDrive")), "'0,1' where a number"),
    ],
)
def test_a_bad_model_file_is_refused_by_its_name(scenario_with, text, cause):
    with pytest.raises(ScenarioError, match=f"my robot/model.sdf.*{cause}"):
        scenario_with(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_gazebo_reads_is_read(scenario_with, encoding):
    link = '<link name="größe"><fdir1 gz:expressed_in="base"/></link>'
    text = f'\n<?xml version="1.0"?>\r\n<!-- gz --help -->{model(link, system("DiffDrive"))}'
    world = gazebo.world_sdf(scenario_with(text, encoding))
    assert '<link name="größe">' in world
    assert 'gz:expressed_in="base"' in world


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, math.inf),
        ({"max_linear_acceleration": 0.1}, math.inf),
        ({"max_acceleration": 2, "min_acceleration": -1}, 1),
        ({"max_acceleration": 1, "max_angular_acceleration": 5}, 5),
    ],
)
def test_auto_is_the_acceleration_that_the_model_states(scenario_with, limits, expected):
    parameters = "".join(f"<{tag}>{value}</{tag}>" for tag, value in limits.items())
    assert (
        scenario_with(model(system("DiffDrive", parameters))).max_angular_acceleration == expected
    )


def test_a_slow_model_lowers_the_default_speed_and_a_higher_one_gets_a_warning(scenario_with):
    limit = "<max_angular_velocity>0.15</max_angular_velocity>"
    scenario = scenario_with(model(system("DiffDrive", limit)))
    assert scenario.max_angular_velocity == 0.15
    assert gazebo.for_gazebo(scenario).max_angular_velocity == 0.15
    findings = check(scenario.replace(max_angular_velocity=1))
    assert any("Set max_angular_velocity" in finding.text for finding in findings)


def test_large_robots_are_spaced_so_that_they_cannot_touch(scenario_with):
    sphere = "<collision><geometry><sphere><radius>0.5</radius></sphere></geometry></collision>"
    text = model(f"<link><pose>0.6 0.8 9 0 0 0</pose>{sphere}</link>", system("DiffDrive"))
    assert 3 < scenario_with(text).body.spacing < 3.5
    assert any("may touch" in finding.text for finding in check(scenario_with(text, spacing=2.9)))
    assert not any(finding.warning for finding in check(load_scenario("gazebo_ground")))


def test_meshes_beside_the_model_are_found_from_any_world(scenario_with, tmp_path):
    mesh = tmp_path / "my robot/meshes/hull.dae"
    mesh.parent.mkdir(parents=True)
    mesh.touch()
    uris = ["meshes/hull.dae", "model://my robot/meshes/hull.dae", "model://other/hull.dae"]
    scenario = scenario_with(model(*(f"<uri>{uri}</uri>" for uri in uris), system("DiffDrive")))
    robot = ElementTree.fromstring(gazebo.world_sdf(scenario)).find("*/model[@name='robot_0']")
    assert [uri.text for uri in robot.iter("uri")] == [str(mesh), str(mesh), uris[2]]


def test_the_agents_get_the_models_whole_path_and_gazebos_clock(scenario_with, tmp_path):
    scenario = scenario_with(model(system("DiffDrive")))
    (agent,) = plan(scenario, only=["robot_0"]).processes
    assert str(tmp_path / "my robot/model.sdf") in agent.parameters["body"]
    assert agent.parameters["use_sim_time"]


def test_a_relative_path_to_a_shipped_model_still_leads_there_from_another_folder(monkeypatch):
    monkeypatch.chdir(ROOT)
    scenario = make_scenario(**PAIR, body={"kind": "gazebo", "model": "models/diff_drive"})
    monkeypatch.chdir(ROOT / "test")
    assert scenario.replace(seed=1).body == scenario.body
