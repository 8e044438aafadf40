"""Earlier releases, from the git history, to be run beside today's code."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

COMMITS = {"0.1": "849a625", "0.2": "c55fc5b"}
ROOT = Path(__file__).resolve().parents[1]


def unpack(folder: Path, version: str = "0.1") -> Path:
    folder.mkdir(exist_ok=True)
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", COMMITS[version]], capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def running_from(folder: Path) -> dict[str, Any]:
    """The options of a process that imports the package in this folder."""
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}


def then_and_now(release: Path, *arguments: str | Path) -> list[Any]:
    """The last line of JSON that Python prints with these arguments, on a release and today."""
    command = [sys.executable, *arguments]
    outputs = (subprocess.check_output(command, **running_from(f)) for f in (release, ROOT))
    return [json.loads(output.splitlines()[-1]) for output in outputs]
