"""The bytes on one link of a ring of 8, with IP headers, beside release 0.1's. It needs root."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from children import child
from lab import Lab, environment
from release import ROOT, unpack
from targets import row

HOLD = 2.0
"""Seconds for which a run goes on once it has reached its goal."""
REST = {"synchronize": (10, 20), "balance": (45, 55)}
ROLES = {"left": "1", "right": "2", "simulator": "0,3,4,5,6,7,simulator"}


def counts(lab: Lab, package: Path, folder: Path, keys: str, marks: list[str]) -> list[int]:
    """The bytes from robot 1's computer to robot 2's, as the monitor prints each mark."""
    file = folder / "swarm.yaml"
    file.write_text(f"{{robots: 8, graph: ring, sensor_noise: 0.005, tolerance: 0.02, {keys}}}")
    with ExitStack() as stack:
        for host, names in ROLES.items():
            command = [sys.executable, "-m", "consensus_ros", "run", str(file), "--only", names]
            run = child(
                [*lab.on(host), *command, "--processes", "1"],
                cwd=package,
                env=environment() | {"PYTHONPATH": str(package)},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            process = stack.enter_context(run)
        found = []
        for mark in marks:
            if not any(re.search(mark, line) for line in process.stdout):
                sys.exit(f"the run ended before {mark}")
            found.append(lab.bytes_from_left_to_right())
    return found


def main() -> None:
    lab = Lab(loss=0)
    with TemporaryDirectory() as name, ExitStack() as stack:
        stack.callback(lab.remove)
        lab.build()
        packages = {"0.1": unpack(Path(name)), "ours": ROOT}
        rest = {}
        for goal, (start, end) in REST.items():
            marks = [rf" {start}\.\d s  error", rf" {end}\.\d s  error"]
            for kind, package in packages.items():
                before, after = counts(lab, package, Path(name), f"goal: {goal}", marks)
                rest[goal, kind] = (after - before) / (end - start)
                row(f"at rest, {goal}, {kind}: bytes a second", rest[goal, kind])
            row(f"at rest, {goal}: ours / 0.1", rest[goal, "ours"] / rest[goal, "0.1"], most=0.2)
        totals = {}
        for kind, package in packages.items():
            before, after = counts(
                lab, package, Path(name), "stop_early: true", ["links on", "Reached"]
            )
            totals[kind] = after - before - HOLD * rest["synchronize", kind]
            row(f"until synchronized, {kind}: bytes", totals[kind])
        row("until synchronized: ours / 0.1", totals["ours"] / totals["0.1"], most=0.5)


if __name__ == "__main__":
    main()
