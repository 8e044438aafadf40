"""Bags of the robots' own topics. rosbags writes them, and SciPy says what they should give."""

import json
import re
from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import ScenarioError, make_scenario
from consensus_ros.interfaces import ATTITUDES
from support import command, imbalance, spread

pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
import shlex
import shutil
import sqlite3
from contextlib import closing

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from consensus_ros import load_scenario
from consensus_ros.cli.main import main
from consensus_ros.recording.replay import read_recording

TYPES = get_typestore(Stores.ROS2_JAZZY)
TYPES.register(get_types_from_msg("uint64 timestamp\nfloat64[4] q", "px4_msgs/msg/VehicleAttitude"))
NAMES = ["uav1", "uav2", "uav10"]
TIMES = np.arange(160) / 20
OFFSETS = np.array([[1.0, 0, 0], [0, -1, 0.3], [0.2, 0.5, 0]])
PRIVATE = Rotation.random(3, random_state=1)


def truth(time):
    return Rotation.from_rotvec([0.3, 0.2, 1]) * Rotation.from_rotvec(OFFSETS * np.exp(-time))


def blank(kind):
    values = {}
    for field, (node, detail) in TYPES.fielddefs[kind][1]:
        if node.name == "BASE":
            values[field] = "" if detail[0] == "string" else 0
        else:
            values[field] = blank(detail) if node.name == "NAME" else np.zeros(detail[1])
    return TYPES.types[kind](**values)


def attitude(kind, rotation, frame):
    message = blank(ATTITUDES[kind].type_name)
    if kind == "px4":
        ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
        x, y, z, w = (ned * rotation * Rotation.from_euler("x", np.pi)).as_quat()
        message.q = np.array([w, x, y, z])
        return message
    message.header.frame_id = frame
    holder = message
    while hasattr(holder, "pose"):
        holder = holder.pose
    q = holder.quaternion if kind == "quaternion" else getattr(holder, "orientation", None)
    q = q or holder.transform.rotation
    q.x, q.y, q.z, q.w = rotation if isinstance(rotation, list) else rotation.as_quat()
    return message


def shared_frame(kind="quaternion", topic="/{}/attitude", frame="map"):
    for time in TIMES:
        for name, rotation in zip(NAMES, truth(time), strict=True):
            yield time, topic.format(name), attitude(kind, rotation, frame)


def private_frames():
    for time in TIMES:
        for name, rotation in zip(NAMES, PRIVATE * truth(time), strict=True):
            yield time, f"/{name}/attitude", attitude("quaternion", rotation, f"{name}/odom")


def relatives():
    for time in TIMES:
        for j, k in [(0, 1), (2, 1)]:
            seen = attitude("quaternion", truth(time)[k].inv() * truth(time)[j], "")
            yield time, f"/{NAMES[k]}/relative/{NAMES[j]}", seen


def write_bag(folder, *streams, storage="MCAP", compression="NONE"):
    """A stream's items are a time, a topic and a message."""
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for time, topic, message in sorted((m for s in streams for m in s), key=lambda m: m[0]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=TYPES)
            stamp = 17 * 10**17 + round(time * 1e9)
            writer.write(connections[topic], stamp, TYPES.serialize_cdr(message, kind))
    return folder


@pytest.fixture
def bag(tmp_path):
    return partial(write_bag, tmp_path / "bag")


def assert_is_the_truth(result):
    errors = np.array([spread(truth(time).as_quat()) for time in TIMES])
    assert result.errors == pytest.approx(errors, abs=1e-8)
    assert result.time == pytest.approx(TIMES[errors <= 0.01][0], abs=1e-6)
    assert list(result.final) == NAMES


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("kind", ATTITUDES)
def test_every_attitude_type_in_either_storage(bag, kind, storage):
    result = read_recording(bag(shared_frame(kind), storage=storage))
    assert_is_the_truth(result)
    assert bool(result.warnings) == (kind in ("imu", "px4"))  # these name no reference frame


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("compression", ["FILE", "MESSAGE"])
def test_a_compressed_bag(bag, compression, storage):
    path = bag(shared_frame(), storage=storage, compression=compression)
    assert_is_the_truth(read_recording(path))


