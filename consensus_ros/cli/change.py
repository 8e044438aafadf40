"""consensus-ros set, stop, pause and resume"""

import os
from argparse import Namespace

from consensus_ros.cli import NOT_REACHED, REACHED, STARTED
from consensus_ros.cli.output import say
from consensus_ros.common.requirements import require_ros
from consensus_ros.scenario import ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import read_ros_path
from consensus_ros.starting import isolation

_DONE = {"stop": "Stopped", "pause": "Paused", "resume": "Resumed"}
_UNDONE = {
    "stop": "which may still be moving",
    "pause": "which may still be moving",
    "resume": "which may still be stopped or paused",
}


def main(options: Namespace) -> int:
    namespace = read_ros_path(Field(options.namespace, "command line", "--namespace"))
    require_ros()
    from consensus_ros.nodes.remote import Remote
    from consensus_ros.nodes.remote_stop import RemoteStop
    from consensus_ros.nodes.spinning import ros

    place = join(options.domain)
    with ros([]):
        if options.command == "stop":
            outcome = RemoteStop(namespace).stop(options.timeout)
        elif options.command == "resume":
            outcome = RemoteStop(namespace).resume(options.timeout, STARTED)
        else:
            outcome = Remote(namespace).set(options.key, options.value, options.timeout)
    if outcome.changed:
        did = _DONE.get(options.command) or f"Set {options.key} on"
        count = len(outcome.changed)
        print(f"{did} {count} robot{'s' * (count > 1)} in {place}.")
        print(f"Confirmed: {', '.join(outcome.changed)}.")
    if outcome.refusal and options.command == "resume":
        say(f"Not resumed: {outcome.refusal}")
        return NOT_REACHED
    if outcome.refusal:
        raise ScenarioError(f"Refused: {outcome.refusal}")
    if outcome.older:
        say(
            f"Only paused: {', '.join(outcome.older)}. An agent of an older release knows no stop, "
            "and moves again if it restarts."
        )
    if outcome.missing:
        consequence = _UNDONE.get(options.command, "where the old value stands")
        say(f"No answer from {', '.join(outcome.missing)}, {consequence}.")
    elif not (outcome.changed or outcome.older):
        say(f"Found no agents in {place}. Check ROS_DOMAIN_ID, --domain and --namespace.")
    return REACHED if outcome.changed and not (outcome.missing or outcome.older) else NOT_REACHED


def join(domain: int | None) -> str:
    """Choose the swarm: --domain, or else ROS_DOMAIN_ID, or else the one simulated swarm here."""
    own = os.environ.get("ROS_DOMAIN_ID")
    running = isolation.simulated_domains()
    if domain is None and not own and running:
        if len(running) > 1:
            numbers = ", ".join(map(str, running))
            raise ScenarioError(f"Swarms are simulated in domains {numbers}; choose with --domain.")
        (domain,) = running
        say("ROS_DOMAIN_ID is not set, so this goes to the simulation, and to no real robot.")
    if domain is None:
        return isolation.own_domain()
    if domain not in running:
        raise ScenarioError(
            f"No swarm is simulated in domain {domain}; for robots, set ROS_DOMAIN_ID."
        )
    os.environ.update(isolation.environment(domain))
    return f"the simulated swarm of ROS domain {domain}"
