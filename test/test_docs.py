"""The manual's examples work, and what it names exists."""

import re
import shlex

import pytest

from consensus_ros import load_scenario, simulate
from consensus_ros.cli.options import parse
from consensus_ros.scenario.reading import DEFAULTS
from consensus_ros.scenario.reading.shipped import shipped
from manual import PAGES, blocks
from support import ROOT, command

SCENARIOS = [block for block in blocks("yaml") if "ros__parameters" not in block]


def page(name):
    return (ROOT / f"docs/{name}.md").read_text()


def load(text, folder):
    (folder / "swarm.yaml").write_text(text)
    return load_scenario(folder / "swarm.yaml")


def test_the_python_examples_run(tmp_path, monkeypatch):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for block in blocks("python", "python"):
        if "rclpy" not in block:  # test/ros runs those
            exec(block, names)
    assert (tmp_path / "a_run.pdf").exists()


@pytest.mark.parametrize("text", SCENARIOS, ids=lambda text: text.split("\n")[0])
def test_the_scenarios_load_and_reach_their_goals(text, tmp_path):
    assert simulate(load(text, tmp_path).replace(body="kinematic")).reached


@pytest.mark.slow
def test_the_tutorials_swarm_needs_the_resilient_law(tmp_path):
    scenario = load(next(text for text in SCENARIOS if text.startswith("# swarm.yaml")), tmp_path)
    published = simulate(scenario.replace(law="estimator"))
    assert (simulate(scenario).reached, published.reached) == (True, False)
    assert published.warnings


def test_the_commands_are_accepted():
    lines = re.findall(r"^consensus-ros (.*)", "".join(blocks("sh")), re.MULTILINE)
    used = {parse(shlex.split(line, comments=True)).command for line in lines}
    assert used == {
        "run",
        "simulate",
        "sweep",
        "check",
        "report",
        "set",
        "stop",
        "pause",
        "resume",
        "doctor",
        "calibrate",
        "reference",
        "world",
    }


@pytest.mark.parametrize(
    "name",
    ["run", "simulate", "sweep", "report", "set", "doctor", "calibrate", "reference", "world"],
)
def test_every_option_is_documented(name):
    options = set(re.findall(r"--[a-z-]+", command(name, "--help")[1])) - {"--help"}
    pages = page("commands") + page("recordings") + page("sweeps")
    assert {option for option in options if option not in pages} == set()


def test_every_key_is_documented():
    assert [key for key in DEFAULTS if f"\n| `{key}` |" not in page("scenarios")] == []


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_the_links_lead_somewhere(file):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", file.read_text()):
        target = file.parent / path if path else file
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_paper_map_names_code_tests_and_scenarios_that_exist():
    tests = "".join(file.read_text() for file in (ROOT / "test").glob("*.py"))
    rows = re.findall(r"^\| \d.*", page("paper"), re.MULTILINE)
    for name in re.findall(r"`(.*?)`", "".join(rows)):
        is_file = any((ROOT / folder / name).is_file() for folder in ("consensus_ros", "test"))
        assert is_file or name in shipped() or re.search(rf"def {name}[_(]", tests), name
