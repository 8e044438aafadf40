"""consensus-ros simulate"""

import time
from argparse import Namespace
from contextlib import ExitStack

from consensus_ros.cli import trials
from consensus_ros.cli.observers import RunObservers, ending, scenario_of, with_body
from consensus_ros.cli.output import conclude, warn
from consensus_ros.common.interrupts import Interrupts
from consensus_ros.simulation.offline import Simulation


def main(options: Namespace) -> int:
    scenario = with_body(scenario_of(options), options.body)
    simulation = Simulation(scenario)
    evaluator = simulation.evaluator
    known = list(evaluator.warnings)
    warn(known)
    if options.trials is not None:
        simulation.close()  # it has shown that the scenario can run
        return trials.main(options, scenario, known)
    interrupts = Interrupts()
    period = 1 / scenario.rate / scenario.clock.speed
    with ExitStack() as stack:
        stack.callback(simulation.close)
        observers = RunObservers(options, scenario, stack)
        evaluator.observers += observers.observers
        due = time.monotonic()
        while not (interrupts or evaluator.finished):
            simulation.step()
            if observers.view:  # at a pace that a person can follow
                observers.view.serve(simulation)
                due = max(due + period, time.monotonic() - 0.1)
                while not interrupts and time.monotonic() < due:
                    time.sleep(min(max(due - time.monotonic(), 0.0), 0.1))
                    observers.view.serve(simulation)
        result = simulation.result()
        observers.end_view(ending(result, bool(interrupts)))
        observers.finish(result)
    warn(result.warnings[len(known) :])
    return conclude(result, options)
