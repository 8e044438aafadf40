"""One vehicle and its agent, stepped in turn over DDS, so that a flight repeats exactly."""

import threading
import time
from contextlib import suppress

import rclpy
from geometry_msgs.msg import QuaternionStamped
from rclpy.clock import ClockType
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from std_msgs.msg import Bool

from consensus_ros.control.fleet_stop import LEAST_WAIT, USUAL_WAIT
from consensus_ros.nodes.agent.group import AgentGroup
from consensus_ros.nodes.agent.node import AgentNode
from consensus_ros.simulation.link_emulator import LinkEmulator
from ros.rig import attitude_message, yaw
from ros.stand_ins.airframe import STEP

TURN = 0.3
"""rad/s. The robot leads itself, with a reference that turns at this rate."""


class Airfield:
    def __init__(self):
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("crazyflie_server", context=self.context)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._references = self.node.create_publisher(QuaternionStamped, "/a/reference", 1)
        self._stops = self.node.create_publisher(Bool, "/consensus/stop", 1)
        self.vehicle = self.agent = self._group = None
        self.turn = TURN
        self.after_step = lambda: None
        self.states = []
        """Every state that the present agent has been in."""

    def close(self):
        self.kill()
        self.node.destroy_node()
        self._executor.shutdown()
        self.context.shutdown()

    def start(self, interface, space="heading", **more):
        keys = {"robots": ["a"], "graph": "ring", "leaders": "[a]", "sensing": "shared"}
        keys |= {"interface": interface, "space": space, "max_angular_velocity": 0.5} | more
        parameters = [Parameter(k, value=v) for k, v in (keys | {"use_sim_time": True}).items()]
        self.agent = AgentNode(
            hosted=True, context=self.context, namespace="a", parameter_overrides=parameters
        )
        self._group = AgentGroup([self.agent], LinkEmulator)
        self.states = []
        # It listens for the fleet's stop by the wall clock, and longer if another robot is unheard.
        time.sleep(0.05 + (USUAL_WAIT if len(keys["robots"]) > 1 else LEAST_WAIT))

    def kill(self):
        if self.agent:
            self.agent.destroy_node()
        self.agent = self._group = None

    def exit(self):
        """As on Ctrl-C. The vehicle flies on in real time meanwhile."""
        self._group = None
        leaving = threading.Thread(target=self.agent.stop)
        leaving.start()
        began, steps = time.monotonic(), 0
        while leaving.is_alive():
            self.fly(STEP)
            steps += 1
            leaving.join(began + steps * STEP - time.monotonic())
        self.kill()

    def pause(self, paused=True):
        self.agent.set_parameters([Parameter("paused", value=paused)])

    def stop_fleet(self):
        self._stops.publish(Bool(data=True))

    def fly(self, seconds, agent_runs=True):
        vehicle = self.vehicle
        for _ in range(round(seconds / STEP)):
            self._deliver()
            vehicle.time += STEP
            vehicle.step()
            self._references.publish(attitude_message("quaternion", yaw(self.turn * vehicle.time)))
            self.after_step()
            if self._group and agent_runs:
                self._tick(vehicle.time)

    def _tick(self, now):
        clock = self.agent.get_clock()
        clock.set_ros_time_override(Time(seconds=now, clock_type=ClockType.ROS_TIME))
        self._group.tick(now)
        label = self._group._batches[0].outputs.modes[0].label
        if self.states[-1:] != [label]:
            self.states.append(label)

    def _deliver(self):
        """Run every callback that is due. Within one process, DDS delivers at once."""
        with suppress(TimeoutException):
            while True:
                self._executor.wait_for_ready_callbacks(timeout_sec=0)[0]()

    @property
    def is_turning(self):
        return abs(self.vehicle.yaw_rate) > TURN / 2

    @property
    def is_still(self):
        return abs(self.vehicle.yaw_rate) < 0.01
