"""Makes sure that there is a Gazebo: it uses an installed one, or installs one with micromamba.

Given the arguments of `consensus-ros run`, it does so only if their scenario needs one.
"""

import os
import shutil
import subprocess
import sys

from consensus_ros import ScenarioError, load_scenario
from consensus_ros.cli.options import parse
from consensus_ros.simulation.gazebo.installation import (
    MICROMAMBA_ARGUMENTS,
    OWN_FOLDER,
    VARIABLE,
    find_gazebo,
)

NO_MICROMAMBA = (
    "With micromamba on PATH, this script installs Gazebo itself. To get that, see\n"
    "  https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html"
)


def provide() -> None:
    try:
        find_gazebo("This")
    except ScenarioError as missing:
        if os.environ.get(VARIABLE):  # the user has chosen one, so another would not be used
            raise
        if not shutil.which("micromamba"):
            raise ScenarioError(f"{missing}\n{NO_MICROMAMBA}") from None
        install()


def install() -> None:
    print(f"Installing Gazebo from conda-forge into {OWN_FOLDER} (3 GB) …", file=sys.stderr)
    command = ["micromamba", "create", "--yes", "--quiet", "-p", str(OWN_FOLDER)]
    try:
        subprocess.run([*command, *MICROMAMBA_ARGUMENTS.split()], stdout=sys.stderr, check=True)
    except (subprocess.CalledProcessError, KeyboardInterrupt):
        shutil.rmtree(OWN_FOLDER, ignore_errors=True)  # or half of it would later pass for all
        raise ScenarioError("micromamba did not finish installing Gazebo.") from None


def main(arguments: list[str]) -> int:
    try:
        if (
            not arguments
            or load_scenario(parse(["run", *arguments]).scenario).body.kind == "gazebo"
        ):
            provide()
    except ScenarioError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
