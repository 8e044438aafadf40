"""A user's file, running in the agents' own processes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from manual import blocks
from support import ROOT, command, run, spread

LAW = ROOT / "examples/geodesic_law.py"


@pytest.mark.parametrize("body", ["kinematic", pytest.param("gazebo", marks=pytest.mark.gazebo)])
def test_the_tutorials_law_runs_as_nodes(tmp_path, body):
    (text,) = blocks("yaml", "your-law")
    model = "{kind: gazebo, model: diff_drive}" if body == "gazebo" else body
    (tmp_path / "lab.yaml").write_text(f"{text}law: geodesic\nseed: 1000\nbody: {model}\n")
    result = run(tmp_path / "lab.yaml", "--plugin", LAW, "--processes", 2)
    assert result["reached"]
    assert spread(result["initial"].values()) > 1
    assert spread(result["final"].values()) < 0.01


@pytest.mark.slow
def test_a_filter_holds_nodes_at_its_cone():
    plugin = ROOT / "examples/keep_out.py"
    result = run(plugin.with_suffix(".yaml"), "--plugin", plugin, "--processes", 1)
    heights = Rotation.from_quat(list(result["final"].values())).apply([1, 0, 0])[:, 2]
    assert np.degrees(np.arccos(heights)) == pytest.approx(30, abs=0.5)
    assert not result["stopped"]


def test_a_run_reports_a_nan_and_a_gain_that_is_a_vector_is_a_parameter(tmp_path, scenario_file):
    (tmp_path / "bad.py").write_text(
        "from dataclasses import dataclass\nfrom consensus_ros import Law\n"
        "@dataclass(frozen=True)\nclass Bad(Law):\n  kind = 'bad'\n  rates: tuple = (0, 0, 0.5)\n"
        "  def step(self, memory, view):\n"
        "    return view.points[:, 0] * self.rates * float('inf')\n"
    )
    file = scenario_file(robots=2, graph="ring", law="bad", duration=2)
    code, _, err = command("run", file, "--plugin", tmp_path / "bad.py", "--processes", 1)
    assert code == 1
    assert "Warning: The bad law has returned NaN or infinity" in err
