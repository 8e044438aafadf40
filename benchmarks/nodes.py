"""What the nodes cost, on loopback: `nodes.py [tick] [mixed] [idle] [swarm]`."""

import json
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from rclpy.node import Node

from children import child
from consensus_ros import make_scenario
from consensus_ros.interfaces import COMMANDS, cdr
from consensus_ros.interfaces.arrays import ARRAY_TYPE, ESTIMATOR_LABEL, ArrayCodec
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.serializer import message_class
from consensus_ros.nodes.spinning import ros
from consensus_ros.starting import isolation
from consensus_ros.starting.plan import child_environment, plan
from release import ROOT, running_from, unpack
from targets import row

SIZE = 8
RATE = 50
SECONDS = 6
ROUNDS = 3


def started(
    command: list[str], package: Path = ROOT, **options: object
) -> AbstractContextManager[psutil.Popen]:
    environment = running_from(package)["env"] | child_environment()
    return child(command, cwd=package, env=environment, **options)


@contextmanager
def ring(kind: str, packages: list[Path], folder: Path) -> Iterator[list[psutil.Popen]]:
    """The simulator, and eight agents, each from its package. They come to rest, with noise."""
    *agents, simulator, _ = plan(
        make_scenario(robots=SIZE, graph="ring", sensor_noise=0.005)
    ).processes
    simulator = replace(simulator, parameters=simulator.parameters | {"wait_for_agents": 0.0})
    rivals = str(Path(__file__).with_name("rivals.py"))
    commands = [[sys.executable, rivals, kind, str(k), str(SIZE)] for k in range(SIZE)]
    if kind == "ours":
        commands = [[*agent.command, *agent.ros_arguments(folder)] for agent in agents]
    with ExitStack() as stack:
        stack.enter_context(started([*simulator.command, *simulator.ros_arguments(folder)]))
        yield [
            stack.enter_context(started(*agent)) for agent in zip(commands, packages, strict=True)
        ]


def cpu_seconds(processes: list[psutil.Popen]) -> float:
    """Of every thread, those of DDS included."""
    files = [file for p in processes for file in Path(f"/proc/{p.pid}/task").glob("*/schedstat")]
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def wait_for_messages(inputs: list[Input]) -> None:
    deadline = time.monotonic() + 120
    waiting = inputs
    for source in inputs:
        source.drain()
    while waiting := [source for source in waiting if not source.drain()]:
        if time.monotonic() > deadline:
            sys.exit(f"nothing came on {waiting[0].topic}")
        time.sleep(0.1)


def command_inputs(node: Node, count: int) -> list[Input]:
    return [
        Input(node, COMMANDS["twist_stamped"].type_name, f"/robot_{k}/cmd_vel", 2 * RATE * SECONDS)
        for k in range(count)
    ]


def attitude_ages(node: Node) -> list[float]:
    """In periods. A report leaves just after its tick's command, and has that attitude's stamp."""
    inputs = [
        Input(node, ARRAY_TYPE, f"/robot_{k}/estimator", 2 * RATE * SECONDS) for k in range(SIZE)
    ]
    time.sleep(SECONDS)
    ages = []
    codec = ArrayCodec(ESTIMATOR_LABEL)
    for source in inputs:
        while taken := source.subscription.handle.take_message(message_class(ARRAY_TYPE), True):
            stamp = struct.unpack_from("<3d", codec.read(taken[0]))[2]
            ages.append((taken[1]["source_timestamp"] / 1e9 - stamp) * RATE)
        node.destroy_subscription(source.subscription)
    return ages


def tick(node: Node, folder: Path) -> None:
    inputs = command_inputs(node, SIZE)
    ages = []
    costs: dict[str, list[float]] = {kind: [] for kind in ("baseline", "floor", "ours")}
    for kind in [*costs] * ROUNDS:
        with ring(kind, [ROOT] * SIZE, folder) as agents:
            wait_for_messages(inputs)
            time.sleep(6)
            for source in inputs:
                source.drain()
            before = cpu_seconds(agents)
            time.sleep(SECONDS)
            used = cpu_seconds(agents) - before
            costs[kind].append(1e3 * used / sum(len(source.drain()) for source in inputs))
            if kind == "ours" and not ages:
                ages += attitude_ages(node)
    cost = {kind: float(np.median(values)) for kind, values in costs.items()}
    for kind, milliseconds in cost.items():
        row(f"CPU for a tick, {kind}, ms", milliseconds)
    row("ours / baseline", cost["ours"] / cost["baseline"], most=0.333)
    row("ours / floor", cost["ours"] / cost["floor"])
    row(
        "age of the attitude behind a command, 99th percentile, periods",
        np.percentile(ages, 99),
        most=1.5,
    )
    for source in inputs:
        node.destroy_subscription(source.subscription)