def test_metadata_that_differs_from_the_files_hides_no_message(bag):
    metadata = bag(shared_frame()) / "metadata.yaml"
    metadata.write_text(re.sub("RIHS01_....", "RIHS01_0000", metadata.read_text()))
    assert_is_the_truth(read_recording(metadata))


@pytest.mark.parametrize("topic", ["/lab/{}/attitude", "/{}/mavros/imu/data", "/mocap/{}/pose"])
def test_the_robots_are_found_under_other_names(bag, topic):
    assert_is_the_truth(read_recording(bag(shared_frame(topic=topic))))


def test_a_choice_of_topics_is_named_and_can_be_made(bag):
    level = (
        (t, topic, attitude("imu", [0, 0, 0, 1], ""))
        for t, topic, _ in shared_frame(topic="/{}/imu")
    )
    path = bag(level, shared_frame("pose", "/{}/pose"))
    assert "--topic can choose /*/pose" in read_recording(path).warnings[0]
    assert_is_the_truth(read_recording(path, topic="/*/pose"))
    with pytest.raises(ScenarioError, match=r"on /\*/odom. It has /\*/imu, /\*/pose"):
        read_recording(path, topic="/*/odom")


@pytest.mark.parametrize("streams", [[private_frames, relatives], [relatives]])
def test_without_a_common_frame_relative_errors_are_known(bag, streams):
    result = read_recording(bag(*(stream() for stream in streams)))
    assert_is_the_truth(result)
    assert "no common frame, so only relative errors can be known" in result.warnings[0]
    assert result.links[-1].senders.tolist() == [0, 2]


def test_private_frames_alone_give_no_error(bag, tmp_path):
    code, out, err = command("report", bag(private_frames()), "--json", cwd=tmp_path)
    assert (code, json.loads(out)["error"], json.loads(out)["configuration"]) == (1, None, "none")
    assert "no common frame" in err
    assert (tmp_path / "bag.png").exists()


def test_the_scenario_gives_the_goal_the_links_and_the_missing_robots(bag):
    keys = {"robots": [*NAMES, "absent"], "graph": "path", "goal": "balance", "sensing": "shared"}
    result = read_recording(bag(shared_frame()), scenario=make_scenario(**keys))
    assert result.error == pytest.approx(imbalance(truth(TIMES[-1]).as_quat()))
    assert (result.failed, len(result.links[0])) == (["absent"], 6)
    assert "leaves out absent" in result.warnings[0]


def test_robots_that_are_switched_off_neither_win_nor_lose_the_goal(bag):
    ends = {"/uav1/attitude": 2, "/uav2/attitude": 3, "/uav10/attitude": 8}
    result = read_recording(bag(m for m in shared_frame() if m[0] <= ends[m[1]]))
    assert (result.reached, result.failed) == (False, [])
    last_heard = [truth(2)[0].as_quat(), *truth(result.times[-1])[1:].as_quat()]
    assert result.error == pytest.approx(spread(last_heard))
    assert "fell silent after 2." in result.warnings[0]


def test_a_scenario_of_other_robots_is_refused(bag):
    with pytest.raises(ScenarioError, match="uav1, uav10, uav2, but the scenario's are a, b"):
        read_recording(bag(shared_frame()), scenario=make_scenario(robots=["a", "b"], graph="ring"))


