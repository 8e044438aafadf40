"""Written for release 0.2: it pauses one robot of a simulation, and looks into the controller."""

import copy
import json

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario


class OneIsDeaf:
    def advance(self, states, commands, dt):
        turns = Rotation.from_rotvec(commands * dt * [[1], [1], [0], [1]])
        return (Rotation.from_quat(states) * turns).as_quat()


simulation = Simulation(make_scenario(robots=4, graph="ring"), body=OneIsDeaf())
controller = simulation.controller
commands = []
for step in range(1001):
    simulation.controller.paused[1] = step < 50
    commands.append(simulation.step().commands[[0, 1, 3]])  # releases test the deaf one differently
figures = {
    "commands": commands,
    "stopped": list(controller.motion.causes),
    "probed": list(controller.motion.probes),
    "trusted": controller.trusted,
    "estimators": copy.deepcopy(controller.memory).estimators,
    "time": controller.broadcast()[:, 0],
    "ranks": controller.memory.shared,
    "usable": controller.neighbours.offsets.usable,
    "rotations": controller.rotations,
    "arrived": controller.attitudes.arrived,
    "links": [len(controller.links), *controller.links.senders],
}
print(json.dumps({name: np.array(value, dtype=float).tolist() for name, value in figures.items()}))
