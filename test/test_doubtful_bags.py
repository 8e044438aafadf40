"""Bags whose topics may be one robot's sensors, and bags whose times cannot be true."""

import shutil

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
import zstandard
from rosbags.rosbag2 import StoragePlugin, Writer
from test_report import NAMES, TIMES, TYPES, assert_is_the_truth, attitude, truth

from consensus_ros import ScenarioError, make_scenario
from consensus_ros.recording.replay import read_recording
from support import spread

NOW = 1.7e9
TOPICS = [f"/{name}/attitude" for name in NAMES]
ROTATIONS = [list(truth(time).as_quat()) for time in TIMES]
REACHED = TIMES[np.array([*map(spread, ROTATIONS)]) <= 0.01][0]
either_storage = pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])


@pytest.fixture
def bag(tmp_path):
    def write(topics=TOPICS, received=NOW + TIMES, stamps=0 * TIMES, storage="MCAP", by_time=False):
        """`received` has a time for each step, or for each step and topic."""
        times = np.broadcast_to(np.reshape(received, (len(TIMES), -1)), (len(TIMES), len(topics)))
        order = sorted(np.ndindex(times.shape), key=lambda place: times[place] * by_time)
        with Writer(tmp_path / "bag", version=9, storage_plugin=StoragePlugin[storage]) as writer:
            connections = {}
            for step, k in order:
                kind = "odometry" if "odom" in topics[k] else "pose"
                message = attitude(kind, list(ROTATIONS[step][k % 3]), "map")
                stamp = message.header.stamp
                stamp.sec, stamp.nanosec = divmod(round(stamps[step] * 1e9), 10**9)
                name = message.__msgtype__
                if k not in connections:
                    connections[k] = writer.add_connection(topics[k], name, typestore=TYPES)
                time = round(times[step, k] * 1e9)
                writer.write(connections[k], time, TYPES.serialize_cdr(message, name))
        return tmp_path / "bag"

    return write


def stepped(times, step):
    return times + step * (TIMES >= 3)


@pytest.mark.parametrize(
    "topics",
    [
        "/odom /amcl_pose",
        "/odom /imu/data",
        "/imu/data /imu/data_raw",
        "/odometry/filtered /odometry/local",
        "/robot1/odom /robot1/amcl_pose",
        "/robot1_odom /robot1_pose",
        "/imu1/data /imu2/data",
        "/t265/odom /diff_drive_controller/odom",
        "/mavros/local_position/pose /mavros/vision_pose/pose",
        "/odom /amcl_pose /goal_pose",
    ],
)
def test_the_sensors_of_one_robot_are_no_swarm(bag, topics):
    with pytest.raises(ScenarioError, match=r"may be the sensors of one robot.*--scenario"):
        read_recording(bag(topics.split()))


@pytest.mark.parametrize(
    "topics",
    [
        "/alice/odom /bob/odom",
        "/mocap/alice /mocap/bob",
        "/robot1_pose /robot2_pose",
        "/camera_bot/pose /lidar_bot/pose",
        "/left/attitude /right/attitude",
        "/a/odom /b/odom /a/amcl_pose /a/imu /a/slam_pose",
    ],
)
def test_robots_are_still_found_by_their_names(bag, topics):
    assert len(read_recording(bag(topics.split())).final) == 2


def test_an_explicit_choice_overrules_the_names(bag):
    topics = ["/imu1/data", "/imu2/data", "/imu3/data"]
    path = bag(topics)
    with pytest.raises(ScenarioError, match=r"--topic '/\*/data'"):
        read_recording(path)
    assert list(read_recording(path, topic="/*/data").final) == ["imu1", "imu2", "imu3"]
    assert read_recording(path, topic="/imu*/data").reached
    own = {name: {"attitude_topic": topic} for name, topic in zip(NAMES, topics, strict=True)}
    keys = {"robots": NAMES, "graph": "ring", "interface": {"attitude": "pose", "robots": own}}
    assert_is_the_truth(read_recording(path, scenario=make_scenario(**keys)))


