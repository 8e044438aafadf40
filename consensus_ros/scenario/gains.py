"""The gains that a scenario's law really uses, where caps keep each step stable."""

from collections.abc import Mapping

from consensus_ros.laws import Conditions
from consensus_ros.scenario.model import Scenario
from consensus_ros.spaces import RobotSpace


def used_gains(scenario: Scenario, max_degree: float) -> dict[str, float]:
    """The lowest value of each gain that has a cap, on a graph with this largest in-degree."""
    jumps = not isinstance(scenario.space, RobotSpace)
    conditions = Conditions(scenario.goal, 1 / scenario.rate, max_degree, jumps)
    return {name: float(gain) for name, gain in scenario.law.lowest_gains(conditions).items()}


def caps(scenario: Scenario, gains: Mapping[str, float]) -> dict[str, str]:
    """A sentence for each of these gains that is lower than the scenario has it."""
    law = scenario.law
    return {
        name: f"The {law.kind} law's {name} is capped: it is {getattr(law, name):g}, but the gain "
        f"that is used goes as low as {gain:.3g}, to keep each step stable. "
        "A higher rate allows more."
        for name, gain in gains.items()
        if gain < (1 - 1e-9) * getattr(law, name, 0)
    }


def is_chosen(scenario: Scenario, gain: str) -> bool:
    """Whether the user has set this gain, and not left it at its default."""
    return bool(getattr(scenario.law, gain) != getattr(type(scenario.law), gain, None))
