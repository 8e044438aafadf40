"""What the live view needs of a running swarm: its state, and the means to act on it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from consensus_ros.control import Mode
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices
from consensus_ros.simulation.offline import Simulation


class SwarmState(NamedTuple):
    """What the agents say of themselves. A `Frame` has what an observer sees of them."""

    modes: Sequence[Mode | None]
    """For each robot, or None if its agent is not heard or does not tick."""
    causes: Mapping[int, str]
    """By a robot's index: why it is stopped or waits, or else what is wrong with its inputs."""
    paused: int
    """How many robots the user has paused."""
    under_stop: int
    """How many robots hold for the fleet's stop."""
    loss: float | None
    """That of the simulated radio, or None unless all agents have the same."""
    is_stop_pending: bool = False
    """Whether the page has sent a stop that no agent has confirmed yet."""
    is_steering: bool = False
    """Whether the page's reference has taken the place of the scenario's."""
    idle_links: Indices = NO_ROWS
    """The `Digraph.keys` of the links that carry nothing, even while they are on."""
    anchors: Indices = NO_ROWS
    """The robots that the law has elected, for the others to turn to."""
    goals: frozenset[str] = frozenset()
    """Those that the agents report. Offline it is empty, for there they cannot differ."""
    why_no_verdict: str = ""
    """Why the attitudes that are seen may not be those of the robots, if they may not."""

    @property
    def is_stopping(self) -> bool:
        """Whether the fleet's stop is in force on any robot, or on its way."""
        return self.under_stop > 0 or self.is_stop_pending


@runtime_checkable
class Console(Protocol):
    """All that the page acts on. No call may block, and one that is refused raises `ScenarioError`.

    Each call but `kick` names the state that is wanted, so a second press cannot undo the first.
    """

    def stop(self) -> None:
        """Stop the fleet."""

    def end_stop(self, asked_at: float) -> None:
        """End the fleet's stop, unless one came after the monotonic `asked_at`. A pause stays."""

    def pause(self, paused: bool) -> None:
        """Begin or end a pause. The fleet's stop stays as it is."""

    def kick(self, robot: int) -> None:
        """Throw a simulated robot to a random attitude."""

    def change(self, **keys: Any) -> None:
        """Go on with other values of these keys of the scenario."""

    def set_loss(self, loss: float) -> None:
        """Change the simulated radio's loss, and nothing else of it."""

    def steer(self, attitude: Array | None) -> None:
        """Give every leader this reference, in the frame of `Frame.states`. None ends that."""

    def state(self) -> SwarmState:
        """How the swarm is now, whoever has acted on it."""

    def news(self) -> list[str]:
        """What has come of earlier calls since this was last asked, such as a refusal."""


def refusal(error: str, *sources: str) -> str:
    """The news that a value was refused.

    An error begins with its place, as in "lab.yaml, line 3: ". This value came from the page, so a
    place in one of `sources` would mislead, and is cut off.
    """
    place, _, cause = error.partition(": ")
    return f"Refused: {cause if place.startswith(sources) else error}"


class SimulationConsole:
    """The `Console` of an offline run."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation

    def stop(self) -> None:
        self._simulation.stop()

    def end_stop(self, asked_at: float) -> None:
        self._simulation.is_stopped = False

    def pause(self, paused: bool) -> None:
        self._simulation.pause(paused)

    def kick(self, robot: int) -> None:
        self._simulation.kick(robot)

    def change(self, **keys: Any) -> None:
        self._simulation.change(**keys)

    def set_loss(self, loss: float) -> None:
        self.change(network=vars(self._simulation.scenario.network) | {"loss": loss})

    def steer(self, attitude: Array | None) -> None:
        self._simulation.script.override(attitude, self._simulation.scenario.leaders)

    def state(self) -> SwarmState:
        simulation = self._simulation
        count, outputs = len(simulation.scenario.robots), simulation.outputs
        state = SwarmState(
            modes=[None] * count,
            causes={},
            paused=int(simulation.paused.sum()),
            under_stop=count if simulation.is_stopped else 0,
            loss=simulation.scenario.network.loss,
            is_steering=simulation.script.is_overridden,
        )
        if outputs is None:
            return state
        faults = {fault.row: fault.text for fault in outputs.health.faults}
        return state._replace(
            modes=outputs.modes,
            causes=faults | dict(outputs.stops),
            idle_links=outputs.health.idle_links,
            anchors=outputs.health.anchors,
        )

    def news(self) -> list[str]:
        return []
