"""The run's side of the live view. The page is served by another process, at a low priority."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from consensus_ros.common.requirements import require
from consensus_ros.compatibility.steering import Steering, SteeringConsole
from consensus_ros.evaluation.result import Frame
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.offline import Simulation
from consensus_ros.viewing.console import Console, SimulationConsole
from consensus_ros.viewing.controls import Controls
from consensus_ros.viewing.picture import Ending, picture_of, setting_of
from consensus_ros.viewing.scene import Scene

PERIOD = 0.05
"""The least seconds between two pictures."""
DEFAULT_PORT = 8080
_SHARE = 0.1  # of the run's time that pictures may take
_LONGEST_PERIOD = 0.5  # s, so that a slow picture is not taken for a stall
_OVERDUE = 1.0  # s by which a frame may be late, before the page is told that it is not live
_CATCHING_UP = 0.2  # s
_FAREWELL = 1.0  # s that the page's process is given to tell the browsers why the run has ended


class LiveView:
    """An observer. The page gets a picture only when it has asked, so it never holds up a run."""

    def __init__(self, scenario: Scenario, host: str | None = None, port: int | None = None):
        require("view", "--view", "websockets")
        host = host or "127.0.0.1"
        _check_address(host, port or 0)
        self._scenario = scenario
        self._scene = Scene(scenario)
        self._controls = Controls(scenario, self._scene)
        self._pipe, theirs = Pipe()
        self._sending = threading.Lock()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "consensus_ros.viewing.server", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the run; the page ends with its pipe
            )
        ports = range(DEFAULT_PORT, DEFAULT_PORT + 1000) if port is None else [port]
        try:
            self._pipe.send((host, ports, setting_of(scenario, self._scene)))
            self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._pipe.recv()}"
        except (EOFError, OSError):
            self._process.kill()
            self._process.wait()
            raise ScenarioError("The live view did not start; its error is above.") from None
        self._frame: Frame | None = None
        self._seen_at = self._served_at = self._due = time.monotonic()
        self._asked = self._has_ended = False
        self._news: list[str] = []
        self._adapter: SteeringConsole | None = None

    def __call__(self, frame: Frame) -> None:
        self._frame, self._seen_at = frame, time.monotonic()

    def serve(self, steering: Simulation | Console | Steering) -> None:
        """Do what the page has asked for, and send it a picture. Call it twice a second or more."""
        self._excuse_own_stall()
        requests = self._requests()
        if not (requests or self._is_picture_due):
            return
        console = self._console(steering)
        for request in requests:
            if request == "picture":
                self._asked = True
            elif request == "visitor":
                self._news += self._controls.welcome(console, self._frame)
            else:
                self._news += self._controls.obey(request, console, self._frame)
        if self._is_picture_due:
            self._send_picture(console)

    def end(self, reason: str = "") -> None:
        """Have the page say, from now on, that it is not live and why."""
        if not self._has_ended:
            self._has_ended = True
            self._post(Ending(reason or "The run has ended. Its terminal says why."))

    def close(self) -> None:
        self.end()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_FAREWELL)
        self._process.kill()
        self._process.wait()
        with self._sending:
            self._pipe.close()

    @property
    def _is_picture_due(self) -> bool:
        return self._asked and time.monotonic() >= self._due

    def _excuse_own_stall(self) -> None:
        """After this process has stood still, it must catch up before it blames others."""
        now = time.monotonic()
        if self._seen_at < self._served_at < now - _OVERDUE:
            self._due = now + _CATCHING_UP
        self._served_at = now

    def _requests(self) -> list[Any]:
        requests = []
        with suppress(EOFError, OSError):  # the run goes on without its page
            while self._pipe.poll():
                requests.append(self._pipe.recv())
        return requests

    def _console(self, swarm: Simulation | Console | Steering) -> Console:
        if isinstance(swarm, Simulation):
            return SimulationConsole(swarm)
        if isinstance(swarm, Console):
            return swarm
        if not (self._adapter and self._adapter.steering is swarm):
            self._adapter = SteeringConsole(swarm, self._scenario)
        self._adapter.frame = self._frame
        return self._adapter

    def _send_picture(self, console: Console) -> None:
        began = time.monotonic()
        news, self._news = self._news + console.news(), []
        state = console.state()
        self._post(picture_of(self._scenario, self._scene, self._frame, state, self._stall(), news))
        period = min(max((time.monotonic() - began) / _SHARE, PERIOD), _LONGEST_PERIOD)
        self._asked, self._due = False, began + period

    def _stall(self) -> str:
        """Why no frame comes, once one is overdue."""
        scenario = self._scenario
        silence = time.monotonic() - self._seen_at
        if not self._frame or silence < _OVERDUE + 1 / (scenario.rate * scenario.clock.speed):
            return ""
        source = "The robots' clock" if scenario.body.kind == "external" else "The simulator"
        return f"{source} has stood still for {silence:.0f} s."

    def _post(self, message: object) -> None:
        """Send it on another thread: a picture may fill the pipe, and the server may be slow."""

        def send() -> None:
            with self._sending, suppress(OSError):
                self._pipe.send(message)

        threading.Thread(target=send, daemon=True).start()


def _check_address(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError, TypeError) as error:
        raise ScenarioError(
            f"The live view cannot listen on {host}, port {port}: {error}."
        ) from None
