import json
import subprocess
import sys

import numpy as np
import pytest

from consensus_ros import load_scenario, simulate
from support import angles_from, command, shared, spread


def test_json_is_one_object_and_the_same_each_time():
    (code, out, _) = command("simulate", "--json")
    again = command("simulate", "demo", "--json")
    result = json.loads(out)
    assert (code, out) == (0, again[1])
    assert set(result) == {
        "effort",
        "gains",
        "notes",
        "reached",
        "time",
        "error",
        "configuration",
        "initial",
        "final",
        "failed",
        "stopped",
        "turning",
        "warnings",
    }
    assert spread(result["final"].values()) == pytest.approx(result["error"], abs=1e-7)


def test_recorded_attitudes_meet_at_their_mean():
    result = simulate(load_scenario(shared("scenarios/recorded.yaml")))
    assert angles_from([-0.0149, -0.8881, 0.4578, -0.0389], result.final.values()).max() < 0.01


def test_the_time_is_when_the_error_came_within_tolerance_for_good():
    result = simulate(load_scenario("demo"))
    assert result.time == result.times[np.flatnonzero(result.errors > 0.01)[-1] + 1]
    assert np.linalg.norm(result.states, axis=-1) == pytest.approx(1, abs=1e-12)


def python(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


def test_the_library_imports_no_ros():
    program = "import sys; from consensus_ros import *; simulate(load_scenario('demo')); "
    assert python(program + "print('rclpy' in sys.modules)").stdout == "False\n"


def test_run_without_rclpy_names_the_install_command():
    program = "import sys; sys.modules['rclpy'] = None; from consensus_ros.cli.main import main; "
    ended = python(program + "sys.exit(main(['run']))")
    assert ended.returncode == 2
    assert "pip install '.[ros]'" in ended.stderr
