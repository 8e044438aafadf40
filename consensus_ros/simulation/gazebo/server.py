"""A Gazebo server that takes its steps on request. This file is a program, and is never imported.

It runs under the Python that Gazebo's bindings were built for, which need not be ours. So it uses
nothing but them and the standard library. A process of its own also keeps Gazebo's C++ runtime and
its signal handlers away from ROS's.

With the argument `find`, it prints which bindings there are. Otherwise each line of its input is
a JSON object, and it answers each with one line. The first holds the arguments of `Server`, and
the others those of `Server.step`. It ends when its input does.
"""

import json
import os
import pkgutil
import sys
import threading
import time
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

RELEASES = {
    "Harmonic": ("sim8", "transport13", "msgs10", "common5"),
    "Ionic": ("sim9", "transport14", "msgs11", "common6"),
    "Jetty or later": ("sim", "transport", "msgs", "common"),
}
"""The modules of each release, in the package `gz`. From Jetty on, they have no numbers."""
_ODOMETRY_TIMEOUT = 10.0  # s for a message that Gazebo has published to reach us
_LOG_VERBOSITY = 2  # errors and warnings


def find_release() -> tuple[str, list[str]]:
    """The newest release whose bindings are whole, or else any; and the modules that it lacks."""
    spec = find_spec("gz")
    folders = list(spec.submodule_search_locations or []) if spec else []
    present = {module.name for module in pkgutil.iter_modules(folders)}
    present |= {name for folder in folders for name in os.listdir(folder) if name.isalnum()}
    found = [
        (release, [f"gz.{module}" for module in modules if module not in present])
        for release, modules in reversed(RELEASES.items())
        if modules[0] in present
    ]
    return min(found, key=lambda pair: len(pair[1]), default=("", []))


class Server:
    """Commands go in, and poses come out, on the same topics as under `gz sim`."""

    def __init__(self, file: str, world: str, commands: list[str], odometry: list[str]) -> None:
        """`commands` are topics that take a twist, and `odometry` those to report after a step."""
        sim, transport, self._messages, common = RELEASES[find_release()[0]]
        import_module(f"gz.{common}").set_verbosity(_LOG_VERBOSITY)
        self._world = world
        self._node = import_module(f"gz.{transport}").Node()
        self._twist = self._message("Twist")
        self._publishers = [self._node.advertise(topic, self._twist) for topic in commands]
        self._odometry = odometry
        self._arrived: dict[str, Any] = {}
        self._arrival = threading.Condition()
        for topic in odometry:
            self._node.subscribe(self._message("Odometry"), topic, partial(self._take, topic))
        gazebo = import_module(f"gz.{sim}")
        config = gazebo.ServerConfig()
        config.set_sdf_file(file)
        self._server = gazebo.Server(config)

    def listeners(self) -> list[bool]:
        """Whether anything subscribes to each command topic."""
        return [publisher.has_connections() for publisher in self._publishers]

    def step(
        self, steps: int, twists: list[list[float]], moves: dict[str, list[float]]
    ) -> list[list[float]]:
        """Take that many steps, which must make one period of the odometry, and return its poses.

        A twist is a linear and an angular velocity. A pose is a position and a quaternion xyzw.
        `moves` has the poses to which models are carried first, by their names.
        """
        for model, pose in moves.items():
            self._move(model, pose)
        # Within one process, `publish` returns only once the subscribers have the message.
        for publisher, twist in zip(self._publishers, twists, strict=True):
            publisher.publish(self._twist(linear=_xyz(twist[:3]), angular=_xyz(twist[3:])))
        self._arrived.clear()
        if not self._server.run(True, steps, False):
            raise SystemExit("The world did not run.")
        with self._arrival:
            if not self._arrival.wait_for(self._has_all_odometry, _ODOMETRY_TIMEOUT):
                silent = min(set(self._odometry) - self._arrived.keys())
                raise SystemExit(f"Nothing came on {silent}.")
        return [_numbers(self._arrived[topic].pose) for topic in self._odometry]

    def _has_all_odometry(self) -> bool:
        return len(self._arrived) == len(self._odometry)

    def _take(self, topic: str, message: Any) -> None:
        with self._arrival:
            self._arrived[topic] = message
            if self._has_all_odometry():
                self._arrival.notify()

    def _move(self, model: str, pose: list[float]) -> None:
        kind = self._message("Pose")
        orientation = dict(zip("xyzw", pose[3:], strict=True))
        request = kind(name=model, position=_xyz(pose[:3]), orientation=orientation)
        service = f"/world/{self._world}/set_pose"
        answered, _ = self._node.request(service, request, kind, self._message("Boolean"), 5000)
        if not answered:
            raise SystemExit(f"Nothing answered on {service}.")

    def _message(self, name: str) -> Any:
        return getattr(import_module(f"gz.{self._messages}.{name.lower()}_pb2"), name)


def _xyz(values: list[float]) -> dict[str, float]:
    return dict(zip("xyz", values, strict=True))


def _numbers(pose: Any) -> list[float]:
    position, quaternion = pose.position, pose.orientation
    return [position.x, position.y, position.z, *(getattr(quaternion, part) for part in "xyzw")]


def _end_with_parent(parent: int) -> None:
    """A server that is stuck in a step would never see the end of its input."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def serve() -> None:
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what Gazebo prints goes to the log, and not among the answers
    server = Server(**json.loads(sys.stdin.readline()))
    print(json.dumps(server.listeners()), file=answers, flush=True)
    for line in sys.stdin:
        print(json.dumps(server.step(**json.loads(line))), file=answers, flush=True)
    os._exit(0)  # Gazebo's threads can hang an orderly exit, and there is nothing to save


if __name__ == "__main__":
    if sys.argv[1:] == ["find"]:
        print(json.dumps(find_release()))
    else:
        serve()
