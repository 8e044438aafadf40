"""How fast Gazebo runs in lock-step, and how soon a ring of 5 of each model agrees."""

import statistics
import time
from contextlib import closing

from consensus_ros import Simulation, load_scenario
from consensus_ros.simulation.gazebo.installation import find_gazebo
from consensus_ros.simulation.trials import run_trials
from targets import row

SECONDS = 20
SEEDS = 20


def speed(name: str, **keys: object) -> float:
    """Simulated time over real time, with the controller, once Gazebo has started."""
    scenario = load_scenario(name).replace(duration=SECONDS, stop_early=False, **keys)
    with closing(Simulation(scenario)) as simulation:
        began = time.perf_counter()
        simulation.run()
        return SECONDS / (time.perf_counter() - began)


def main() -> None:
    print(f"Gazebo {find_gazebo('This benchmark').release}")
    row("5 ground robots: simulated time / real time", speed("gazebo_ground"), least=3)
    row("25 ground robots: the same", speed("gazebo_ground", robots=25))
    row("5 boxes: the same", speed("gazebo_boxes"))
    row("5 quadrotors: the same", speed("gazebo_quadrotors"))
    for name in ("gazebo_boxes", "gazebo_ground", "gazebo_quadrotors"):
        trials = run_trials(load_scenario(name), SEEDS)
        times = [trial.time if trial.reached else float("inf") for trial in trials]
        row(f"{name}: median time to agree, of {SEEDS} seeds, s", statistics.median(times))
        row(f"{name}: worst time, s", max(times), most=10)


if __name__ == "__main__":
    main()
