"""Our own recordings, as other readers and `report` see them."""

import json
import resource
import shutil
import signal

import numpy as np
import pytest

from consensus_ros import Simulation, load_scenario, make_scenario, simulate
from support import CLI, ROOT, Running, Torus, command, wait_for

pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")

from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from consensus_ros import ScenarioError
from consensus_ros.recording.recorder import Recorder
from consensus_ros.recording.replay import read_recording
from faulty import Rig
from release import running_from

FOR_EVER = {"robots": 3, "graph": "ring", "duration": "forever", "stop_early": False}


def record(folder, scenario):
    with Recorder(folder, scenario) as recorder:
        result = simulate(scenario, [recorder])
        recorder.finish(result)
    return result


def messages(folder, topic):
    """Decoded by rosbags, from the definitions in the bag itself."""
    with AnyReader([folder]) as reader:
        wanted = [connection for connection in reader.connections if connection.topic == topic]
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(wanted)]


@pytest.mark.parametrize(
    "keys",
    [
        {"graph": {"kind": "random", "probability": 0.5}, "events": [{"at": 1, "fail": 2}]},
        {"space": "heading", "goal": "balance", "namespace": "lab/a"},
        {"space": {"kind": "grassmann", "p": 2, "n": 4, "form": "basis"}, "law": "gradient"},
        {"space": "circle", "robots": 1},
    ],
)
def test_a_recording_gives_back_the_result(tmp_path, keys):
    scenario = make_scenario(**{"robots": 4, "graph": "ring", "duration": 3, **keys})
    result = record(tmp_path / "run", scenario)
    again = read_recording(tmp_path / "run")
    assert again.summary() == result.summary()
    for name in ("times", "errors", "states", "speeds", "alive"):
        assert np.array_equal(getattr(again, name), getattr(result, name))
    assert [g.keys.tolist() for g in again.links] == [g.keys.tolist() for g in result.links]
    assert simulate(load_scenario(tmp_path / "run/scenario.yaml")).final == result.final


def test_other_readers_find_standard_messages_and_an_index(tmp_path):
    scenario = make_scenario(robots=["a", "b"], graph="ring", interface={"attitude": "imu"})
    result = record(tmp_path, scenario)
    q = messages(tmp_path, "/b/attitude")[-1].orientation
    assert [q.x, q.y, q.z, q.w] == result.final["b"]
    assert [m.data for m in messages(tmp_path, "/consensus/error")] == result.errors.tolist()
    assert messages(tmp_path, "/a/cmd_vel")[0].header.frame_id == "a/base_link"
    assert "robots: [a, b]" in messages(tmp_path, "/consensus/scenario")[0].data
    with next(tmp_path.glob("*.mcap")).open("rb") as file:
        summary = make_reader(file, validate_crcs=True).get_summary()
    with AnyReader([tmp_path]) as reader:
        assert summary.chunk_indexes
        assert summary.statistics.message_count == reader.message_count


def test_a_change_of_goal_is_recorded(tmp_path):
    scenario = make_scenario(robots=4, graph="ring")
    with Recorder(tmp_path, scenario) as recorder:
        simulation = Simulation(scenario, [recorder])
        simulation.step()
        simulation.change(goal="balance")
        error = simulation.step().error
    result = read_recording(tmp_path)
    assert (str(result.scenario.goal), result.error) == ("balance", error)


@pytest.mark.slow
def test_report_draws_the_same_figure_without_the_trace_file(tmp_path, scenario_file):
    (tmp_path / "log.txt").write_text("0 0 1\n1 1 2\n")
    file = scenario_file(robots=3, graph={"kind": "trace", "path": "log.txt"})
    live = command("simulate", file, "--json", "--record", "run", "--plot", "run.png", cwd=tmp_path)
    (tmp_path / "log.txt").unlink()
    assert command("report", "run", "--json", cwd=tmp_path)[:2] == live[:2]
    assert (tmp_path / "run-2.png").read_bytes() == (tmp_path / "run.png").read_bytes()


