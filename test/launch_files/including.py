"""What the launch tests share. Importing it confines them to loopback."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from consensus_ros.starting import isolation
from launch import LaunchDescription
from support import ROOT

_DOMAIN = isolation.Domain()
os.environ.update(isolation.environment(_DOMAIN.number))


def install_package(package, executable, text):
    """Put a script where `ros2 launch` looks for a package's executable."""
    prefix = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, prefix)
    for name in (
        f"share/ament_index/resource_index/packages/{package}",
        f"lib/{package}/{executable}",
    ):
        file = prefix / name
        file.parent.mkdir(parents=True)
        file.write_text(text)
        file.chmod(0o755)
    os.environ["AMENT_PREFIX_PATH"] = f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}"


def include(name, **arguments):
    file = str(ROOT / f"launch/{name}.launch.py")
    return LaunchDescription(
        [IncludeLaunchDescription(file, launch_arguments=arguments.items()), ReadyToTest()]
    )
