"""consensus-ros simulate"""

import time
from argparse import Namespace
from contextlib import ExitStack

from consensus_ros.cli import trials
from consensus_ros.cli.audience import Audience, scenario_of
from consensus_ros.cli.output import conclude, warn
from consensus_ros.interrupts import Interrupts
from consensus_ros.simulation.offline import Simulation


def main(options: Namespace) -> int:
    scenario = scenario_of(options)
    simulation = Simulation(scenario)
    referee = simulation.referee
    warn(known := list(referee.warnings))
    if options.trials is not None:
        return trials.main(options, scenario, known)
    interrupts, period = Interrupts(), 1 / scenario.rate / scenario.clock.speed
    with ExitStack() as stack:
        audience = Audience(options, scenario, stack)
        referee.observers += audience.observers
        due = time.monotonic()
        while not (interrupts or referee.finished):
            simulation.step()
            if audience.view:  # at a pace that a person can follow
                audience.view.serve(simulation)
                due = max(due + period, time.monotonic() - 0.1)
                while not interrupts and (early := due - time.monotonic()) > 0:
                    time.sleep(min(early, 0.1))
        audience.finish(result := referee.result())
    warn(result.warnings[len(known) :])
    return conclude(result, options)
