"""Our end of the process that runs `server.py`."""

import json
import os
import re
import selectors
import subprocess
import tempfile
import weakref
from contextlib import suppress
from typing import IO, Any

from consensus_ros.common.errors import ScenarioError
from consensus_ros.simulation.gazebo.installation import Installation, confinement

_STEP_TIMEOUT = 60.0  # s of wall time for one tick
_MAX_COMPLAINTS = 6
# Colours; and the time, the level and the source line with which Gazebo begins each entry.
_DECORATION = re.compile(
    r"\x1b\[[0-9;]*m|\(\d{4}-[-\d :.]+\)|\[(Err|Wrn|error|warning)\]|\[\S+:\d+\]"
)


class Connection:
    """The server ends when this is closed or collected, or when our own process ends."""

    def __init__(self, gazebo: Installation, source: str) -> None:
        """`source` is the scenario's, for messages."""
        self._source = source
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        self._process = subprocess.Popen(
            gazebo.server_command,
            env=os.environ | gazebo.variables | confinement(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C comes to us, and we end things in order
        )
        self.close = weakref.finalize(self, _end, self._process, self._log)

    def load(self, **arguments: Any) -> Any:
        """Make the `Server`. That may take any time, since Gazebo may have a mesh to download."""
        return self._ask(arguments, timeout=None)

    def step(self, **arguments: Any) -> Any:
        """Call `Server.step`."""
        return self._ask(arguments, _STEP_TIMEOUT)

    def _ask(self, request: dict[str, Any], timeout: float | None) -> Any:
        if not self.close.alive:
            raise ScenarioError(f"{self._source}: the simulation is closed, and Gazebo with it.")
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        with suppress(BrokenPipeError):  # the missing answer will say so
            requests.write(json.dumps(request).encode() + b"\n")
            requests.flush()
        with selectors.DefaultSelector() as selector:
            selector.register(answers, selectors.EVENT_READ)
            is_ready = selector.select(timeout)
        if not is_ready:
            raise self.failure(
                f"Gazebo has hung for {timeout:g} s. One of its plugins may be stuck."
            )
        answer = answers.readline()
        if not answer:
            raise self.failure("Gazebo could not go on.")
        return json.loads(answer)

    def complaints(self) -> list[str]:
        """The errors and warnings that Gazebo has logged, each once."""
        log = os.pread(self._log.fileno(), 2**20, 0).decode(errors="replace")
        lines = (" ".join(line.split()) for line in _DECORATION.sub("", log).splitlines())
        distinct = list(dict.fromkeys(filter(None, lines)))
        if len(distinct) > _MAX_COMPLAINTS:  # the first is the cause, and the last what came of it
            distinct[_MAX_COMPLAINTS - 2 : -1] = ["…"]
        return distinct

    def failure(self, text: str) -> ScenarioError:
        """End the server, and return an error that also has what Gazebo logged."""
        said = "".join(f"\n  Gazebo: {line}" for line in self.complaints())
        self.close()
        return ScenarioError(f"{self._source}: {text}{said}")


def _end(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    process.kill()
    with suppress(BrokenPipeError), process, log:  # this closes the pipes, and waits
        pass
