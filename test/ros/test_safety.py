"""Robots that go wrong under real agents, and what everyone is told of it."""

import signal
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import MarkerArray

from ros.rig import LAB, Robot
from support import CLI, Running, spread, wait_for


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("frozen", "is frozen"),
        pytest.param("ned", "body_axes: frd", marks=pytest.mark.slow),
        pytest.param("deaf", "not armed", marks=pytest.mark.slow),
    ],
)
def test_a_faulty_robot_is_stopped_reported_and_let_back_in(probe, scenario_file, fault, words):
    robots = [Robot(probe, name, yaw) for name, yaw in zip("abc", [0, 0.5, 2], strict=True)]
    robots[2].fault = fault
    arrays = probe.listen(DiagnosticArray, "/diagnostics")
    markers = probe.listen(MarkerArray, "/consensus/markers", 1)

    def errors():
        statuses = [status for array in list(arrays) for status in array.status]
        stopped = [s for s in statuses if s.level == DiagnosticStatus.ERROR and words in s.message]
        return {status.hardware_id for status in stopped}

    with Running(*CLI, "run", scenario_file(**LAB), "--processes", 1, "--json") as run:
        assert wait_for(errors, "an error") == {"c"}
        assert robots[2].travelled < np.pi
        run.expect(f"c is stopped: .*{words}")
        wait_for(
            lambda: markers and "c (stopped)" in [m.text for m in markers[-1].markers], "a marker"
        )
        wait_for(lambda: spread(r.attitude.as_quat() for r in robots[:2]) < 0.01, "the other two")
        robots[2].fault = None
        run.expect("c has rejoined")
        wait_for(lambda: spread(r.attitude.as_quat() for r in robots) < 0.001, "all three")
        run.ctrl_c()
        result = run.result()
    assert result["stopped"] == {}
    assert any(text.startswith("c was stopped") for text in result["warnings"])


def test_different_frames_are_warned_of_and_ctrl_z_stops_the_robots(probe, scenario_file):
    robots = [Robot(probe, name, yaw, f"{name}/odom") for yaw, name in enumerate("abc")]
    file = scenario_file(**LAB, max_angular_velocity=0.01)
    with Running(*CLI, "run", file, "--processes", 1, "--json") as run:
        run.expect(r"consensus_agent.*different frames")
        run.expect(r"consensus_monitor.*different frames")
        wait_for(lambda: robots[2].rates.any(), "a command")
        run.process.send_signal(signal.SIGTSTP)
        assert "different frames" in " ".join(run.result()["warnings"])
        assert not run.descendants()
    wait_for(lambda: not any(robot.rates.any() for robot in robots), "zero commands")


@pytest.mark.slow
def test_a_robot_that_keeps_being_stopped_is_tested_again_only_after_resume(probe):
    probe.agent(**LAB | {"robots": ["a"], "interface": "{attitude: pose}"})
    robot = Robot(probe, "a", 0)
    arrays = probe.listen(DiagnosticArray, "/diagnostics")

    def mode():
        values = [value for array in list(arrays) for value in array.status[0].values]
        return next((value.value for value in values[::-1] if value.key == "mode"), "")

    def jump_until(wanted):
        def jump():
            robot.attitude = Rotation.from_rotvec([0, 0, 2 * (time.monotonic() // 0.25)])
            return mode() == wanted

        wait_for(jump, wanted)

    for _ in range(2):
        jump_until("STOPPED")
        wait_for(lambda: mode() == "RUNNING", "it to rejoin")
    jump_until("LOCKED")
    assert probe.set("/a/consensus_agent", "paused", False).successful  # as `resume` does
    wait_for(lambda: mode() == "RUNNING", "it to rejoin")
