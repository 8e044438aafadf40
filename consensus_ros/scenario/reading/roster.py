"""The robots' names."""

import re
from collections.abc import Iterable

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import describe, quoted
from consensus_ros.scenario.reading.fields import Field

MAX_ROBOTS = 100_000
_ROS_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")
_ROS_RULE = "letters, digits and underscores, not starting with a digit, and 64 at most"


class Roster:
    """Reads the `robots` key, and then finds a robot by its name or its index."""

    def __init__(self, field: Field) -> None:
        self.indices: dict[str, int] = {}
        if not field.is_list:
            self.indices = {f"robot_{i}": i for i in range(field.integer(1, MAX_ROBOTS))}
        elif not 1 <= len(field.value) <= MAX_ROBOTS:
            raise field.refusal(f"a list of 1 to {MAX_ROBOTS} names")
        else:
            for index, item in enumerate(field.items()):
                name = item.text().strip("/")
                if not _ROS_NAME.fullmatch(name):
                    raise item.refusal(f"a name that ROS allows: {_ROS_RULE}")
                if self.indices.setdefault(name, index) != index:
                    raise item.error(f"repeats the name {quoted(name)}")
        self.names = tuple(self.indices)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, field: Field) -> int:
        text = field.text().strip("/")
        if text in self.indices:
            return self.indices[text]
        if re.fullmatch("[0-9]{1,9}", text) and int(text) < len(self):
            return int(text)
        raise field.error(f"names {quoted(text)}, but the robots are {describe(self.names)}")


def require_ros_names(names: Iterable[str], source: str) -> None:
    """ROS takes a namespace by a remapping rule, which allows less than a topic's name does."""
    for name in names:
        if "__" in name:
            raise ScenarioError(
                f"{source}: ROS cannot start a node under the name {quoted(name)}. It allows "
                "no two underscores in a row."
            )


def read_ros_path(field: Field) -> str:
    """Names joined by slashes, without the outer slashes."""
    path = field.text().strip("/")
    if path and (len(path) > 100 or not all(map(_ROS_NAME.fullmatch, path.split("/")))):
        raise field.refusal(f"names that ROS allows, joined by slashes: {_ROS_RULE}")
    return path