def mixed(node: Node, folder: Path) -> None:
    """Every other agent of one ring is of release 0.2, so that both kinds meet the same load."""
    inputs = command_inputs(node, SIZE)
    costs: dict[Path, list[float]] = {ROOT: [], folder / "0.2": []}
    for order in [[*costs], [*costs][::-1]] * ROUNDS:
        packages = order * (SIZE // 2)
        with ring("ours", packages, folder) as agents:
            wait_for_messages(inputs)
            time.sleep(6)
            for source in inputs:
                source.drain()
            before = [cpu_seconds([agent]) for agent in agents]
            time.sleep(SECONDS)
            used = np.subtract([cpu_seconds([agent]) for agent in agents], before)
            for package, seconds, source in zip(packages, used, inputs, strict=True):
                costs[package].append(1e3 * seconds / len(source.drain()))
    ours, released = (float(np.mean(values)) for values in costs.values())
    row("CPU for a tick in a mixed ring, 0.2, ms", released)
    row("CPU for a tick in a mixed ring, ours, ms", ours)
    row("ours / 0.2", ours / released, most=1.15)
    for source in inputs:
        node.destroy_subscription(source.subscription)


def idle(node: Node, folder: Path) -> None:
    """An agent that has no attitude, and a node that does nothing, under a fast simulated clock."""
    clock = Output(node, "rosgraph_msgs/msg/Clock", "/clock")
    simulated = ["--ros-args", "-r", "__ns:=/a", "-p", "use_sim_time:=true"]
    agent = [sys.executable, "-m", "consensus_ros.nodes.main", "agent", *simulated]
    agent += ["-p", "robots:=[a, b, c]", "-p", "graph:=ring"]
    plain = [sys.executable, "-c", "import rclpy; rclpy.init(); rclpy.spin(rclpy.create_node('n'))"]
    quiet = {"stderr": subprocess.DEVNULL}
    with (
        started([*plain, *simulated], **quiet) as node_alone,
        started(agent, folder / "0.2", **quiet) as released,
        started(agent, **quiet) as ours,
    ):
        processes = {"a plain node": node_alone, "0.2": released, "ours": ours}
        began = time.monotonic()
        used = []
        for step in range(1, 20_001):
            time.sleep(max(began + step / 1000 - time.monotonic(), 0))
            clock.send(cdr.stamp(step / 1000))
            if step % 10_000 == 0:
                used.append([cpu_seconds([process]) for process in processes.values()])
    shares = dict(zip(processes, np.diff(used, axis=0)[0] / 10, strict=True))
    row("under a 1 kHz clock, a plain node: cores", shares["a plain node"])
    row("under a 1 kHz clock: 0.2 / a plain node", shares["0.2"] / shares["a plain node"])
    row(
        "under a 1 kHz clock: ours / a plain node",
        shares["ours"] / shares["a plain node"],
        most=1.1,
    )


def swarm(node: Node, folder: Path, count: int = 300) -> None:
    file = folder / "swarm.yaml"
    file.write_text(f"{{robots: {count}, graph: ring, duration: 30, stop_early: false}}")
    command = [sys.executable, "-m", "consensus_ros", "run", str(file), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    for kind, package in [("0.2", folder / "0.2"), ("ours", ROOT)]:
        began = time.monotonic()
        memory = 0
        with started(command, package, **pipes) as run:
            # The simulator starts only once it has every robot's commands, and every link is up.
            if not any("links on" in line for line in run.stderr):
                sys.exit("the swarm did not start")
            row(
                f"{count} robots, {kind}: seconds until all are commanded", time.monotonic() - began
            )
            for _ in range(5):
                time.sleep(5)
                memory = max(memory, sum(p.memory_info().rss for p in [run, *run.children()]))
            result = json.loads(run.communicate()[0])
        ours = kind == "ours"
        row(f"{count} robots, {kind}: slowest robot, Hz", result["rate"])
        row(
            f"{count} robots, {kind}: memory in all, MB",
            memory / 1e6,
            most=1500 if ours else np.inf,
        )
        print(*result["warnings"], sep="\n")


def main() -> None:
    domain = isolation.Domain()
    os.environ.update(isolation.environment(domain.number))
    with TemporaryDirectory() as folder, ros([]):
        node = Node("benchmark")
        unpack(Path(folder, "0.2"), "0.2")
        for measure in (tick, mixed, idle, swarm):
            if measure.__name__ in sys.argv or len(sys.argv) == 1:
                began = time.monotonic()
                stolen = psutil.cpu_times().steal
                measure(node, Path(folder))
                share = (psutil.cpu_times().steal - stolen) / (time.monotonic() - began)
                row(f"{measure.__name__}: cores that the hypervisor took away", share)


if __name__ == "__main__":
    main()
