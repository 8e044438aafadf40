"""What was written against release 0.1 keeps working. That release is read from the git history."""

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

COMMANDS = ["run", "simulate", "check", "report", "set", "pause", "resume"]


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
for name in {COMMANDS}:
    with contextlib.suppress(SystemExit):
        parse([name, "--help"])
"""
    pages = released_python(release, program).split("usage: ")[1:]
    for name, page in zip(COMMANDS, pages, strict=True):
        with pytest.raises(SystemExit):
            parse([name, "--help"])
        flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
        assert set(re.findall(r"--[a-z-]+", page)) <= flags


def test_its_scenarios_load_and_are_still_shipped(release):
    files = sorted((release / "config").glob("*.yaml"))
    assert len(files) == 15
    for file in files:
        assert load_scenario(file).robots == load_scenario(file.stem).robots


@pytest.mark.slow
def test_its_scenarios_end_as_they_did(release):
    program = """
import json
from consensus_ros import load_scenario, simulate
from consensus_ros.scenario.shipped import shipped
print(json.dumps({name: simulate(load_scenario(name)).summary() for name in shipped()}))
"""
    for name, then in json.loads(released_python(release, program)).items():
        now = simulate(load_scenario(release / f"config/{name}.yaml"))
        assert (now.reached, now.configuration) == (then["reached"], then["configuration"])
        if now.scenario.law.kind == "resilient":  # which is ours to improve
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