@pytest.mark.parametrize(
    ("storage", "by_time", "step", "time"),
    [
        ("MCAP", False, 5, 0),
        ("MCAP", True, 5, 0),
        ("SQLITE3", False, 0, -4),
        ("SQLITE3", True, 5, 12.5),
        ("MCAP", False, 5, 4e9),
        ("MCAP", True, 5, 9e9),
        ("MCAP", False, -1, NOW + 3600),
        ("SQLITE3", False, 5, NOW + 30),
        ("MCAP", False, 5, NOW - 30),
    ],
)
def test_a_message_with_a_false_time_is_dropped(bag, storage, by_time, step, time):
    received = np.tile(NOW + TIMES[:, None], 3)
    received[step, 1] = time
    result = read_recording(bag(received=received, storage=storage, by_time=by_time))
    late = 0.05 * (step == 0)  # The run starts when all have been heard.
    assert result.times[-1] == pytest.approx(7.95 - late, abs=1e-5)
    assert result.time == pytest.approx(REACHED - late, abs=1e-5)
    assert "Dropped messages on /uav2/attitude: their receive times" in result.warnings[0]


def test_messages_from_before_the_first_clock_message_are_dropped(bag):
    result = read_recording(bag(received=(500 + TIMES) * (TIMES >= 1)))
    assert result.times[-1] == pytest.approx(6.95)
    assert "zero or negative" in result.warnings[0]


@either_storage
def test_a_clock_may_start_at_zero(bag, storage):
    result = read_recording(bag(received=TIMES, stamps=TIMES, storage=storage))
    assert_is_the_truth(result)
    assert not result.warnings


@either_storage
@pytest.mark.parametrize(
    ("received", "stamps", "cause"),
    [
        (0 * TIMES, TIMES, "the same receive time"),
        (NOW + 0 * TIMES, TIMES, "the same receive time"),
        (np.outer(NOW + TIMES, [1, 0, 1]), TIMES, "no message on /uav2/attitude has a time"),
        (stepped(40 + TIMES, NOW), stepped(40 + TIMES, NOW), r"jump by 1.7e\+09 s"),
        (stepped(TIMES, -3), stepped(TIMES, -3), "on /uav1/attitude go back by 2.9"),
        (stepped(NOW + TIMES, -3600), TIMES, "go back by 3599.95 s"),
        ((NOW + TIMES) / 1e3, 0 * TIMES, "must be in nanoseconds"),
        ((NOW + TIMES) / 1e6, NOW + TIMES, "must be in nanoseconds"),
        (TIMES * 1e3, TIMES, "must be in nanoseconds"),
    ],
    ids=["zero", "equal", "topic", "1970", "reset", "back", "micro", "milli", "pico"],
)
def test_a_clock_that_cannot_be_true_is_refused(bag, storage, received, stamps, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_recording(bag(received=received, stamps=stamps, storage=storage))


@pytest.mark.parametrize("step", [2400, NOW])
def test_the_robots_stamps_bridge_a_step_of_the_recorders_clock(bag, step):
    result = read_recording(bag(received=stepped(40 + TIMES, step), stamps=NOW + TIMES))
    assert_is_the_truth(result)
    assert "The jump was taken out" in result.warnings[0]


def test_a_true_silence_keeps_its_length(bag):
    times = stepped(NOW + TIMES, 900)
    result = read_recording(bag(received=times, stamps=times))
    assert result.times[-1] == pytest.approx(907.95)
    assert "Nothing was received" in result.warnings[0]


def test_false_stamps_do_not_matter(bag):
    assert_is_the_truth(read_recording(bag(stamps=stepped(TIMES * 1e3, NOW))))


def test_a_file_that_lies_beside_its_compressed_form_counts_once(bag):
    file = bag() / "bag.mcap"
    with file.open("rb") as plain, zstandard.open(f"{file}.zstd", "wb") as packed:
        shutil.copyfileobj(plain, packed)
    assert_is_the_truth(read_recording(file.parent))
