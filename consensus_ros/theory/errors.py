"""What wrong sensors leave of the error, by figures that were measured on rings."""

import math
from collections.abc import Iterator

from consensus_ros.graphs import connectivity
from consensus_ros.interfaces.axes import IDENTITY
from consensus_ros.laws import Goal
from consensus_ros.scenario.model import Scenario
from consensus_ros.theory.lags import loop_gain


def sensor_hazards(scenario: Scenario) -> Iterator[str]:
    if not scenario.has_sensor_faults:
        return
    union = scenario.graph.union
    relative = not scenario.sensing.has_common_frame
    screens = scenario.control.is_screened
    hops = max(connectivity.depth(union), 1)
    jitter = 3 * math.sqrt(loop_gain(scenario) / scenario.rate / 2)
    one_way = scenario.visibility is not None or not union.two_way.all()
    mounted = [scenario.interface, *scenario.interface.robots.values()]
    skew = scenario.sensor_mount_error * all(own.camera_mount == IDENTITY for own in mounted)
    errors = {
        "sensor_noise": scenario.sensor_noise * (jitter + 0.45 * math.sqrt(hops) * relative),
        "sensor_drift": scenario.sensor_drift * (2 + 4 * hops**0.5) * relative,
        "sensor_mount_error": skew * (1.3 + one_way * hops**0.5) * relative,
    }
    share = 0.45 if scenario.goal is Goal.BALANCE else 1.0
    error = share * math.hypot(*errors.values())
    if error > scenario.tolerance:
        key = max(errors, key=errors.__getitem__)
        yield (
            f"The error may stay near {error:.2g}, above the tolerance of {scenario.tolerance:g}, "
            f"mostly from {key}. Raise the tolerance, or use better sensors."
        )
    elif relative and scenario.sensor_drift > 0.005:
        yield "The swarm may never rest: it turns with its frames, at up to sensor_drift."
    outliers = scenario.sensor_outliers.share * relative
    if not screens and (outliers or (relative and scenario.sensor_mount_error)):
        yield (
            "The swarm may never rest: this law takes skewed and wild relative attitudes for "
            "disagreement. Use the default law."
        )
    elif outliers > 0.35:
        yield "Links may never be trusted, with so many outliers. The default law takes a third."
