"""What the launch tests share. Importing it confines them to loopback."""

import os

from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from consensus_ros.starting import isolation
from launch import LaunchDescription
from support import ROOT

_DOMAIN = isolation.Domain()
os.environ.update(isolation.environment(_DOMAIN.number))


def include(name, **arguments):
    file = str(ROOT / f"launch/{name}.launch.py")
    return LaunchDescription(
        [IncludeLaunchDescription(file, launch_arguments=arguments.items()), ReadyToTest()]
    )
