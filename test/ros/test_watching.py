"""The markers and the recordings of a swarm of nodes."""

import json

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64, String
from visualization_msgs.msg import Marker, MarkerArray

from ros.rig import yaw
from support import CLI, Running, angles_from, command, run, wait_for

BAGS = "rosbags is not installed: pip install '.[record]'"


def xyz(point):
    return np.array([point.x, point.y, point.z])


def test_the_markers_show_the_bodies_their_axes_and_the_links(scenario_file, probes):
    angles = [[10, 20, 30], [0, 0, 90], [0, 0, 0]]
    file = scenario_file(
        robots=list("abc"),
        graph={"kind": "path", "directed": True},
        initial={"rpy_deg": angles},
        events=[{"at": 0, "fail": "c"}],
        stop_early=False,
    )
    with Running(*CLI, "run", file) as swarm:
        arrays = probes(swarm.domain()).listen(MarkerArray, "/consensus/markers")
        markers = {(m.ns, m.id): m for m in wait_for(lambda: arrays, "markers")[-1].markers}
    a, b, c = (markers["bodies", k] for k in range(3))
    q = a.pose.orientation
    leader = Rotation.from_euler("xyz", angles[0], degrees=True)
    assert angles_from(leader.as_quat(), [[q.x, q.y, q.z, q.w]]) < 1e-9
    start, tip = map(xyz, markers["y axes", 0].points[:2])
    assert 2 * (tip - start) == pytest.approx(leader.apply([0, 1, 0]))
    tail, head, *barbs = map(xyz, markers["links", 0].points)
    assert len(barbs) == 4  # b's link to c is not drawn
    assert np.linalg.norm(tail - xyz(a.pose.position)) < 0.5
    assert np.linalg.norm(head - xyz(b.pose.position)) < 0.5
    assert c.color.r > 0.8 > a.color.r
    assert (a.type, a.header.frame_id, markers["names", 1].text) == (Marker.CUBE, "world", "b")


@pytest.mark.slow
def test_a_robot_is_kicked_by_its_name_on_a_topic(scenario_file, probes):
    file = scenario_file(
        robots=2, graph="ring", initial={"rpy_deg": [[0, 0, 0]] * 2}, stop_early=False
    )
    with Running(*CLI, "run", file) as swarm:
        probe = probes(swarm.domain())
        errors = probe.listen(Float64, "/consensus/error")
        name = String(data="nobody")
        probe.repeat(String, "/consensus/kick", lambda: name, rate=2)
        swarm.expect('names "nobody"')
        assert wait_for(lambda: errors, "the error")[-1].data < 0.1
        name.data = "robot_1"
        wait_for(lambda: errors[-1].data > 0.3, "the kick")


@pytest.mark.slow
def test_report_repeats_a_run(scenario_file, tmp_path):
    pytest.importorskip("rosbags", reason=BAGS)
    file = scenario_file(robots=3, graph="ring")
    folder = tmp_path / "run"
    result = run(file, "--record", folder, "--plot", tmp_path / "live.png")
    _, out, _ = command("report", folder, "--json", "--plot", tmp_path / "again.png")
    assert json.loads(out) == result
    assert (tmp_path / "again.png").read_bytes() == (tmp_path / "live.png").read_bytes()


@pytest.mark.slow
def test_report_reads_the_bytes_that_dds_delivers(scenario_file, probes, tmp_path):
    """As `ros2 bag record` stores them: every topic of the robots, unparsed."""
    pytest.importorskip("rosbags", reason=BAGS)
    from rosbags.rosbag2 import Writer

    from consensus_ros.nodes.serializer import message_class
    from consensus_ros.recording.serializer import TYPES

    file = scenario_file(robots=4, graph="ring", goal="balance", duration=12, stop_early=False)
    with Running(*CLI, "run", file, "--json") as swarm:
        probe = probes(swarm.domain())
        taken = []
        swarm.expect("links on")

        def robot_topics():
            topics = probe.node.get_topic_names_and_types()
            found = {name: kinds[0] for name, kinds in topics if name.startswith("/robot_")}
            # An attitude, a command, a report, an estimator and two relative attitudes each.
            return len(found) == 4 * 6 and found

        topics = wait_for(robot_topics, "the robots' topics")
        clock = probe.node.get_clock()
        for topic, kind in topics.items():

            def keep(data, topic=topic):
                taken.append((topic, clock.now().nanoseconds, data))

            probe.node.create_subscription(message_class(kind), topic, keep, 10, raw=True)
        live = swarm.result()
    with Writer(tmp_path / "bag", version=8) as writer:
        connections = {t: writer.add_connection(t, k, typestore=TYPES) for t, k in topics.items()}
        for topic, time, data in list(taken):
            writer.write(connections[topic], time, data)
    _, out, err = command("report", "bag", "--json", cwd=tmp_path)
    assert json.loads(out)["error"] == pytest.approx(live["error"], abs=0.02)
    assert "only relative errors can be known" in err


@pytest.mark.slow
def test_the_monitor_judges_robots_that_share_no_frame(scenario_file, probe):
    """Their own attitudes all agree, but what they see of each other does not."""
    for name in "abc":
        probe.sensor(f"/{name}/attitude")
    probe.sensor("/a/relative/b", yaw(0.3))
    probe.sensor("/c/relative/b", yaw(-0.3))
    keys = {"robots": list("abc"), "graph": "path", "body": "external", "duration": 1}
    with Running(*CLI, "run", scenario_file(**keys), "--json") as swarm:
        assert swarm.result()["error"] == pytest.approx(0.3)


@pytest.mark.slow
def test_the_monitor_says_that_a_simulators_clock_stands_still(scenario_file, probe):
    probe.repeat(Clock, "/clock", lambda: Clock(clock=Time(sec=7)))
    keys = {"robots": 2, "graph": "ring", "body": "external", "clock": "simulated"}
    with Running(*CLI, "run", scenario_file(**keys), "--only", "monitor", "--json") as monitor:
        monitor.expect("The simulator may be paused")
        monitor.ctrl_c()
        assert "/clock has not advanced" in " ".join(monitor.result()["warnings"])
