"""The calibration of a simulated swarm, without ROS."""

from itertools import count

from consensus_ros.commissioning.routine import Routine
from consensus_ros.simulation.sensors import Sensors
from consensus_ros.simulation.world import World


def rehearse(routine: Routine) -> None:
    scenario = routine.scenario
    world = World(scenario)
    sensors = Sensors(scenario, world)
    union = scenario.graph.union
    for step in count():
        now = step / scenario.rate
        robots, _, rows = sensors.attitudes(now)
        for robot, row in zip(robots.tolist(), rows.tolist(), strict=True):
            routine.attitudes[robot].append([now, *row])
        if not scenario.sensing.has_common_frame:
            near = (union.senders == routine.robot) | (union.receivers == routine.robot)
            seen = sensors.relatives(now, now, union.senders[near], union.receivers[near])
            for sender, receiver, row in zip(*(part.tolist() for part in seen), strict=True):
                routine.relatives[sender, receiver].append([now, *row])
        if now < scenario.sensor_delay.attitude:
            continue
        commands = routine.commands(now)
        if commands is None:
            return
        world.advance(commands, 1 / scenario.rate)
