"""Each function and class of an earlier release is still found where it was."""

import ast
from importlib import import_module

import pytest

from release import then_and_now

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

# The internal parts that docs/upgrading.md names.
GONE = {
    "0.1": {"Crew", "RobotLookout", "SimulatorLookout", "ReportCodec", "poll_clock"},
    "0.2": {"AttitudeHistory", "Steering", "Tracker", "take_higher_ranks"},
}


def definitions(release):
    """The module and the name of each, but for those that only served to forward older names."""
    for file in (release / "consensus_ros").rglob("*.py"):
        module = ".".join(file.relative_to(release).with_suffix("").parts)
        for node in ast.parse(file.read_text()).body:
            public = isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"
            if public and not module.endswith(("compatibility.members", "compatibility.modules")):
                yield module.removesuffix(".__init__"), node.name


def is_lost(module, name):
    """A name that needs a package which is not installed here is not lost."""
    try:
        return not hasattr(import_module(module), name)
    except ModuleNotFoundError as error:
        return error.name.startswith("consensus_ros")


def test_only_the_internal_parts_that_the_manual_names_are_gone(release):
    lost = {name for module, name in definitions(release) if is_lost(module, name)}
    assert lost == GONE[release.name]


def test_a_logs_columns_are_found_from_its_values_as_they_were(releases):
    program = """
import json
from consensus_ros.graphs.log_columns import from_values
times = [str(1_300_000_000 + 20 * k) for k in range(40)]
pairs = [(str(k % 5), str((k + 1 + k // 20) % 5)) for k in range(40)]
logs = [
    [[time, a, b] for time, (a, b) in zip(times, pairs)],
    [[a, b, time] for time, (a, b) in zip(times, pairs)],
    [[time, "CONN", a, b, "up"] for time, (a, b) in zip(times, pairs)],
]
print(json.dumps([from_values(rows) for rows in logs]))
"""
    then, now = then_and_now(releases["0.2"], "-c", program)
    assert now == then
    assert [columns["time"] for columns in now] == [0, 2, 0]


def test_the_viser_widgets_show_what_they_did_on_a_server_of_the_users_own(releases):
    pytest.importorskip("viser", reason="viser is not installed: pip install '.[dev]'")
    program = """
import json
import numpy as np
import viser
from consensus_ros.viewing.live import Picture, Setting
from consensus_ros.viewing.page import Panel, Stage
server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
setting = Setting("", 0, ("a", "b"), ["a", "b"], np.eye(2, 3), "", 0.01, 0.0, True, True, True)
attitudes = np.array([[0, 0, 0.6, 0.8], [0, 0, 0, 1]])
arrows = np.eye(2, 3)[None]
picture = Picture(1.0, 0.5, "balance", "<on>", attitudes, ["", "failed"], [], False, None, arrows)
stage, panel = Stage(server, setting), Panel(server, setting, print)
stage.show(picture)
panel.show(picture)
shown = [stage._bodies.batched_wxyzs.tolist(), stage._labels[1].text, panel._status.content]
server.stop()
print(json.dumps(shown))
"""
    then, now = then_and_now(releases["0.2"], "-c", program)
    assert now == then
    assert now[0][0] == pytest.approx([0.8, 0, 0, 0.6])
    assert "&lt;on&gt;" in now[2]
