"""Lets the monitor ask something of every agent, without waiting for their answers."""

import threading
from collections.abc import Callable

from consensus_ros.nodes.remote import Remote

Errand = Callable[[Remote], None]


class Errands:
    """A thread with a `Remote` of its own, for errands that all set the same thing.

    Only the newest errand counts, so it ends the wait for the confirmations of the one before.
    """

    def __init__(self, fleet: str, report: Callable[[str], None]) -> None:
        self._report = report
        self._remote = Remote(fleet)
        self._changed = threading.Condition()
        self._next: Errand | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._work, name="errands")
        self._thread.start()

    def put(self, errand: Errand) -> None:
        with self._changed:
            self._next = errand
            self._remote.cancelled = True
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = self._remote.cancelled = True
            self._changed.notify()
        self._thread.join()

    def _work(self) -> None:
        while errand := self._take():
            try:
                errand(self._remote)
            except Exception as error:  # the thread must live, for the next errand may be a stop
                self._report(f"The request failed: {error!r}.")

    def _take(self) -> Errand | None:
        with self._changed:
            self._changed.wait_for(lambda: self._next or self._is_closed)
            if self._is_closed:
                return None
            errand, self._next = self._next, None
            self._remote.cancelled = False
            return errand
