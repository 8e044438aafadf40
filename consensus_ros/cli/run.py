"""consensus-ros run"""

import json
import os
import time
from argparse import Namespace
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from consensus_ros.cli import NODE_DIED, REACHED
from consensus_ros.cli.observers import RunObservers, ending, scenario_of
from consensus_ros.cli.output import conclude, say, warn
from consensus_ros.common.interrupts import Interrupts
from consensus_ros.common.requirements import require_ros
from consensus_ros.common.text import describe
from consensus_ros.evaluation.gains import with_gains
from consensus_ros.evaluation.result import Result
from consensus_ros.scenario import ScenarioError
from consensus_ros.starting import isolation
from consensus_ros.starting.plan import Plan, plan
from consensus_ros.starting.supervisor import Supervisor


def main(options: Namespace) -> int:
    only = None if options.only is None else [name.strip() for name in options.only.split(",")]
    swarm = plan(scenario_of(options), only, options.processes)
    monitor = swarm.monitor  # it runs in this process, which prints its result
    if options.domain is not None and not swarm.isolated:
        raise ScenarioError("--domain is for a wholly simulated swarm; set ROS_DOMAIN_ID instead.")
    if not monitor and (options.view or options.plot or options.record):
        raise ScenarioError(
            "--view, --plot and --record need the monitor: add `monitor` to --only."
        )
    require_ros()
    warn(swarm.warnings)
    interrupts = Interrupts(commands_robots=True)
    supervisor = Supervisor()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="consensus_ros_")))
        if swarm.isolated:
            domain = isolation.Domain(options.domain)
            stack.callback(domain.release)
            os.environ.update(isolation.environment(domain.number))
            say(domain.invitation())
        elif monitor:
            topics = swarm.scenario.attitude_pattern
            say(f"Waiting for the robots, on {topics} in {isolation.own_domain()}.")
        observers = RunObservers(options, swarm.scenario, stack) if monitor else None
        stack.callback(supervisor.close)
        supervisor.start([process for process in swarm.processes if process is not monitor], folder)
        if monitor and observers:
            arguments = monitor.ros_arguments(folder)
            result, loss = _watch(swarm, arguments, observers, interrupts, supervisor)
        else:
            _wait(swarm, interrupts, supervisor)
            loss = supervisor.death
    if loss:
        say(f"{loss} The swarm was stopped.")
    code = conclude(result, options) if monitor else REACHED
    if options.json and not monitor:  # agents alone cannot judge the swarm
        unknown = dict.fromkeys(["reached", "time", "error", "turning", "configuration", "rate"])
        empty = {
            "initial": {},
            "final": {},
            "failed": [],
            "stopped": {},
            "warnings": swarm.warnings,
        }
        print(json.dumps(unknown | empty))
    return NODE_DIED if loss else code


def _watch(
    swarm: Plan,
    arguments: list[str],
    observers: RunObservers,
    interrupts: Interrupts,
    supervisor: Supervisor,
) -> tuple[Result, str]:
    """The result, and a sentence on the node that died or stalled, if one did."""
    from consensus_ros.nodes.monitor.console import SwarmConsole
    from consensus_ros.nodes.monitor.node import MonitorNode
    from consensus_ros.nodes.spinning import MONITOR_LAG, TickLoop, ros, spin

    with ros(arguments), ExitStack() as stack:
        node = MonitorNode(observers.observers)
        node.evaluator.warnings += swarm.warnings
        console = observers.view and stack.enter_context(closing(SwarmConsole(node, say)))

        def stalled() -> str:
            # In other runs, an agent that is silent may only be out of range, or be restarting.
            return node.stalled_simulator or (node.stalled_agents if swarm.isolated else "")

        def done() -> object:
            if observers.view and console:
                observers.view.serve(console)
            return interrupts or node.finished or supervisor.has_lost_one() or stalled()

        spin(TickLoop(node, [node], swarm.scenario.rate, MONITOR_LAG), done)
        if not interrupts:  # Ctrl-C may also have reached a child that was just being started
            supervisor.has_lost_one(patience=0)
        loss = supervisor.death or stalled()
        result = with_gains(node.result(), swarm.scenario)
        observers.end_view(loss or ending(result, bool(interrupts)))
    if loss and loss not in result.warnings:
        result.warnings.append(loss)
    if loss and result.reached:
        result = result.objected_to("No verdict: the run lost a node, and was cut short.")
    known = {*swarm.warnings, loss, result.objection}
    observers.finish(result)
    warn([text for text in result.warnings if text not in known])
    return result, loss


def _wait(swarm: Plan, interrupts: Interrupts, supervisor: Supervisor) -> None:
    names = describe([process.name for process in swarm.processes])
    say(f"Running {names} in {isolation.own_domain()}. Ctrl-C stops them.")
    end = time.monotonic() + swarm.scenario.duration
    while not (interrupts or supervisor.has_lost_one() or time.monotonic() > end):
        time.sleep(0.05)
