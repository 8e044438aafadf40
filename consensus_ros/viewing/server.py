"""Serves the live view's page, from `static`. It is a process of its own, which `LiveView` starts.

The run sends it a picture whenever it asks. It passes each on to the browsers that have drawn the
last one, and passes their requests back.
"""

import asyncio
import ipaddress
import json
import logging
import mimetypes
import os
import socket
import sys
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from http import HTTPStatus
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from websockets import http11
from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed

from consensus_ros.viewing.controls import Request
from consensus_ros.viewing.journal import Journal
from consensus_ros.viewing.picture import Ending, Picture, Setting

HISTORY = 30.0
"""The seconds that the plot looks back."""
_SPACING = 0.1  # s between the plot's points
_IDLE = 0.2  # s between pictures while nobody watches, which keeps the plot and the events whole
_FILES = {f"/{file.name}": file for file in Path(__file__).with_name("static").iterdir()}
_FILES["/"] = _FILES["/index.html"]
_POLICY = "default-src 'self'; frame-ancestors 'none'"  # no other site may frame the controls


class Relay:
    """Stands between the run and the browsers."""

    def __init__(self, run: Connection, setting: Setting) -> None:
        self._run = run
        self._setting = setting
        self._journal = Journal(setting.names)
        self._errors: deque[tuple[float, float | None]] = deque()  # each with its time
        self._browsers: dict[ServerConnection, float] = {}  # when each was last sent a picture
        self._ready: set[ServerConnection] = set()  # those that have drawn their last picture

    async def follow_the_run(self) -> None:
        """Until it ends, and then tell the browsers why."""
        ending = "The run's process has gone. It was killed, or it crashed."
        with suppress(EOFError, OSError):
            while True:
                self._run.send("picture")
                message = await asyncio.to_thread(self._run.recv)
                if isinstance(message, Ending):
                    ending = message.reason
                    break
                self._pass_on(message)
                await asyncio.sleep(0 if self._browsers else _IDLE)
        self._journal.note(ending)
        broadcast(self._browsers, _as_json({"ended": ending, "events": self._journal.events}))

    async def attend(self, browser: ServerConnection) -> None:
        seen_at = self._browsers[browser] = time.monotonic()
        with suppress(ConnectionClosed, OSError):
            await browser.send(_as_json({"setting": self._setting, "history": HISTORY}))
            self._run.send("visitor")
            async for text in browser:
                if text == "next":
                    seen_at = self._browsers[browser]
                    self._ready.add(browser)
                else:
                    self._pass_back(Request(_as_words(text), seen_at))
        del self._browsers[browser]
        self._ready.discard(browser)

    def _pass_back(self, request: Request) -> None:
        self._run.send(request)
        if request.words == ["stop"]:  # a tab that was about to end the stop must ask anew
            broadcast(self._browsers, _as_json({"stop_pressed": True}))

    def _pass_on(self, picture: Picture) -> None:
        self._journal.take(picture)
        if picture.sample:
            self._plot(picture.sample.time, picture.sample.error)
        if picture.news:  # a browser that is still drawing skips pictures, but must not miss these
            broadcast(self._browsers, _as_json({"notice": " ".join(dict.fromkeys(picture.news))}))
        if self._ready:
            message = {"picture": picture, "events": self._journal.events, "errors": self._errors}
            broadcast(self._ready, _as_json(message))
            self._browsers |= dict.fromkeys(self._ready, time.monotonic())
            self._ready.clear()

    def _plot(self, now: float, error: float | None) -> None:
        errors = self._errors
        if not errors or now >= errors[-1][0] + _SPACING:
            errors.append((round(now, 3), error))
        while errors[0][0] < now - HISTORY:
            errors.popleft()


def _as_words(text: str | bytes) -> list[Any]:
    """The run checks what is in it. It refuses an empty one."""
    try:
        request = json.loads(text)
    except (ValueError, RecursionError):
        return []
    return request if isinstance(request, list) else []


def _as_json(message: dict[str, Any]) -> str:
    return json.dumps(message, default=_plain, separators=(",", ":"))


def _plain(value: Any) -> Any:
    """Turns a record, an array or a deque into what JSON has."""
    if is_dataclass(value):
        return vars(value)
    if not isinstance(value, np.ndarray | np.generic):
        return list(value)
    return np.nan_to_num(value).round(5).tolist() if value.dtype.kind == "f" else value.tolist()


def _names_this_computer(host: str, given: str) -> bool:
    """Another site can make its own name lead here, so no name is trusted but ours."""
    name, own = urlsplit(f"//{host}").hostname or "", socket.gethostname().lower()
    with suppress(ValueError):
        return bool(ipaddress.ip_address(name))
    return name in ("localhost", given.lower(), own, f"{own}.local")


def _answer(
    given_host: str, connection: ServerConnection, request: http11.Request
) -> http11.Response | None:
    """Turn away other web sites, which a browser would let open a socket here and steer robots."""
    host = next(iter(request.headers.get_all("Host")), "")
    origins = request.headers.get_all("Origin")
    is_own = all(origin.partition("://")[2] == host for origin in origins)
    if not (is_own and _names_this_computer(host, given_host)):
        text = "This page serves only itself. Open it by the computer's IP address.\n"
        return connection.respond(HTTPStatus.FORBIDDEN, text)
    if request.headers.get_all("Upgrade"):
        return None
    file = _FILES.get(urlsplit(request.path).path)
    if not file:
        return connection.respond(HTTPStatus.NOT_FOUND, "There is no such page.\n")
    response = connection.respond(HTTPStatus.OK, file.read_text(encoding="utf-8"))
    del response.headers["Content-Type"]
    response.headers["Content-Type"] = f"{mimetypes.guess_type(file)[0]}; charset=utf-8"
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["Cache-Control"] = "no-store"
    return response


def _listen(host: str, ports: Iterable[int]) -> socket.socket:
    """On the first of these ports that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        with suppress(OSError):
            return socket.create_server((host, port), family=family)
    sys.exit(f"No port is free on {host}.")


async def _serve(run: Connection) -> None:
    host, ports, setting = run.recv()
    relay, listener = Relay(run, setting), _listen(host, ports)
    async with serve(
        relay.attend,
        sock=listener,
        process_request=partial(_answer, host),
        max_size=4096,
        compression=None,
        open_timeout=1,  # a browser opens spare connections, which must not hold up the end
        close_timeout=0.3,
    ):
        run.send(listener.getsockname()[1])
        await relay.follow_the_run()


def main(run: Connection) -> None:
    # It would print a traceback in the run's terminal for each connection that a browser drops.
    logging.getLogger("websockets").setLevel(logging.CRITICAL)
    asyncio.run(_serve(run))


if __name__ == "__main__":
    os.nice(10)
    with suppress(EOFError, ConnectionError):
        main(Connection(int(sys.argv[1])))
