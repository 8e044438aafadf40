"""The limits on a command hold under every law."""

import numpy as np
import pytest

from consensus_ros import Law, Simulation, check, make_scenario, simulate
from consensus_ros.laws import LAWS
from consensus_ros.scenario.reading.parameters import AGENT_KEYS, from_parameters
from consensus_ros.starting.plan import plan
from support import spread

SWARM = {"robots": 4, "graph": "complete"}


class Abrupt(Law):
    """A user's law that tells nothing of its gain."""

    kind = "abrupt"

    def step(self, memory, view):
        return 5 * view.manifold.toward(view.points, view.points + view.pull)


def accelerations(scenario, seconds):
    simulation = Simulation(scenario)
    commands = [simulation.step().commands for _ in range(round(seconds * scenario.rate))]
    changes = np.diff(commands, axis=0, prepend=0)
    return np.linalg.norm(changes, axis=2) * scenario.rate


@pytest.mark.parametrize("space", ["so3", "heading", "pointing"])
@pytest.mark.parametrize("law", [*LAWS, Abrupt()], ids=lambda law: getattr(law, "kind", law))
def test_an_acceleration_limit_that_was_given_holds(law, space):
    scenario = make_scenario(**SWARM, law=law, space=space, max_angular_acceleration=0.1)
    assert accelerations(scenario, 2).max() == pytest.approx(0.1)


@pytest.mark.parametrize("robots", [2, 5])
@pytest.mark.parametrize("law", LAWS)
def test_every_law_brakes_a_slow_body_in_time(law, robots):
    body = {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.1}
    keys = {"robots": robots, "graph": "complete", "rate": 25, "duration": 40, "stop_early": False}
    scenario = make_scenario(**keys, law=law, body=body, max_angular_acceleration=0.1)
    result = simulate(scenario)
    spreads = np.array([spread(states) for states in result.states[::5]])
    assert spreads[-25:].max() < 0.01
    assert spreads[np.argmax(spreads < 0.02) :].max() < 0.05  # it does not swing through
    assert not any("stopped" in warning for warning in result.warnings)
    assert not any("overshoot" in text for text, _ in check(scenario))


@pytest.mark.parametrize(("law", "limited"), [("resilient", True), ("gradient", False)])
def test_a_simulated_body_limits_the_default_law_and_leaves_the_papers_as_published(law, limited):
    scenario = make_scenario(**SWARM, law=law, body="rigid")
    assert (accelerations(scenario, 1).max() < 5 + 1e-9) == limited
    parameters = plan(scenario).processes[0].parameters
    agent = from_parameters({key: parameters[key] for key in AGENT_KEYS})
    assert agent.control.acceleration_limit == scenario.control.acceleration_limit
    assert agent.control.max_angular_acceleration == 5
