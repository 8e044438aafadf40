"""The run's side of the live view. The page is served by another process, at a low priority."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, NamedTuple, Protocol

from consensus_ros.common.requirements import require
from consensus_ros.evaluation.result import Frame
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.viewing.scene import Scene, conditions, status

PERIOD = 0.05
DEFAULT_PORT = 8080


class Steering(Protocol):
    """What the page's controls act on. Neither call may block."""

    def kick(self, robot: int) -> None: ...

    def pause(self, paused: bool) -> None: ...

    def set_reference(self, attitude: list[float] | None) -> None: ...

    def change(self, **keys: Any) -> None: ...


class Setting(NamedTuple):
    """What the page is told once."""

    host: str
    port: int
    names: tuple[str, ...]
    labels: list[str]
    positions: Array
    caption: str
    tolerance: float
    loss: float
    simulated: bool
    balances: bool
    has_leaders: bool


class Picture(NamedTuple):
    """What the page is told each time that it asks."""

    time: float
    error: float
    goal: str
    status: str
    attitudes: Array
    conditions: list[str]
    causes: list[str]
    reached: bool
    reference: Array | None
    arrows: Array
    positions: Array | None = None
    """If the robots move. The swarm's centre stays at the origin, and the unit is its `scale`."""
    floor: Array | None = None
    """Where the world's own origin then is."""


class LiveView:
    """An observer. The page gets a picture only when it has asked, so it never holds up a run."""

    def __init__(self, scenario: Scenario, host: str | None = None, port: int | None = None):
        require("view", "--view", "viser")
        host = host or "127.0.0.1"
        _check_address(host, port or 0)
        self._scene = Scene(scenario)
        self._network = vars(scenario.network)
        self._page, theirs = Pipe()
        self._sending = threading.Lock()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "consensus_ros.viewing.page", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the run; the page ends with its pipe
            )
        setting = Setting(
            host=host,
            port=DEFAULT_PORT if port is None else port,
            names=scenario.robots,
            labels=self._scene.labels,
            positions=self._drawn(self._scene.positions, self._scene.positions.mean(axis=0)),
            caption=self._scene.caption,
            tolerance=scenario.tolerance,
            loss=scenario.network.loss,
            simulated=scenario.body.kind != "external",
            balances=scenario.law.balances and not scenario.is_steered,
            has_leaders=bool(scenario.leaders),
        )
        try:
            self._page.send(setting)
            self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._page.recv()}"
        except (EOFError, OSError):
            self.close()
            raise ScenarioError("The live view did not start; its error is above.") from None
        self._asked = False
        self._due = 0.0

    def __call__(self, frame: Frame) -> None:
        if not self._asked or time.monotonic() < self._due:
            return
        self._asked = False
        self._due = time.monotonic() + PERIOD
        positions, centre = self._scene.place(frame), self._scene.centre(frame)
        moves = frame.positions is not None
        picture = Picture(
            time=frame.time,
            error=frame.error,
            goal=str(frame.goal),
            status=status(frame),
            attitudes=self._scene.attitudes(frame),
            conditions=conditions(frame),
            causes=self._scene.causes(frame),
            reached=frame.reached,
            reference=frame.reference,
            arrows=self._drawn(self._scene.arrows(frame.links, frame.alive), centre),
            positions=self._drawn(positions, centre) if moves else None,
            floor=self._drawn(0 * centre, centre) if moves else None,
        )
        # A large picture fills the pipe, and the page may be slow to empty it.
        threading.Thread(target=self._send, args=[picture], daemon=True).start()

    def serve(self, steering: Steering) -> None:
        """Do what the page has asked for. Call it between steps."""
        with suppress(EOFError, OSError):  # the run goes on without its page
            while self._page.poll():
                match self._page.recv():
                    case "picture":
                        self._asked = True
                    case "kick", robots:
                        for robot in robots:
                            steering.kick(robot)
                    case "pause", paused:
                        steering.pause(paused)
                    case "reference", attitude:
                        steering.set_reference(attitude)
                    case "goal", goal:
                        steering.change(goal=goal)
                    case "loss", loss:
                        steering.change(network=self._network | {"loss": loss})

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with self._sending:
            self._page.close()

    def _drawn(self, points: Array, centre: Array) -> Array:
        return (points - centre) / self._scene.scale

    def _send(self, picture: Picture) -> None:
        with self._sending, suppress(OSError):
            self._page.send(picture)


def _check_address(host: str, port: int) -> None:
    """viser would try a thousand other ports, and then hang."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError, TypeError) as error:
        raise ScenarioError(
            f"The live view cannot listen on {host}, port {port}: {error}."
        ) from None
