"""Written for release 0.2: a host of its own for the controller, which makes each call itself."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.control.controller import Controller
from consensus_ros.control.faults import faults
from consensus_ros.control.reports import NO_REVERSE
from consensus_ros.numerics.arrays import ALL


def run(**keys):
    scenario = make_scenario(robots=3, graph="ring", **keys)
    controller = Controller(scenario.control, np.arange(3))
    attitudes = Rotation.from_quat(scenario.initial)
    log = []
    for step in range(150):
        now = step / 50
        if step == 60:
            old = controller
            controller = Controller(scenario.replace(graph="path").control, np.arange(3))
            controller.adopt(old)
        controller.paused[1] = 30 < step < 70
        controller.sense(now, ALL, np.column_stack([np.full(3, now), attitudes.as_quat()]))
        if scenario.leaders:
            controller.receive_reference(0, [now, 0, 0, 0.6, 0.8])
        exchange_reports(controller)
        links = controller.wanted_relatives
        if links is not None:
            seen = attitudes[controller.links.rows].inv() * attitudes[controller.links.senders]
            rows = np.column_stack([np.full(len(seen), now), seen.as_quat()])
            controller.receive_relative(links, rows[links])
        commands = controller.step()
        attitudes *= Rotation.from_rotvec(commands / 50)
        found = len(list(faults(controller, scenario.robots)))
        log.append(
            [*commands.ravel(), *controller.awake, *controller.trusted, controller.now, found]
        )
    return np.array(log, dtype=float).tolist()


def exchange_reports(controller):
    senders = controller.senders
    if senders is None:
        return
    layout = controller.layout
    reports = controller.broadcast()
    reverse = controller.settings.graph.union.reverse
    for link in np.flatnonzero(np.isin(controller.links.senders, senders)):
        report = reports[[controller.links.senders[link]]]
        if controller.settings.flows:
            report[:, layout.flow] = controller.flows[reverse[link]].ravel()
        if controller.settings.law.screens:
            offsets = controller.neighbours.offsets
            report[:, layout.reverse] = offsets.outgoing[reverse[link]] if offsets else NO_REVERSE
        controller.receive_report(np.array([link]), report)


CASES = {
    "default": {},
    "balance": {"goal": "balance"},
    "led": {"leaders": [0], "max_angular_acceleration": 2},
    "estimator": {"law": "estimator"},
    "gradient": {"law": "gradient"},
}
print(json.dumps({name: run(**keys) for name, keys in CASES.items()}))
