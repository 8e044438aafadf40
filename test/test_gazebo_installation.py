"""Finding Gazebo, and saying how to get it. Empty files stand in for its bindings."""

import os
import subprocess
import sys

import pytest

from consensus_ros import ScenarioError
from consensus_ros.simulation.gazebo.installation import VARIABLE, find_gazebo
from support import ROOT, command

HARMONIC = ["sim8", "transport13", "msgs10", "common5"]
IONIC = ["sim9", "transport14", "msgs11", "common6"]


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def install(folder, modules):
    (folder / "site/gz").mkdir(parents=True)
    for module in modules:
        (folder / f"site/gz/{module}.py").touch()
    program(folder / "bin/python3", f'PYTHONPATH={folder}/site exec {sys.executable} -S "$@"')
    program(folder / "bin/gz", "")


@pytest.mark.parametrize(
    ("modules", "release"),
    [
        (HARMONIC, "Harmonic"),
        (HARMONIC + IONIC, "Ionic"),
        ([*HARMONIC, "sim9"], "Harmonic"),
        (["sim", "transport", "msgs", "common"], "Jetty or later"),
    ],
)
def test_the_newest_whole_release_beside_gz_is_found(tmp_path, monkeypatch, modules, release):
    install(tmp_path, modules)
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    found = find_gazebo("This")
    assert (found.release, found.python) == (release, tmp_path / "bin/python3")


def test_missing_bindings_are_named(tmp_path, monkeypatch):
    install(tmp_path, ["sim8", "common5"])
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(
        ScenarioError, match=r"Harmonic is there.*without gz.transport13 or gz.msgs10"
    ):
        find_gazebo("This")


@pytest.mark.parametrize("name", ["simulate", "run"])
def test_a_missing_gazebo_is_refused_before_anything_starts(tmp_path, name):
    code, _, error = command(name, "gazebo_ground", env=os.environ | {VARIABLE: str(tmp_path)})
    assert code == 2
    assert f"{VARIABLE} is {tmp_path}" in error
    assert "micromamba create -p ~/gazebo" in error


def test_the_demos_script_installs_gazebo_only_if_it_must_and_can(tmp_path):
    """It runs under a prefix of its own, so that it finds no Gazebo that was installed before."""
    script = f"import runpy, sys; sys.prefix = {str(tmp_path)!r}; "
    script += f"runpy.run_path({str(ROOT / 'scripts/provide_gazebo.py')!r}, run_name='__main__')"
    environment = {"PATH": str(tmp_path / "bin")}

    def provide(scenario):
        arguments = [sys.executable, "-c", script, scenario, "--json"]
        done = subprocess.run(arguments, env=environment, capture_output=True, text=True)
        return done.returncode, done.stderr

    assert provide("demo") == (0, "")
    code, error = provide("gazebo_ground")
    assert code == 2
    assert "With micromamba on PATH" in error
    program(tmp_path / "bin/micromamba", f'/bin/mkdir {tmp_path}/gazebo; echo "$@"; exit 1')
    code, error = provide("gazebo_ground")
    assert code == 2
    assert f"-p {tmp_path}/gazebo --override-channels -c conda-forge" in error
    assert not (tmp_path / "gazebo").exists()
    install(tmp_path / "gazebo", IONIC)
    assert provide("gazebo_ground") == (0, "")
