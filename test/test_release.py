"""What was written against an earlier release keeps working. Each comes from the git history."""

import ast
import json
import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from consensus_ros import Law, Simulation, load_scenario, make_scenario, simulate
from consensus_ros.cli.options import parse
from release import ROOT, then_and_now

FIRST_COMMANDS = ["run", "simulate", "check", "report", "set", "pause", "resume"]
COMMANDS = {"0.1": FIRST_COMMANDS, "0.2": [*FIRST_COMMANDS, "doctor", "calibrate", "reference"]}

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def released_python(release, program):
    """The current folder comes first on the path, so this imports the release."""
    check = "import consensus_ros, os; assert consensus_ros.__file__.startswith(os.getcwd())\n"
    command = [sys.executable, "-c", check + program]
    return subprocess.run(command, cwd=release, capture_output=True, text=True, check=True).stdout


def test_the_programs_of_its_manual_run(release, tmp_path, monkeypatch):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    monkeypatch.chdir(tmp_path)
    page = (release / "docs/python.md").read_text()
    names = {"__name__": "manual"}
    for program in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if "rclpy" not in program:  # test/ros runs that one
            exec(program, names)
    assert (tmp_path / "a_run.pdf").exists()


def test_its_exported_names_import(release):
    found = 0
    for file in (release / "consensus_ros").rglob("*.py"):
        for listing in re.findall(r"^__all__ = (\[.*?\])", file.read_text(), re.DOTALL | re.M):
            module = import_module(".".join(file.parent.relative_to(release).parts))
            for name in ast.literal_eval(listing):
                assert name in module.__all__
                assert getattr(module, name) is not None
                found += 1
    assert found > 50


def test_its_flags_are_accepted(release, capsys):
    program = f"""
import contextlib
from consensus_ros.cli.options import parse
for name in {COMMANDS[release.name]}:
    with contextlib.suppress(SystemExit):
        parse([name, "--help"])
"""
    pages = released_python(release, program).split("usage: ")[1:]
    for name, page in zip(COMMANDS[release.name], pages, strict=True):
        with pytest.raises(SystemExit):
            parse([name, "--help"])
        flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
        assert set(re.findall(r"--[a-z-]+", page)) <= flags


def test_its_scenarios_load_and_are_still_shipped(release):
    files = sorted((release / "config").glob("*.yaml"))
    assert len(files) == {"0.1": 15, "0.2": 24}[release.name]
    for file in files:
        assert load_scenario(file).robots == load_scenario(file.stem).robots


@pytest.mark.slow
def test_its_scenarios_end_as_they_did(release):
    program = """
import json
from consensus_ros import load_scenario, simulate
from consensus_ros.scenario.shipped import shipped
scenarios = {name: load_scenario(name) for name in shipped()}
simulated = {name: s for name, s in scenarios.items() if s.body.kind != "external"}
print(json.dumps({name: simulate(scenario).summary() for name, scenario in simulated.items()}))
"""
    for name, then in json.loads(released_python(release, program)).items():
        now = simulate(load_scenario(release / f"config/{name}.yaml"))
        assert (now.reached, now.configuration) == (then["reached"], then["configuration"])
        if now.scenario.law.kind == "resilient" and release.name == "0.1":  # 0.2 improved it
            continue
        if any(np.any(event.rate) for event in now.scenario.references):
            # Release 0.2 carried a turning estimator on along a straight line, and so lagged.
            assert (now.time, now.error <= then["error"]) == (then["time"], True)
            continue
        if len(now.scenario.leaders) > 1:  # the second takes over by another rule, about as soon
            assert now.time == pytest.approx(then["time"], abs=0.5)
            assert np.allclose(list(now.final.values()), list(then["final"].values()), atol=0.005)
            continue
        assert now.time == then["time"]
        assert np.allclose(list(now.final.values()), list(then["final"].values()), atol=1e-6)


def test_a_law_that_uses_its_names_runs():
    from consensus_ros.laws import Fan
    from consensus_ros.simulation.referee import Referee

    class Old(Law):
        kind = "old"
        talks = keeps_flows = True

        def step(self, memory, view):
            assert isinstance(view.fan, Fan)
            assert view.news.echoes.shape == view.heard.shape
            assert len(view.news.arrears()[0]) == len(view.news.fresh)
            memory.met |= view.degrees > 0
            memory.nudges = memory.nudges + 1
            memory.silences[view.on] += view.dt
            memory.links[view.on] = view.heard
            return np.zeros((3, 3))

    simulation = Simulation(make_scenario(robots=3, graph="ring", law=Old(), goal="balance"))
    for _ in range(5):
        simulation.step()
        simulation.change(graph="ring")
    assert (simulation.controller.memory.nudges == 5).all()
    assert simulation.controller.memory.silences == pytest.approx(0.1)
    assert isinstance(simulation.referee, Referee)
    assert simulation.scenario.sensing == "relative"
    assert simulation.scenario.interface.stamped_command