def test_a_recording_is_never_overwritten(tmp_path):
    record(tmp_path, make_scenario(robots=2, graph="ring"))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    code, _, err = command("simulate", "--record", tmp_path)
    assert code == 2
    assert "never overwritten" in err
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda s: s.name)
def test_what_was_written_outlives_a_signal(tmp_path, scenario_file, number):
    folder = tmp_path / "run"
    file = tmp_path / "run/recording_0.mcap"
    with Running(*CLI, "simulate", scenario_file(**FOR_EVER), "--record", folder) as running:
        wait_for(lambda: file.exists() and file.stat().st_size > 50_000, "a recording")
        running.process.send_signal(number)
        running.finish()
    result = read_recording(folder)
    assert len(result.times) > 50
    assert any("stops before the end" in w for w in result.warnings) == (number == signal.SIGKILL)
    if number == signal.SIGINT or not any("damaged" in w for w in result.warnings):
        assert messages(folder, "/consensus/error")[-1].data == result.error


@pytest.mark.slow
def test_a_full_disk_ends_the_recording_and_not_the_run(tmp_path, scenario_file):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    file = scenario_file(**FOR_EVER | {"duration": 100}, sensor_noise=0.001)
    code, out, _ = command("simulate", file, "--json", "--record", tmp_path / "r", preexec_fn=limit)
    assert code == 0
    assert "stops at" in json.loads(out)["warnings"][0]
    assert read_recording(tmp_path / "r").times[-1] < 100


def test_python_objects_cannot_be_recorded(tmp_path):
    with pytest.raises(ScenarioError, match="not as a Python object"):
        Recorder(tmp_path / "run", make_scenario(robots=2, graph="ring", space=Torus()))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("sample", ["recording_v1", "recording_release_0_2"])
def test_a_recording_of_an_earlier_release_still_opens(tmp_path, sample):
    """Never make these samples again: users have files like them."""
    shutil.copytree(ROOT / "test/data" / sample, tmp_path / "old")
    expected = json.loads((ROOT / f"test/data/{sample}.json").read_text())
    summary = read_recording(tmp_path / "old").summary()
    assert {key: summary[key] for key in expected} == expected


def test_the_sample_of_release_0_2_keeps_its_reference_and_its_formation():
    result = read_recording(ROOT / "test/data/recording_release_0_2")
    assert result.references[0] is None
    assert result.references[-1] == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])
    yaws = 2 * np.arctan2(*result.formations[-1][:, 2:].T)
    assert np.degrees(yaws) == pytest.approx([0, 30, 60])
    assert list(result.stopped) == ["c"]


def test_a_stopped_robot_and_its_cause_are_recorded(tmp_path):
    rig = Rig("deaf")
    with Recorder(tmp_path / "run", rig.simulation.scenario) as recorder:
        rig.simulation.evaluator.observers.append(recorder)
        rig.run(10)
    result = read_recording(tmp_path / "run")
    assert "not armed" in result.stopped["robot_1"]
    assert not result.reached


def test_a_run_with_no_verdict_has_none_in_its_recording_either(tmp_path):
    keys = {
        "graph": {"kind": "random", "probability": 0.6, "dwell": 1},
        "events": [{"at": 0, "reference": {"rpy_deg": [0, 0, 0]}, "rate": 0.1}],
    }
    scenario = make_scenario(robots=3, leaders=[0], duration=12, rate=10, **keys)
    with Recorder(tmp_path, scenario) as recorder:
        result = simulate(scenario, [recorder])
        recorder.finish(result)
    assert result.headline.startswith("No verdict")
    assert read_recording(tmp_path).summary() == result.summary()


def test_rosbags_reads_every_message_while_no_link_is_on(tmp_path):
    from rosbags.highlevel import AnyReader

    scenario = make_scenario(robots=2, graph={"kind": "edges", "edges": []}, duration=0.1)
    with Recorder(tmp_path, scenario) as recorder:
        simulate(scenario, [recorder])
    with AnyReader([tmp_path]) as reader:
        messages = {
            c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()
        }
    assert len(messages["/consensus/links"].data) == 0


def test_a_recording_opens_whose_keys_are_now_refused(releases, tmp_path):
    keys = "{robots: 2, graph: ring, tolerance: 5, interface: {command_topic: cmd_vel_legacy}}"
    (tmp_path / "old.yaml").write_text(keys)
    assert (
        command(
            "simulate",
            tmp_path / "old.yaml",
            "--record",
            tmp_path / "old",
            **running_from(releases["0.1"]),
        )[0]
        == 0
    )
    assert read_recording(tmp_path / "old").scenario.tolerance == 5
