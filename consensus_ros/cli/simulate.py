"""consensus-ros simulate"""

from argparse import Namespace
from contextlib import closing

from consensus_ros.cli.output import Progress, conclude, warn
from consensus_ros.interrupts import Interrupts
from consensus_ros.scenario import load_scenario
from consensus_ros.simulation.offline import Simulation


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    interrupts = Interrupts()
    with closing(Progress(scenario)) as progress:
        simulation = Simulation(scenario, [progress])
        warn(simulation.referee.warnings)
        while not (interrupts or simulation.referee.finished):
            simulation.step()
    return conclude(simulation.referee.result(), options.json)
