"""Finds an installed Gazebo, and says how to get one."""

import json
import os
import shutil
import subprocess
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from consensus_ros.common.errors import ScenarioError

VARIABLE = "CONSENSUS_ROS_GAZEBO"
"""The environment variable that names the folder of a Gazebo, in place of any other."""
OWN_FOLDER = Path(sys.prefix) / "gazebo"
"""Where `scripts/demo` and `scripts/test` install one: inside the virtual environment."""
MICROMAMBA_ARGUMENTS = (
    "--override-channels -c conda-forge python=3.11 gz-sim9 gz-sim9-python gz-transport14-python "
    "gz-msgs11-python gz-math8-python sdformat15-python gz-tools2"
)
"""What `micromamba create` needs for Gazebo Ionic, with its Python bindings."""
_SERVER = Path(__file__).with_name("server.py")


@dataclass(frozen=True)
class Installation:
    """A Gazebo whose Python bindings are whole."""

    release: str
    python: Path

    @property
    def server_command(self) -> list[str]:
        return [str(self.python), str(_SERVER)]

    @property
    def variables(self) -> dict[str, str]:
        return variables_for(self.python)


def find_gazebo(purpose: str) -> Installation:
    """The first installation that can be stepped from Python. `purpose` begins the error."""
    causes = []
    for python in _pythons():
        release, missing = _bindings(python)
        if release and not missing:
            return Installation(release, python)
        if release:
            causes.append(
                f"Gazebo {release} is there for {python}, without {' or '.join(missing)}."
            )
    if os.environ.get(VARIABLE) and not causes:
        causes.append(f"{VARIABLE} is {os.environ[VARIABLE]}, which has no bin/python3 with them.")
    raise ScenarioError(
        f"{purpose} needs Gazebo Harmonic or later, with its Python bindings. "
        f"{causes[0] if causes else 'None was found.'} To install them from conda-forge (3 GB):\n"
        f"  micromamba create -p ~/gazebo {MICROMAMBA_ARGUMENTS}\n"
        f"  export {VARIABLE}=~/gazebo\n"
        "`body: rigid` needs no Gazebo."
    )


def find_gz() -> Path:
    """The `gz` program, which is all that a free-running Gazebo needs."""
    for folder in _folders():
        if (folder / "bin/gz").is_file():
            return folder / "bin/gz"
    if os.environ.get(VARIABLE):
        raise ScenarioError(f"{VARIABLE} is {os.environ[VARIABLE]}, which has no program bin/gz.")
    raise ScenarioError("Gazebo's gz is not on PATH: install ros-$ROS_DISTRO-ros-gz.")


def variables_for(program: Path) -> dict[str, str]:
    """What one of Gazebo's programs needs in its environment. An empty value clears a setting.

    A conda environment is complete in itself, and ROS's libraries must not come before its own.
    """
    folder = program.parents[1]
    if not (folder / "conda-meta").is_dir():
        return {}
    return {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}",
        "OGRE2_RESOURCE_PATH": str(folder / "lib/OGRE-Next"),
        "GZ_CONFIG_PATH": str(folder / "share/gz"),
        "LD_LIBRARY_PATH": "",
        "PYTHONPATH": "",
        "PYTHONNOUSERSITE": "1",
    }


def confinement() -> dict[str, str]:
    """Variables that keep Gazebo's transport on loopback, and apart from every other Gazebo."""
    return {"GZ_IP": "127.0.0.1", "GZ_RELAY": "", "GZ_PARTITION": f"consensus_{uuid.uuid4().hex}"}


def _folders() -> list[Path]:
    """Where a Gazebo may be installed, with its programs in bin."""
    chosen = os.environ.get(VARIABLE)
    if chosen:
        return [Path(chosen).expanduser().absolute()]
    gz = shutil.which("gz")
    return [Path(gz).absolute().parents[1], OWN_FOLDER] if gz else [OWN_FOLDER]


def _pythons() -> Iterator[Path]:
    for folder in _folders():
        yield folder / "bin/python3"
    if not os.environ.get(VARIABLE):
        yield Path(sys.executable)  # a sourced ROS may have put the bindings on its path


@cache
def _bindings(python: Path) -> tuple[str, list[str]]:
    """The release whose bindings this Python has, if any, and the modules that it lacks."""
    try:
        answer = subprocess.check_output(
            [python, _SERVER, "find"],
            env=os.environ | variables_for(python),
            stderr=subprocess.DEVNULL,
        )
        release, missing = json.loads(answer)
    except (OSError, ValueError, subprocess.CalledProcessError):
        return "", []
    return release, missing
