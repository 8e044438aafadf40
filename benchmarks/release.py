"""Release 0.1, from the git history, to be measured beside today's code."""

import os
import subprocess
from pathlib import Path
from typing import Any

COMMIT = "849a625"
ROOT = Path(__file__).resolve().parents[1]


def unpack(folder: Path) -> Path:
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", COMMIT], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def running_from(folder: Path) -> dict[str, Any]:
    """The options of a process that imports the package in this folder."""
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}
