"""A robot's model for Gazebo: an SDF file, and what its systems say of how the robot moves."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import read_text


class Motion(Enum):
    """How a model moves when it is sent a twist."""

    WEIGHTLESS = auto()
    """It floats, and turns about any axis."""
    ROLLING = auto()
    """It stands on the ground, and turns about z."""
    FLYING = auto()
    """It hovers, and turns about z."""
    UNKNOWN = auto()
    """It has a plugin of the user's own. It is put on the ground, and may be given any space."""


DRIVES = {
    "VelocityControl": Motion.WEIGHTLESS,
    "DiffDrive": Motion.ROLLING,
    "MecanumDrive": Motion.ROLLING,
    "TrackedVehicle": Motion.ROLLING,
    "MulticopterVelocityControl": Motion.FLYING,
}
"""Those of Gazebo's own systems that take a twist, and can turn a robot on the spot."""


@dataclass(frozen=True)
class GazeboModel:
    """A model file that has been read and checked."""

    path: Path
    version: str
    """That of the SDF format."""
    element: Element = field(repr=False, compare=False)
    """Its <model>. Copy it before you change it."""
    drive: str
    """Its system among `DRIVES`, or "" if it has none of them."""
    speed: float
    """The limit on its yaw rate in rad/s, or infinity if the file states none."""
    acceleration: float
    """The limit on its yaw acceleration in rad/s², or infinity if the file states none."""
    height: float
    """The z of its own <pose> in metres, at which it stands on the ground."""
    reach: float
    """About how far its collision shapes reach from its origin, in metres. Meshes do not count."""
    linear_speed: float = math.inf
    linear_acceleration: float = math.inf
    """The limits on its driving in m/s and m/s², or infinity where the file states none."""

    @property
    def motion(self) -> Motion:
        return DRIVES.get(self.drive, Motion.UNKNOWN)

    @property
    def turns_only_about_z(self) -> bool:
        return self.motion in (Motion.ROLLING, Motion.FLYING)

    @property
    def has_wheel_odometry(self) -> bool:
        return self.drive == "DiffDrive"


def read_model(path: Path) -> GazeboModel:
    """Raises `ScenarioError` unless the file holds one model that may take a twist."""
    root = _parse(path)
    models = root.findall("model")
    if root.tag == "robot":
        raise ScenarioError(f"{path}: this is URDF. Convert it to SDF with `gz sdf -p`.")
    if root.tag != "sdf" or len(models) != 1:
        raise ScenarioError(f"{path}: this must be an <sdf> with one <model> directly inside it.")
    version = root.get("version", "").strip()
    if not re.fullmatch(r"1\.[0-9]+", version):
        raise ScenarioError(f'{path}: <sdf> needs the version of its format, as in version="1.9".')
    (model,) = models
    drive = _drive(path, model)
    return GazeboModel(
        path,
        version,
        model,
        drive="" if drive is None else system_name(drive),
        speed=_yaw_limit(path, drive, "velocity"),
        acceleration=_yaw_limit(path, drive, "acceleration"),
        linear_speed=_limit(path, drive, "linear", "velocity", ["max"]),
        linear_acceleration=_limit(path, drive, "linear", "acceleration"),
        height=_position(path, model)[2],
        reach=_reach(path, model),
    )


def system_name(plugin: Element) -> str:
    """DiffDrive for gz::sim::systems::DiffDrive, or "" for a plugin that is not Gazebo's own."""
    namespace, _, name = plugin.get("name", "").strip().rpartition("::")
    return name if namespace in ("gz::sim::systems", "ignition::gazebo::systems") else ""


def _parse(path: Path) -> Element:
    """As leniently as Gazebo does: a prefix needs no xmlns, and a comment may hold two dashes."""
    comment = re.compile(r"<!--.*?-->|<\?xml.*?\?>", re.DOTALL)
    text = comment.sub(lambda found: "\n" * found[0].count("\n"), read_text(path))
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise ScenarioError(f"{path}, line {error.lineno}: this is not XML: {cause}.") from None
    return builder.close()


def _drive(path: Path, model: Element) -> Element | None:
    """The plugin that takes the model's twist, if that is one of Gazebo's own."""
    plugins = model.findall("plugin")
    drives = [plugin for plugin in plugins if system_name(plugin) in DRIVES]
    if len(drives) > 1:
        names = " and ".join(map(system_name, drives))
        raise ScenarioError(f"{path}: the model has {names}, but must have only one of them.")
    if any(system_name(plugin) == "AckermannSteering" for plugin in plugins):
        raise ScenarioError(f"{path}: a car with AckermannSteering cannot turn on the spot.")
    if not plugins and model.find(".//include") is None:
        raise ScenarioError(
            f"{path}: the model has no plugin, so nothing takes a twist. Give it one of Gazebo's "
            f"systems {', '.join(DRIVES)}."
        )
    return drives[0] if drives else None


def _yaw_limit(path: Path, drive: Element | None, quantity: str) -> float:
    limit = _limit(path, drive, "angular", quantity)
    if not limit:
        raise ScenarioError(f"{path}: a limit on its {quantity} is zero, so the robot cannot turn.")
    return limit


def _limit(
    path: Path,
    drive: Element | None,
    motion: str,
    quantity: str,
    bounds: Sequence[str] = ("min", "max"),
) -> float:
    """That of its weaker direction. A limit on one kind of motion overrides the general one."""
    if drive is None:
        return math.inf
    limits = []
    for bound in bounds:
        tags = [f"{bound}_{motion}_{quantity}", f"{bound}_{quantity}"]
        tags.append(f"{motion}_velocity/{bound}_{quantity}")  # as TrackedVehicle writes it
        stated = [tag for tag in tags if drive.find(tag) is not None]
        limits += [abs(_number(path, tag, drive.findtext(tag, ""))) for tag in stated[:1]]
    return min(limits, default=math.inf)


def _position(path: Path, element: Element) -> list[float]:
    """The x, y and z of its <pose>."""
    return [*_numbers(path, element, "pose"), 0.0, 0.0, 0.0][:3]


def _reach(path: Path, element: Element) -> float:
    """An upper bound: each part is taken to point straight away from its parent's origin."""
    reaches = [0.0]
    for shape in element.findall("geometry/*") if element.tag == "collision" else []:
        sizes = _numbers(path, shape, "size") + _numbers(path, shape, "length")
        reaches.append(math.hypot(*sizes) / 2 + sum(_numbers(path, shape, "radius")))
    for part in element:
        if part.tag in ("model", "link", "collision"):
            reaches.append(math.hypot(*_position(path, part)[:2]) + _reach(path, part))
    return max(reaches)


def _numbers(path: Path, element: Element, tag: str) -> list[float]:
    return [_number(path, tag, word) for word in element.findtext(tag, "").split()]


def _number(path: Path, tag: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise ScenarioError(f"{path}: <{tag}> has {text.strip()!r} where a number must be.")
    return number
