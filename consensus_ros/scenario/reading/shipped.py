"""Finds the files of config/ and models/, in a checkout or in an installation."""

import os
from pathlib import Path

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import suggestion

DEFAULT = "demo"


def config_folder() -> Path:
    package = Path(__file__).resolve().parents[2]
    folders = [prefix / "share/consensus_ros/config" for prefix in package.parents]
    for folder in [package.parent / "config", *folders]:
        if (folder / f"{DEFAULT}.yaml").is_file():
            return folder
    raise ScenarioError(f"{package}: the shipped scenarios are missing; install the package again.")


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}


def shipped_models() -> dict[str, Path]:
    """The SDF file of each Gazebo model, by its name."""
    files = sorted(config_folder().with_name("models").glob("*/model.sdf"))
    return {file.parent.name: file for file in files}


def locate(scenario: str | Path) -> Path:
    """The file itself if it exists, or else the shipped scenario of that name."""
    path = os.path.expanduser(scenario)
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(path)
    name = str(scenario).removesuffix(".yaml")
    known = shipped()
    if name in known:
        return known[name]
    if os.path.isdir(path):
        raise ScenarioError(f"{scenario} is a folder; name a scenario file, such as one inside it.")
    hint = suggestion(name, known) or f"; those are {', '.join(known)}"
    raise ScenarioError(f"{scenario}: there is no such file, and no such shipped scenario{hint}.")
