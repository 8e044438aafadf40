"""The live view's list of recent events, which it finds by comparing one picture with the last."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from consensus_ros.common.text import describe
from consensus_ros.viewing.picture import Picture, Sample

MAX_EVENTS = 40


class Journal:
    """Keeps the newest events, each as its time in the run and a sentence."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._last: Picture | None = None
        self._known: dict[str, object] = {}  # each control's last state
        self._time = 0.0
        self.events: deque[tuple[float, str]] = deque(maxlen=MAX_EVENTS)

    def note(self, text: str) -> None:
        """A text that is repeated, as by a double click, is kept only with its last time."""
        if self.events and self.events[-1][1] == text:
            self.events.pop()
        self.events.append((self._time, text))

    def take(self, picture: Picture) -> None:
        last, self._last = self._last, picture
        texts = list(picture.news)
        for control, state, sentence in _controls(picture):
            if self._known.get(control, state) != state:
                texts.append(sentence)
            self._known[control] = state
        if picture.stall and not (last and last.stall):
            texts.append(picture.stall)
        if picture.sample:
            self._time = picture.sample.time
            texts += self._of_robots(last if last and last.sample else None, picture)
        if last and last.sample and picture.sample:
            texts += _of_swarm(last.sample, picture.sample)
        for text in texts:
            self.note(text)

    def _of_robots(self, last: Picture | None, picture: Picture) -> Iterator[str]:
        """Only getting into trouble or out of it counts. Robots that do so alike make one event."""
        changes = defaultdict(list)
        for robot in sorted({*picture.troubled, *(last.troubled if last else ())}):
            now = picture.conditions[robot]
            was = last.conditions[robot] if last else None
            if was is None or (now.mode, now.look) != (was.mode, was.look):
                changes[now].append(self._names[robot])
        for condition, names in changes.items():
            ending = f" – {condition.cause}" if condition.cause else "."
            yield f"{describe(names)}: {condition.mode}{ending}"


def _controls(picture: Picture) -> Iterator[tuple[str, object, str]]:
    """Each control whose state is known just now, that state, and the sentence to announce it."""
    took = "took over" if picture.is_steering else "let go of"
    yield "steer", picture.is_steering, f"The page {took} the reference."
    if picture.heard:  # agents that fall silent have not thereby resumed
        is_known = picture.heard == len(picture.conditions)
        ended = "ended" if is_known else "ended for the robots that are heard"
        stopped, paused = picture.under_stop > 0, picture.paused > 0
        yield "stop", stopped, f"The fleet's stop {'began' if stopped else ended}."
        yield "pause", paused, "A pause began." if paused else f"The pause {ended}."
    if picture.goal:
        yield "goal", picture.goal, f"The goal became {picture.goal}."
    if picture.loss is not None:
        yield "loss", picture.loss, f"The loss is {picture.loss:g}."


def _of_swarm(last: Sample, now: Sample) -> Iterator[str]:
    if now.is_reached != last.is_reached:
        yield "The goal was reached." if now.is_reached else "The goal is no longer reached."
    if now.groups != last.groups:
        yield f"The swarm is in {now.groups} groups." if now.groups > 1 else "The split has ended."
