"""Runs the launch_testing tests of test/launch_files, each in a process of its own."""

import os
import shutil
import sys
from importlib.util import find_spec

import pytest

from consensus_ros.simulation.gazebo.installation import VARIABLE
from support import ROOT, Running

REASON = "is not installed; it comes with ROS 2, and no package index has it"
pytest.importorskip("launch_ros", reason=f"launch_ros {REASON}")
pytest.importorskip("launch_testing", reason=f"launch_testing {REASON}")


def marked(file):
    tier = pytest.mark.gazebo if file.name.startswith("gazebo") else pytest.mark.slow
    return pytest.param(file, marks=tier, id=file.stem)


@pytest.mark.parametrize("file", map(marked, sorted(ROOT.glob("test/launch_files/*_launch.py"))))
def test_launch_file(file):
    path = os.pathsep.join(filter(None, [str(ROOT / "test"), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path}
    with Running(sys.executable, "-m", "launch_testing.launch_test", file, env=environment) as test:
        assert test.finish() == 0
        assert test.err.count("\nOK") == 2  # while it runs, and after it has shut down


@pytest.mark.parametrize(
    ("tools", "cause"), [([], "no program bin/gz"), (["gz"], "needs ros_gz_bridge")]
)
def test_a_missing_part_of_gazebo_gets_one_clear_line(tmp_path, tools, cause):
    if find_spec("ros_gz_bridge"):
        pytest.skip("the bridge is installed")
    (tmp_path / "bin").mkdir()
    for tool in tools:
        (tmp_path / "bin" / tool).symlink_to("/bin/false")
    ros2 = shutil.which("ros2")
    with Running(
        ros2, "launch", ROOT / "launch/gazebo.launch.py", env=os.environ | {VARIABLE: str(tmp_path)}
    ) as launch:
        assert launch.finish() == 2
        assert cause in launch.err