def test_a_controller_takes_a_scenario_and_its_old_calls():
    from consensus_ros.arrays import ALL
    from consensus_ros.control.controller import Controller

    scenario = make_scenario(robots=2, graph="ring", law="estimator")
    controller = Controller(scenario, np.arange(2))
    controller.sense(1.0, ALL, np.array([[1.0, 0, 0, 0, 1]] * 2))
    controller.sight(ALL, np.array([[1.0, 0, 0, 0.6, 0.8], [1.0, 0, 0, -0.6, 0.8]]))
    controller.hear(ALL, controller.report()[::-1])
    controller.step()
    assert controller.neighbours.live.all()
    assert controller.scenario is scenario


def test_its_modules_import(releases):
    """Only two are gone, which held private parts of the controller."""
    gone = {"control.steering", "control.tracking"}
    package = releases["0.2"] / "consensus_ros"
    needs_extras = ("nodes", "recording", "viewing", "cli", "starting", "__main__")
    for file in package.rglob("*.py"):
        name = ".".join(file.relative_to(package).with_suffix("").parts).removesuffix(".__init__")
        if name not in gone and not name.startswith((*needs_extras, "__init__")):
            assert import_module(f"consensus_ros.{name}")


@pytest.mark.parametrize("program", ["stepwise_controller", "plugin_laws", "simulation_insides"])
def test_a_program_of_release_0_2_prints_what_it_did(releases, program):
    then, now = then_and_now(releases["0.2"], ROOT / f"test/old_programs/{program}.py")
    assert now.keys() == then.keys()
    for key, numbers in then.items():
        assert np.any(numbers), key
        np.testing.assert_allclose(now[key], numbers, rtol=0, atol=1e-8, err_msg=key)


def old_law():
    class Old(Law):
        kind = "old"
        talks = True
        step = None

    return make_scenario(robots=2, graph="ring", law=Old()).control


@pytest.mark.parametrize(
    ("use", "advice"),
    [
        (
            lambda: import_module("consensus_ros.control.controller").Controller,
            "control.Controller",
        ),
        (lambda: import_module("consensus_ros.control.pacing").Period, "control.clock.Period"),
        (lambda: import_module("consensus_ros.theory.lags").true_acceleration, "acceleration"),
        (lambda: import_module("consensus_ros.laws").Fan, "EdgeSum"),
        (lambda: Simulation(load_scenario("demo")).controller, "pipeline"),
        (lambda: Simulation(load_scenario("demo")).referee, "evaluator"),
        (lambda: load_scenario("demo").law.screens, "Screened"),
        (old_law, "Talks"),
    ],
)
def test_an_old_name_warns_at_the_users_line_and_names_the_new_one(use, advice):
    with pytest.warns(DeprecationWarning, match=advice) as warned:
        use()
    assert warned[0].filename == __file__


def test_a_view_takes_its_old_keywords():
    from consensus_ros.laws import View

    names = "manifold goal dt points on fan weights heard news max_degree agents turn jumps"
    view = View(**{name: name for name in names.split()})
    assert (view.edge_sum, view.link_info, view.fan) == ("fan", "news", "fan")


def test_a_misspelt_attribute_still_gets_pythons_own_error():
    with pytest.raises(AttributeError, match="'Simulation' object has no attribute 'contoller'"):
        Simulation(load_scenario("demo")).contoller  # noqa: B018
    assert not hasattr(Law, "talk")


def test_the_small_functions_of_release_0_2_give_what_they_did(releases):
    program = """
import numpy as np
from consensus_ros.control.limits import brake, braking_gain, limit_change, speed_limiter
from consensus_ros.laws.flooding import DISTANCE, SLOTS, hops
from consensus_ros.quaternions import from_roll_pitch_yaw
rates = np.array([[3.0, 4, 0], [0, 0.1, 0], [1, 1, 1]])
shared = np.zeros((1, 5))
shared[0, DISTANCE] = 7 * SLOTS - 3
flags = np.array([[True, False], [True, False], [True, True]])
figures = [
    brake(rates, 3, 0.1), braking_gain(3, 0.1), limit_change(rates, 0 * rates, 0.5),
    speed_limiter(1)(rates, flags), hops(shared), from_roll_pitch_yaw(np.ones(3)),
]
figures = np.hstack([np.ravel(figure) for figure in figures]).tolist()
"""
    names = {}
    exec(program, names)
    then = json.loads(released_python(releases["0.2"], program + "print(figures)"))
    assert names["figures"] == pytest.approx(then)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("control.controller", {"Controller"}),
        ("control.limits", {"brake"}),
        ("laws.base", {"Law", "View", "LinkInfo", "Reframe", "News"}),
        ("laws.flooding", {"HEARTBEAT", "SLOTS"}),
        ("arrays", {"ALL", "scaled"}),
    ],
)
def test_importing_all_of_an_old_module_gives_its_names(module, names):
    imported = {}
    exec(f"from consensus_ros.{module} import *", imported)
    assert names <= imported.keys()
