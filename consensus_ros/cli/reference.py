"""consensus-ros reference"""

import math
import time
from argparse import Namespace

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.change import join
from consensus_ros.cli.output import say
from consensus_ros.common.interrupts import Interrupts
from consensus_ros.common.requirements import require_ros
from consensus_ros.scenario.model import ReferenceEvent
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import read_ros_path
from consensus_ros.scenario.reading.state_keys import read_roll_pitch_yaw
from consensus_ros.simulation.references import ReferenceScript

_PERIOD = 0.02


def main(options: Namespace) -> int:
    namespace = read_ros_path(Field(options.namespace, "command line", "--namespace"))
    leader = read_ros_path(Field(options.leader, "command line", "the leader"))
    attitude = read_roll_pitch_yaw(Field(options.rpy_deg, "command line", "--rpy-deg"))
    rate = Field(options.rate, "command line", "--rate").numbers(3, least=-1e3, most=1e3)
    script = ReferenceScript([ReferenceEvent(0.0, 0, tuple(attitude.tolist()), tuple(rate))])
    seconds = options.seconds or (math.inf if any(rate) else 2.0)
    require_ros()
    interrupts = Interrupts(commands_robots=True)
    from consensus_ros.nodes.remote import ReferenceSender
    from consensus_ros.nodes.spinning import ros

    place = join(options.domain)
    with ros([]):
        sender = ReferenceSender(namespace, leader)
        deadline = time.monotonic() + options.timeout
        while not sender.is_heard:
            if interrupts or time.monotonic() > deadline:
                say(
                    f"No agent listens on {sender.topic} in {place}. Is {leader} among the leaders?"
                )
                return NOT_REACHED
            time.sleep(0.1)
        print(f"Giving {leader} its reference in {place}.", flush=True)
        began = time.monotonic()
        while not interrupts and time.monotonic() < began + seconds:
            sender.send(time.time(), script.at(time.monotonic() - began))
            time.sleep(_PERIOD)
    return REACHED
