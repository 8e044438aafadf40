"""What several test modules share. Nothing here needs ROS."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Circle, Grassmann, Manifold, SpecialOrthogonal, Sphere

ROOT = Path(__file__).resolve().parents[1]
CLI = [sys.executable, "-m", "consensus_ros"]


def shared(name):
    """A file of other people's data, which is not part of the repository."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the recorded data ../shared/{name} is absent")
    return path


def needs(*modules):
    for module in modules:
        reason = f"{module} is absent; scripts/test provides it"
        pytest.importorskip(module, reason=reason)


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def angles_from(target, quaternions):
    return (Rotation.from_quat(target).inv() * Rotation.from_quat(list(quaternions))).magnitude()


def spread(quaternions):
    """The largest angle to the mean, by SciPy alone."""
    quaternions = list(quaternions)
    return angles_from(Rotation.from_quat(quaternions).mean().as_quat(), quaternions).max()


def imbalance(quaternions):
    return np.linalg.norm(Rotation.from_quat(list(quaternions)).as_matrix().mean(0)) / 3**0.5


class Running:
    """A command in a process group of its own, which ends with the `with` block."""

    def __init__(self, *command, **options):
        self._out, self._err = (tempfile.TemporaryFile() for _ in range(2))  # noqa: SIM115
        self.process = psutil.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=self._out,
            stderr=self._err,
            start_new_session=True,
            **options,
        )
        self._descendants = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in [*self.descendants(), self.process]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        print(self.out, self.err)  # pytest shows it if the test has failed
        self._out.close()
        self._err.close()

    @property
    def out(self):
        return os.pread(self._out.fileno(), 10**8, 0).decode()

    @property
    def err(self):
        return os.pread(self._err.fileno(), 10**8, 0).decode()

    def descendants(self):
        """Every one that was ever seen and is still alive."""
        with suppress(psutil.NoSuchProcess):
            self._descendants |= set(self.process.children(recursive=True))
        return [process for process in self._descendants if _alive(process)]

    def child(self, word):
        return next(p for p in self.descendants() if word in " ".join(p.cmdline()))

    def expect(self, pattern, seconds=90):
        def match():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.out + self.err)
            assert found or not ended, f"it ended without saying {pattern}"
            return found

        return wait_for(match, pattern, seconds)

    def domain(self):
        return int(self.expect(r"ROS_DOMAIN_ID=(\d+)")[1])

    def ctrl_c(self):
        self.descendants()
        os.killpg(self.process.pid, signal.SIGINT)

    def finish(self, seconds=240):
        code = self.process.wait(seconds)
        assert "Traceback" not in self.out + self.err
        return code

    def result(self):
        self.finish()
        return json.loads(self.out)


def _alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def command(*arguments, **options):
    """Run consensus-ros to its end: the exit code, standard output and standard error."""
    with Running(*CLI, *arguments, **options) as running:
        return running.finish(), running.out, running.err


def run(*arguments):
    """The result of a run over ROS, whose exit code must agree with it."""
    code, out, _ = command("run", *arguments, "--json")
    result = json.loads(out)
    assert code == (0 if result["reached"] else 1)
    return result


class Torus(Manifold):
    """A user's own manifold, with the two required methods and nothing else."""

    shape = (2, 2)

    def project(self, ambient):
        return ambient / np.linalg.norm(ambient, axis=-1, keepdims=True)

    def to_tangent(self, point, ambient):
        return ambient - point * (point * ambient).sum(-1, keepdims=True)


BUILT_IN = [
    Circle(),
    Sphere(2),
    Sphere(4),
    *map(SpecialOrthogonal, (2, 3, 4, 5)),
    Grassmann(1, 3),
    Grassmann(2, 5),
]
every_manifold = pytest.mark.parametrize("manifold", [*BUILT_IN, Torus()], ids=repr)
every_built_in = pytest.mark.parametrize("manifold", BUILT_IN, ids=repr)