def test_commands_are_read_and_bad_attitudes_dropped(bag):
    twist = blank("geometry_msgs/msg/Twist")
    twist.angular.x = 0.3
    twist.angular.z = 0.4
    bad = [(1.0, "/uav1/attitude", attitude("quaternion", [np.nan] * 4, "map"))]
    result = read_recording(bag(shared_frame(), bad, ((t, "/uav2/cmd_vel", twist) for t in TIMES)))
    assert_is_the_truth(result)
    assert result.speeds[-1] == pytest.approx([0, 0.5, 0])
    assert "Dropped messages on /uav1/attitude" in result.warnings[0]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_whose_recorder_was_killed(bag, storage):
    path = bag(shared_frame(), storage=storage)
    (path / "metadata.yaml").unlink()
    for file in path.glob("*.mcap"):
        file.write_bytes(file.read_bytes()[:-200])
    result = read_recording(path)
    assert_is_the_truth(result)
    assert any("cut short" in text for text in result.warnings) == (storage == "MCAP")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent", "no such recording"),
        ("junk.mcap", "not a rosbag2"),
        ("bag", "found no attitudes"),
    ],
)
def test_what_is_no_recording_of_robots_is_refused(bag, tmp_path, name, cause):
    bag([(0, "/uav1/cmd_vel", blank("geometry_msgs/msg/Twist"))])
    (tmp_path / "junk.mcap").write_text("junk")
    code, _, err = command("report", tmp_path / name)
    assert code == 2
    assert cause in err


@pytest.mark.parametrize("topic", ["/mocap/{}", "/vicon/{0}/{0}"])
def test_a_robots_name_may_end_its_topic(bag, topic):
    path = bag(shared_frame("pose", topic))
    assert_is_the_truth(read_recording(path))
    assert_is_the_truth(read_recording(path, topic=topic.format("*")))


def test_setpoints_are_not_taken_for_the_poses(bag):
    topics = shared_frame(topic="/{}/mavros/setpoint_position/local")
    level = ((time, topic, attitude("pose", [0, 0, 0, 1], "map")) for time, topic, _ in topics)
    assert_is_the_truth(read_recording(bag(level, shared_frame("pose", "/{}/vicon/pose"))))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_that_is_cut_at_80_percent_in_an_oddly_named_folder(bag, storage):
    path = bag(shared_frame("odometry"), storage=storage)
    path = path.rename(path.with_name("run #2 100%?"))
    assert_is_the_truth(read_recording(path))
    (file,) = path.glob("bag*")
    file.write_bytes(file.read_bytes()[: int(0.8 * file.stat().st_size)])
    before = contents(path)
    result = read_recording(path)
    assert 0.7 < len(result.times) / len(TIMES) < 0.9
    assert result.errors[:100] == pytest.approx([spread(truth(t).as_quat()) for t in TIMES[:100]])
    assert "cut short" in result.warnings[-1]
    assert contents(path) == before


def test_the_messages_in_a_killed_recorders_log_are_read(bag, tmp_path):
    path = bag(shared_frame(), storage="SQLITE3")
    with closing(sqlite3.connect(path / "bag.db3", isolation_level=None)) as database:
        later = database.execute("SELECT * FROM messages WHERE id > 30").fetchall()
        database.execute("DELETE FROM messages WHERE id > 30")
        database.executescript("PRAGMA journal_mode=WAL; PRAGMA wal_autocheckpoint=0; BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", later)
        database.execute("COMMIT")
        killed = shutil.copytree(path, tmp_path / "killed")
    before = contents(killed)
    assert_is_the_truth(read_recording(killed))
    assert contents(killed) == before


def test_the_line_that_check_prints_records_what_report_reads(bag, scenario_file, capsys):
    interface = {"attitude": "pose", "attitude_topic": "mocap/pose"}
    file = scenario_file(
        robots=NAMES, graph="ring", body="external", sensing="shared", interface=interface
    )
    main(["check", str(file)])
    topics = shlex.split(capsys.readouterr().out.partition("ros2 bag record")[2])
    recorded = (m for m in shared_frame("pose", "/{}/mocap/pose") if m[1] in topics)
    assert_is_the_truth(read_recording(bag(recorded), scenario=load_scenario(file)))
    assert "/uav2/cmd_vel" in topics
