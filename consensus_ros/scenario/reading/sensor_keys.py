"""The keys that make simulated sensors wrong, late or blind."""

import math

from consensus_ros.graphs import Range, Schedule
from consensus_ros.scenario.model import Outliers, SensorDelay
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.graph_keys import GraphReader
from consensus_ros.scenario.reading.roster import Roster

_MAX_MOUNT_ERROR = 0.9  # under 1, which can only be a degree


def read_mount_error(field: Field) -> float:
    if field.number(0) > _MAX_MOUNT_ERROR:
        raise field.refusal(f"in radians: {math.radians(field.number()):.3g}, if you meant degrees")
    return field.number()


def read_outliers(field: Field, graphs: GraphReader) -> Outliers:
    if not field.is_table:
        return Outliers(field.number(0, 1))
    keys = field.table("share", angle=Outliers.angle, fixed_axis=False, links=None)
    angle = keys["angle"]
    angles = (
        angle.numbers(2, least=0, most=math.pi) if angle.is_list else [angle.number(0, math.pi)]
    )
    links = None
    if "links" in field.value:
        links = graphs.edges(keys["links"], default_weight=1.0, directed=True)
    share = keys["share"].number(0, 1)
    return Outliers(share, (min(angles), max(angles)), keys["fixed_axis"].flag(), links)


def read_sensor_delay(field: Field, roster: Roster) -> SensorDelay:
    if not field.is_table:
        return SensorDelay(attitude=field.number(0, 60), relative=field.number(0, 60))
    keys = field.table(attitude=0.0, relative=0.0, robots=None)
    robots = None
    if "robots" in field.value:
        robots = tuple(roster.find(item) for item in keys["robots"].items(of="robots"))
    return SensorDelay(keys["attitude"].number(0, 60), keys["relative"].number(0, 60), robots)


def read_visibility(field: Field, graphs: GraphReader) -> Schedule | None:
    visibility = None if field.is_word("all") else graphs.schedule(field)
    if isinstance(visibility, Range):
        raise field.error("goes by range, which only the key graph can. That limits the sight too")
    return visibility
