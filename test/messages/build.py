"""Generates the message packages in a folder, by default this one, into the virtual environment.

These definitions hold the fields that we use of packages that have no wheel.
"""

import os
import re
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

PREFIX = Path(sys.prefix)
CMAKE = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators builtin_interfaces geometry_msgs std_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${{PROJECT_SOURCE_DIR}} msg/*.msg srv/*.srv)
rosidl_generate_interfaces({name} ${{messages}}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
ament_package()
"""
MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>For tests</description><license>Apache-2.0</license>
<maintainer email="maintainers@consensus-ros.example">The consensus_ros maintainers</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>
"""


def mend_wheels():
    """They name the Python of the machine that built them."""
    for file in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = re.sub(
            r"/opt/python/[\w-]+/include/[\w.]+", sysconfig.get_path("include"), file.read_text()
        )
        file.write_text(re.sub(r"/opt/python/[\w-]+/lib", str(PREFIX / "lib"), text))


def build(definitions):
    name = definitions.parent.name
    with TemporaryDirectory() as folder:
        copytree(definitions.parent, folder, dirs_exist_ok=True)
        Path(folder, "CMakeLists.txt").write_text(CMAKE.format(name=name))
        Path(folder, "package.xml").write_text(MANIFEST.format(name=name))
        values = {
            "CMAKE_PREFIX_PATH": PREFIX,
            "CMAKE_INSTALL_PREFIX": PREFIX,
            "BUILD_TESTING": "OFF",
            "Python3_EXECUTABLE": sys.executable,
        }
        configure = ["-S", ".", "-B", "build", *(f"-D{k}={v}" for k, v in values.items())]
        environment = os.environ | {"AMENT_PREFIX_PATH": str(PREFIX)}
        for arguments in (configure, ["--build", "build", "--target", "install"]):
            ran = subprocess.run(
                ["cmake", *arguments], cwd=folder, env=environment, capture_output=True, text=True
            )
            if ran.returncode:
                sys.exit(f"{name} could not be generated:\n{ran.stdout}{ran.stderr}")


if __name__ == "__main__":
    mend_wheels()
    source = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(build, sorted(source.glob("*/msg"), reverse=True)))
